//! A reservation of host addresses in which the host's own page protection checks guest accesses.
//!
//! ```text
//! | JIT area | Cpu | guard | 4 GiB of guest addresses | guard |
//!                          ^ base
//! ```
//!
//! The [`Cpu`](crate::Cpu) and the translator's own data lie just below the guest's addresses, so that one
//! host register reaches all that translated code needs.

use std::io;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

use super::quota::Quota;
use super::{Memory, Span};

/// The size of the inaccessible range at each end of the guest's addresses, in which any access faults.
pub const GUARD_SIZE: usize = 64 << 10;
const CPU_AREA_SIZE: usize = 64 << 10;
pub const JIT_AREA_SIZE: usize = 25 << 20;
/// Offsets from the base.
pub const CPU_OFFSET: isize = -((GUARD_SIZE + CPU_AREA_SIZE) as isize);
pub const JIT_AREA_OFFSET: isize = CPU_OFFSET - JIT_AREA_SIZE as isize;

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
    _mappings: Quota,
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
    const SIZE: usize = JIT_AREA_OFFSET.unsigned_abs() + (1 << 32) + GUARD_SIZE;
    /// The two of a new window, and those of its translator.
    const MAPPINGS: usize = 6;

    /// Reserves the addresses, which costs no memory yet.
    pub fn reserve() -> io::Result<Window> {
        let mut quota = Quota::default();
        if !quota.may_hold(Window::MAPPINGS, super::quota::Purpose::Window) {
            return Err(io::Error::other(
                "other machines use all the memory mappings that the process can spare",
            ));
        }
        quota.hold(Window::MAPPINGS);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new mapping at an address of the kernel's choice disturbs nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), Window::SIZE, libc::PROT_NONE, flags, -1, 0) };
        let start =
            NonNull::new(start).filter(|_| start != libc::MAP_FAILED).ok_or_else(io::Error::last_os_error)?;
        // SAFETY: the base is inside the mapping.
        let window = Window { base: unsafe { start.cast().offset(-JIT_AREA_OFFSET) }, _mappings: quota };
        // SAFETY: this is only advice. Most of the JIT area is never used, and a huge page would make it resident.
        unsafe { libc::madvise(start.as_ptr(), JIT_AREA_SIZE + CPU_AREA_SIZE, libc::MADV_NOHUGEPAGE) };
        // SAFETY: the JIT area and the CPU area are at the start of the mapping, and not in use yet.
        match unsafe {
            libc::mprotect(start.as_ptr(), JIT_AREA_SIZE + CPU_AREA_SIZE, libc::PROT_READ | libc::PROT_WRITE)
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

    /// Gives the memory of whole pages back, so that they are zeros, and returns whether the host allowed it.
    pub(super) fn discard(&self, pages: Span) -> bool {
        assert!(Span::ALL.covers(pages));
        // SAFETY: as in `protect`.
        unsafe {
            let start = self.base.add(pages.start as usize).as_ptr().cast();
            libc::madvise(start, pages.size() as usize, libc::MADV_DONTNEED) == 0
        }
    }
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
impl Drop for Window {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `reserve` made, and its last user is gone.
        unsafe { libc::munmap(self.base.offset(JIT_AREA_OFFSET).as_ptr().cast(), Window::SIZE) };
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

    pub(super) fn discard(&self, _: Span) -> bool {
        false
    }
}

/// A box for the owner of a [`Memory`]. If that memory has a window, the value is kept at [`CPU_OFFSET`] from
/// its base, where translated code can reach it; otherwise it is on the heap.
pub struct CpuBox<T> {
    value: NonNull<T>,
    window: Option<Arc<Window>>,
}

// SAFETY: it owns its value, as a `Box` does.
unsafe impl<T: Send> Send for CpuBox<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for CpuBox<T> {}

impl<T> CpuBox<T> {
    pub(crate) fn new(backing: Backing, build: impl FnOnce(Memory) -> T) -> CpuBox<T> {
        const { assert!(size_of::<T>() <= CPU_AREA_SIZE && align_of::<T>() <= super::PAGE_SIZE) };
        let Backing::Window(window) = backing else {
            return CpuBox { value: Box::leak(Box::new(build(Memory::new(None)))).into(), window: None };
        };
        let window = Arc::new(window);
        let value = build(Memory::new(Some(window.clone())));
        // SAFETY: the CPU area is writable, large and aligned enough, and unused, since we own the window.
        let value = unsafe {
            let room = window.base.offset(CPU_OFFSET).cast::<T>();
            room.write(value);
            room
        };
        CpuBox { value, window: Some(window) }
    }
}

impl<T> Deref for CpuBox<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the value is initialised and ours until we are dropped.
        unsafe { self.value.as_ref() }
    }
}

impl<T> DerefMut for CpuBox<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`.
        unsafe { self.value.as_mut() }
    }
}

impl<T> Drop for CpuBox<T> {
    fn drop(&mut self) {
        // SAFETY: `new` put the value in a `Box` or in the window, which outlives this call.
        unsafe {
            match self.window {
                Some(_) => self.value.drop_in_place(),
                None => drop(Box::from_raw(self.value.as_ptr())),
            }
        }
    }
}
