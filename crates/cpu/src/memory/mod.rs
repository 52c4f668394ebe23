//! Guest memory: the map, the bytes, and the bookkeeping that lets most accesses go unchecked.

#![allow(unsafe_code)]

mod code;
mod map;
mod placement;
mod quota;
mod snapshot;
mod span;
mod storage;
#[cfg(test)]
mod tests;
mod tlb;
mod window;

use std::mem::offset_of;
use std::ptr::NonNull;
use std::sync::Arc;

pub use map::{Contents, MapError, Permissions, Place, Region};
pub use snapshot::{MemoryImage, Page};
pub use span::{Span, Spans};
pub use tlb::{TLB_ENTRIES, TLB_FOLD_SHIFT, TlbEntry, tlb_shift, tlb_table};
pub use window::{Backing, CPU_OFFSET, CpuBox, GUARD_SIZE, JIT_AREA_OFFSET, JIT_AREA_SIZE, Window};

use crate::FaultCause;
use code::CodeMarks;
use map::Map;
use storage::{CHUNK_SIZE, Storage, chunk_of, page_set};
use tlb::{DeviceEntry, Tlb};

pub const PAGE_SIZE: usize = 4096;

/// A host may go on changing the map without running an engine. Past this many changes, all code counts as stale.
const MAX_STALE_SPANS: usize = 1 << 16;

/// The first address of an access that is not RAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("no memory is mapped at {0:#010x}")]
pub struct Unmapped(pub u32);

/// The addresses whose loads and stores are announced to the host.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Watches {
    pub reads: Spans,
    pub writes: Spans,
}

impl Watches {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.reads.is_empty() && self.writes.is_empty()
    }
}

/// A guest's address space. Regions may have any size and alignment; whole pages are fastest.
///
/// A callback that changes the map or the watches in the middle of a run must raise `Cpu::attention`.
pub struct Memory {
    pub(crate) tlb: Tlb,
    map: Map,
    storage: Storage,
    watches: Watches,
    /// The addresses of registers inside the processor. They hide any RAM there, so it is kept out of the
    /// window.
    pub(crate) shadowed: Span,
    code: CodeMarks,
    pub(crate) stale_code: Vec<Span>,
    rights_epoch: u64,
    /// The last snapshot taken or restored, which clean pages are equal to. Without one, they are zeros.
    baseline: Option<Arc<MemoryImage>>,
    restores: u32,
}

/// Cuts `span` at every multiple of `size`.
fn pieces(span: Span, size: usize) -> impl Iterator<Item = Span> {
    let mut start = span.start;
    std::iter::from_fn(move || {
        let piece = Span { start, end: (start + 1).next_multiple_of(size as u64).min(span.end) };
        start = piece.end;
        (!piece.is_empty()).then_some(piece)
    })
}

impl Memory {
    /// Where the TLB's tables, one after the other, are in a `Memory`.
    pub const TLB_OFFSET: usize = offset_of!(Memory, tlb.entries);

    fn new(window: Option<Arc<Window>>) -> Memory {
        Memory {
            tlb: Tlb::new(),
            map: Map::default(),
            storage: Storage::new(window),
            watches: Watches::default(),
            shadowed: Span::new(0, 0),
            code: CodeMarks::default(),
            stale_code: Vec::new(),
            rights_epoch: 0,
            baseline: None,
            restores: 0,
        }
    }

    pub fn regions(&self) -> &[Region] {
        self.map.regions()
    }

    #[inline]
    pub fn resolve(&self, address: u32) -> Option<Place> {
        self.map.resolve(address)
    }

    pub fn map(&mut self, span: Span, permissions: Permissions, contents: Contents) -> Result<(), MapError> {
        self.map.insert(Region { span, permissions, contents })?;
        self.place_again(span);
        Ok(())
    }

    /// Removes whatever is mapped in `span`.
    pub fn unmap(&mut self, span: Span) {
        let ram = self.map.overlapping(span).filter(|region| region.contents == Contents::Ram);
        for part in ram.map(|region| region.span.intersection(span)).collect::<Vec<_>>() {
            self.wipe(part);
        }
        self.note_remapped(span);
        self.map.remove(span);
        self.place_again(span);
    }

    /// Sets the permissions of whatever is mapped in `span`.
    pub fn protect(&mut self, span: Span, permissions: Permissions) {
        self.note_remapped(span);
        self.map.protect(span, permissions);
        self.place_again(span);
    }

    fn note_remapped(&mut self, span: Span) {
        self.stale_code.extend(self.map.images(span));
        if self.stale_code.len() > MAX_STALE_SPANS {
            self.stale_code = vec![Span::ALL];
        }
    }

    #[inline]
    pub fn watches(&self) -> &Watches {
        &self.watches
    }

    pub fn set_watches(&mut self, watches: Watches) {
        // Translated code may have folded loads of constants from there.
        self.stale_code.extend(self.watches.reads.changes(&watches.reads));
        self.watches = watches;
        self.place_again(Span::ALL);
    }

    /// Reads RAM, whatever its permissions.
    pub fn read(&self, address: u32, buffer: &mut [u8]) -> Result<(), Unmapped> {
        let mut done = 0;
        while done < buffer.len() {
            let piece = self.ram_piece(address.wrapping_add(done as u32), buffer.len() - done, PAGE_SIZE)?;
            let part = &mut buffer[done..][..piece.size() as usize];
            match self.storage.bytes(piece) {
                Some(bytes) => part.copy_from_slice(bytes),
                None => part.fill(0),
            }
            done += part.len();
        }
        Ok(())
    }

    /// Writes RAM, whatever its permissions: all of `bytes`, or none. See also `Cpu::write_memory`.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Unmapped> {
        self.check_ram(address, bytes.len() as u64)?;
        let mut rest = bytes;
        while !rest.is_empty() {
            let piece = self.ram_piece(
                address.wrapping_add((bytes.len() - rest.len()) as u32),
                rest.len(),
                CHUNK_SIZE,
            )?;
            self.write_in_chunk(piece, |page| {
                &rest[(page.start - piece.start) as usize..][..page.size() as usize]
            });
            rest = &rest[piece.size() as usize..];
        }
        Ok(())
    }

    /// Sets every byte of `span`, as [`Memory::write`] would.
    pub fn fill(&mut self, span: Span, byte: u8) -> Result<(), Unmapped> {
        self.check_ram(span.start as u32, span.size())?;
        let (filled, mut start) = ([byte; PAGE_SIZE], span.start);
        while start < span.end {
            let piece =
                self.ram_piece(start as u32, (span.end - start).min(CHUNK_SIZE as u64) as usize, CHUNK_SIZE)?;
            self.write_in_chunk(piece, |page| &filled[..page.size() as usize]);
            start += piece.size();
        }
        Ok(())
    }

    /// Checks that `size` bytes from `address` on are all RAM.
    pub fn check_ram(&self, address: u32, size: u64) -> Result<(), Unmapped> {
        let mut done = 0;
        while done < size.min(Span::ALL.end) {
            let at = address.wrapping_add(done as u32);
            done += self.ram_at(at)?.span.end - u64::from(at);
        }
        Ok(())
    }

    /// `size` bytes that the guest may read with no further check, if the TLB knows them.
    #[inline(always)]
    pub fn cached(&self, address: u32, size: u32) -> Option<&[u8]> {
        let host = self.tlb.find(address, size, false)?;
        // SAFETY: the TLB holds only readable storage, and is emptied whenever that moves or is closed.
        Some(unsafe { std::slice::from_raw_parts(host, size as usize) })
    }

    /// `size` bytes that the guest may write with no further check, if the TLB knows them.
    #[inline(always)]
    pub(crate) fn cached_mut(&mut self, address: u32, size: u32) -> Option<&mut [u8]> {
        let host = self.tlb.find(address, size, true)?;
        // SAFETY: as in `cached`, for writable storage.
        Some(unsafe { std::slice::from_raw_parts_mut(host, size as usize) })
    }

    /// Marks `span` as decoded code, so that [`Memory::take_stale_code`] reports any change to its bytes.
    pub fn mark_code(&mut self, span: Span) {
        let mut start = span.start;
        while start < span.end {
            let Ok(piece) = self.ram_piece(start as u32, (span.end - start) as usize, PAGE_SIZE) else {
                return;
            };
            if self.code.mark(piece) {
                self.place(chunk_of(piece.start as u32), 0);
            }
            // Only stores to pages that are set aside can be cached next to code.
            if self.storage.placement(piece.start as u32).aside & page_set(piece) != 0 {
                self.tlb.clear();
            }
            start += piece.size();
        }
    }

    #[inline]
    pub fn has_stale_code(&self) -> bool {
        !self.stale_code.is_empty()
    }

    /// The spans in which engines must forget all that they have decoded, before they run again.
    pub fn take_stale_code(&mut self) -> Vec<Span> {
        std::mem::take(&mut self.stale_code)
    }

    /// A number that changes whenever the MPU may have withdrawn the right to execute something.
    #[inline]
    pub fn rights_epoch(&self) -> u64 {
        self.rights_epoch
    }

    pub(crate) fn rights_changed(&mut self) {
        self.rights_epoch += 1;
        self.tlb.clear();
    }

    /// The host address of guest address zero, if there is a window.
    #[inline]
    pub fn window_base(&self) -> Option<NonNull<u8>> {
        self.storage.window_base()
    }

    /// Whether an access to `address` through the window now succeeds.
    pub fn is_in_window(&self, address: u32, write: bool) -> bool {
        let placement = self.storage.placement(address);
        page_set(Span::unclipped(address, 1)) & if write { placement.writable } else { placement.readable }
            != 0
    }

    pub(crate) fn executable_span(&self, address: u32) -> Result<Span, FaultCause> {
        let place = self.resolve(address).ok_or(FaultCause::Unmapped)?;
        let executable = place.contents == Contents::Ram && place.permissions.contains(Permissions::EXECUTE);
        if executable { Ok(place.span) } else { Err(FaultCause::Denied) }
    }

    /// Caches the largest span around `address` that has one kind of storage and the same rights, and is
    /// `within` what the processor allows.
    pub(crate) fn fill_tlb(&mut self, address: u32, write: bool, within: Span) {
        let needed = if write { Permissions::WRITE } else { Permissions::READ };
        let Some(place) = self.resolve(address).filter(|place| place.permissions.contains(needed)) else {
            return;
        };
        let watched = if write { &self.watches.writes } else { &self.watches.reads };
        let span = place.span.intersection(within).intersection(watched.gap_around(address));
        if let Contents::Device(device) = place.contents {
            return self.tlb.insert_device(
                write,
                DeviceEntry { span, device, shift: place.address.wrapping_sub(address) },
            );
        }
        if !self.storage.chunks.contains_key(&chunk_of(place.address)) {
            self.place(chunk_of(place.address), 0);
        }
        let Some((host, mut stored)) = self.storage.locate(place.address, write) else { return };
        if write && self.storage.placement(place.address).writable & page_set(stored) == 0 {
            stored = stored.intersection(self.code_free_span(place.address, stored));
        }
        let span = span.intersection(stored.moved(place.address.into(), address.into()));
        if span.contains(address) {
            self.tlb.insert(address, write, span, host);
        }
    }

    /// The part of `pages` around `address` that is free of code.
    fn code_free_span(&self, address: u32, pages: Span) -> Span {
        if pieces(pages, PAGE_SIZE).any(|page| self.code.has_page(page.start as u32)) {
            self.code.gap_around(address)
        } else {
            pages
        }
    }

    #[inline]
    fn ram_at(&self, address: u32) -> Result<Place, Unmapped> {
        self.resolve(address).filter(|place| place.contents == Contents::Ram).ok_or(Unmapped(address))
    }

    /// Where up to `size` bytes from `address` on are really kept, as far as they are in one region, and in one
    /// page or chunk: the `unit`.
    #[inline]
    fn ram_piece(&self, address: u32, size: usize, unit: usize) -> Result<Span, Unmapped> {
        let place = self.ram_at(address)?;
        let in_unit = unit - place.address as usize % unit;
        Ok(Span::new(place.address, (size.min(in_unit) as u64).min(place.span.end - u64::from(address))))
    }
}
