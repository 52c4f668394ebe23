//! From RM0440, "DMA request multiplexer".

use super::*;

const C1CR: u32 = 0x04;
const CSR: u32 = 0x80;
const CFR: u32 = 0x84;
const RG2CR: u32 = 0x108;
const RGSR: u32 = 0x140;
const RGCFR: u32 = 0x144;

const OIE: u32 = 1 << 8;
const EGE: u32 = 1 << 9;
const ENABLE: u32 = 1 << 16;
const RISING: u32 = 1 << 17;
const FALLING: u32 = 1 << 18;

fn is_followed(mux: &Bench, input: &str) -> bool {
    !mux.io.unfollowed_inputs.contains(mux.port(input))
}

#[test]
fn a_plain_channel_chooses_its_request_and_follows_nothing() {
    let mut mux = Bench::new("stm32/dmamux_v1");
    mux.write(C1CR, 27);
    assert_eq!(Vec::from_iter(mux.io.selectors.clone()), [(1, 27)]);
    assert!(!is_followed(&mux, "served1") && !is_followed(&mux, "sync0"));
    mux.write(C1CR, 0);
    assert!(mux.io.selectors.is_empty());
}

#[test]
fn an_edge_lets_a_number_of_requests_through_and_an_early_one_is_an_overrun() {
    let mut mux = Bench::new("stm32/dmamux_v1");
    mux.set_input("sync20", Level::High);
    mux.write(C1CR, 27 | OIE | ENABLE | FALLING | 1 << 19 | 20 << 24);
    assert!(mux.io.selectors.is_empty() && is_followed(&mux, "sync20") && is_followed(&mux, "served1"));
    mux.set_input("sync20", Level::Low);
    pulse(&mut mux, "served1");
    assert_eq!((mux.io.selectors[&1], mux.read(CSR)), (27, 0));
    pulse(&mut mux, "sync20");
    assert_eq!((mux.read(CSR), mux.is_high("ovr_irq")), (2, true));
    pulse(&mut mux, "served1");
    assert!(mux.io.selectors.is_empty());
    mux.write(CFR, 2);
    assert_eq!((mux.read(CSR), mux.is_high("ovr_irq")), (0, false));
}

#[test]
fn an_event_follows_each_group_of_requests() {
    let mut mux = Bench::new("stm32/dmamux_v1");
    mux.write(C1CR, 27 | EGE | 2 << 19);
    let event = (mux.port("event1"), Level::High);
    let counts = [(); 7].map(|_| {
        pulse(&mut mux, "served1");
        mux.io.drives.iter().filter(|&&drive| drive == event).count()
    });
    assert_eq!(counts, [0, 0, 1, 1, 1, 2, 2]);
}

#[test]
fn a_generator_asks_until_its_requests_are_served() {
    let mut mux = Bench::new("stm32/dmamux_v1");
    mux.write(C1CR, 3);
    mux.write(RG2CR, 13 | ENABLE | RISING | 1 << 19);
    pulse(&mut mux, "sync13");
    assert!(!mux.is_high("generator2"));
    pulse(&mut mux, "trigger13");
    pulse(&mut mux, "served1");
    pulse(&mut mux, "trigger13");
    assert_eq!((mux.is_high("generator2"), mux.read(RGSR), mux.is_high("ovr_irq")), (true, 4, false));
    pulse(&mut mux, "served1");
    mux.write(RGCFR, 4);
    assert_eq!((mux.is_high("generator2"), mux.read(RGSR)), (false, 0));
}
