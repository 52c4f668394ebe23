//! Wires that conduct only while devices' selectors have certain choices: a chip's multiplexers.

use opposable_devices::Device;
use serde::{Deserialize, Serialize};

use super::changes::Change;
use super::{Bus, Devices, PortAt, Target};

/// A way for a level from an output to an input.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Link {
    pub from: PortAt,
    pub to: PortAt,
}

/// The number of a device, one of its selectors, and the choice that closes the switch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Switch(pub u32, pub u8, pub u8);

/// It conducts while both switches are closed. They may be the same.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SwitchedWire(pub Link, pub [Switch; 2]);

impl Devices {
    /// Returns whether the choice is a new one.
    #[inline]
    pub(super) fn select(&mut self, device: u32, selector: u8, choice: Option<u8>) -> bool {
        let is_new = self.choice(device, selector) != choice;
        if is_new {
            let (selectors, index) = (&mut self.slots[device as usize].selectors, usize::from(selector));
            selectors.resize(selectors.len().max(index + 1), None);
            selectors[index] = choice;
        }
        is_new
    }

    #[inline]
    fn choice(&self, device: u32, selector: u8) -> Option<u8> {
        *self.slot(device)?.selectors.get(usize::from(selector))?
    }

    /// The links that a selector has a say in and that are out of date, each with whether it should conduct.
    fn stale_links(&self, device: u32, selector: u8) -> Vec<(Link, bool)> {
        let wires = self.slots[device as usize].wiring.switched.iter();
        let governed =
            wires.filter(|wire| wire.1.iter().any(|switch| (switch.0, switch.1) == (device, selector)));
        let is_closed =
            |&Switch(device, selector, choice): &Switch| self.choice(device, selector) == Some(choice);
        let (closed, open): (Vec<&SwitchedWire>, Vec<_>) =
            governed.partition(|wire| wire.1.iter().all(is_closed));
        let conducts = |link: &Link| self.slot(link.to.0).is_some_and(|slot| slot.links.contains(link));
        // Several choices may lead the same way.
        let opening = open
            .iter()
            .map(|wire| wire.0)
            .filter(|link| conducts(link) && closed.iter().all(|wire| wire.0 != *link));
        let closing = closed.iter().map(|wire| wire.0).filter(|link| !conducts(link));
        opening.map(|link| (link, false)).chain(closing.map(|link| (link, true))).collect()
    }

    fn set_link(&mut self, link: Link, conducts: bool) {
        for end in [link.from.0, link.to.0] {
            if let Some(slot) = self.slot_mut(end) {
                slot.links.retain(|other| *other != link);
                slot.links.extend(conducts.then_some(link));
            }
        }
    }
}

impl Bus<'_> {
    /// Has the lazy outputs that a selector is about to connect catch up first, so that no old level gets through.
    pub(super) fn prepare_rewiring(&mut self, device: u32, selector: u8) -> usize {
        let stale = self.devices().stale_links(device, selector);
        for (link, _) in &stale {
            self.refresh_outputs(link.from.0);
        }
        if !stale.is_empty() {
            self.platform.pending.changes.push_back(Change::Rewiring { device, selector });
        }
        0
    }

    /// All links change before any level does, so that going from one high output to another makes no edge. Returns how
    /// many have changed.
    pub(super) fn rewire(&mut self, device: u32, selector: u8) -> usize {
        let stale = self.devices().stale_links(device, selector);
        for &(link, conducts) in &stale {
            self.devices().set_link(link, conducts);
        }
        for &(Link { from, to }, _) in &stale {
            self.deliver_level(Target::Port(to.0, to.1), false);
            for end in [from.0, to.0] {
                self.operate(end, |model, io| model.wiring_changed(io));
            }
        }
        stale.len()
    }
}
