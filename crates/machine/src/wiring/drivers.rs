//! Which outputs have a fixed wire to each input.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::{PortAt, Slot, Target};

/// It follows from the wiring, which never changes. So it is made when first needed, and shared by all copies.
#[derive(Clone, Debug, Default)]
pub(super) struct Drivers(Arc<OnceLock<FxHashMap<Target, Vec<PortAt>>>>);

impl Drivers {
    pub fn is_shared_with(&self, other: &Drivers) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline]
    pub fn of(&self, target: Target, slots: &[Slot]) -> &[PortAt] {
        self.0.get_or_init(|| index(slots)).get(&target).map_or(&[], Vec::as_slice)
    }
}

#[cold]
fn index(slots: &[Slot]) -> FxHashMap<Target, Vec<PortAt>> {
    let mut drivers = FxHashMap::<Target, Vec<PortAt>>::default();
    for (device, slot) in (0..).zip(slots) {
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
