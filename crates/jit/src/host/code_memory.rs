//! The memory that translations run from.

use std::io;
use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicUsize, Ordering};

use opposable_cpu::memory::PAGE_SIZE;

use super::fork;
use super::mapping::Mapping;

/// A page counts as resident once for each view that has touched it, so the writable view drops its pages
/// after this many writes.
const WRITES_BETWEEN_TRIMS: u32 = 1024;

/// Two views of the same pages, so that none is both writable and executable.
pub struct CodeMemory {
    writable: Mapping,
    executable: Mapping,
    generation: u32,
    writes: u32,
}

impl CodeMemory {
    pub const SIZE: u32 = 32 << 20;

    pub fn new() -> io::Result<CodeMemory> {
        fork::watch();
        // SAFETY: the name is a C string, and a descriptor that the call returns is ours alone.
        let file = match unsafe { libc::memfd_create(c"opposable-code".as_ptr(), libc::MFD_CLOEXEC) } {
            -1 => return Err(io::Error::last_os_error()),
            // SAFETY: as above.
            descriptor => std::fs::File::from(unsafe { OwnedFd::from_raw_fd(descriptor) }),
        };
        check_file_size_limit()?;
        file.set_len(CodeMemory::SIZE.into())?;
        let file = OwnedFd::from(file);
        let view = |wish, protection| {
            Mapping::new(wish, CodeMemory::SIZE as usize, libc::PROT_READ | protection, Some(&file))
        };
        Ok(CodeMemory {
            writable: view(0, libc::PROT_WRITE)?,
            executable: view(address_near_our_code(), libc::PROT_EXEC)?,
            generation: fork::generation(),
            writes: 0,
        })
    }

    /// Whether the pages are shared with the process that this one was forked from, and so unusable.
    #[inline]
    pub fn is_inherited(&self) -> bool {
        self.generation != fork::generation()
    }

    /// Does nothing if the memory is inherited, since it is then about to be replaced.
    pub fn write(&mut self, position: u32, bytes: &[u8]) {
        if self.is_inherited() {
            return;
        }
        assert!(position as usize + bytes.len() <= self.writable.size);
        // SAFETY: the range is inside the writable view, and `&mut self` keeps the code from running.
        unsafe {
            self.writable.start.add(position as usize).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        };
        self.writes = self.writes.wrapping_add(1);
        if self.writes.is_multiple_of(WRITES_BETWEEN_TRIMS) {
            // SAFETY: the view is a shared one, so its contents stay as they are.
            unsafe { libc::madvise(self.writable.start.cast(), self.writable.size, libc::MADV_DONTNEED) };
        }
    }

    #[inline]
    pub fn address(&self, position: u32) -> usize {
        self.executable.start as usize + position as usize
    }

    #[inline]
    pub fn position(&self, address: usize) -> u32 {
        (address - self.address(0)) as u32
    }
}

/// An address for the code memory near the program's own code, since processors predict calls sooner if they
/// span no more than a few gigabytes.
fn address_near_our_code() -> usize {
    const PLACES: usize = 64;
    const SIZE: usize = CodeMemory::SIZE as usize;
    /// For the rest of the program.
    const GAP: usize = 8 * SIZE;
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let below = GAP + NEXT.fetch_add(1, Ordering::Relaxed) % PLACES * SIZE;
    (address_near_our_code as *const () as usize).saturating_sub(below) & !(PAGE_SIZE - 1)
}

/// Growing a file past `ulimit -f` would kill the process, even a file in memory.
fn check_file_size_limit() -> io::Result<()> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call only fills in `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &raw mut limit) };
    if limit.rlim_cur < CodeMemory::SIZE.into() { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(()) }
}
