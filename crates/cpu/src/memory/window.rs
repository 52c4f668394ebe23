//! A reservation of host addresses in which the host's own page protection checks guest accesses.
//!
//! ```text
//! | annex | tenant | guard | 4 GiB of guest addresses | guard |
//!                          ^ base
//! ```
//!
//! The tenant is the [`Cpu`](crate::Cpu) and the annex is the translator's, so that one host register
//! reaches all that translated code needs.

use std::io;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

use super::{Memory, Span};

/// How far translated code may reach below and above the guest's addresses, and be sure to fault.
pub const GUARD_SIZE: usize = 64 << 10;
const TENANT_SIZE: usize = 64 << 10;
pub const ANNEX_SIZE: usize = 2 << 20;
/// Offsets from the base.
pub const TENANT_OFFSET: isize = -((GUARD_SIZE + TENANT_SIZE) as isize);
pub const ANNEX_OFFSET: isize = TENANT_OFFSET - ANNEX_SIZE as isize;

/// Where guest memory is kept.
pub enum Backing {
    /// On the heap. Only the interpreter can use it.
    Heap,
    Window(Window),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Protection {
    None,
    Read,
    ReadWrite,
}

pub struct Window {
    base: NonNull<u8>,
}

// SAFETY: a `Window` is only an address; the `Memory` that uses it guards the bytes behind it.
unsafe impl Send for Window {}
// SAFETY: as above.
unsafe impl Sync for Window {}

impl Window {
    #[inline]
    pub(super) fn base(&self) -> NonNull<u8> {
        self.base
    }
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
impl Window {
    const SIZE: usize = ANNEX_OFFSET.unsigned_abs() + (1 << 32) + GUARD_SIZE;

    /// Reserves the addresses, which costs no memory yet.
    pub fn reserve() -> io::Result<Window> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new mapping at an address of the kernel's choice disturbs nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), Window::SIZE, libc::PROT_NONE, flags, -1, 0) };
        let start =
            NonNull::new(start).filter(|_| start != libc::MAP_FAILED).ok_or_else(io::Error::last_os_error)?;
        // SAFETY: the base is inside the mapping.
        let window = Window { base: unsafe { start.cast().offset(-ANNEX_OFFSET) } };
        // SAFETY: the annex and the tenant's room are at the start of the mapping, and not in use yet.
        match unsafe {
            libc::mprotect(start.as_ptr(), ANNEX_SIZE + TENANT_SIZE, libc::PROT_READ | libc::PROT_WRITE)
        } {
            0 => Ok(window),
            _ => Err(io::Error::last_os_error()),
        }
    }

    /// Changes the protection of whole pages, and returns whether the host allowed it.
    pub(super) fn protect(&self, pages: Span, protection: Protection) -> bool {
        assert!(Span::ALL.covers(pages));
        let protection = match protection {
            Protection::None => libc::PROT_NONE,
            Protection::Read => libc::PROT_READ,
            Protection::ReadWrite => libc::PROT_READ | libc::PROT_WRITE,
        };
        // SAFETY: the pages are inside the reservation, and `Memory` keeps no reference to them across this.
        unsafe {
            libc::mprotect(
                self.base.add(pages.start as usize).as_ptr().cast(),
                pages.size() as usize,
                protection,
            ) == 0
        }
    }
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
impl Drop for Window {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `reserve` made, and its last user is gone.
        unsafe { libc::munmap(self.base.offset(ANNEX_OFFSET).as_ptr().cast(), Window::SIZE) };
    }
}

#[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
impl Window {
    /// Fails: only the translator's hosts have windows.
    pub fn reserve() -> io::Result<Window> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(super) fn protect(&self, _: Span, _: Protection) -> bool {
        false
    }
}

/// A box for the owner of a [`Memory`], which lives beside that memory's window if it has one.
pub struct CpuBox<T> {
    tenant: NonNull<T>,
    window: Option<Arc<Window>>,
}

// SAFETY: it owns its tenant, as a `Box` does.
unsafe impl<T: Send> Send for CpuBox<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for CpuBox<T> {}

impl<T> CpuBox<T> {
    pub(crate) fn new(backing: Backing, build: impl FnOnce(Memory) -> T) -> CpuBox<T> {
        const { assert!(size_of::<T>() <= TENANT_SIZE && align_of::<T>() <= super::PAGE_SIZE) };
        let Backing::Window(window) = backing else {
            return CpuBox { tenant: Box::leak(Box::new(build(Memory::new(None)))).into(), window: None };
        };
        let window = Arc::new(window);
        let value = build(Memory::new(Some(window.clone())));
        // SAFETY: the tenant's room is writable, large and aligned enough, and unused, since we own the window.
        let tenant = unsafe {
            let room = window.base.offset(TENANT_OFFSET).cast::<T>();
            room.write(value);
            room
        };
        CpuBox { tenant, window: Some(window) }
    }
}

impl<T> Deref for CpuBox<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the tenant is initialised and ours until we are dropped.
        unsafe { self.tenant.as_ref() }
    }
}

impl<T> DerefMut for CpuBox<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`.
        unsafe { self.tenant.as_mut() }
    }
}

impl<T> Drop for CpuBox<T> {
    fn drop(&mut self) {
        // SAFETY: `new` put the tenant in a `Box` or in the window, which outlives this call.
        unsafe {
            match self.window {
                Some(_) => self.tenant.drop_in_place(),
                None => drop(Box::from_raw(self.tenant.as_ptr())),
            }
        }
    }
}
