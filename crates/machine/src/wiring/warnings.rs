//! Mistakes in the use of a device, which a real chip would hide.

use std::fmt;

use opposable_devices::{Gate, Master};

use super::Bus;
use crate::NoticeKind;

/// No model's own warning has this topic.
const GATE_TOPIC: u32 = 1 << u8::BITS;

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
