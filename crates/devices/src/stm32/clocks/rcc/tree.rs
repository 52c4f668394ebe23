//! How a version of RCC is described, and the dividers that all families have in common.

use super::super::registers::{Bits, Register, RegisterMap, Registers};
use super::clock::{Clock, Source};

pub(super) struct Tree {
    pub registers: RegisterMap,
    /// With the PLLs.
    pub oscillators: &'static [Oscillator],
    /// How each clock is made, except HSE and LSE. No clock may lead back to itself.
    pub source: fn(&Registers, Clock) -> Source,
    pub sw: Bits,
    pub sws: Bits,
    /// The value of SW after Stop.
    pub wakes_on: fn(&Registers) -> u32,
    pub interrupts: Interrupts,
    pub backup: BackupDomain,
    pub reset_flags: ResetFlags,
    /// Each register of enables, and the one whose same bits keep the clocks on in Sleep.
    pub sleep_enables: &'static [(Register, Register)],
    /// The offset of the register that shows at an offset.
    pub alias: fn(u32) -> u32,
    /// Updates the bits that follow others, after a store at an offset.
    pub after_store: fn(&mut Registers, u32),
}

pub(super) struct Oscillator {
    pub clock: Clock,
    pub on: Bits,
    pub ready: Bits,
    /// Its bit in each field of [`Interrupts`].
    pub interrupt: u32,
    /// HSIKERON or its like: it runs for the peripherals, in Stop too.
    pub kernel_on: Bits,
    /// The settings that ignore stores while it is on.
    pub locks: &'static [Bits],
}

/// The most oscillators and PLLs that a tree has.
pub(super) const MAX_OSCILLATORS: usize = 9;

impl Oscillator {
    pub const fn new(clock: Clock, on: Bits, ready: Bits, interrupt: u32) -> Oscillator {
        Oscillator { clock, on, ready, interrupt, kernel_on: Bits::NONE, locks: &[] }
    }

    pub const fn kernel_on(self, kernel_on: Bits) -> Oscillator {
        Oscillator { kernel_on, ..self }
    }

    pub const fn locks(self, locks: &'static [Bits]) -> Oscillator {
        Oscillator { locks, ..self }
    }

    /// The crystals start sooner than real ones, which take about 2 ms and 2 s. Drivers that count turns of a loop for
    /// a timeout need that of HSE, because an instruction takes only one cycle here.
    pub fn start_up_microseconds(&self) -> u32 {
        match self.clock {
            Clock::Lse => 2000,
            Clock::Hse => 200,
            Clock::Pll1 | Clock::Pll2 | Clock::Pll3 => 100,
            Clock::Lsi => 40,
            _ => 2,
        }
    }

    pub fn runs_in_stop(&self) -> bool {
        matches!(self.clock, Clock::Lse | Clock::Lsi)
    }
}

/// Three fields with the same order of bits.
pub(super) struct Interrupts {
    pub flags: Bits,
    pub enables: Bits,
    pub clears: Bits,
}

pub(super) struct BackupDomain {
    /// What DBP protects, and `reset` clears.
    pub bits: Bits,
    pub reset: Bits,
    pub rtcsel: Bits,
    pub rtcen: Bits,
    /// Whether LSI runs for the RTC without LSION.
    pub rtc_requests_lsi: bool,
}

impl BackupDomain {
    /// BDCR, as all families but the L0 and L1 lay it out.
    pub const fn of(bdcr: Register) -> BackupDomain {
        BackupDomain {
            bits: bdcr.mask(!0),
            reset: bdcr.bit(16),
            rtcsel: bdcr.bits(9, 8),
            rtcen: bdcr.bit(15),
            rtc_requests_lsi: false,
        }
    }
}

/// The flags that each cause sets. Those of `pin` go with every cause but Standby, since the chip pulls NRST low.
pub(super) struct ResetFlags {
    pub all: Bits,
    pub rmvf: Bits,
    pub pin: Bits,
    pub power: Bits,
    pub software: Bits,
    pub iwdg: Bits,
    pub wwdg: Bits,
    pub options: Bits,
    pub low_power: Bits,
}

impl ResetFlags {
    /// CSR, as all families but the H7 lay it out. The flags are above RMVF.
    pub const fn of(csr: Register, rmvf: u32) -> ResetFlags {
        ResetFlags {
            all: csr.bits(31, rmvf + 1),
            rmvf: csr.bit(rmvf),
            pin: csr.bit(26),
            power: csr.bit(27),
            software: csr.bit(28),
            iwdg: csr.bit(29),
            wwdg: csr.bit(30),
            options: csr.bit(25),
            low_power: csr.bit(31),
        }
    }
}

impl Tree {
    #[inline]
    pub fn register(&self, offset: u32) -> Option<Register> {
        self.registers.find((self.alias)(offset))
    }

    pub fn oscillator(&self, clock: Clock) -> Option<&Oscillator> {
        self.oscillators.iter().find(|oscillator| oscillator.clock == clock)
    }

    /// The bit that keeps a clock on in Sleep, given the one that enables it.
    pub fn sleep_enable(&self, enable: Bits) -> Bits {
        let pair = self.sleep_enables.iter().find(|(run, _)| run.offset == enable.offset);
        pair.map_or(Bits::NONE, |(_, sleep)| sleep.mask(enable.mask))
    }
}

impl Registers {
    /// A multiplexer. Values past the end of `inputs` choose no clock.
    pub(super) fn choose(&self, selector: Bits, inputs: &[impl Into<Source> + Copy]) -> Source {
        inputs.get(self.get(selector) as usize).map_or(Source::OFF, |&input| input.into())
    }

    /// A divider that is a power of two.
    pub(super) fn power(&self, exponent: Bits) -> u32 {
        1 << self.get(exponent)
    }

    /// A divider in the code of HPRE, which skips 32.
    pub(super) fn ahb_divider(&self, hpre: Bits) -> u32 {
        match self.get(hpre) {
            0..8 => 1,
            code @ 8..12 => 1 << (code - 7),
            code => 1 << (code - 6),
        }
    }

    /// A divider in the code of PPRE.
    pub(super) fn apb_divider(&self, ppre: Bits) -> u32 {
        1 << self.get(ppre).saturating_sub(3)
    }

    /// Timers run at twice their bus's rate, or with TIMPRE at four times, but never faster than HCLK.
    pub(super) fn timer_clock(&self, ppre: Bits, timpre: Bits) -> Source {
        Clock::Hclk / (self.apb_divider(ppre) / if self.has(timpre) { 4 } else { 2 }).max(1)
    }
}

/// The prescalers of a chip with one AHB clock and two APB clocks.
pub(super) struct Buses {
    pub hpre: Bits,
    pub ppre1: Bits,
    pub ppre2: Bits,
    pub timpre: Bits,
}

impl Buses {
    /// Where most families have them.
    pub const fn of(cfgr: Register) -> Buses {
        Buses { hpre: cfgr.bits(7, 4), ppre1: cfgr.bits(10, 8), ppre2: cfgr.bits(13, 11), timpre: Bits::NONE }
    }

    pub fn source(&self, r: &Registers, clock: Clock) -> Source {
        match clock {
            Clock::Hclk => Clock::Sys / r.ahb_divider(self.hpre),
            Clock::Cpu => Clock::Hclk.into(),
            Clock::Pclk1 => Clock::Hclk / r.apb_divider(self.ppre1),
            Clock::Pclk2 => Clock::Hclk / r.apb_divider(self.ppre2),
            Clock::Pclk1Tim => r.timer_clock(self.ppre1, self.timpre),
            Clock::Pclk2Tim => r.timer_clock(self.ppre2, self.timpre),
            _ => Source::OFF,
        }
    }
}
