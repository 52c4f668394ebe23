//! Which outputs are wired to each input.

use std::sync::{Arc, OnceLock};

use opposable_devices::PortId;
use rustc_hash::FxHashMap;

use super::{Slot, Target};

/// It follows from the wiring, which never changes. So it is made when first needed, and shared by all copies.
#[derive(Clone, Debug, Default)]
pub(super) struct Drivers(Arc<OnceLock<FxHashMap<Target, Vec<Output>>>>);

/// The index of a slot, and one of its ports.
type Output = (usize, PortId);

impl Drivers {
    pub fn is_shared_with(&self, other: &Drivers) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub fn of(&self, target: Target, slots: &[Slot]) -> &[Output] {
        self.0.get_or_init(|| index(slots)).get(&target).map_or(&[], Vec::as_slice)
    }
}

#[cold]
fn index(slots: &[Slot]) -> FxHashMap<Target, Vec<Output>> {
    let mut drivers = FxHashMap::<Target, Vec<Output>>::default();
    for (device, slot) in slots.iter().enumerate() {
        for (port, target) in slot.wiring.all() {
            drivers.entry(target).or_default().push((device, port));
        }
    }
    drivers
}

/// It is no state of its own.
impl PartialEq for Drivers {
    fn eq(&self, _: &Drivers) -> bool {
        true
    }
}
