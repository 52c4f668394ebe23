//! The system models: modes, exceptions, protection and control registers.
//!
//! There are two: `classic` for ARMv6T2 and the A and R profiles, and `micro` for the M profile. This module
//! is what the run loop sees of either. The loop calls [`Cpu::poll`], runs an engine up to
//! [`Cpu::next_event`], and hands any trap to [`Cpu::take_trap`].

mod classic;
mod coprocessor;
mod counter;
mod exception;
mod fpu;
mod history;
mod micro;
mod mpu;
mod names;
mod psr;
mod settings;

use std::ops::Deref;

use opposable_isa::{Core, InstructionSet, Profile, Reg, SystemOp, Width};
use serde::{Deserialize, Serialize};

pub use coprocessor::{
    Coprocessor, CoprocessorOperation, CoprocessorPair, CoprocessorRegister, CoprocessorTransfer,
};
pub use exception::{Exception, Fatal, Line, NoSuchLine};
pub use history::{Cause, FaultRecord, Resets, Transition};
pub use micro::FIRST_EXC_RETURN;
pub use micro::MaskAccess;
pub use settings::{Settings, SettingsError};

use crate::forecast::Forecast;
use crate::memory::Span;
use crate::{Access, Cpu, FaultCause, Host, NoHost, Registers, Trap};
use classic::Classic;
use history::History;
use micro::{DebugPort, Micro};
use mpu::Mpu;
use settings::Wiring;

/// The state of the system model, but for the registers of the current mode.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct System {
    settings: Settings,
    /// Follows from the settings and the core.
    #[serde(skip)]
    wiring: Unstored<Wiring>,
    classic: Classic,
    micro: Micro,
    mpu: Mpu,
    sleep: Option<Sleep>,
    /// The event register of WFE and SEV.
    event: bool,
    /// Whether it has run an SEV that the other processor has not been told of.
    has_sent_event: bool,
    history: History,
    #[serde(skip)]
    debug_port: Unstored<DebugPort>,
}

/// A field that snapshots leave out, and that therefore has no part in equality.
#[derive(Clone, Copy, Debug, Default, Eq)]
struct Unstored<T>(T);

impl<T> PartialEq for Unstored<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Deref for Unstored<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

/// What a sleeping processor waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Sleep {
    Interrupt,
    Event,
}

/// What the run loop should do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Poll {
    Run,
    Asleep,
    /// The program has asked for the whole machine to be reset.
    ResetRequested,
}

/// Where execution goes after a system instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    /// The PC, the instruction set and the IT state are already set.
    Branched,
}

impl System {
    pub(crate) fn new(core: Core, settings: Settings) -> System {
        let settings = settings.fitted_to(core);
        let wiring = Unstored(Wiring::new(core, &settings));
        let mut system = System { wiring, ..System::default() };
        match core.profile() {
            Profile::Microcontroller => system.micro = Micro::new(core, &settings),
            _ => system.classic = Classic::new(core, &settings),
        }
        System { settings, ..system }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }
}

/// The run loop's side.
impl Cpu {
    /// Takes the reset exception. Memory and time are left as they are, and the interrupt lines are low.
    pub fn reset(&mut self) -> Result<(), Fatal> {
        self.reset_registers();
        if self.is_micro() {
            micro::reset(self)?;
        } else {
            classic::reset(self);
        }
        self.note_entry(|| Exception::Reset, 0);
        Ok(())
    }

    /// Resets with no vector, and starts as a loader would. Bit 0 of `entry` chooses Thumb state.
    pub fn reset_to(&mut self, entry: u32, stack: u32) {
        self.reset_registers();
        self.regs.thumb = entry & 1 != 0;
        self.regs.set_pc(entry & if self.regs.thumb { !1 } else { !3 });
        self.regs.r[Reg::Sp.index()] = stack & !3;
        self.note_entry(|| Exception::Reset, 0);
    }

    /// Puts back a copy of [`Cpu::system`] that was taken from a processor of the same kind.
    pub fn restore_system(&mut self, system: &System) {
        // Only a damaged copy has settings that the core cannot have, and those are not taken.
        if system.settings != self.system.settings && system.settings.check(self.core).is_ok() {
            self.system.settings = system.settings.clone();
            self.system.wiring = Unstored(Wiring::new(self.core, &system.settings));
        }
        self.replace_system(system);
    }

    /// Completes an exception return, ends a sleep, and takes the interrupts that are due.
    #[inline]
    pub fn poll(&mut self, host: &mut dyn Host) -> Result<Poll, Fatal> {
        self.delivering(|cpu| if cpu.is_micro() { micro::poll(cpu, host) } else { classic::poll(cpu) })
    }

    /// When, in the time of [`Cpu::cycles`], the processor's own timer will next raise an interrupt.
    #[inline]
    pub fn next_event(&self) -> Option<u64> {
        micro::next_event(self)
    }

    /// Does what the architecture does about `trap`.
    ///
    /// If no handler can be entered, the registers stay as they are, so the instruction can be tried again.
    pub fn take_trap(&mut self, host: &mut dyn Host, trap: Trap) -> Result<(), Fatal> {
        match trap {
            Trap::Abandoned => {}
            Trap::WaitForInterrupt => self.system.sleep = Some(Sleep::Interrupt),
            Trap::WaitForEvent => self.system.sleep = Some(Sleep::Event),
            _ if self.is_micro() => self.delivering(|cpu| micro::take_trap(cpu, host, trap))?,
            _ => self.delivering(|cpu| classic::take_trap(cpu, trap))?,
        }
        Ok(())
    }

    /// Whether the PC holds an `EXC_RETURN` value, which the next [`Cpu::poll`] will act on.
    #[inline]
    pub fn is_returning(&self) -> bool {
        micro::is_returning(self)
    }

    #[inline]
    pub fn is_asleep(&self) -> bool {
        self.system.sleep.is_some()
    }

    /// Whether SCR.SLEEPDEEP is set, which lets the chip stop its clocks during a sleep.
    pub fn sleeps_deeply(&self) -> bool {
        micro::sleeps_deeply(self)
    }

    /// Ends a sleep for no architectural reason, as a debugger does.
    pub fn wake(&mut self) {
        self.system.sleep = None;
    }

    /// Does what SEV does: sets the event register of every processor.
    pub fn send_event(&mut self) {
        self.receive_event();
        self.system.has_sent_event = true;
    }

    /// Sets the event register of this processor.
    pub fn receive_event(&mut self) {
        self.system.event = true;
    }

    /// Whether it has sent an event since this was last asked.
    pub fn take_sent_event(&mut self) -> bool {
        std::mem::take(&mut self.system.has_sent_event)
    }

    /// Checks that the processor has `line`.
    pub fn check_line(&self, line: Line) -> Result<(), NoSuchLine> {
        if self.is_micro() {
            micro::number_of(self, line).map(drop)
        } else {
            classic::mask_of(line).map(drop)
        }
    }

    /// Whether an interrupt on `line` would be taken now.
    pub fn heeds(&self, line: Line) -> bool {
        if self.is_micro() { micro::heeds(self, line) } else { classic::heeds(self, line) }
    }

    /// Whether it may take an exception at its present priority, although no line changes and no instruction traps.
    pub fn may_interrupt_itself(&self) -> bool {
        if self.is_micro() { micro::may_interrupt_itself(self) } else { classic::unmasked(self) != 0 }
    }

    /// Sets the level of an interrupt line.
    pub fn set_interrupt(&mut self, line: Line, level: bool) -> Result<(), NoSuchLine> {
        if self.is_micro() {
            micro::set_line(self, line, level)
        } else {
            classic::set_line(self, line, level)
        }
    }

    /// Asks for one interrupt, which stays pending until it is taken.
    pub fn pulse_interrupt(&mut self, line: Line) -> Result<(), NoSuchLine> {
        if self.is_micro() { micro::pulse_line(self, line) } else { classic::pulse_line(self, line) }
    }

    /// The exception whose handler is running.
    pub fn current_exception(&self) -> Option<Exception> {
        if self.is_micro() { micro::current_exception(self) } else { self.system.classic.current_exception() }
    }

    /// The whole CPSR or xPSR, with the execution state bits.
    pub fn status(&self) -> u32 {
        if self.is_micro() { micro::xpsr(self) } else { classic::cpsr(self) }
    }

    /// Reads the word of the processor's own memory-mapped registers at `address`, with no side effect.
    pub fn peek_system(&self, address: u32) -> Option<u32> {
        self.is_system_address(address).then(|| micro::peek(self, address & !3))?
    }

    /// The address of the byte, and the number of the bit in it, that `address` is a bit-band alias of.
    pub fn aliased_bit(&self, address: u32) -> Option<(u32, u32)> {
        self.is_system_address(address).then(|| micro::aliased_bit(self, address))?
    }

    /// Writes a word of the processor's own memory-mapped registers, as a debugger does.
    pub fn poke_system(&mut self, host: &mut dyn Host, address: u32, value: u32) -> Option<()> {
        self.is_system_address(address)
            .then(|| self.write_system(host, address & !3, Width::Word, value, true).ok())?
    }

    /// Loads from the processor's own registers, or stores `value`, with the effects of a privileged access.
    pub fn access_system(&mut self, address: u32, width: Width, value: Option<u32>) -> Option<u32> {
        self.attention = true;
        match value {
            _ if !self.is_system_address(address) => None,
            None => self.read_system(&mut NoHost, address, width, true).ok(),
            Some(value) => self.write_system(&mut NoHost, address, width, value, true).ok().map(|()| 0),
        }
    }

    fn reset_registers(&mut self) {
        self.regs = Registers::default();
        let mut system = System::new(self.core, self.system.settings.clone());
        system.history = self.history_after_reset();
        self.replace_system(&system);
    }

    /// Copies all but the settings and the debug port.
    fn replace_system(&mut self, system: &System) {
        let System {
            settings: _,
            wiring: _,
            classic,
            micro,
            mpu,
            sleep,
            event,
            has_sent_event,
            history,
            debug_port: _,
        } = system;
        // The other profile's model must stay idle, whatever a damaged copy says.
        if self.is_micro() {
            self.system.debug_port.0.has_news |= self.system.micro.may_compare_otherwise(micro);
            self.system.micro.clone_from(micro);
        } else {
            self.system.classic.clone_from(classic);
        }
        if *mpu != self.system.mpu {
            self.system.mpu.clone_from(mpu);
            self.protection_changed();
        }
        self.system.sleep = *sleep;
        self.system.event = *event;
        self.system.has_sent_event = *has_sent_event;
        self.system.history.restore(history);
        self.refresh_mode();
    }

    #[inline]
    fn is_micro(&self) -> bool {
        self.core.profile() == Profile::Microcontroller
    }
}

/// The engines' side.
impl Cpu {
    /// Works out the [`ExecutionMode`](crate::ExecutionMode) from the system registers.
    #[inline]
    pub(crate) fn refresh_mode(&mut self) {
        let mode = if self.is_micro() { micro::execution_mode(self) } else { classic::execution_mode(self) };
        self.set_mode(mode);
    }

    #[inline]
    pub(crate) fn execute_system(&mut self, host: &mut dyn Host, op: SystemOp) -> Result<Flow, Trap> {
        if self.is_micro() { micro::execute(self, op) } else { classic::execute(self, host, op) }
    }

    /// To be called as an instruction that cannot return from an exception branches to a computed `target`:
    /// BLX, and MOV or ADD to the PC. Below [`FIRST_EXC_RETURN`] it does nothing, and may be left out.
    #[inline]
    pub(crate) fn note_plain_branch(&mut self, target: u32) {
        micro::note_plain_arrival(self, target, self.count + 1);
    }

    /// The span around `address` in which the processor allows this access. Data accesses ask only while
    /// an MPU is on; fetches always do.
    pub fn permitted_span(&self, address: u32, access: Access, privileged: bool) -> Result<Span, FaultCause> {
        mpu::permitted_span(self, address, access, privileged)
    }

    /// Whether the MPU allows this access to code that it applies to, which HardFault's handler may not be.
    pub fn mpu_allows(&self, address: u32, access: Access, privileged: bool) -> bool {
        !self.system.mpu.enabled || mpu::span_by_regions(self, address, access, privileged).is_ok()
    }

    /// Whether the processor itself answers for `address`, whatever the memory map says.
    #[inline]
    pub(crate) fn is_system_address(&self, address: u32) -> bool {
        self.is_micro() && micro::answers_for(self, address)
    }

    /// The span around `address`, which is mapped and not a system address, in which nothing mapped is one.
    pub(crate) fn ordinary_span(&self, address: u32) -> Span {
        if self.is_micro() { micro::ordinary_span(address) } else { Span::ALL }
    }

    #[inline]
    pub(crate) fn read_system(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        privileged: bool,
    ) -> Result<u32, Trap> {
        micro::read(self, host, address, width, privileged)
    }

    /// What further loads from a system register will give, after one has just been made.
    pub(crate) fn forecast_system(&self, address: u32) -> Option<Forecast> {
        let is_watched = self.memory.watches().reads.overlaps(Span::new(address, 4));
        micro::forecast(self, address).filter(|_| !is_watched)
    }

    #[inline]
    pub(crate) fn write_system(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        value: u32,
        privileged: bool,
    ) -> Result<(), Trap> {
        micro::write(self, host, address, width, value, privileged)
    }

    /// A register as an instruction reads it.
    #[inline]
    fn operand_reg(&self, reg: Reg) -> u32 {
        let value = self.regs.r[reg.index()];
        if reg == Reg::Pc { InstructionSet::from_thumb(self.regs.thumb).pc(value) } else { value }
    }

    /// Writes the result of a system instruction. None can branch: a result for the PC is UNPREDICTABLE,
    /// and dropped.
    #[inline]
    fn set_result_reg(&mut self, reg: Reg, value: u32) {
        if reg != Reg::Pc {
            self.regs.r[reg.index()] = value;
        }
    }
}

/// `mask` if `condition` holds, else zero.
#[inline]
const fn flag(condition: bool, mask: u32) -> u32 {
    if condition { mask } else { 0 }
}

/// `old`, with the bits of `mask` taken from `new`.
#[inline]
const fn merge(old: u32, new: u32, mask: u32) -> u32 {
    old & !mask | new & mask
}

/// A feature register from its four-bit fields, lowest first.
fn from_fields(fields: [u32; 8]) -> u32 {
    fields.into_iter().rfold(0, |register, field| register << 4 | field)
}
