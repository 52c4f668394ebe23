use crate::bench::Bench;

const CFGDATA_RTN: u32 = 0xa0;
const CFGDATA_OUT: u32 = 0xa4;
const CFGCTRL: u32 = 0xa8;
const CFGSTAT: u32 = 0xac;

#[test]
fn a_request_completes_only_once_it_is_started() {
    let mut scc = Bench::new("arm/mps2_scc");
    scc.write(CFGDATA_OUT, 7);
    scc.write(CFGCTRL, 0x4010_0001);
    assert_eq!(scc.read(CFGSTAT), 0);
    scc.write(CFGCTRL, 0x8010_0001);
    assert_eq!([scc.read(CFGSTAT), scc.read(CFGDATA_RTN)], [1, 24_576_000]);
    scc.write(CFGCTRL, 0x8010_0003);
    assert_eq!(scc.read(CFGSTAT), 3);
}

#[test]
fn it_has_the_boards_leds_switches_and_identity() {
    let mut scc = Bench::configured("arm/mps2_scc", "id = 0x41045000\nswitches = 0x81");
    scc.write(0x004, 0x80);
    assert!(scc.is_high("led7") && !scc.is_high("led0"));
    scc.reset();
    assert_eq!([scc.read(0x00c), scc.read(0xffc)], [0x81, 0x4104_5000]);
}
