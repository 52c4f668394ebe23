//! DMA and the ADCs on whole chips, set up by the host while the processor spins. Addresses and bits are those of ST's
//! CMSIS headers.

use opposable::machine::{Engine, Limits, Machine};
use opposable_testkit::ENGINES;

const RAM: u32 = 0x2000_0000;
/// VREFINT, which is 1.212 V, in twelve bits of 3.3 V.
const VREFINT: u32 = 1504;

/// Does the `steps` on each engine. A step is some stores, after which 20,000 instructions run.
fn on_chip(part: &str, steps: &[&[(u32, u32)]], check: impl Fn(&mut Machine)) {
    // A vector table, and a branch to itself.
    let image = [RAM + 0x800, 0x0800_0009, 0xe7fe].map(u32::to_le_bytes).concat();
    for &name in ENGINES {
        let engine = if name == "jit" { Engine::Translator } else { Engine::Interpreter };
        let builder = Machine::builder().chip(part).engine(engine).base(0x0800_0000);
        let mut machine = builder.load_bytes(image.clone()).unwrap();
        for stores in steps {
            stores.iter().for_each(|&(address, value)| machine.write_io(address, 4, value).unwrap());
            let start = machine.instructions();
            let stop = machine.run(Limits::new().instructions(20_000));
            assert_eq!(machine.instructions() - start, 20_000, "{part}: {stop:?}");
        }
        assert_eq!(machine.take_warnings(), [""; 0], "{part}");
        check(&mut machine);
    }
}

fn words<const N: usize>(machine: &Machine) -> [u32; N] {
    std::array::from_fn(|index| machine.read_u32(RAM + 4 * index as u32).unwrap())
}

#[test]
fn a_channel_that_writes_its_own_registers_for_ever_does_not_hang_the_run() {
    let (ccr1, ifcr) = (0x4002_0008, 0x4002_0004);
    let stores =
        [(0x4002_1014, 0x15), (RAM, 0xf), (ccr1 + 4, 1), (ccr1 + 8, ifcr), (ccr1 + 12, RAM), (ccr1, 0x4a31)];
    on_chip("stm32f103rb", &[&stores], |machine| assert_eq!(machine.read_io(ccr1, 4).unwrap(), 0x4a31));
}

#[test]
fn a_request_that_its_transfers_never_clear_does_not_end_the_run() {
    // USART1's TX request drives a circular channel that stores to RAM.
    let ccr4 = 0x4002_0044;
    let clocks = [(0x4002_1014, 0x15), (0x4002_1018, 0x4000), (RAM, 7)];
    let channel = [(ccr4 + 4, 1), (ccr4 + 8, RAM + 4), (ccr4 + 12, RAM), (ccr4, 0x31)];
    let usart = [(0x4001_3814, 0x80), (0x4001_380c, 0x2008)];
    on_chip("stm32f103rb", &[&clocks, &channel, &usart], |machine| assert_eq!(words(machine), [7, 7]));
}

#[test]
fn a_timer_triggers_two_f4_adcs_together_and_dma_takes_both_results() {
    let (adc1, adc2, common, stream0, tim2) =
        (0x4001_2000, 0x4001_2100, 0x4001_2300, 0x4002_6410, 0x4000_0000);
    let clocks = [(0x4002_3830, 0x0050_0001), (0x4002_3840, 1), (0x4002_3844, 0x300)];
    // PA1 is a high output, for ADC2.
    let pin = [(0x4002_0000, 0xa800_0004), (0x4002_0014, 2)];
    let stream = [(stream0 + 4, 2), (stream0 + 8, common + 8), (stream0 + 12, RAM), (stream0, 0x5401)];
    let adcs = [
        (common + 4, 0x0080_8006),
        (adc1 + 0x34, 17),
        (adc2 + 0x34, 1),
        (adc2 + 8, 1),
        (adc1 + 8, 0x1600_0001),
    ];
    let timer = [(tim2 + 0x2c, 999), (tim2 + 4, 0x20), (tim2, 1)];
    on_chip("stm32f407vg", &[&clocks, &pin, &stream, &adcs, &timer], |machine| {
        let both = 0xfff << 16 | VREFINT;
        assert_eq!(words(machine), [both, both, 0]);
        // Both have started, and neither has overrun.
        assert_eq!(machine.read_io(common, 4).unwrap() & 0x3030, 0x1010);
    });
}

#[test]
fn three_interleaved_f4_adcs_give_dma_their_results_in_pairs() {
    let (adc1, adc2, adc3, ccr, stream0) = (0x4001_2000, 0x4001_2100, 0x4001_2200, 0x4001_2304, 0x4002_6410);
    let clocks =
        [(0x4002_3830, 0x0050_0001), (0x4002_3844, 0x700), (0x4002_0000, 0xa800_0004), (0x4002_0014, 2)];
    let stream = [(stream0 + 4, 3), (stream0 + 8, ccr + 4), (stream0 + 12, RAM), (stream0, 0x5501)];
    for delay in [0, 15] {
        let modes = [(ccr, 0x0080_a017 | delay << 8), (adc1 + 0x34, 17), (adc2 + 0x34, 1)];
        let start = [(adc3 + 8, 3), (adc2 + 8, 3), (adc1 + 8, 3), (adc1 + 8, 0x4000_0003)];
        on_chip("stm32f407vg", &[&clocks, &stream, &modes, &start], |machine| {
            assert_eq!(words(machine), [0xfff << 16 | VREFINT, VREFINT << 16, 0xfff]);
            assert_eq!(machine.read_io(ccr - 4, 4).unwrap() & 0x30_3030, 0x10_1010);
        });
    }
}

#[test]
fn syscfg_moves_the_f0_adcs_request_to_another_channel() {
    let (adc, ccr2) = (0x4001_2400, 0x4002_001c);
    for (remap, expected) in [(0, 0), (0x100, VREFINT)] {
        let setup = [(0x4002_1014, 0x15), (0x4002_1018, 0x201), (0x4001_0000, remap)];
        let channel = [(ccr2 + 4, 1), (ccr2 + 8, adc + 0x40), (ccr2 + 12, RAM), (ccr2, 0xa01)];
        let start =
            [(adc + 0x308, 1 << 22), (adc + 0x28, 1 << 17), (adc + 0xc, 1), (adc + 8, 1), (adc + 8, 4)];
        on_chip("stm32f072rb", &[&setup, &channel, &start], |machine| assert_eq!(words(machine), [expected]));
    }
}

#[test]
fn the_c0_measures_its_reference() {
    let adc = 0x4001_2400;
    let start =
        [(0x4002_1040, 1 << 20), (adc + 0x308, 1 << 22), (adc + 0x28, 1 << 10), (adc + 8, 0x1000_0001)];
    on_chip("stm32c031c6", &[&start, &[(adc + 8, 0x1000_0004)]], |machine| {
        assert_eq!(machine.read_io(adc + 0x40, 4).unwrap(), VREFINT);
    });
}

#[test]
fn an_event_of_one_dmamux_channel_makes_a_generator_ask_for_another() {
    let (ccr1, ccr2, mux, tim6) = (0x4002_0008, 0x4002_001c, 0x4002_0800, 0x4000_1000);
    let clocks = [(0x4002_1038, 0x101), (0x4002_103c, 0x10), (RAM + 0x100, 9)];
    let channel = |ccr, count, to| [(ccr + 4, count), (ccr + 8, RAM + 0x100), (ccr + 12, to), (ccr, 0xa81)];
    // Each third of TIM6's seven requests is an event, for which generator 0 makes two.
    let routes = [(mux, 38 | 0x200 | 2 << 19), (mux + 4, 1), (mux + 0x100, 16 | 3 << 16 | 1 << 19)];
    let timer = [(tim6 + 0x2c, 99), (tim6 + 0xc, 0x100), (tim6, 1)];
    let steps = [&clocks[..], &channel(ccr1, 7, RAM + 0x200), &channel(ccr2, 50, RAM), &routes, &timer];
    on_chip("stm32g071rb", &steps, |machine| assert_eq!(words(machine), [9, 9, 9, 9, 0]));
}

#[test]
fn the_h7rs_serves_a_timer_with_gpdma() {
    let (channel, tim2, sram) = (0x4002_1050, 0x4000_0000, 0x2400_0000);
    let clocks = [(0x5802_4538, 0x10), (0x5802_4548, 1), (sram, 9)];
    // Request 15 is that of TIM2's second channel.
    let block = [(channel + 0x40, 0x000a_0002), (channel + 0x44, 15), (channel + 0x48, 8)];
    let start = [(channel + 0x4c, sram), (channel + 0x50, sram + 4), (channel + 0x14, 1)];
    let timer = [(tim2 + 0x2c, 99), (tim2 + 0x38, 50), (tim2 + 0xc, 0x400), (tim2, 1)];
    on_chip("stm32h7s3l8", &[&clocks, &block, &start, &timer], |machine| {
        assert_eq!([4, 8, 12].map(|offset| machine.read_u32(sram + offset).unwrap()), [9, 9, 0]);
    });
}
