//! Pages from `mmap`, which are unmapped when they are dropped.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

pub struct Mapping {
    pub start: *mut u8,
    pub size: usize,
}

// SAFETY: it owns its pages, and changes them only through `&mut self` or while its owner runs them.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    /// A shared view of `file`, or private zeros; at `wish` if that is free and not zero.
    pub fn new(wish: usize, size: usize, protection: i32, file: Option<&OwnedFd>) -> io::Result<Mapping> {
        let private = (libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE, -1);
        let (flags, descriptor) = file.map_or(private, |file| (libc::MAP_SHARED, file.as_raw_fd()));
        // SAFETY: without `MAP_FIXED`, a new mapping disturbs nothing.
        let start = unsafe {
            libc::mmap(std::ptr::without_provenance_mut(wish), size, protection, flags, descriptor, 0)
        };
        if start == libc::MAP_FAILED {
            Err(io::Error::last_os_error())
        } else {
            Ok(Mapping { start: start.cast(), size })
        }
    }

    /// Puts the pages at `address`, for the owner of that address to unmap.
    ///
    /// # Safety
    ///
    /// Whatever was there is lost.
    pub unsafe fn move_to(self, address: usize) {
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        // SAFETY: the pages are ours, and the caller vouches for the address.
        if unsafe { libc::mremap(self.start.cast(), self.size, self.size, flags, address) }
            != libc::MAP_FAILED
        {
            std::mem::forget(self);
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no translated code is running.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}
