//! Starting the program again: `monitor reset`, and the extended mode's `run`.

use std::convert::Infallible;

use gdbstub::common::Pid;
use gdbstub::target::TargetResult;
use gdbstub::target::ext::extended_mode::{
    Args, AttachKind, CurrentActivePid, CurrentActivePidOps, ExtendedMode, ShouldTerminate,
};
use opposable_cpu::memory::Span;
use opposable_cpu::system::Fatal;
use opposable_machine::Machine;

use super::debuggee::Debuggee;
use crate::output;

/// The number that gdbstub gives a lone process.
const PROCESS: Pid = Pid::MIN;

/// A reset restores the variables that the image loads straight into RAM. After GDB has loaded another build, it must
/// restore that one's. The protocol does not say what a `load` is, so it is known by writing the start of the code.
#[derive(Default)]
pub struct Loaded {
    /// Whether the start of the code, and those variables, have been written since the program last ran.
    has_new_code: bool,
    has_new_variables: bool,
    variables: Vec<(u32, Vec<u8>)>,
}

fn variables_in_place(machine: &Machine) -> impl Iterator<Item = Span> {
    let segments = machine.platform.image.iter().flat_map(|image| &image.segments);
    let in_place = segments.filter(|segment| segment.writable && segment.address == segment.load_address);
    in_place.map(|segment| Span::new(segment.address, segment.data.size.into()))
}

impl Loaded {
    pub fn note_write(&mut self, machine: &Machine, written: Span) {
        let mut segments = machine.platform.image.iter().flat_map(|image| &image.segments);
        self.has_new_code |=
            segments.any(|segment| segment.executable && written.contains(segment.load_address));
        self.has_new_variables |= variables_in_place(machine).any(|span| span.overlaps(written));
    }

    /// To be called before the program runs or is reset.
    pub fn finish(&mut self, machine: &Machine) {
        if std::mem::take(&mut self.has_new_code) & std::mem::take(&mut self.has_new_variables) {
            let copy = |span: Span| {
                let (address, mut bytes) = (span.start as u32, vec![0; span.size() as usize]);
                machine.cpu.memory.read(address, &mut bytes).ok().map(|()| (address, bytes))
            };
            self.variables = variables_in_place(machine).filter_map(copy).collect();
        }
    }
}

impl Debuggee<'_, '_> {
    /// Resets the machine, which stays halted.
    pub fn reset(&mut self) -> Result<(), Fatal> {
        self.loaded.finish(self.timeline.machine);
        self.ending = None;
        self.edit().context().reset()?;
        for (address, bytes) in &self.loaded.variables {
            let _ = self.timeline.machine.cpu.write_memory(*address, bytes);
        }
        Ok(())
    }
}

impl ExtendedMode for Debuggee<'_, '_> {
    fn run(&mut self, _: Option<&[u8]>, mut arguments: Args) -> TargetResult<Pid, Self> {
        if arguments.any(|argument| !argument.is_empty()) {
            output::warning(
                "the arguments of GDB's `run` are ignored; the program keeps those that it was started with",
            );
        }
        self.reset().map_err(output::error)?;
        Ok(PROCESS)
    }

    fn restart(&mut self) -> Result<(), Infallible> {
        self.reset().unwrap_or_else(output::error);
        Ok(())
    }

    /// A program that was killed is still where it was. One that has exited is gone.
    fn attach(&mut self, _: Pid) -> TargetResult<(), Self> {
        if self.timeline.machine.exit().is_some() {
            return Err(().into());
        }
        self.ending = None;
        Ok(())
    }

    fn query_if_attached(&mut self, _: Pid) -> TargetResult<AttachKind, Self> {
        Ok(AttachKind::Attach)
    }

    fn kill(&mut self, _: Option<Pid>) -> TargetResult<ShouldTerminate, Self> {
        self.ending = Some(self.ending_if_killed());
        Ok(ShouldTerminate::No)
    }

    fn support_current_active_pid(&mut self) -> Option<CurrentActivePidOps<'_, Self>> {
        Some(self)
    }
}

impl CurrentActivePid for Debuggee<'_, '_> {
    fn current_active_pid(&mut self) -> Result<Pid, Infallible> {
        Ok(PROCESS)
    }
}
