use opposable_devices::{BusStep, Device, Level};

use crate::bench::Bench;

const CR0: u32 = 0x00;
const CR1: u32 = 0x04;
const DR: u32 = 0x08;
const SR: u32 = 0x0c;
const CPSR: u32 = 0x10;
const IMSC: u32 = 0x14;
const RIS: u32 = 0x18;
const ICR: u32 = 0x20;
const DMACR: u32 = 0x24;

const LBM: u32 = 1;
const SSE: u32 = 2;
const MS: u32 = 4;

/// Eight bits of two edges each.
const FRAME: u64 = 16;

fn port(cr1: u32) -> Bench {
    let mut ssp = Bench::new("arm/pl022");
    ssp.write(CR0, 7);
    ssp.write(CPSR, 2);
    ssp.write(CR1, cr1);
    ssp
}

fn send(ssp: &mut Bench, words: impl IntoIterator<Item = u32>) {
    for word in words {
        ssp.write(DR, word);
    }
}

#[test]
fn it_has_the_reset_values_and_identity_of_the_manual() {
    let mut ssp = Bench::new("arm/pl022");
    assert_eq!([ssp.read(SR), ssp.read(RIS)], [0x03, 0x08]);
    assert_eq!(ssp.identity(), [0x22, 0x10, 0x34, 0x00, 0x0d, 0xf0, 0x05, 0xb1]);
    assert_eq!(ssp.output("fss"), Level::High);
}

#[test]
fn a_frame_takes_its_bits_times_cpsdvsr_times_one_plus_scr() {
    let mut ssp = port(SSE);
    ssp.write(CR0, 4 << 8 | 11);
    ssp.write(CPSR, 7);
    assert_eq!(ssp.read(CPSR), 6);
    ssp.write(DR, 0xfabc);
    assert_eq!(ssp.read(SR), 0x13);
    ssp.assert_rises_after("fss", 12 * 6 * 5);
    assert_eq!(ssp.io.steps, [BusStep::Transfer(0xabc)]);
    assert_eq!([ssp.read(SR), ssp.read(DR), ssp.read(SR)], [0x07, 0xfff, 0x03]);
}

#[test]
fn fss_falls_before_a_part_hears_anything_and_stays_low_for_a_burst() {
    let mut ssp =
        port(SSE).with_target(Bench::configured("register-file", "values = { 0x0f = 0x33, 0x10 = 0x44 }"));
    send(&mut ssp, [0x8f, 0, 0]);
    assert_eq!((ssp.output("fss"), ssp.io.steps.len()), (Level::Low, 0));
    ssp.assert_rises_after("fss", 3 * FRAME);
    assert_eq!([DR; 3].map(|register| ssp.read(register)), [0, 0x33, 0x44]);
}

#[test]
fn the_transmit_fifo_holds_eight_frames_until_it_is_enabled() {
    let mut ssp = port(LBM);
    send(&mut ssp, 1..=9);
    ssp.wait(1000);
    assert_eq!(ssp.read(SR), 0x10);
    ssp.write(CR1, LBM | SSE);
    ssp.wait(1000);
    assert_eq!([ssp.read(SR), ssp.read(RIS) & 1], [0x0f, 0]);
    assert_eq!([DR; 8].map(|register| ssp.read(register)), [1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(ssp.io.steps, []);
}

#[test]
fn a_ninth_unread_frame_is_lost_and_raises_the_overrun() {
    let mut ssp = port(LBM | SSE);
    ssp.write(IMSC, 1);
    send(&mut ssp, 1..=9);
    ssp.assert_rises_after("irq", 9 * FRAME);
    assert_eq!([DR; 8].map(|register| ssp.read(register)), [1, 2, 3, 4, 5, 6, 7, 8]);
    ssp.write(ICR, 1);
    assert!(!ssp.is_high("irq"));
}

#[test]
fn the_receive_interrupt_needs_four_frames() {
    let mut ssp = port(LBM | SSE);
    ssp.write(IMSC, 4);
    send(&mut ssp, 0..4);
    ssp.assert_rises_after("irq", 4 * FRAME);
    ssp.read(DR);
    assert!(!ssp.is_high("irq"));
}

#[test]
fn the_transmit_interrupt_needs_four_frames_or_fewer() {
    let mut ssp = port(0);
    ssp.write(IMSC, 8);
    send(&mut ssp, 0..4);
    assert!(ssp.is_high("irq"));
    send(&mut ssp, [4]);
    assert!(!ssp.is_high("irq"));
}

#[test]
fn an_unread_frame_times_out_after_32_idle_bits() {
    let mut ssp = port(LBM | SSE);
    ssp.write(IMSC, 2);
    send(&mut ssp, [1]);
    ssp.assert_rises_after("irq", FRAME + 32 * 2);
    ssp.read(DR);
    assert!(!ssp.is_high("irq"));
}

#[test]
fn only_the_low_lane_sends_or_takes_a_frame() {
    let mut ssp = port(LBM | SSE);
    ssp.write_byte(DR + 1, 1);
    ssp.write_byte(DR, 2);
    ssp.wait(1000);
    ssp.load(DR + 1, 1);
    assert_eq!([ssp.read(DR), ssp.read(SR)], [2, 0x03]);
}

#[test]
fn a_slave_makes_no_clock_and_the_mode_is_fixed_while_enabled() {
    let mut ssp = port(MS | SSE);
    ssp.write(CR1, SSE);
    send(&mut ssp, [1]);
    assert_eq!((ssp.read(CR1), ssp.model.next_event()), (MS | SSE, None));
}

#[test]
fn dma_requests_follow_the_fifos() {
    let mut ssp = port(LBM | SSE);
    assert!(!ssp.is_high("tx_request"));
    ssp.write(DMACR, 3);
    assert!(ssp.is_high("tx_request"));
    send(&mut ssp, 0..6);
    assert!(!ssp.is_high("tx_request"));
    ssp.assert_rises_after("rx_request", FRAME);
    ssp.read(DR);
    assert!(ssp.is_high("tx_request") && !ssp.is_high("rx_request"));
}

#[test]
fn a_lenient_port_loses_nothing_of_a_program_that_never_waits() {
    let mut port = Bench::configured("arm/pl022", "lenient = true");
    for (register, value) in [(0x00, 7), (0x10, 254), (0x04, 2)] {
        port.write(register, value);
    }
    (0..20).for_each(|byte| port.write(0x08, byte));
    port.wait(100_000);
    assert_eq!(port.io.steps, (0..20).map(opposable_devices::BusStep::Transfer).collect::<Vec<_>>());
}
