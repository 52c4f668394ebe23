//! What led up to the place at which a run ended: the handler that it is in, and earlier faults and resets.

use opposable_cpu::system::{Exception, FaultRecord};

use super::{Report, describe_cause};
use crate::hang::IdleLoop;
use crate::output;
use crate::peek::{self, PC};
use crate::unwind::CoreRegisters;

/// How many vectors are compared to find a handler that serves several. Every Cortex-M table has these.
const COMPARED_VECTORS: u16 = 20;

fn times(count: u64) -> String {
    if count == 1 { "once".into() } else { format!("{count} times") }
}

impl Report<'_> {
    /// Names the exception whose handler spins or sleeps, if one does.
    pub(super) fn stuck_handler(&self) {
        let is_stuck = || self.cpu.is_asleep() || IdleLoop::find(self.machine).is_some();
        // The other profiles start in the mode of SVC's handler, and many programs stay there.
        let is_handler = |exception: &Exception| {
            peek::is_microcontroller(self.cpu) || matches!(exception, Exception::Irq | Exception::Fiq)
        };
        let Some(exception) = self.cpu.current_exception().filter(is_handler).filter(|_| is_stuck()) else {
            return;
        };
        output::note(format_args!("that is in the handler of {exception}"));
        let Some(number) = exception.number().filter(|_| peek::is_microcontroller(self.cpu)) else { return };
        let vector = |number: u16| peek::vector(self.cpu, number.into());
        if (2..COMPARED_VECTORS).any(|other| other != number && vector(other) == vector(number)) {
            output::help(format_args!(
                "{exception} shares that handler with other exceptions; if it should have its own, check that the \
                 function is linked in, under the name that the vector table uses (in C++, as extern \"C\")"
            ));
        }
    }

    /// Mentions a fault whose handler has returned. It may have returned to fault again.
    pub(super) fn handled_fault(&self) {
        let Some(fault) = self.cpu.last_fault() else { return };
        let age = self.cpu.count.saturating_sub(fault.count);
        output::note(format_args!(
            "the last fault came {age} instructions earlier, and {} handled it",
            fault.exception
        ));
        self.fault_in_brief(fault);
    }

    /// Tells of the resets, and in full of the fault behind them if `shows_fault`.
    pub(super) fn resets(&self, shows_fault: bool) {
        let Some(resets) = self.cpu.resets() else { return };
        let all = format!("the machine was reset {}", times(resets.count));
        let Some(fault) = &resets.fault else { return output::note(all) };
        output::note(format_args!(
            "{all}, {} while it handled a fault; the last such fault:",
            times(resets.after_faults)
        ));
        if shows_fault { self.fault_before_reset(fault) } else { self.fault_in_brief(fault) }
    }

    pub(super) fn fault_in_brief(&self, fault: &FaultRecord) {
        output::message(format_args!("  {}", describe_cause(self.cpu, fault)));
        self.place(fault.r[PC]);
    }

    /// The stack and the status registers have changed since, so only the record itself is shown.
    fn fault_before_reset(&self, fault: &FaultRecord) {
        self.fault_in_brief(fault);
        self.code(&CoreRegisters::before(fault), None);
    }
}
