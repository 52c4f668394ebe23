//! What is to happen at which virtual time.

use std::collections::VecDeque;

use opposable_cpu::Cpu;
use opposable_cpu::system::{Line, NoSuchLine};
use serde::{Deserialize, Serialize};

use super::Tick;

/// What is done to an interrupt line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Signal {
    Raise,
    Lower,
    /// Asks for one interrupt.
    Pulse,
}

impl Signal {
    pub(crate) fn apply(self, cpu: &mut Cpu, line: Line) -> Result<(), NoSuchLine> {
        match self {
            Signal::Raise => cpu.set_interrupt(line, true),
            Signal::Lower => cpu.set_interrupt(line, false),
            Signal::Pulse => cpu.pulse_interrupt(line),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Event {
    /// The device with this number changes by itself.
    Device(u32),
    /// The console is due its next byte.
    Input,
    Line(Line, Signal),
    /// The running processor makes way for the other.
    Turn,
    /// A wire has asked for the machine to be reset.
    Reset,
}

/// Events in order of time, and those of one time in the order in which they were added.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Events(VecDeque<(Tick, Event)>);

impl Events {
    #[inline]
    pub fn next(&self) -> Option<Tick> {
        self.0.front().map(|(time, _)| *time)
    }

    /// The next event if it is due. The time is worked out only if there is one.
    #[inline]
    pub fn due(&self, now: impl FnOnce() -> Tick) -> Option<Event> {
        self.0.front().filter(|(time, _)| *time <= now()).map(|(_, event)| *event)
    }

    pub fn remove_next(&mut self) {
        self.0.pop_front();
    }

    pub fn all(&self) -> impl Iterator<Item = Event> {
        self.0.iter().map(|(_, event)| *event)
    }

    /// Whether nothing but `event` lies ahead.
    pub fn has_only(&self, event: Event) -> bool {
        self.0.iter().all(|(_, other)| *other == event)
    }

    /// Makes `event` due at once, and before all others.
    pub fn put_first(&mut self, event: Event) {
        self.0.push_front((0, event));
    }

    pub fn cancel(&mut self, event: Event) {
        self.0.retain(|(_, other)| *other != event);
    }

    pub fn reschedule(&mut self, event: Event, old: Option<Tick>, new: Option<Tick>) {
        if let Some(old) = old {
            let first = self.0.partition_point(|(time, _)| *time < old);
            let mut simultaneous = self.0.range(first..).take_while(|(time, _)| *time == old);
            if let Some(offset) = simultaneous.position(|(_, other)| *other == event) {
                self.0.remove(first + offset);
            }
        }
        if let Some(new) = new {
            self.0.insert(self.0.partition_point(|(time, _)| *time <= new), (new, event));
        }
    }
}
