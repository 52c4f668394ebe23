//! Mistakes in the use of a device, which a real chip would hide.

use std::fmt;

use opposable_devices::{Gate, Master};
use opposable_isa::Width;

use super::Bus;
use crate::NoticeKind;

/// No model's own warning has this topic.
const GATE_TOPIC: u32 = 1 << u8::BITS;
const HARMLESS_LOADS: u8 = 8;

impl Bus<'_> {
    /// Gives notice once for each `topic` of a device. The `message` follows the device's name.
    #[cold]
    pub(super) fn warn(&mut self, device: u32, topic: u32, message: fmt::Arguments) {
        let subject = device.wrapping_mul(2 * GATE_TOPIC) | topic;
        if !self.platform.has_noticed(&NoticeKind::Misuse(String::new()), subject) {
            let message = format!("{} {message}", self.devices().slots[device as usize].wiring.name);
            self.machine().notify_once(subject, NoticeKind::Misuse(message));
        }
    }

    /// Start-up code looks at settings before it turns their clock on. That is harmless if they are zero anyway, and
    /// it does not wait for them to change.
    #[cold]
    pub(super) fn warn_of_shut_out_load(&mut self, device: u32, address: u32, master: Master) {
        let loads = self.platform.shut_out_loads.entry(device).or_default();
        *loads = loads.saturating_add(u8::from(master != Master::Host));
        if *loads > HARMLESS_LOADS
            || self
                .platform
                .peek_register(self.cpu, device, address & !3, Width::Word)
                .is_some_and(|value| value != 0)
        {
            self.warn_of_gate(device, master);
        }
    }

    /// To be called for an access to a device whose gate is not open.
    #[cold]
    pub(super) fn warn_of_gate(&mut self, device: u32, master: Master) {
        const EFFECT: &str = "so it reads as zero and ignores what is written";
        let slot = &self.devices().slots[device as usize];
        let (gate, wiring) = (slot.gate, slot.wiring.clone());
        let mut warn = |message: fmt::Arguments| self.warn(device, GATE_TOPIC, message);
        match (gate, &wiring.gate_name) {
            _ if master == Master::Host => {}
            (Gate::Reset, _) => warn(format_args!("is used while it is held in reset, {EFFECT}")),
            (_, Some(field)) => {
                warn(format_args!("is used while its clock is off, {EFFECT}; set {field} first"))
            }
            (_, None) => warn(format_args!("is used while its clock is off, {EFFECT}")),
        }
    }
}
