//! The observers of one run, taken together.

use opposable_cpu::memory::Spans;
use opposable_cpu::probes::Probe;

use super::Attached;
use crate::observe::{Observer, Wants};

/// Everyone who takes part in a run. They are called in this order.
pub struct Observers<'a, 'o> {
    pub attached: &'a mut dyn Attached,
    pub others: &'a mut [&'o mut dyn Observer],
}

impl<'a, 'o> Observers<'a, 'o> {
    pub fn only(attached: &'a mut dyn Attached) -> Self {
        Observers { attached, others: &mut [] }
    }

    #[inline]
    pub fn reborrow(&mut self) -> Observers<'_, 'o> {
        Observers { attached: self.attached, others: self.others }
    }

    /// Calls one after another until one returns `true`, and returns whether one did.
    #[inline]
    pub(crate) fn any(&mut self, mut call: impl FnMut(&mut dyn Observer) -> bool) -> bool {
        call(self.attached) || self.others.iter_mut().any(|observer| call(&mut **observer))
    }

    /// What all of them want together.
    pub(crate) fn wants(&mut self, count: u64) -> Wants {
        let mut wants = Wants::new(count);
        self.others.iter_mut().for_each(|observer| observer.wants(&mut wants));
        // The shortcut reaches one hook only, so it must leave out what anyone else wants to hear of.
        let shortcut = self.attached.shortcut().map(|(probe, spans)| {
            let taken = if probe == Probe::Block { &wants.probes.blocks } else { &wants.probes.instructions };
            (probe, spans.gaps().chain(taken.iter()).collect::<Spans>().gaps().collect())
        });
        self.attached.wants(&mut wants);
        wants.probes.shortcut = shortcut;
        wants
    }
}
