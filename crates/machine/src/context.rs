//! What can be done to a machine at any time, even in the middle of a run.

use opposable_cpu::system::{Line, NoSuchLine};
use opposable_cpu::{Cpu, Registers};
use opposable_image::Image;

use crate::observe::Channel;
use crate::outside::Stream;
use crate::time::{Event, Signal, Tick};
use crate::{Exit, NoticeKind, Platform, Stop};

/// A machine without its engine. Whoever changes the memory map raises `cpu.attention`.
pub struct Context<'a> {
    pub cpu: &'a mut Cpu,
    pub platform: &'a mut Platform,
}

impl Context<'_> {
    pub fn image(&self) -> Option<&Image> {
        self.platform.image.as_deref()
    }

    /// The virtual time.
    #[inline]
    pub fn ticks(&self) -> Tick {
        self.platform.state.ticks(self.cpu)
    }

    /// Ends the run with [`Stop::Requested`]: before an instruction that is being announced, and after one
    /// that has begun.
    pub fn stop(&mut self) {
        self.stop_with(Stop::Requested);
    }

    /// As [`Context::stop`], but as if the limit on instructions had been reached. A caller that cuts a run into
    /// slices then goes on with the next.
    pub fn end_slice(&mut self) {
        self.stop_with(Stop::InstructionLimit);
    }

    /// The first reason counts, but any is better than the end of a slice.
    pub(crate) fn stop_with(&mut self, stop: Stop) {
        if matches!(self.platform.stop, None | Some(Stop::InstructionLimit)) {
            self.platform.stop = Some(stop);
        }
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

    /// To be called before the host changes the machine. Observers that want it are told before the next instruction.
    #[inline]
    pub fn note_edit(&mut self) {
        if self.platform.wants.edits {
            self.announce_edit();
        }
    }

    /// As [`Context::note_edit`], for observers that have not yet been asked what they want.
    #[cold]
    pub fn announce_edit(&mut self) {
        self.platform.edit.get_or_insert_with(|| Box::new((self.cpu.count, self.cpu.regs.clone())));
        self.platform.needs_service = true;
        self.cpu.attention = true;
    }

    /// The registers as the last instruction left them, even if a hook has just changed them.
    pub fn unedited_registers(&self) -> &Registers {
        match self.platform.edit.as_deref() {
            Some((count, regs)) if *count == self.cpu.count => regs,
            _ => &self.cpu.regs,
        }
    }

    /// Drives an interrupt line of the first processor now.
    pub fn signal(&mut self, line: Line, signal: Signal) -> Result<(), NoSuchLine> {
        self.signal_processor(0, line, signal)
    }

    pub(crate) fn signal_processor(
        &mut self,
        processor: u8,
        line: Line,
        signal: Signal,
    ) -> Result<(), NoSuchLine> {
        self.cpu.attention = true;
        let is_running = self.platform.state.running_processor() == processor;
        match &mut self.platform.state.turns {
            Some(turns) if !is_running => {
                self.cpu.check_line(line).map(|()| turns.keep_for_waiting(line, signal))
            }
            _ => signal.apply(self.cpu, line),
        }
    }

    /// Drives an interrupt line of the first processor at `time`.
    pub fn schedule(&mut self, time: Tick, line: Line, signal: Signal) -> Result<(), NoSuchLine> {
        self.cpu.check_line(line)?;
        self.reschedule(Event::Line(line, signal), None, Some(time));
        Ok(())
    }

    /// Moves an event, and has the engine return if it would run past it.
    pub(crate) fn reschedule(&mut self, event: Event, old: Option<Tick>, new: Option<Tick>) {
        let events = &mut self.platform.state.events;
        self.cpu.attention |= new.is_some_and(|time| events.next().is_none_or(|next| time < next));
        events.reschedule(event, old, new);
    }

    /// Whether a device or another processor may change memory while the running processor only waits.
    pub fn has_other_masters(&self) -> bool {
        self.platform.state.turns.is_some() || self.platform.state.devices.are_transferring()
    }

    /// The stream that output on `channel` goes to, if it is part of the console.
    pub fn stream_of(&self, channel: Channel) -> Option<Stream> {
        match channel {
            Channel::Standard(stream) => Some(stream),
            Channel::Uart(device) => self.platform.state.devices.is_console(device).then_some(Stream::Output),
            // `printf` is retargeted to the first of each.
            Channel::Rtt(0) | Channel::Itm(0) | Channel::Recorder => Some(Stream::Output),
            Channel::Rtt(_) | Channel::Itm(_) => None,
        }
    }

    /// Passes output to the console if it belongs there, and to the observers that want it.
    pub fn print(&mut self, channel: Channel, bytes: &[u8]) {
        let must_flush = match self.stream_of(channel) {
            // A replay leaves recorders out, so the tape must not count what they write.
            Some(stream) if channel == Channel::Recorder => self.platform.outside.write(stream, bytes),
            Some(stream) => self.platform.write_console(stream, bytes),
            None => false,
        };
        if must_flush {
            self.ask_for_pause();
        }
        if self.platform.wants.output {
            self.platform.output.push((channel, bytes.to_vec()));
            self.platform.needs_service = true;
            self.cpu.attention = true;
        }
    }

    /// Has the console flushed and the limits checked before the next instruction. Call it after what takes far
    /// longer than an instruction, so that no guest outlasts its time.
    pub fn ask_for_pause(&mut self) {
        self.platform.needs_pause = true;
        self.platform.needs_service = true;
        self.cpu.attention = true;
    }

    /// Gives notice of something that the current instruction did, once for each `subject`.
    pub(crate) fn notify_once(&mut self, subject: u32, kind: NoticeKind) {
        self.cpu.attention |= self.platform.notify_once(self.cpu.regs.pc(), subject, kind);
    }
}
