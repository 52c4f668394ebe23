//! Answers that would otherwise take a search of all devices.

use std::sync::{Arc, OnceLock};

use opposable_devices::{Device, Model, PortKind};
use rustc_hash::FxHashMap;

use super::{PortAt, Slot, Target};

/// It follows from the wiring, which never changes. So it is made when first needed, and shared by all copies.
#[derive(Clone, Debug, Default)]
pub(super) struct Index(Arc<Tables>);

#[derive(Debug, Default)]
struct Tables {
    drivers: OnceLock<FxHashMap<Target, Vec<PortAt>>>,
    flash_controllers: OnceLock<Vec<u32>>,
}

impl Index {
    pub fn is_shared_with(&self, other: &Index) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The outputs that have a fixed wire to `target`.
    #[inline]
    pub fn drivers(&self, target: Target, slots: &[Slot]) -> &[PortAt] {
        self.0.drivers.get_or_init(|| all_drivers(slots)).get(&target).map_or(&[], Vec::as_slice)
    }

    pub fn flash_controllers(&self, slots: &[Slot]) -> &[u32] {
        let is_controller = |model: &Model| model.ports().iter().any(|port| port.kind == PortKind::Flash);
        self.0.flash_controllers.get_or_init(|| {
            let controllers =
                (0..).zip(slots).filter(|(_, slot)| slot.model.as_deref().is_some_and(is_controller));
            controllers.map(|(device, _)| device).collect()
        })
    }
}

#[cold]
fn all_drivers(slots: &[Slot]) -> FxHashMap<Target, Vec<PortAt>> {
    let mut drivers = FxHashMap::<Target, Vec<PortAt>>::default();
    for (device, slot) in (0..).zip(slots) {
        for (port, target) in slot.wiring.all() {
            drivers.entry(target).or_default().push((device, port));
        }
    }
    drivers
}

/// It is no state of its own.
impl PartialEq for Index {
    fn eq(&self, _: &Index) -> bool {
        true
    }
}
