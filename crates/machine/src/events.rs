//! What is to happen at which virtual time.

use std::collections::VecDeque;

use opposable_cpu::system::Line;
use serde::{Deserialize, Serialize};

/// What is done to an interrupt line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Signal {
    Raise,
    Lower,
    /// Asks for one interrupt.
    Pulse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Event {
    /// The device with this number changes by itself.
    Device(u32),
    /// The console's UART is due its next byte.
    Input,
    Line(Line, Signal),
}

/// Events in order of time, and those of one time in the order in which they were added.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Events(VecDeque<(u64, Event)>);

impl Events {
    #[inline]
    pub fn next(&self) -> Option<u64> {
        self.0.front().map(|(time, _)| *time)
    }

    #[inline]
    pub fn due(&self, now: u64) -> Option<Event> {
        self.0.front().filter(|(time, _)| *time <= now).map(|(_, event)| *event)
    }

    pub fn remove_next(&mut self) {
        self.0.pop_front();
    }

    /// Whether nothing will happen unless the user provides input.
    pub fn only_input(&self) -> bool {
        self.0.iter().all(|(_, event)| *event == Event::Input)
    }

    pub fn reschedule(&mut self, event: Event, old: Option<u64>, new: Option<u64>) {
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
