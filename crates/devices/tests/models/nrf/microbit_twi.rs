use crate::bench::Bench;

const STARTRX: u32 = 0x000;
const RXDREADY: u32 = 0x108;
const RXD: u32 = 0x518;
const TXD: u32 = 0x51c;
const ADDRESS: u32 = 0x588;

#[test]
fn both_sensors_say_what_they_are_at_once() {
    let mut twi = Bench::new("microbit-twi");
    for (address, who_am_i, identity) in [(0x1d, 0x0d, 0x5a), (0x0e, 0x07, 0xc4)] {
        twi.write(ADDRESS, address);
        twi.write(TXD, who_am_i);
        twi.write(STARTRX, 1);
        twi.load(RXD + 1, 1);
        assert_eq!([RXDREADY, RXD, RXD].map(|register| twi.read(register)), [1, identity, 0]);
    }
}
