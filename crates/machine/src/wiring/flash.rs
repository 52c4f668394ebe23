//! Flash memory, which the guest changes only through a controller.

use opposable_cpu::memory::Span;
use opposable_devices::{Device, FlashRequest, FlashStore};
use opposable_isa::Width;

use super::Bus;
use crate::NoticeKind;

const CHUNK_SIZE: usize = 1024;

impl Bus<'_> {
    /// Offers a store that memory has refused to the flash controllers. Returns `false` for a bus error.
    pub(crate) fn store_to_flash(&mut self, address: u32, width: Width, value: u32) -> bool {
        let stored_at = self.cpu.memory.resolve(address).map_or(address, |place| place.address);
        if !self.devices().flash().any(|flash| flash.contains(stored_at)) {
            return false;
        }
        let index = self.devices().index.clone();
        let outcome = index.flash_controllers(&self.devices().slots).iter().find_map(|&device| {
            self.operate(device, |model, io| model.store_to_flash(stored_at, width.bytes() as u8, value, io))
                .filter(|&outcome| outcome != FlashStore::Ignored)
        });
        if outcome.is_none() {
            self.machine().notify_once(0, NoticeKind::IgnoredFlashWrite(address));
        }
        outcome != Some(FlashStore::BusError)
    }

    pub(super) fn change_flash(&mut self, request: FlashRequest) {
        self.machine().ask_for_pause();
        match request {
            FlashRequest::Erase { address, size } => self.fill(Span::new(address, size), 0xff),
            FlashRequest::Zero { address, size } => self.fill(Span::new(address, size), 0),
            FlashRequest::Program { address, bytes, value } => {
                _ = self.modify(address, bytes, |old| old & value)
            }
            FlashRequest::Overwrite { address, bytes, value } => _ = self.modify(address, bytes, |_| value),
            FlashRequest::Swap { addresses, size } => _ = self.swap(addresses, size),
        }
    }

    fn modify(&mut self, address: u32, bytes: u8, change: impl Fn(u32) -> u32) -> Option<()> {
        let (mut old, size) = ([0; 4], Width::from_bytes(bytes.into())?.bytes() as usize);
        self.devices().flash().find(|flash| flash.contains(address))?;
        self.cpu.memory.read(address, &mut old[..size]).ok()?;
        self.cpu.write_memory(address, &change(u32::from_le_bytes(old)).to_le_bytes()[..size]).ok()
    }

    fn fill(&mut self, span: Span, byte: u8) {
        let chunk = [byte; CHUNK_SIZE];
        for part in self.platform.state.devices.flash().map(|flash| flash.intersection(span)) {
            // Stops where the user has unmapped it.
            let _ = (part.start..part.end).step_by(CHUNK_SIZE).try_for_each(|start| {
                self.cpu.write_memory(start as u32, &chunk[..CHUNK_SIZE.min((part.end - start) as usize)])
            });
        }
    }

    /// Stops where either range leaves flash.
    fn swap(&mut self, addresses: [u32; 2], size: u32) -> Option<()> {
        for offset in (0..size).step_by(CHUNK_SIZE) {
            let length = CHUNK_SIZE.min((size - offset) as usize);
            let [first, second] = addresses.map(|address| address.wrapping_add(offset));
            let mut chunks = [[0; CHUNK_SIZE]; 2];
            for (address, chunk) in [first, second].into_iter().zip(&mut chunks) {
                self.devices().flash().find(|flash| flash.contains(address))?;
                self.cpu.memory.read(address, &mut chunk[..length]).ok()?;
            }
            self.cpu.write_memory(first, &chunks[1][..length]).ok()?;
            self.cpu.write_memory(second, &chunks[0][..length]).ok()?;
        }
        Some(())
    }
}
