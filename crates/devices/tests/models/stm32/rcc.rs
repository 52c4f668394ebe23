//! RCC's rules. Offsets and bits are those of RM0090 unless a test names another manual. `opposable-chips` tests the
//! frequencies of every family's tree.

use opposable_devices::{Device, Gate, Level, Sleep};
use proptest::prelude::*;

use crate::bench::{Bench, configure, seeded};

const CR: u32 = 0x00;
const PLLCFGR: u32 = 0x04;
const CFGR: u32 = 0x08;
const CIR: u32 = 0x0c;
const APB1RSTR: u32 = 0x20;
const APB1ENR: u32 = 0x40;
const APB1LPENR: u32 = 0x60;
const BDCR: u32 = 0x70;
const CSR: u32 = 0x74;

const HSION: u32 = 1;
const HSIRDY: u32 = 1 << 1;
const HSEON: u32 = 1 << 16;
const HSERDY: u32 = 1 << 17;
const PLLON: u32 = 1 << 24;
const PLLRDY: u32 = 1 << 25;
const LSEON: u32 = 1;
const LSERDY: u32 = 1 << 1;
const RTCSEL_LSE: u32 = 1 << 8;
const RTCSEL_LSI: u32 = 2 << 8;
const RTCEN: u32 = 1 << 15;
const BDRST: u32 = 1 << 16;
const RMVF: u32 = 1 << 24;
/// 8 MHz from HSE, over 8, times 336, over 2.
const PLL_168_MHZ: u32 = 0x0740_5408;

const SECOND: u64 = 1_000_000_000;
const MICROSECOND: u64 = 1000;

#[rustfmt::skip]
const VERSIONS: [&str; 29] = [
    "c0", "f0", "f04", "f1", "f100", "f105", "f2", "f3", "f303e", "f37", "f4", "f401", "f410", "f412", "f427", "f446",
    "f469", "f7", "g0", "g4", "h7", "h745", "h7a", "h7r", "l0", "l1", "l4", "l47", "l4plus",
];

/// USART2, the RTC and the independent watchdog.
const F4_OUTPUTS: &str = "outputs = [
    { clocks = ['pclk1'], enable = { offset = 0x40, mask = 0x20000 }, reset = { offset = 0x20, mask = 0x20000 } },
    { clocks = ['rtc'] },
    { clocks = ['iwdg'] },
]";
const USART2: u32 = 1 << 17;

fn rcc(config: &str) -> Bench {
    let mut rcc = Bench::configured("stm32/rcc", config);
    // Power it on again, with the clock that a chip gives it.
    rcc.model = configure("stm32/rcc", config).unwrap();
    rcc.io.hertz = SECOND;
    rcc.reset();
    rcc.follow(&[]);
    rcc
}

fn version(name: &str) -> Bench {
    rcc(&format!("version = '{name}'"))
}

fn hertz(rcc: &Bench, port: &str) -> u64 {
    rcc.io.rates[&rcc.port(port)].times(SECOND)
}

fn set(rcc: &mut Bench, offset: u32, bits: u32) {
    let old = rcc.read(offset);
    rcc.write(offset, old | bits);
}

fn at_168_mhz(config: &str) -> Bench {
    let mut rcc = rcc(config);
    rcc.write(PLLCFGR, PLL_168_MHZ);
    set(&mut rcc, CR, HSEON | PLLON);
    rcc.write(CFGR, 0x9402);
    rcc.wait(SECOND);
    rcc
}

fn stop(rcc: &mut Bench) {
    rcc.hear_sleep(Sleep::Deep);
    assert!(rcc.is_high("deep_sleep"));
    rcc.set_input("stop", Level::High);
}

#[test]
fn every_family_starts_as_its_manual_says() {
    // The clock, CR, and the offset and value of the register with the reset flags.
    for (name, megahertz, cr, csr, flags) in [
        ("c0", 12.0, 0x1540, 0x60, 0x0c00_0000),
        ("f0", 8.0, 0x83, 0x24, 0x0c00_0000),
        ("f1", 8.0, 0x83, 0x24, 0x0c00_0000),
        ("f2", 16.0, 0x83, 0x74, 0x0e00_0000),
        ("f3", 8.0, 0x83, 0x24, 0x0c00_0000),
        ("f4", 16.0, 0x83, 0x74, 0x0e00_0000),
        ("f7", 16.0, 0x83, 0x74, 0x0e00_0000),
        ("g0", 16.0, 0x500, 0x60, 0x0c00_0000),
        ("g4", 16.0, 0x500, 0x94, 0x0c00_0000),
        ("h7", 64.0, 0x4025, 0xd0, 0x00fa_0000),
        ("l0", 2.097152, 0x300, 0x50, 0x0c00_0000),
        ("l1", 2.097152, 0x300, 0x34, 0x0c00_0000),
        ("l4", 4.0, 0x63, 0x94, 0x0c00_0600),
    ] {
        let mut rcc = version(name);
        assert_eq!(hertz(&rcc, "processor") as f64 / 1e6, megahertz, "{name}");
        assert_eq!((rcc.read(CR), rcc.read(csr)), (cr, flags), "{name}");
    }
}

#[test]
fn an_oscillator_takes_time_to_start_and_none_to_stop() {
    let mut rcc = rcc("");
    set(&mut rcc, CR, HSEON | HSERDY);
    rcc.wait(199 * MICROSECOND);
    assert_eq!((rcc.read(CR) & HSERDY, hertz(&rcc, "hse_clock")), (0, 0));
    rcc.wait(MICROSECOND);
    assert_eq!((rcc.read(CR) & HSERDY, hertz(&rcc, "hse_clock")), (HSERDY, 8_000_000));
    rcc.write_byte(CR + 2, 0);
    assert_eq!((rcc.read(CR), hertz(&rcc, "hse_clock")), (0x83, 0));
}

#[test]
fn hse_never_starts_without_a_crystal() {
    let mut rcc = at_168_mhz("crystal_hz = 0");
    assert_eq!((rcc.read(CR) & (HSERDY | PLLRDY), rcc.read(CFGR) & 0xf), (0, 2));
    assert_eq!(hertz(&rcc, "processor"), 16_000_000);
}

#[test]
fn the_pll_waits_for_its_input_and_the_switch_for_the_pll() {
    let mut rcc = rcc("");
    rcc.write(PLLCFGR, PLL_168_MHZ);
    set(&mut rcc, CR, PLLON);
    rcc.write(CFGR, 2);
    rcc.wait(SECOND);
    assert_eq!((rcc.read(CR) & PLLRDY, rcc.read(CFGR)), (0, 2));
    set(&mut rcc, CR, HSEON);
    rcc.wait(299 * MICROSECOND);
    assert_eq!(hertz(&rcc, "processor"), 16_000_000);
    rcc.wait(MICROSECOND);
    assert_eq!((hertz(&rcc, "processor"), rcc.read(CFGR)), (168_000_000, 0b1010));
}

#[test]
fn a_pll_with_an_illegal_divider_does_not_lock() {
    // PLLM of 0 and of 1, and PLLN of 0.
    for pllcfgr in [0x2400_3000, 0x2400_3001, 0x2400_0010] {
        let mut rcc = rcc("");
        rcc.write(PLLCFGR, pllcfgr);
        set(&mut rcc, CR, PLLON);
        rcc.wait(SECOND);
        assert_eq!(rcc.read(CR) & PLLRDY, 0, "{pllcfgr:#x}");
    }
}

#[test]
fn what_the_processor_runs_on_can_be_neither_changed_nor_stopped() {
    let mut rcc = at_168_mhz("");
    rcc.write(PLLCFGR, 0x2400_3010);
    rcc.write(CR, 0);
    assert_eq!((rcc.read(PLLCFGR), rcc.read(CR)), (PLL_168_MHZ, HSEON | HSERDY | PLLON | PLLRDY));

    // HSI is off, so the switch waits for it.
    rcc.write(CFGR, 0);
    assert_eq!(rcc.read(CFGR), 0b1000);
    set(&mut rcc, CR, HSION);
    rcc.wait(SECOND);
    rcc.write(CR, 0);
    assert_eq!((rcc.read(CFGR), rcc.read(CR), hertz(&rcc, "processor")), (0, HSION | HSIRDY, 16_000_000));
}

#[test]
fn a_ready_flag_is_set_only_while_its_interrupt_is_enabled() {
    const HSERDYF: u32 = 1 << 3;
    let mut rcc = rcc("");
    rcc.write_byte(CIR + 1, HSERDYF as u8);
    set(&mut rcc, CR, HSEON | PLLON);
    rcc.assert_rises_after("irq", 200 * MICROSECOND);
    assert_eq!(rcc.read(CIR), HSERDYF << 8 | HSERDYF);
    rcc.write_byte(CIR + 2, HSERDYF as u8);
    assert_eq!((rcc.read(CIR), rcc.is_high("irq")), (HSERDYF << 8, false));
}

#[test]
fn a_peripheral_has_a_gate_and_a_reset() {
    let mut rcc = at_168_mhz(F4_OUTPUTS);
    let usart = |rcc: &Bench| (hertz(rcc, "out0"), rcc.io.gates[&rcc.port("out0")]);
    assert_eq!(usart(&rcc), (0, Gate::Closed));
    rcc.write(APB1ENR, USART2);
    assert_eq!(usart(&rcc), (42_000_000, Gate::Open));
    rcc.write(APB1RSTR, USART2);
    assert_eq!(usart(&rcc).1, Gate::Reset);
    rcc.write(APB1RSTR, 0);
    assert_eq!(usart(&rcc), (42_000_000, Gate::Open));
}

#[test]
fn sleep_stops_only_the_clocks_that_are_not_enabled_for_it() {
    let mut rcc = at_168_mhz(F4_OUTPUTS);
    rcc.write(APB1ENR, USART2);
    rcc.io.rates.clear();
    rcc.hear_sleep(Sleep::Light);
    rcc.hear_sleep(Sleep::Awake);
    assert!(rcc.io.rates.is_empty());

    rcc.write(APB1LPENR, !USART2);
    rcc.hear_sleep(Sleep::Light);
    assert_eq!(hertz(&rcc, "out0"), 0);
    rcc.hear_sleep(Sleep::Awake);
    assert_eq!(hertz(&rcc, "out0"), 42_000_000);
}

#[test]
fn stop_leaves_the_slow_clocks_and_ends_on_hsi() {
    let mut rcc = at_168_mhz(F4_OUTPUTS);
    rcc.write(APB1ENR, USART2);
    rcc.write(BDCR, LSEON | RTCSEL_LSE | RTCEN);
    rcc.wait(SECOND);
    let clocks = |rcc: &Bench| ["processor", "out0", "out1", "out2"].map(|port| hertz(rcc, port));
    stop(&mut rcc);
    assert_eq!(clocks(&rcc), [0, 0, 32_768, 32_000]);
    rcc.hear_sleep(Sleep::Awake);
    // The prescalers stay as they were.
    assert_eq!(clocks(&rcc), [16_000_000, 4_000_000, 32_768, 32_000]);
    assert_eq!((rcc.read(CR), rcc.read(CFGR), rcc.is_high("deep_sleep")), (0x83, 0x9400, false));
}

#[test]
fn stopwuck_chooses_the_clock_after_stop() {
    // The offset of CFGR, the bit, and the clocks without it and with it.
    for (name, cfgr, stopwuck, clocks) in [
        ("l0", 0x0c, 15, [2_097_152, 16_000_000]),
        ("l4", 0x08, 15, [4_000_000, 16_000_000]),
        ("h7", 0x10, 6, [64_000_000, 4_000_000]),
    ] {
        for (value, expected) in (0..).zip(clocks) {
            let mut rcc = version(name);
            rcc.write(cfgr, value << stopwuck);
            stop(&mut rcc);
            rcc.hear_sleep(Sleep::Awake);
            assert_eq!(hertz(&rcc, "processor"), expected, "{name}");
        }
    }
}

#[test]
fn in_stop_hsi_runs_for_a_peripheral_that_asks_or_with_hsikeron() {
    // RM0351.
    const HSION: u32 = 1 << 8;
    const HSIKERON: u32 = 1 << 9;
    for (cr, expected) in [(HSION, [16_000_000, 0]), (HSION | HSIKERON, [16_000_000; 2])] {
        let mut rcc = rcc(
            "version = 'l4'\noutputs = [{ clocks = ['hsi'], requests_clock = true }, { clocks = ['hsi'] }]",
        );
        set(&mut rcc, CR, cr);
        rcc.wait(SECOND);
        stop(&mut rcc);
        assert_eq!([hertz(&rcc, "out0"), hertz(&rcc, "out1")], expected);
    }
}

#[test]
fn only_a_reset_ends_standby_and_it_sets_no_flag() {
    let mut rcc = at_168_mhz(F4_OUTPUTS);
    rcc.write(CSR, RMVF);
    rcc.hear_sleep(Sleep::Deep);
    rcc.set_input("standby", Level::High);
    rcc.hear_sleep(Sleep::Awake);
    assert_eq!((hertz(&rcc, "processor"), hertz(&rcc, "out2")), (0, 32_000));
    rcc.reset();
    assert_eq!((hertz(&rcc, "processor"), rcc.read(CSR)), (16_000_000, 0));
}

#[test]
fn the_l4_leaves_standby_on_msisrange_and_shutdown_as_from_a_power_on() {
    // RM0351: MSISRANGE of 1 MHz, and RMVF.
    const CSR: u32 = 0x94;
    for (mode, clock, csr) in [("standby", 1_000_000, 0x400), ("shutdown", 4_000_000, 0x0c00_0600)] {
        let mut rcc = version("l4");
        rcc.write(CR, 0x69);
        rcc.write(CSR, 4 << 8 | 1 << 23);
        rcc.set_input(mode, Level::High);
        rcc.reset();
        assert_eq!((hertz(&rcc, "processor"), rcc.read(CSR)), (clock, csr), "{mode}");
    }
}

#[test]
fn the_flags_of_resets_gather_until_they_are_removed() {
    let mut rcc = rcc("");
    rcc.write(CSR, RMVF);
    for (cause, flags) in
        [("pin_reset", 0x04), ("iwdg_reset", 0x24), ("wwdg_reset", 0x64), ("low_power_reset", 0xe4)]
    {
        rcc.set_input(cause, Level::High);
        assert!(rcc.is_high("reset_request"));
        rcc.reset();
        assert_eq!(rcc.read(CSR) >> 24, flags, "{cause}");
    }
    rcc.write_byte(CSR + 3, 1);
    rcc.reset();
    assert_eq!(rcc.read(CSR) >> 24, 0x14, "SFTRSTF and PINRSTF");
}

#[test]
fn the_watchdog_keeps_lsi_on() {
    let mut rcc = rcc("");
    rcc.set_input("iwdg_running", Level::High);
    rcc.wait(SECOND);
    assert_eq!((rcc.read(CSR) & 3, hertz(&rcc, "lsi_clock")), (2, 32_000));
}

#[test]
fn the_backup_domain_is_protected_and_survives_a_reset() {
    let mut rcc = rcc(F4_OUTPUTS);
    rcc.set_input("backup_writable", Level::Low);
    rcc.write(BDCR, RTCSEL_LSI);
    assert!(rcc.io.warnings.is_empty());
    rcc.write(BDCR, LSEON);
    assert_eq!(rcc.read(BDCR), 0);
    assert!(rcc.io.warnings.values().any(|warning| warning.contains("DBP")));

    rcc.set_input("backup_writable", Level::High);
    rcc.write(BDCR, LSEON | RTCSEL_LSE | RTCEN);
    rcc.wait(SECOND);
    rcc.write(BDCR, LSEON | RTCSEL_LSI | RTCEN);
    rcc.reset();
    assert_eq!((rcc.read(BDCR), hertz(&rcc, "out1")), (LSEON | LSERDY | RTCSEL_LSE | RTCEN, 32_768));

    set(&mut rcc, BDCR, BDRST);
    assert_eq!((rcc.read(BDCR), hertz(&rcc, "out1"), rcc.is_high("backup_reset")), (BDRST, 0, true));
    rcc.write(BDCR, RTCSEL_LSI);
    assert_eq!((rcc.read(BDCR), rcc.is_high("backup_reset")), (RTCSEL_LSI, false));
}

#[test]
fn the_l0_shares_csr_between_the_backup_domain_and_the_rest() {
    // RM0367: LSION, LSEON, and LSE for the RTC.
    const CSR: u32 = 0x50;
    let mut rcc = version("l0");
    rcc.set_input("backup_writable", Level::Low);
    rcc.write(CSR, 0x0005_0101);
    assert_eq!(rcc.read(CSR), 0x0c00_0001);
    rcc.set_input("backup_writable", Level::High);
    rcc.write(CSR, 0x0005_0101);
    rcc.wait(SECOND);
    rcc.reset();
    assert_eq!(rcc.read(CSR), 0x1c05_0300);
}

#[test]
fn pllxtpre_is_the_lowest_bit_of_prediv() {
    // RM0091.
    let mut rcc = version("f0");
    rcc.write(0x2c, 5);
    assert_eq!(rcc.read(0x04), 1 << 17);
    rcc.write(0x04, 0);
    assert_eq!(rcc.read(0x2c), 4);
}

#[test]
fn the_m7_has_two_views_of_its_enables_and_the_absent_m4_starts_out_stopped() {
    // RM0399.
    const D2CKRDY: u32 = 1 << 15;
    const HSEMEN: u32 = 1 << 25;
    let mut rcc = version("h745");
    assert_eq!(rcc.read(CR) & D2CKRDY, 0);
    rcc.write(0x140, HSEMEN);
    assert_eq!((rcc.read(0xe0), rcc.read(0x1a0), rcc.read(CR) & D2CKRDY), (HSEMEN, 0, D2CKRDY));
}

#[test]
fn mco_is_a_square_wave_that_has_events_only_while_it_is_followed() {
    let mut rcc = rcc("");
    rcc.write(BDCR, LSEON);
    rcc.write(CFGR, 1 << 21);
    rcc.wait(SECOND);
    assert_eq!(rcc.model.next_event(), None);
    rcc.follow(&["mco"]);
    rcc.io.drives.clear();
    rcc.wait(SECOND);
    let rising = (rcc.port("mco"), Level::High);
    assert_eq!(rcc.io.drives.iter().filter(|&&drive| drive == rising).count(), 32_768);
}

#[test]
fn a_clock_far_above_the_limit_is_warned_of() {
    assert!(at_168_mhz("max_hz = 168_000_000").io.warnings.is_empty());
    let rcc = at_168_mhz("max_hz = 168_000_000\ncrystal_hz = 25_000_000");
    let warnings: Vec<_> = rcc.io.warnings.values().collect();
    assert!(matches!(warnings[..], [only] if only.contains("525 MHz") && only.contains("of 25 MHz")));
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn no_stores_stop_the_processor(
        steps in prop::collection::vec((0..0x28u32, any::<u32>(), 0..400 * MICROSECOND), 200),
    ) {
        for name in VERSIONS {
            let mut rcc = version(name);
            for &(word, value, pause) in &steps {
                rcc.store(4 * word, 4, value);
                rcc.wait(pause);
                if pause % 50 == 0 {
                    stop(&mut rcc);
                    rcc.hear_sleep(Sleep::Awake);
                }
                prop_assert!(!rcc.io.rates[&rcc.port("processor")].is_zero(), "{name}");
            }
        }
    }
}
