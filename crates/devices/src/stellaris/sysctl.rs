//! System control of the LM3S6965: its identity, its clocks, and the resets of its peripherals.
//!
//! Follows the LM3S6965 data sheet, "System Control". Its own clock is the system clock as a reset leaves it, which
//! is taken to be QEMU's 12.5 MHz. As programs for QEMU expect, the PLL locks as soon as it is powered, and the clock
//! gates only store. Left out: the clocks of the sleep modes, brown-outs, and the causes in RESC.

use serde::{Deserialize, Serialize};

use crate::ethernet::EthernetConfig;
use crate::{Access, Device, Io, Level, Port, PortId, PortKind, Ratio};

/// Makes `PORTS`, which end with an output for each peripheral's reset, and `RESETS`, which has the SRCR register and
/// the bit of each.
macro_rules! ports {
    ($($name:literal: $register:literal $bit:literal),*) => {
        const PORTS: &[Port] = &[
            Port::new("irq", PortKind::Interrupt),
            Port::new("sysclk", PortKind::ClockOutput),
            Port::new("adc_clock", PortKind::ClockOutput),
            $(Port::new(concat!("reset_", $name), PortKind::Output),)*
        ];
        const RESETS: &[(usize, u32)] = &[$(($register, $bit)),*];
    };
}

ports! {
    "wdt": 0 3, "adc": 0 16,
    "uart0": 1 0, "uart1": 1 1, "uart2": 1 2, "ssi": 1 4, "i2c0": 1 12, "i2c1": 1 14,
    "timer0": 1 16, "timer1": 1 17, "timer2": 1 18, "timer3": 1 19,
    "gpioa": 2 0, "gpiob": 2 1, "gpioc": 2 2, "gpiod": 2 3, "gpioe": 2 4, "gpiof": 2 5, "gpiog": 2 6, "emac": 2 28
}
const IRQ: PortId = 0;
const SYSCLK: PortId = 1;
const ADC_CLOCK: PortId = 2;
const FIRST_RESET: PortId = 3;

const DID0: u32 = 0x000;
const DID1: u32 = 0x004;
const DC0: u32 = 0x008;
const DC1: u32 = 0x010;
const DC2: u32 = 0x014;
const DC3: u32 = 0x018;
const DC4: u32 = 0x01c;
const PBORCTL: u32 = 0x030;
const LDOPCTL: u32 = 0x034;
const SRCR0: u32 = 0x040;
const SRCR2: u32 = 0x048;
const RIS: u32 = 0x050;
const IMC: u32 = 0x054;
const MISC: u32 = 0x058;
const RESC: u32 = 0x05c;
const RCC: u32 = 0x060;
const PLLCFG: u32 = 0x064;
const RCC2: u32 = 0x070;
/// RCGC, SCGC and DCGC each have three registers, in 16 bytes.
const RCGC0: u32 = 0x100;
const DCGC2: u32 = 0x128;
const DSLPCLKCFG: u32 = 0x144;
const CLKVCLR: u32 = 0x150;
const LDOARST: u32 = 0x160;
const USER0: u32 = 0x1e0;
const USER1: u32 = 0x1e4;

// RIS, IMC and MISC
const PLLLRIS: u32 = 1 << 6;
// RCC and RCC2
const OSCSRC_SHIFT: u32 = 4;
const BYPASS: u32 = 1 << 11;
const PWRDN: u32 = 1 << 13;
const SYSDIV_SHIFT: u32 = 23;
// RCC
const XTAL_SHIFT: u32 = 6;
const USESYSDIV: u32 = 1 << 22;
const RCC_AT_RESET: u32 = 0x078e_3ac0;
// RCC2
const USERCC2: u32 = 1 << 31;
// RCGC0
const ADCSPD_SHIFT: u32 = 8;

const RESET_HZ: u64 = 12_500_000;
/// The PLL runs at 400 MHz, and is halved before SYSDIV.
const PLL_HZ: u64 = 200_000_000;
const INTERNAL_HZ: u64 = 12_000_000;
const SLOWEST_ADC_HZ: u64 = 125_000;
/// For each value of XTAL, the crystal's frequency, and PLLCFG.
const CRYSTALS: [(u64, u32); 16] = [
    (1_000_000, 0x3200),
    (1_843_200, 0x1b20),
    (2_000_000, 0x1900),
    (2_457_600, 0xf42b),
    (3_579_545, 0x37e3),
    (3_686_400, 0x1b21),
    (4_000_000, 0x0c80),
    (4_096_000, 0x98ee),
    (4_915_200, 0xd5b4),
    (5_000_000, 0x0a00),
    (5_120_000, 0x4e27),
    (6_000_000, 0x1902),
    (6_144_000, 0xec1c),
    (7_372_800, 0x1b23),
    (8_000_000, 0x0640),
    (8_192_000, 0xb11c),
];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SysCtl {
    config: EthernetConfig,
    pborctl: u32,
    ldopctl: u32,
    srcr: [u32; 3],
    pending: u32,
    enabled: u32,
    resc: u32,
    rcc: u32,
    rcc2: u32,
    /// For running, sleep and deep sleep.
    gates: [[u32; 3]; 3],
    dslpclkcfg: u32,
    clkvclr: u32,
    ldoarst: u32,
}

impl From<EthernetConfig> for SysCtl {
    fn from(config: EthernetConfig) -> Self {
        SysCtl {
            config,
            pborctl: 0x7ffd,
            ldopctl: 0,
            srcr: [0; 3],
            pending: 0,
            enabled: 0,
            resc: 0,
            rcc: RCC_AT_RESET,
            rcc2: 0x0780_2810,
            gates: [[1, 0, 0]; 3],
            dslpclkcfg: 0x0780_0000,
            clkvclr: 0,
            ldoarst: 0,
        }
    }
}

impl Default for SysCtl {
    fn default() -> Self {
        EthernetConfig::default().into()
    }
}

fn crystal(rcc: u32) -> (u64, u32) {
    CRYSTALS[(rcc >> XTAL_SHIFT & 0xf) as usize]
}

impl SysCtl {
    /// A register that keeps what is written, and the bits that it has.
    fn stored(&mut self, offset: u32) -> Option<(&mut u32, u32)> {
        let index = |first: u32| (offset - first) as usize / 4;
        Some(match offset {
            PBORCTL => (&mut self.pborctl, 0xffff),
            LDOPCTL => (&mut self.ldopctl, 0x3f),
            SRCR0..=SRCR2 => (&mut self.srcr[index(SRCR0)], u32::MAX),
            IMC => (&mut self.enabled, 0x7f),
            RESC => (&mut self.resc, 0x3f),
            RCC => (&mut self.rcc, u32::MAX),
            RCC2 => (&mut self.rcc2, u32::MAX),
            RCGC0..=DCGC2 => (self.gates[index(RCGC0) / 4].get_mut(index(RCGC0) % 4)?, u32::MAX),
            DSLPCLKCFG => (&mut self.dslpclkcfg, 0x1f80_0070),
            CLKVCLR => (&mut self.clkvclr, u32::MAX),
            LDOARST => (&mut self.ldoarst, u32::MAX),
            _ => return None,
        })
    }

    /// The system clock over its rate after a reset.
    fn system_clock(&self) -> Ratio {
        let (settings, source_mask, divider_mask) =
            if self.rcc2 & USERCC2 != 0 { (self.rcc2, 7, 0x3f) } else { (self.rcc, 3, 0xf) };
        let divisor = u64::from(settings >> SYSDIV_SHIFT & divider_mask) + 1;
        // Programs for QEMU set only SYSDIV, and count on the PLL. One that means BYPASS also sets up an oscillator.
        let has_oscillator = (self.rcc ^ RCC_AT_RESET) & (3 << OSCSRC_SHIFT | 0xf << XTAL_SHIFT) != 0;
        if settings & BYPASS == 0 || !has_oscillator {
            return Ratio::new(PLL_HZ, RESET_HZ * divisor);
        }
        let oscillator_hz = match settings >> OSCSRC_SHIFT & source_mask {
            0 => crystal(self.rcc).0,
            1 => INTERNAL_HZ,
            2 => INTERNAL_HZ / 4,
            3 => 30_000,
            _ => 32_768,
        };
        Ratio::new(oscillator_hz, RESET_HZ * if self.rcc & USESYSDIV != 0 { divisor } else { 1 })
    }

    fn set_rates(&self, io: &mut dyn Io) {
        io.set_rate(SYSCLK, self.system_clock());
        io.set_rate(
            ADC_CLOCK,
            Ratio::new(SLOWEST_ADC_HZ << (self.gates[0][0] >> ADCSPD_SHIFT & 3), RESET_HZ),
        );
    }

    fn drive_resets(&self, io: &mut dyn Io) {
        for (port, &(register, bit)) in (FIRST_RESET..).zip(RESETS) {
            io.drive(port, if self.srcr[register] >> bit & 1 != 0 { Level::High } else { Level::Floating });
        }
    }
}

impl Device for SysCtl {
    fn ports(&self) -> &'static [Port] {
        PORTS
    }

    fn read(&mut self, at: Access, _: &mut dyn Io) -> Option<u32> {
        let [a, b, c, d, e, f] = self.config.mac_address;
        Some(match at.offset {
            DID0 => 0x1001_0002,
            DID1 => 0x1073_402e,
            DC0 => 0x00ff_007f,
            DC1 => 0x0011_33ff,
            DC2 => 0x030f_5317,
            DC3 => 0x0f0f_87ff,
            DC4 => 0x5000_007f,
            RIS => self.pending,
            MISC => self.pending & self.enabled,
            PLLCFG => crystal(self.rcc).1,
            USER0 => u32::from_le_bytes([a, b, c, 0]),
            USER1 => u32::from_le_bytes([d, e, f, 0]),
            _ => *self.stored(at.offset)?.0,
        })
    }

    fn write(&mut self, at: Access, value: u32, io: &mut dyn Io) -> Option<()> {
        let old = self.read(at, io)?;
        if let Some((register, bits)) = self.stored(at.offset) {
            *register = at.merge(old, value) & bits;
        }
        match at.offset {
            SRCR0..=SRCR2 => self.drive_resets(io),
            MISC => self.pending &= !value,
            RCC | RCC2 => {
                if old & !at.merge(old, value) & PWRDN != 0 {
                    self.pending |= PLLLRIS;
                }
                self.set_rates(io);
            }
            RCGC0 => self.set_rates(io),
            _ => {}
        }
        io.drive(IRQ, (self.pending & self.enabled != 0).into());
        Some(())
    }

    fn reset(&mut self, io: &mut dyn Io) {
        *self = self.config.into();
        self.set_rates(io);
    }
}
