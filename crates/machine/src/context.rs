//! What can be done to a machine at any time, even in the middle of a run.

use opposable_cpu::Cpu;
use opposable_cpu::memory::Watches;
use opposable_cpu::system::{Fatal, Line, NoSuchLine};

use crate::events::Event;
use crate::load::Start;
use crate::outside::Stream;
use crate::{Exit, NoticeKind, Platform, Signal, Stop};
use opposable_image::Image;

/// A machine without its engine. Whoever changes the map or the probes raises `cpu.attention`.
pub struct Context<'a> {
    pub cpu: &'a mut Cpu,
    pub platform: &'a mut Platform,
}

impl Context<'_> {
    pub fn image(&self) -> Option<&Image> {
        self.platform.image.as_deref()
    }

    /// Ends the run with [`Stop::Requested`]: before an instruction that is being announced, and after one
    /// that has begun.
    pub fn stop(&mut self) {
        self.stop_with(Stop::Requested);
    }

    pub(crate) fn stop_with(&mut self, stop: Stop) {
        self.platform.stop.get_or_insert(stop);
        self.platform.needs_service = true;
        self.cpu.attention = true;
    }

    /// Has runs give `exit` at once, for as long as the machine stays where it is.
    pub fn end_here(&mut self, exit: Exit) {
        self.platform.state.ended = Some((exit, self.cpu.count, self.cpu.regs.pc()));
    }

    /// Goes on at `address`, awake and in the same instruction set.
    pub fn jump(&mut self, address: u32) {
        self.cpu.regs.set_pc(address);
        self.cpu.probes.enter_block(address);
        self.cpu.wake();
        self.cpu.attention = true;
    }

    /// Has the observer told of the accesses to this memory. It may hear of others too.
    pub fn set_watches(&mut self, watches: Watches) {
        self.platform.watches = watches;
        self.install_watches();
    }

    pub(crate) fn install_watches(&mut self) {
        let Watches { reads, writes } = &self.platform.watches;
        let writes = writes.iter().chain(self.platform.state.rtt.watched()).collect();
        let watches = Watches { reads: reads.clone(), writes };
        if watches != *self.cpu.memory.watches() {
            self.cpu.memory.set_watches(watches);
            self.cpu.attention = true;
        }
    }

    /// Drives an interrupt line now.
    pub fn signal(&mut self, line: Line, signal: Signal) -> Result<(), NoSuchLine> {
        self.cpu.attention = true;
        match signal {
            Signal::Raise => self.cpu.set_interrupt(line, true),
            Signal::Lower => self.cpu.set_interrupt(line, false),
            Signal::Pulse => self.cpu.pulse_interrupt(line),
        }
    }

    /// Drives an interrupt line when `cpu.cycles()`, which is the instruction count plus the ticks slept,
    /// reaches `time`.
    pub fn schedule(&mut self, time: u64, line: Line, signal: Signal) -> Result<(), NoSuchLine> {
        self.cpu.check_line(line)?;
        self.reschedule(Event::Line(line, signal), None, Some(time));
        Ok(())
    }

    /// Moves an event, and has the engine return if it would run past it.
    pub(crate) fn reschedule(&mut self, event: Event, old: Option<u64>, new: Option<u64>) {
        let events = &mut self.platform.state.events;
        self.cpu.attention |= new.is_some_and(|time| events.next().is_none_or(|next| time < next));
        events.reschedule(event, old, new);
    }

    /// Adds to what the guest will read from its console.
    pub fn feed_input(&mut self, bytes: &[u8]) {
        self.platform.state.console.input.feed(bytes);
        self.plan_input(false);
    }

    /// Writes to the guest's console.
    pub fn print(&mut self, stream: Stream, bytes: &[u8]) {
        self.platform.print(stream, bytes);
        self.cpu.attention |= self.platform.needs_pause;
    }

    /// To be called after what takes far longer than an instruction, so that no guest outlasts its time.
    pub(crate) fn note_slow_work(&mut self) {
        self.platform.ask_for_pause();
        self.cpu.attention = true;
    }

    /// Gives notice of something that the current instruction did, once for each `subject`.
    pub(crate) fn notify_once(&mut self, subject: u32, kind: NoticeKind) {
        self.cpu.attention |= self.platform.notify_once(self.cpu.regs.pc(), subject, kind);
    }

    /// Resets the processor and the devices. Time goes on, and memory stays, but for the variables that
    /// the image loads straight into RAM.
    pub fn reset(&mut self) -> Result<(), Fatal> {
        self.note_slow_work();
        self.reset_devices();
        self.reload_variables();
        let state = &mut self.platform.state;
        state.registers.reset();
        state.semihosting.reset();
        state.polls.note_progress();
        state.ended = None;
        self.start()
    }

    pub(crate) fn start(&mut self) -> Result<(), Fatal> {
        self.cpu.attention = true;
        match self.platform.state.start {
            Start::Reset => self.cpu.reset()?,
            Start::Entry { address, stack, fpu } => {
                self.cpu.reset_to(address, stack);
                if fpu {
                    self.cpu.enable_fpu();
                }
            }
        }
        self.jump(self.cpu.regs.pc());
        Ok(())
    }

    /// Such a program has no start-up code to copy them, and counts on its loader.
    fn reload_variables(&mut self) {
        let Some(image) = &self.platform.image else { return };
        let in_place =
            image.segments.iter().filter(|found| found.writable && found.address == found.load_address);
        for segment in in_place {
            // The user may have unmapped it since.
            let _ = self.cpu.write_memory(segment.address, &image.bytes(segment.data).unwrap_or_default());
        }
    }
}
