use crate::bench::Bench;

const SRCR1: u32 = 0x044;
const RIS: u32 = 0x050;
const IMC: u32 = 0x054;
const MISC: u32 = 0x058;
const RCC: u32 = 0x060;
const RCC2: u32 = 0x070;
const RCGC0: u32 = 0x100;

fn hertz(sysctl: &Bench, clock: &str) -> u64 {
    sysctl.io.rates[&sysctl.port(clock)].times(12_500_000)
}

/// The rates are what StellarisWare's `SysCtlClockGet` works out, but for the first two, which are QEMU's.
#[test]
fn the_system_clock_follows_rcc_and_rcc2() {
    for (rcc, rcc2, expected) in [
        (0x078e_3ac0, 0, 12_500_000),
        (0x018e_3ac0, 0, 50_000_000),
        (0x01ce_0380, 0, 50_000_000),
        (0x078e_3b80, 0, 8_000_000),
        (0x01ce_3b80, 0, 2_000_000),
        (0x078e_3890, 0, 12_000_000),
        (0x078e_38a0, 0, 3_000_000),
        (0x01ce_0380, 0x9f80_0000, 3_125_000),
        (0x018e_0380, 0x8000_2870, 32_768),
    ] {
        let mut sysctl = Bench::new("stellaris/sysctl");
        sysctl.write(RCC, rcc);
        sysctl.write(RCC2, rcc2);
        assert_eq!(hertz(&sysctl, "sysclk"), expected, "{rcc:#x} {rcc2:#x}");
        sysctl.reset();
        assert_eq!(hertz(&sysctl, "sysclk"), 12_500_000);
    }
}

#[test]
fn the_pll_locks_each_time_that_it_is_powered() {
    let mut sysctl = Bench::new("stellaris/sysctl");
    sysctl.write(IMC, 0x40);
    for (rcc, locks) in
        [(0x078e_3ac0, false), (0x078e_1ac0, true), (0x018e_1ac0, false), (0x2000, false), (0, true)]
    {
        sysctl.write(MISC, 0x40);
        sysctl.write(RCC, rcc);
        assert_eq!((sysctl.read(RIS) == 0x40, sysctl.is_high("irq")), (locks, locks), "{rcc:#x}");
    }
}

#[test]
fn it_resets_peripherals_and_paces_the_adc() {
    let mut sysctl = Bench::new("stellaris/sysctl");
    sysctl.write(SRCR1, 0x0004_4000);
    assert_eq!(
        ["timer2", "i2c1", "i2c0"].map(|name| sysctl.is_high(&format!("reset_{name}"))),
        [true, true, false]
    );
    assert_eq!(hertz(&sysctl, "adc_clock"), 125_000);
    sysctl.write(RCGC0, 0x300);
    assert_eq!(hertz(&sysctl, "adc_clock"), 1_000_000);
}
