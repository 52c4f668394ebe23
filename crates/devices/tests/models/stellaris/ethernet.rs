use crate::bench::Bench;

const RIS: u32 = 0x00;
const RCTL: u32 = 0x08;
const TCTL: u32 = 0x0c;
const DATA: u32 = 0x10;
const IA0: u32 = 0x14;
const IA1: u32 = 0x18;
const THR: u32 = 0x1c;
const MCTL: u32 = 0x20;
const MTXD: u32 = 0x2c;
const MRXD: u32 = 0x30;
const NP: u32 = 0x34;
const TR: u32 = 0x38;

fn set_phy(mac: &mut Bench, register: u32, value: u32) {
    mac.write(MTXD, value);
    mac.write(MCTL, register << 3 | 3);
}

fn phy(mac: &mut Bench, register: u32) -> u32 {
    mac.write(MCTL, register << 3 | 1);
    mac.read(MRXD)
}

fn looped_back(rctl: u32) -> Bench {
    let mut mac = Bench::new("stellaris/ethernet");
    set_phy(&mut mac, 0, 0x6100);
    for (register, value) in [(IA0, 0), (IA1, 0), (TCTL, 0x17), (RCTL, rctl), (RIS, 0x7f)] {
        mac.write(register, value);
    }
    mac
}

/// Puts a frame with `size` zeros of payload in the FIFO. Its destination starts with `first`, and then has zeros.
fn put(mac: &mut Bench, first: u32, size: u32) {
    mac.write(DATA, first << 16 | size);
    (0..3 + size.div_ceil(4)).for_each(|_| mac.write(DATA, 0));
}

fn send(mac: &mut Bench, first: u32, size: u32) {
    put(mac, first, size);
    mac.write(TR, 1);
}

#[test]
fn a_frame_comes_back_with_its_length_padding_and_check_sequence() {
    let mut mac = looped_back(9);
    send(&mut mac, 0, 2);
    assert_eq!((mac.read(RIS), mac.read(NP), mac.is_high("irq")), (5, 1, true));
    // zlib's CRC-32 of 60 zeros is 0x04128908.
    let words = [(); 17].map(|()| mac.read(DATA));
    assert_eq!([words[0], words[15], words[16], mac.read(NP)], [66, 0x8908_0000, 0x0412, 0]);
}

#[test]
fn the_receiver_filters_by_address() {
    for (rctl, first, frames) in [(8, 0, 0), (9, 2, 0), (9, 1, 0), (0xb, 1, 1), (0xb, 2, 0), (0xd, 2, 1)] {
        let mut mac = looped_back(rctl);
        send(&mut mac, first, 46);
        assert_eq!(mac.read(NP), frames, "{rctl:#x} {first}");
    }
}

#[test]
fn a_bad_check_sequence_or_a_full_fifo_loses_the_frame() {
    let mut mac = looped_back(9);
    (0..3).for_each(|_| send(&mut mac, 0, 1000));
    assert_eq!([mac.read(RIS), mac.read(NP)], [0x0d, 2]);
    mac.write(RCTL, 0x19);
    mac.write(RIS, 0x7f);
    mac.write(TCTL, 0x11);
    put(&mut mac, 0, 46);
    mac.write(DATA, 0);
    mac.write(TR, 1);
    assert_eq!([mac.read(RIS), mac.read(NP)], [0x14, 0]);
}

#[test]
fn a_threshold_sends_without_a_request() {
    let mut mac = looped_back(9);
    mac.write(THR, 1);
    put(&mut mac, 0, 100);
    assert_eq!(mac.read(NP), 1);
}

#[test]
fn the_phy_has_a_link_and_interrupts_when_it_has_negotiated() {
    let mut mac = Bench::new("stellaris/ethernet");
    assert_eq!([0, 2, 3].map(|register| phy(&mut mac, register)), [0x3100, 0x000e, 0x7237]);
    assert_eq!([phy(&mut mac, 1) & 0x24, mac.read(RIS)], [0x24, 0x20]);
    set_phy(&mut mac, 17, 0x100);
    set_phy(&mut mac, 0, 0x1200);
    assert_eq!([mac.read(RIS), phy(&mut mac, 17), phy(&mut mac, 17)], [0x60, 0x101, 0x100]);
}
