//! The F1's RTC and BKP.

use opposable_devices::{Device, Level};

use crate::bench::Bench;

const CRH: u32 = 0x00;
const CRL: u32 = 0x04;
const PRLL: u32 = 0x0c;
const DIVL: u32 = 0x14;
const CNTH: u32 = 0x18;
const CNTL: u32 = 0x1c;
const ALRH: u32 = 0x20;
const ALRL: u32 = 0x24;

const SECF: u32 = 0x01;
const ALRF: u32 = 0x02;
const OWF: u32 = 0x04;
const RSF: u32 = 0x08;
const CNF: u32 = 0x10;
const RTOFF: u32 = 0x20;

fn configured(stores: &[(u32, u32)]) -> Bench {
    let mut rtc = Bench::new("stm32/rtc_v1");
    rtc.write(CRL, CNF);
    stores.iter().for_each(|&(offset, value)| rtc.write(offset, value));
    rtc.write(CRL, 0);
    rtc
}

fn count(rtc: &mut Bench) -> u32 {
    rtc.read(CNTH) << 16 | rtc.read(CNTL)
}

#[test]
fn values_are_written_only_in_configuration_mode_and_take_three_edges() {
    let mut rtc = configured(&[(CNTH, 1), (CNTL, 2)]);
    rtc.write(CNTL, 7);
    assert_eq!(rtc.read(CRL), 0);
    rtc.wait(2);
    assert_eq!(rtc.read(CRL), RSF);
    rtc.wait(1);
    assert_eq!((rtc.read(CRL), count(&mut rtc)), (RSF | RTOFF, 0x1_0002));
}

#[test]
fn flags_come_one_edge_before_the_counter_changes() {
    // The manual's waveform, with PR = 3 and ALARM = 4.
    let mut rtc = configured(&[(PRLL, 3), (ALRH, 0), (ALRL, 4)]);
    rtc.write(CRH, SECF);
    rtc.assert_rises_after("irq", 3);
    assert_eq!((count(&mut rtc), rtc.read(DIVL)), (0, 0));
    rtc.assert_rises_after("alarm", 16);
    assert_eq!((count(&mut rtc), rtc.read(CRL) & 7), (4, SECF | ALRF));
    rtc.wait(1);
    assert_eq!((count(&mut rtc), rtc.read(DIVL), rtc.is_high("alarm")), (5, 3, false));
    rtc.write(CRL, ALRF);
    assert_eq!((rtc.read(CRL) & 7, rtc.is_high("irq")), (ALRF, false));
}

#[test]
fn it_overflows() {
    let mut rtc = configured(&[(PRLL, 9), (CNTH, 0xffff), (CNTL, 0xfffe)]);
    rtc.write(CRH, OWF);
    rtc.assert_rises_after("irq", 19);
    rtc.wait(1);
    assert_eq!(count(&mut rtc), 0);
}

#[test]
fn it_counts_a_year_through_a_reset_but_not_a_backup_reset() {
    let mut rtc = configured(&[(PRLL, 0x7fff)]);
    assert_eq!(rtc.model.next_event(), None);
    rtc.reset();
    rtc.wait(32_768 * 31_536_000);
    assert_eq!(count(&mut rtc), 31_536_000);
    rtc.set_input("backup_reset", Level::High);
    assert_eq!((count(&mut rtc), rtc.read(DIVL)), (0, 0x8000));
}

#[test]
fn bkp_holds_halfwords_until_a_tamper_event() {
    let (dr1, dr10, dr11, cr, csr) = (0x04, 0x28, 0x40, 0x30, 0x34);
    let mut bkp = Bench::configured("stm32/bkp_v1", "backup_registers = 10");
    [dr1, dr10, dr11].into_iter().for_each(|offset| bkp.write(offset, 0x1234_5678));
    bkp.reset();
    assert_eq!([dr1, dr10, dr11].map(|offset| bkp.read(offset)), [0x5678, 0x5678, 0]);
    bkp.write(csr, 4);
    bkp.write(cr, 1);
    bkp.set_input("event_pin", Level::High);
    bkp.write(dr1, 1);
    assert_eq!((bkp.read(dr1), bkp.read(csr), bkp.is_high("irq")), (0, 0x304, true));
    bkp.write(csr, 7);
    bkp.write(dr1, 1);
    assert_eq!((bkp.read(dr1), bkp.read(csr), bkp.is_high("irq")), (1, 4, false));
}
