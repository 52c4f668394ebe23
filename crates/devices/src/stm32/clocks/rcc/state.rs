//! The rules by which RCC's registers change: stores, oscillators that start, power modes and resets.

use serde::{Deserialize, Serialize};

use super::super::edge_after;
use super::super::registers::{Bits, Register, Registers, Reset};
use super::RccConfig;
use super::clock::Clock;
use super::rates::{Mode, Rates};
use super::tree::{MAX_OSCILLATORS, Oscillator};
use crate::{Access, Io};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct State {
    pub registers: Registers,
    pub mode: Mode,
    /// The edge at which each oscillator that is starting will be ready.
    ready_at: [Option<u64>; MAX_OSCILLATORS],
    pub is_watchdog_running: bool,
}

/// Why the chip is reset.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Cause {
    Pin,
    Iwdg,
    Wwdg,
    Options,
    LowPower,
}

impl State {
    pub fn rates<'a>(&'a self, config: &'a RccConfig) -> Rates<'a> {
        Rates { config, registers: &self.registers, mode: self.mode }
    }

    /// Stores to a register, except for the bits that the hardware protects at present.
    pub fn store(&mut self, config: &RccConfig, register: Register, at: Access, value: u32, protected: Bits) {
        let tree = config.version.tree();
        let (offset, before) = (register.offset, self.registers.clone());
        let r = &mut self.registers;
        r.set_word(offset, register.stored(before.word(offset), at, value));

        r.copy(protected, &before);
        if before.has(tree.backup.rtcsel) {
            r.copy(tree.backup.rtcsel, &before);
        }
        if r.has(tree.backup.reset) {
            r.copy(tree.backup.bits, &before.after(Reset::PowerOn, tree.registers));
            r.fill(tree.backup.reset, true);
        }
        let running = tree.oscillators.iter().filter(|oscillator| before.has(oscillator.on));
        for &setting in running.flat_map(|oscillator| oscillator.locks) {
            r.copy(setting, &before);
        }
        let in_use = Rates { config, registers: &before, mode: self.mode }.lineage(Clock::Sys);
        for oscillator in in_use.filter_map(|clock| tree.oscillator(clock)) {
            r.copy(oscillator.on, &before);
        }

        if value & tree.reset_flags.rmvf.within(offset) != 0 {
            r.fill(tree.reset_flags.all, false);
        }
        let (flags, clears) = (tree.interrupts.flags, tree.interrupts.clears);
        r.set(flags, r.get(flags) & !clears.of(value & clears.within(offset)));
        (tree.after_store)(r, offset);

        // Nor can the output of the PLL that is in use be disabled.
        if self.mode < Mode::Stop && self.rates(config).frequency(Clock::Sys).is_zero() {
            self.registers = before;
        }
    }

    /// Starts and stops oscillators as their bits ask, and lets SWS follow SW. `now` may lie in the past.
    pub fn settle(&mut self, config: &RccConfig, now: u64, io: &dyn Io) {
        let tree = config.version.tree();
        // Twice, because on the F105 a PLL can feed one that comes before it in the list.
        for _ in 0..2 {
            for (index, oscillator) in tree.oscillators.iter().enumerate() {
                if !self.is_wanted(config, oscillator) || !self.rates(config).can_start(oscillator.clock) {
                    self.registers.fill(oscillator.ready, false);
                    self.ready_at[index] = None;
                } else if !self.registers.has(oscillator.ready) && self.ready_at[index].is_none() {
                    self.ready_at[index] = Some(edge_after(now, oscillator.start_up_microseconds(), io));
                }
            }
        }
        let (wanted, present) = (self.registers.get(tree.sw), self.registers.get(tree.sws));
        if wanted != present {
            self.registers.set(tree.sws, wanted);
            if self.rates(config).frequency(Clock::Sys).is_zero() {
                self.registers.set(tree.sws, present);
            }
        }
    }

    fn is_wanted(&self, config: &RccConfig, oscillator: &Oscillator) -> bool {
        let is_on = self.registers.has(oscillator.on);
        if oscillator.clock != Clock::Lsi {
            return is_on;
        }
        let is_for_rtc = config.version.tree().backup.rtc_requests_lsi
            && self.rates(config).source(Clock::Rtc).parent == Some(Clock::Lsi);
        (is_on || is_for_rtc || self.is_watchdog_running) && self.mode != Mode::Shutdown
    }

    pub fn next_ready(&self) -> Option<u64> {
        self.ready_at.iter().flatten().copied().min()
    }

    /// Makes the oscillators ready whose time has come. Each may let a PLL start, or the system clock switch.
    pub fn catch_up(&mut self, config: &RccConfig, io: &dyn Io) {
        let tree = config.version.tree();
        for _ in 0..MAX_OSCILLATORS {
            let Some(due) = self.next_ready().filter(|&due| due <= io.now()) else { return };
            for index in 0..MAX_OSCILLATORS {
                if self.ready_at[index].take_if(|ready_at| *ready_at == due).is_some()
                    && let Some(oscillator) = tree.oscillators.get(index)
                {
                    let r = &mut self.registers;
                    let raised = r.get(tree.interrupts.enables) & 1 << oscillator.interrupt;
                    r.set(tree.interrupts.flags, r.get(tree.interrupts.flags) | raised);
                    r.fill(oscillator.ready, true);
                }
            }
            self.settle(config, due, io);
        }
    }

    /// Goes into Stop or a deeper mode.
    pub fn power_down(&mut self, config: &RccConfig, mode: Mode) {
        self.mode = mode;
        for oscillator in config.version.tree().oscillators.iter().filter(|each| !each.runs_in_stop()) {
            self.registers.fill(oscillator.on, false);
        }
    }

    /// Ends Stop. The system clock comes from an internal oscillator, which starts at once.
    pub fn wake(&mut self, config: &RccConfig) {
        let tree = config.version.tree();
        let choice = (tree.wakes_on)(&self.registers);
        self.mode = Mode::Run;
        self.registers.set(tree.sw, choice);
        self.registers.set(tree.sws, choice);
        let source = self.rates(config).lineage(Clock::Sys).find_map(|clock| tree.oscillator(clock));
        if let Some(oscillator) = source {
            self.registers.fill(oscillator.on, true);
            self.registers.fill(oscillator.ready, true);
        }
    }

    /// A reset for which no device has given a `cause` is the processor's own request, or the end of Standby.
    pub fn reset(&mut self, config: &RccConfig, cause: Option<Cause>) {
        let tree = config.version.tree();
        let flags = &tree.reset_flags;
        let before = std::mem::take(&mut self.registers);
        let (kind, raised) = match cause {
            _ if before.is_unpowered() || self.mode == Mode::Shutdown => {
                (Reset::PowerOn, [flags.pin, flags.power])
            }
            None if self.mode == Mode::Standby => (Reset::Standby, [Bits::NONE; 2]),
            None => (Reset::System, [flags.pin, flags.software]),
            Some(Cause::Pin) => (Reset::System, [flags.pin, Bits::NONE]),
            Some(Cause::Iwdg) => (Reset::System, [flags.pin, flags.iwdg]),
            Some(Cause::Wwdg) => (Reset::System, [flags.pin, flags.wwdg]),
            Some(Cause::Options) => (Reset::System, [flags.pin, flags.options]),
            Some(Cause::LowPower) => (Reset::System, [flags.pin, flags.low_power]),
        };
        let mut r = before.after(kind, tree.registers);
        if !before.is_unpowered() {
            r.copy(tree.backup.bits, &before);
        }
        if kind != Reset::PowerOn {
            r.copy(flags.all, &before);
        }
        for flag in raised {
            r.fill(flag, true);
        }
        // Every peripheral is clocked in Sleep at first, and the parts of one version differ in which they have.
        for output in &config.outputs {
            r.fill(tree.sleep_enable(output.enable), true);
        }
        self.registers = r;
        self.mode = Mode::Run;
    }
}
