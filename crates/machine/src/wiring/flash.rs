//! Flash memory, which the guest changes only through a controller.

use opposable_cpu::memory::Span;
use opposable_devices::{Device, FlashRequest, Model, PortKind};
use opposable_isa::Width;

use super::Bus;
use crate::NoticeKind;

fn is_controller(model: &Model) -> bool {
    model.ports().iter().any(|port| port.kind == PortKind::Flash)
}

impl Bus<'_> {
    /// Offers a store that memory has refused to the flash controllers. Returns whether that memory is flash.
    pub(crate) fn store_to_flash(&mut self, address: u32, width: Width, value: u32) -> bool {
        let stored_at = self.cpu.memory.resolve(address).map_or(address, |place| place.address);
        if !self.devices().flash().any(|flash| flash.contains(stored_at)) {
            return false;
        }
        let is_taken = self.devices().numbers().any(|device| {
            self.devices().slots[device as usize].model.as_deref().is_some_and(is_controller)
                && self.operate(device, |model, io| {
                    model.store_to_flash(stored_at, width.bytes() as u8, value, io)
                }) == Some(Some(()))
        });
        if !is_taken {
            self.machine().notify_once(0, NoticeKind::IgnoredFlashWrite(address));
        }
        true
    }

    pub(super) fn change_flash(&mut self, request: FlashRequest) {
        self.machine().ask_for_pause();
        match request {
            FlashRequest::Erase { address, size } => self.erase(Span::new(address, size)),
            FlashRequest::Program { address, bytes, value } => _ = self.program(address, bytes, value),
        }
    }

    fn program(&mut self, address: u32, bytes: u8, value: u32) -> Option<()> {
        let (mut old, size) = ([0; 4], Width::from_bytes(bytes.into())?.bytes() as usize);
        self.devices().flash().find(|flash| flash.contains(address))?;
        self.cpu.memory.read(address, &mut old[..size]).ok()?;
        self.cpu.write_memory(address, &(u32::from_le_bytes(old) & value).to_le_bytes()[..size]).ok()
    }

    fn erase(&mut self, span: Span) {
        const ERASED: [u8; 1024] = [0xff; 1024];
        for part in self.platform.state.devices.flash().map(|flash| flash.intersection(span)) {
            // Stops where the user has unmapped it.
            let _ = (part.start..part.end).step_by(ERASED.len()).try_for_each(|start| {
                self.cpu.write_memory(start as u32, &ERASED[..ERASED.len().min((part.end - start) as usize)])
            });
        }
    }
}
