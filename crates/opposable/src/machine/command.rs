//! What `opposable run` needs of a machine beyond the public calls: it talks to its user on the terminal.

use opposable_debug::{Driver, Ending, StatusLine, report};
use opposable_machine::{Observer, Unobserved};

use super::{Idle, Limits, Machine, Stop};

impl Machine {
    /// Runs to the end, and prints warnings as they come. A fault whose handler never returns ends even a run that
    /// has a limit on instructions.
    pub(crate) fn run_as_command(&mut self, limits: Limits, is_debugged: bool) -> Ending {
        let limits = limits.begin();
        let mut status_line = (!is_debugged).then(StatusLine::new).flatten();
        let last: &mut [&mut dyn Observer] = match &mut status_line {
            Some(line) => &mut [line, &mut report::Warnings::default()],
            None => &mut [&mut report::Warnings::default()],
        };
        self.inner().review_wants();
        let Idle { inner, tools, .. } = &mut self.phase;
        let mut driver = Driver::new(inner, limits.clone(), true).unattended(report::symptom);
        // The command has no hooks and calls no function, so a jump to where calls return is as wild as any other.
        let ending = tools.get_or_insert_default().run(&mut driver, inner, &mut Unobserved, last);
        drop(status_line);
        self.finish_gdb();

        // No run follows, so what RTT holds can be taken wherever the program is. A debugger may have gone back to
        // before that was printed.
        if !is_debugged {
            self.inner().search_for_rtt();
        }
        let console = &mut self.phase.inner.platform.outside;
        while matches!(console.flush(), Ok(false)) && limits.check().is_ok() {}
        ending
    }

    /// Tells the user why the run ended, if that needs telling.
    pub(crate) fn report(&mut self, ending: &Ending) {
        self.inner().unread_settings().for_each(opposable_debug::output::warning);
        report::ending(&self.inner(), ending);
    }

    pub(crate) fn stop_for(&self, ending: Ending) -> Stop {
        Stop::of(self, ending)
    }

    pub(crate) fn ticks_asleep(&self) -> u64 {
        self.phase.inner.platform.state.ticks_asleep()
    }
}
