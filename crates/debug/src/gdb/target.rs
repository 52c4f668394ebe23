//! What GDB can ask of the machine.

use std::convert::Infallible;

use gdbstub::common::Signal;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::reverse_exec::{ReverseCont, ReverseContOps, ReverseStep, ReverseStepOps};
use gdbstub::target::ext::base::single_register_access::{SingleRegisterAccess, SingleRegisterAccessOps};
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps, SwBreakpoint,
    SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::extended_mode::ExtendedModeOps;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps, outputln};
use gdbstub::target::ext::target_description_xml_override::{
    TargetDescriptionXmlOverride, TargetDescriptionXmlOverrideOps,
};
use gdbstub::target::{Target, TargetError, TargetResult};
use opposable_cpu::memory::Span;

use super::breakpoints::{Breakpoint, Watchpoint};
use super::debuggee::{Debuggee, Motion};
use super::memory;
use super::registers::{AllRegisters, Arm, Number};

/// The most breakpoints, and also the most watchpoints.
const MAX_BREAKPOINTS: usize = 4096;

const MONITOR_HELP: &str = "\
monitor reset                     reset the processor and the devices, and stay halted
monitor count                     print the instruction count and the virtual time
monitor cortex_m maskisr on|off   have steps pass over interrupts, as they do at first, or enter them";

impl Target for Debuggee<'_, '_> {
    type Arch = Arm;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, Arm, Infallible> {
        BaseOps::SingleThread(self)
    }

    /// Acknowledgements stay on. After a malformed packet a new stub takes over, which would not know that they
    /// were off.
    fn use_no_ack_mode(&self) -> bool {
        false
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_extended_mode(&mut self) -> Option<ExtendedModeOps<'_, Self>> {
        if self.is_extended { Some(self) } else { None }
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }

    fn support_target_description_xml_override(
        &mut self,
    ) -> Option<TargetDescriptionXmlOverrideOps<'_, Self>> {
        Some(self)
    }
}

impl TargetDescriptionXmlOverride for Debuggee<'_, '_> {
    fn target_description_xml(
        &self,
        annex: &[u8],
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        if annex != b"target.xml" {
            return Err(TargetError::NonFatal);
        }
        let rest = self.layout.description.as_bytes().get(offset as usize..).unwrap_or_default();
        let size = rest.len().min(length).min(buffer.len());
        buffer[..size].copy_from_slice(&rest[..size]);
        Ok(size)
    }
}

impl SingleThreadBase for Debuggee<'_, '_> {
    fn read_registers(&mut self, all: &mut AllRegisters) -> TargetResult<(), Self> {
        let (cpu, layout) = (&self.timeline.machine.cpu, &self.layout);
        let bytes = layout.registers.iter().flat_map(|&register| layout.encode(register, cpu)).collect();
        *all = AllRegisters { pc: cpu.regs.pc(), bytes };
        Ok(())
    }

    /// Writes only the registers that differ, since some are aliases and an old value would undo a new one.
    fn write_registers(&mut self, all: &AllRegisters) -> TargetResult<(), Self> {
        let (mut rest, mut changes) = (&all.bytes[..], Vec::new());
        for &register in &self.layout.registers {
            let value = self.layout.decode(rest.split_off(..register.size()).ok_or(())?);
            changes.extend((value != register.read(&self.timeline.machine.cpu)).then_some((register, value)));
        }
        for (register, value) in changes {
            register.write(&mut self.edit().cpu, value);
        }
        Ok(())
    }

    fn read_addrs(&mut self, address: u32, bytes: &mut [u8]) -> TargetResult<usize, Self> {
        match memory::read(self.timeline.machine, address, bytes) {
            0 => Err(TargetError::NonFatal),
            size => Ok(size),
        }
    }

    fn write_addrs(&mut self, address: u32, bytes: &[u8]) -> TargetResult<(), Self> {
        if !bytes.is_empty() && !memory::exists(self.timeline.machine, address) {
            return Err(TargetError::NonFatal);
        }
        self.loaded.note_write(self.timeline.machine, Span::new(address, bytes.len() as u64));
        if memory::would_change(self.timeline.machine, address, bytes) {
            self.edit();
            let timeline = &mut self.timeline;
            memory::write(timeline.machine, timeline.observers.attached, address, bytes).ok_or(())?;
        }
        Ok(())
    }

    fn support_single_register_access(&mut self) -> Option<SingleRegisterAccessOps<'_, (), Self>> {
        Some(self)
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl SingleRegisterAccess<()> for Debuggee<'_, '_> {
    fn read_register(&mut self, (): (), number: Number, buffer: &mut [u8]) -> TargetResult<usize, Self> {
        let register = *self.layout.registers.get(number.0).ok_or(())?;
        let bytes = self.layout.encode(register, &self.timeline.machine.cpu);
        buffer.get_mut(..bytes.len()).ok_or(())?.copy_from_slice(&bytes);
        Ok(bytes.len())
    }

    fn write_register(&mut self, (): (), number: Number, bytes: &[u8]) -> TargetResult<(), Self> {
        let register =
            *self.layout.registers.get(number.0).filter(|found| found.size() == bytes.len()).ok_or(())?;
        let value = self.layout.decode(bytes);
        if value != register.read(&self.timeline.machine.cpu) {
            register.write(&mut self.edit().cpu, value);
        }
        Ok(())
    }
}

impl SingleThreadResume for Debuggee<'_, '_> {
    fn resume(&mut self, signal: Option<Signal>) -> Result<(), Infallible> {
        self.motion = Motion::Run { passes_signal: signal.is_some() };
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_reverse_step(&mut self) -> Option<ReverseStepOps<'_, (), Self>> {
        Some(self)
    }

    fn support_reverse_cont(&mut self) -> Option<ReverseContOps<'_, (), Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Debuggee<'_, '_> {
    fn step(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.motion = Motion::Step;
        Ok(())
    }
}

impl ReverseStep<()> for Debuggee<'_, '_> {
    fn reverse_step(&mut self, (): ()) -> Result<(), Infallible> {
        self.motion = Motion::StepBack;
        Ok(())
    }
}

impl ReverseCont<()> for Debuggee<'_, '_> {
    fn reverse_cont(&mut self) -> Result<(), Infallible> {
        self.motion = Motion::RunBack;
        Ok(())
    }
}

/// Adds `point` if there is room. Adding one twice has no further effect, as the protocol requires.
fn add<T: PartialEq>(points: &mut Vec<T>, point: T) -> bool {
    remove(points, &point);
    let has_room = points.len() < MAX_BREAKPOINTS;
    points.extend(has_room.then_some(point));
    has_room
}

fn remove<T: PartialEq>(points: &mut Vec<T>, point: &T) -> bool {
    points.retain(|other| other != point);
    true
}

fn breakpoint(address: u32, is_hardware: bool) -> Breakpoint {
    Breakpoint { address: address & !1, is_hardware }
}

fn watchpoint(address: u32, size: u32, kind: WatchKind) -> Watchpoint {
    Watchpoint { span: Span::new(address, size.into()), kind }
}

impl Breakpoints for Debuggee<'_, '_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Debuggee<'_, '_> {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(add(&mut self.timeline.breakpoints.code, breakpoint(address, false)))
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.timeline.breakpoints.code, &breakpoint(address, false)))
    }
}

impl HwBreakpoint for Debuggee<'_, '_> {
    fn add_hw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(add(&mut self.timeline.breakpoints.code, breakpoint(address, true)))
    }

    fn remove_hw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.timeline.breakpoints.code, &breakpoint(address, true)))
    }
}

impl HwWatchpoint for Debuggee<'_, '_> {
    fn add_hw_watchpoint(&mut self, address: u32, size: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        Ok(add(&mut self.timeline.breakpoints.data, watchpoint(address, size, kind)))
    }

    fn remove_hw_watchpoint(&mut self, address: u32, size: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.timeline.breakpoints.data, &watchpoint(address, size, kind)))
    }
}

impl MonitorCmd for Debuggee<'_, '_> {
    /// Also accepts the commands that scripts for OpenOCD, pyOCD, J-Link and QEMU use.
    fn handle_monitor_cmd(&mut self, command: &[u8], mut out: ConsoleOutput) -> Result<(), Infallible> {
        let command = String::from_utf8_lossy(command);
        match command.split_whitespace().collect::<Vec<_>>()[..] {
            ["reset"] | ["reset", "halt" | "init" | "0"] | ["system_reset" | "soft_reset_halt"] => {
                match self.reset() {
                    Ok(()) => outputln!(out, "The machine is reset, and halted."),
                    Err(fatal) => outputln!(out, "The reset failed: {fatal}."),
                }
            }
            ["halt"] | ["arm", "semihosting", "enable"] | ["semihosting", "enable"] => {}
            ["cortex_m", "maskisr", mode @ ("on" | "auto" | "steponly" | "off")] => {
                self.timeline.breakpoints.steps_into_interrupts = mode == "off";
            }
            ["count"] => {
                let machine = &self.timeline.machine;
                let time =
                    machine.platform.state.duration(machine.platform.state.ticks(&machine.cpu)).as_secs_f64();
                outputln!(out, "instructions: {}\nvirtual time: {time:.6} s", machine.cpu.count);
            }
            ["help"] | [] => outputln!(out, "{MONITOR_HELP}"),
            _ => outputln!(out, "There is no such command. These are known:\n{MONITOR_HELP}"),
        }
        Ok(())
    }
}
