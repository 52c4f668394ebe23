//! The memory map, and the host's access to memory.

use std::fmt;
use std::ops::BitOr;
use std::str::FromStr;

use opposable_cpu::NoHost;
use opposable_cpu::memory::{self, Contents, Span};
use opposable_image::text::printable;
use opposable_isa::Profile;

use super::{Error, Machine, Phase};

/// Where a Cortex-M keeps its own registers.
pub(super) const PRIVATE_PERIPHERALS: Span = Span { start: 0xe000_0000, end: 0xe004_0000 };

/// What the guest may do with memory. The host may always read and write it. Combine these with `|`, or parse
/// letters such as `rx`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Permissions(memory::Permissions);

impl Permissions {
    /// Every access faults.
    pub const NONE: Permissions = Permissions(memory::Permissions::empty());
    /// Loads.
    pub const READ: Permissions = Permissions(memory::Permissions::READ);
    /// Stores.
    pub const WRITE: Permissions = Permissions(memory::Permissions::WRITE);
    /// Instruction fetches.
    pub const EXECUTE: Permissions = Permissions(memory::Permissions::EXECUTE);
    /// All three.
    pub const ALL: Permissions = Permissions(memory::Permissions::all());

    const LETTERS: [(char, Permissions); 3] =
        [('r', Permissions::READ), ('w', Permissions::WRITE), ('x', Permissions::EXECUTE)];

    /// Whether these allow all that `other` does.
    pub fn contains(self, other: Permissions) -> bool {
        self.0.contains(other.0)
    }
}

impl BitOr for Permissions {
    type Output = Permissions;

    fn bitor(self, other: Permissions) -> Permissions {
        Permissions(self.0 | other.0)
    }
}

impl FromStr for Permissions {
    type Err = Error;

    fn from_str(text: &str) -> Result<Permissions, Error> {
        text.chars().filter(|&letter| letter != '-').try_fold(Permissions::NONE, |all, letter| {
            let found =
                Permissions::LETTERS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(&letter));
            let refusal = || format!("permissions are made of `r`, `w` and `x`, not `{}`", printable(text));
            found.map(|(_, one)| all | one).ok_or_else(|| Error::invalid(refusal()))
        })
    }
}

/// As in `r-x`.
impl fmt::Display for Permissions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let letters = Permissions::LETTERS.map(|(letter, one)| if self.contains(one) { letter } else { '-' });
        f.pad(&String::from_iter(letters))
    }
}

impl fmt::Debug for Permissions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Permissions({self})")
    }
}

/// A part of the memory map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// Its first address.
    pub address: u32,
    /// In bytes.
    pub size: u64,
    /// What the guest may do there.
    pub permissions: Permissions,
    /// Whether a device serves it, and not memory.
    pub is_device: bool,
}

pub(super) fn span(address: u32, size: u64) -> Result<Span, Error> {
    let span = Span::new(address, size);
    match span.size() {
        _ if size == 0 => Err(Error::map(format!("the range at {address:#010x} is empty"))),
        fitting if fitting == size => Ok(span),
        _ => {
            Err(Error::map(format!("{size:#x} bytes at {address:#010x} reach past the 4 GiB address space")))
        }
    }
}

/// Memory
impl<P: Phase> Machine<P> {
    /// Adds memory that holds zeros. It may have any size and alignment, though whole 4 KiB pages are fastest,
    /// and costs nothing until it is used. A Cortex-M's own registers at `0xe000_0000` stay in front of it.
    pub fn map(&mut self, address: u32, size: u64, permissions: Permissions) -> Result<(), Error> {
        let span = span(address, size)?;
        self.map_contents(span, permissions, Contents::Ram)?;
        if self.hides(span) {
            self.cpu_mut().memory.unmap(span.intersection(PRIVATE_PERIPHERALS));
        }
        Ok(())
    }

    /// Whether the processor's own registers lie in front of any of `span`.
    pub(super) fn hides(&self, span: Span) -> bool {
        self.cpu().core.profile() == Profile::Microcontroller && span.overlaps(PRIVATE_PERIPHERALS)
    }

    /// Removes whatever is mapped in a range, which may be part of a region.
    pub fn unmap(&mut self, address: u32, size: u64) -> Result<(), Error> {
        let span = span(address, size)?;
        self.inner().give_up_guessed_ram(span);
        let cpu = self.cpu_mut();
        cpu.memory.unmap(span);
        cpu.attention = true;
        Ok(())
    }

    /// Changes the permissions of a range, all of which must be mapped.
    pub fn protect(&mut self, address: u32, size: u64, permissions: Permissions) -> Result<(), Error> {
        let (span, cpu) = (span(address, size)?, self.cpu_mut());
        let mut checked = span.start;
        while checked < span.end {
            checked = cpu
                .memory
                .resolve(checked as u32)
                .ok_or(Error::Unmapped { address: checked as u32 })?
                .span
                .end;
        }
        cpu.memory.protect(span, permissions.0);
        cpu.attention = true;
        Ok(())
    }

    /// The memory map, in order of address.
    pub fn regions(&self) -> Vec<Region> {
        let describe = |region: &memory::Region| Region {
            address: region.span.start as u32,
            size: region.span.size(),
            permissions: Permissions(region.permissions),
            is_device: matches!(region.contents, Contents::Device(_)),
        };
        self.cpu().memory.regions().iter().map(describe).collect()
    }

    /// Reads memory, or a Cortex-M's own registers, with no side effect. No hook or device is called.
    pub fn read(&self, address: u32, size: usize) -> Result<Vec<u8>, Error> {
        // The check comes first, so that a wild size allocates nothing.
        if !self.is_system_register(address) {
            self.cpu().memory.check_ram(address, size as u64).map_err(Error::of_access)?;
        }
        let mut bytes = vec![0; within_address_space(address, size)?];
        self.read_into(address, &mut bytes)?;
        Ok(bytes)
    }

    /// As [`Machine::read`], into a buffer.
    pub fn read_into(&self, address: u32, buffer: &mut [u8]) -> Result<(), Error> {
        within_address_space(address, buffer.len())?;
        if !self.is_system_register(address) {
            return self.cpu().memory.read(address, buffer).map_err(Error::of_access);
        }
        for (byte, at) in buffer.iter_mut().zip(address..=u32::MAX) {
            *byte = self.cpu().peek_system(at).ok_or(Error::Unmapped { address: at })?.to_le_bytes()
                [at as usize % 4];
        }
        Ok(())
    }

    /// Writes memory whatever its permissions, or whole words of a Cortex-M's own registers. Memory gets all
    /// of `bytes` or none, and code that they overwrite is translated again.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        within_address_space(address, bytes.len())?;
        if !self.is_system_register(address) {
            return self.cpu_mut().write_memory(address, bytes).map_err(Error::of_access);
        }
        let ((words, []), 0) = (bytes.as_chunks(), address % 4) else {
            return Err(Error::invalid(format!(
                "the processor's registers at {address:#010x} take whole words"
            )));
        };
        let cpu = self.cpu_mut();
        cpu.attention = true;
        words.iter().zip((address..=u32::MAX).step_by(4)).try_for_each(|(&word, at)| {
            cpu.poke_system(&mut NoHost, at, u32::from_le_bytes(word)).ok_or(Error::Unmapped { address: at })
        })
    }

    /// Reads a word in the guest's byte order.
    pub fn read_u32(&self, address: u32) -> Result<u32, Error> {
        let mut word = [0; 4];
        self.read_into(address, &mut word)?;
        Ok(if self.is_big_endian_at(address) { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
    }

    /// Writes a word in the guest's byte order.
    pub fn write_u32(&mut self, address: u32, value: u32) -> Result<(), Error> {
        self.write(
            address,
            &if self.is_big_endian_at(address) { value.to_be_bytes() } else { value.to_le_bytes() },
        )
    }

    pub(super) fn map_contents(
        &mut self,
        span: Span,
        permissions: Permissions,
        contents: Contents,
    ) -> Result<(), Error> {
        self.inner().give_up_guessed_ram(span);
        let cpu = self.cpu_mut();
        cpu.attention = true;
        cpu.memory.map(span, permissions.0, contents).map_err(Error::map)
    }

    fn is_system_register(&self, address: u32) -> bool {
        self.cpu().peek_system(address).is_some()
    }

    fn is_big_endian_at(&self, address: u32) -> bool {
        self.cpu().mode().big_endian && !self.is_system_register(address)
    }
}

fn within_address_space(address: u32, size: usize) -> Result<usize, Error> {
    if size == 0 { Ok(0) } else { span(address, size as u64).map(|_| size) }
}
