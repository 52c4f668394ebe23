//! JSQR, which is a queue of two contexts unless JQDIS is set.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Queue {
    /// Zero if the queue is empty.
    pub active: u32,
    /// Whether the active context has yet to be converted. If not, a new one replaces it.
    is_fresh: bool,
    next: Option<u32>,
}

impl Queue {
    pub fn replace(&mut self, context: u32) {
        *self = Queue { active: context, is_fresh: true, next: None };
    }

    /// Returns whether there was room.
    pub fn push(&mut self, context: u32) -> bool {
        match (self.is_fresh, self.next) {
            (false, _) => self.replace(context),
            (true, None) => self.next = Some(context),
            (true, Some(_)) => return false,
        }
        true
    }

    /// With JQM the queue `may_empty`, and otherwise it keeps its last context.
    pub fn end_sequence(&mut self, may_empty: bool) {
        match self.next {
            Some(next) => self.replace(next),
            None => self.flush(may_empty),
        }
    }

    pub fn flush(&mut self, may_empty: bool) {
        *self = Queue { active: if may_empty { 0 } else { self.active }, ..Queue::default() };
    }
}
