//! A cache of spans of plain memory, which the guest may access with no further check.

use super::Span;
use crate::ExecutionMode;

pub const TLB_ENTRIES: usize = 256;
/// Addresses this many bits apart are mixed into the index, so that flash and RAM do not collide.
pub const TLB_FOLD_SHIFT: u32 = 22;

/// How many low address bits play no part in the index. MPU regions can be much smaller than pages.
pub const fn tlb_shift(protected: bool) -> u32 {
    if protected { 7 } else { 12 }
}

/// Which table of [`TLB_ENTRIES`] serves an access. Under an MPU each privilege has a pair of its own, so that
/// exceptions and returns empty nothing.
pub const fn tlb_table(mode: ExecutionMode, write: bool) -> usize {
    2 * (mode.protected && !mode.privileged) as usize + write as usize
}

const TABLES: usize = 4;

/// Guest addresses `start..start + size` are at `host` on.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct TlbEntry {
    pub start: u32,
    pub size: u32,
    pub host: *mut u8,
}

const EMPTY: TlbEntry = TlbEntry { start: 0, size: 0, host: std::ptr::null_mut() };

/// Accesses within `span` go to `device`, at their address plus `shift`.
#[derive(Clone, Copy)]
pub(crate) struct DeviceEntry {
    pub span: Span,
    pub device: u32,
    pub shift: u32,
}

pub(crate) struct Tlb {
    pub(super) entries: [[TlbEntry; TLB_ENTRIES]; TABLES],
    /// For each table, the device last used, which is likely being polled.
    devices: [Option<DeviceEntry>; TABLES],
    shift: u32,
    /// The table in use for reads. The next is for writes.
    read_table: u8,
    /// The entries in use, so that emptying costs no more than filling did.
    filled: Vec<(u8, u8)>,
}

// SAFETY: the pointers are into the `Memory` that owns this cache, and are only used through it.
unsafe impl Send for Tlb {}
// SAFETY: as above; shared access only reads.
unsafe impl Sync for Tlb {}

impl Tlb {
    pub(super) fn new() -> Tlb {
        Tlb {
            entries: [[EMPTY; TLB_ENTRIES]; TABLES],
            devices: [None; TABLES],
            shift: tlb_shift(false),
            read_table: 0,
            filled: Vec::new(),
        }
    }

    /// Sets the cache up for mode `new`, and drops what it knows only about `old`.
    #[inline]
    pub fn change_mode(&mut self, old: ExecutionMode, new: ExecutionMode) {
        if (old.protected, old.big_endian) != (new.protected, new.big_endian) {
            self.clear();
        }
        self.shift = tlb_shift(new.protected);
        self.read_table = tlb_table(new, false) as u8;
    }

    pub(super) fn clear(&mut self) {
        self.devices = [None; TABLES];
        for (table, index) in self.filled.drain(..) {
            self.entries[usize::from(table)][usize::from(index)] = EMPTY;
        }
    }

    /// The host address of `size` bytes at `address`, if all are cached.
    #[inline(always)]
    pub(super) fn find(&self, address: u32, size: u32, write: bool) -> Option<*mut u8> {
        let entry = &self.entries[self.table(write)][usize::from(self.index(address))];
        let offset = address.wrapping_sub(entry.start);
        (u64::from(offset) + u64::from(size.max(1)) <= entry.size.into())
            .then(|| entry.host.wrapping_add(offset as usize))
    }

    /// Caches `span`, in which `address` is at `host`.
    pub(super) fn insert(&mut self, address: u32, write: bool, span: Span, host: *mut u8) {
        let (table, index) = (self.table(write), self.index(address));
        let entry = &mut self.entries[table][usize::from(index)];
        if entry.size == 0 {
            self.filled.push((table as u8, index));
        }
        let start = span.start as u32;
        *entry =
            TlbEntry { start, size: span.size() as u32, host: host.wrapping_sub((address - start) as usize) };
    }

    /// The device that serves `size` bytes at `address`, and the address there, if that is cached.
    #[inline(always)]
    pub fn find_device(&self, address: u32, size: u32, write: bool) -> Option<(u32, u32)> {
        let entry = self.devices[self.table(write)]
            .as_ref()
            .filter(|entry| entry.span.covers(Span::unclipped(address, size)))?;
        Some((entry.device, address.wrapping_add(entry.shift)))
    }

    pub(super) fn insert_device(&mut self, write: bool, entry: DeviceEntry) {
        self.devices[self.table(write)] = Some(entry);
    }

    #[inline(always)]
    fn table(&self, write: bool) -> usize {
        // The mask only shows the compiler that this is in range.
        usize::from(self.read_table & 2) + usize::from(write)
    }

    #[inline(always)]
    fn index(&self, address: u32) -> u8 {
        (address >> self.shift ^ address >> TLB_FOLD_SHIFT) as u8
    }
}
