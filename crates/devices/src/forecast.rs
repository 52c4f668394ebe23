//! What further reads of a register will give, so that a loop which polls it need not call the model.

/// A promise about one register, which lasts until the device is next called for any other reason.
///
/// Before the edge `until`, reading the register has no effect, and gives what it would give now, but for `counting`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Forecast {
    pub until: u64,
    pub counting: Option<Counting>,
}

/// The whole register goes up or down by one at the edge `next`, and again after every `period` edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counting {
    pub next: u64,
    pub period: u64,
    pub is_down: bool,
}

impl Forecast {
    /// The register does not change by itself before `change`, or at all. The machine ends every forecast at
    /// [`next_event`](crate::Device::next_event), so only a change that has no event need be given.
    #[inline]
    pub fn steady_until(change: Option<u64>) -> Option<Forecast> {
        Some(Forecast { until: change.unwrap_or(u64::MAX), counting: None })
    }
}
