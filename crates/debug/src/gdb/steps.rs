//! Steps as the user takes them, which pass over interrupts.
//!
//! A probe masks interrupts during a step, so that `next` does not end in a timer's handler. That would change the
//! run. Here the interrupt is taken, and the step goes on when it has returned.

use opposable_cpu::system::Exception;

use super::breakpoints::{Event, Hit, RunMode, Sought, Thread};
use super::timeline::{Halt, Interrupt, Timeline, is_access};

/// If the interrupted code has not resumed after so many instructions, the step ends where it was left.
const MAX_INTERRUPTION: u64 = 1 << 26;

/// Whether it comes between two instructions, and not because of one.
fn is_interrupt(exception: Exception) -> bool {
    use Exception::{External, Fiq, Irq, Nmi, PendSv, SysTick};
    matches!(exception, SysTick | PendSv | External(_) | Nmi | Irq | Fiq)
}

impl Timeline<'_, '_> {
    pub fn step(&mut self, is_interrupted: Interrupt) -> Halt {
        let moved = self.step_past_interrupts(is_interrupted);
        self.conclude(moved)
    }

    fn step_past_interrupts(&mut self, is_interrupted: Interrupt) -> Result<Option<Hit>, Halt> {
        loop {
            let (start, thread) = (self.position(), Thread::of(&self.machine.context()));
            let hit = self.take_step(is_interrupted)?.filter(is_access);
            let end = self.position();
            // That is the news of a reset that the debugger made before the step.
            if self.transitions.entered == Some(Exception::Reset) && end == start {
                continue;
            }
            let was_interrupted = end.count == start.count
                && self.transitions.entered.is_some_and(is_interrupt)
                || Thread::of(&self.machine.context()).processor != thread.processor;
            if hit.is_some() || !was_interrupted || self.breakpoints.steps_into_interrupts {
                return Ok(hit);
            }
            let last = end.count.saturating_add(MAX_INTERRUPTION);
            match self.seeking(Sought::Resumption(thread), |this| {
                this.advance(last, RunMode::Run, is_interrupted)
            })? {
                Some(Hit { event: Event::Resumed, .. }) => {}
                Some(hit) => return Ok(Some(hit)),
                None => return self.return_to(end).map(|()| None),
            }
        }
    }

    pub fn step_back(&mut self, is_interrupted: Interrupt) -> Halt {
        match self.undo_step() {
            Halt::Arrived if !self.breakpoints.steps_into_interrupts => {
                self.undo_interrupt(is_interrupted).unwrap_or_else(|halt| halt)
            }
            halt => halt,
        }
    }

    /// If an interrupt has just returned, goes back to before it came, or to the last hit since then.
    fn undo_interrupt(&mut self, is_interrupted: Interrupt) -> Result<Halt, Halt> {
        if !self.follows_return()? {
            return Ok(Halt::Arrived);
        }
        let (here, sought) = (self.position(), Sought::Interruption(Thread::of(&self.machine.context())));
        let users = std::mem::take(&mut self.breakpoints);
        let mut halt = self.seeking(sought, |this| this.run_back(is_interrupted));
        self.breakpoints = users;
        if matches!(halt, Halt::Event(Event::Entered(exception)) if is_interrupt(exception)) {
            if self.breakpoints.can_hit() {
                self.return_to(here)?;
                halt = self.seeking(sought, |this| this.run_back(is_interrupted));
            }
        } else if matches!(halt, Halt::Event(Event::Entered(_)) | Halt::StartOfHistory) {
            self.return_to(here)?;
            halt = Halt::Arrived;
        }
        Ok(halt)
    }

    fn seeking<T>(&mut self, sought: Sought, search: impl FnOnce(&mut Self) -> T) -> T {
        self.breakpoints.sought = Some(sought);
        let found = search(self);
        self.breakpoints.sought = None;
        found
    }
}
