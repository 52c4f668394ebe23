//! Loads, stores and fetches as the guest makes them: alignment, byte order, protection and devices.

use opposable_isa::{Features, Insn, ItState, Width, decode_arm, decode_thumb, is_wide};

use crate::memory::{Contents, Permissions, Span, Unmapped};
use crate::{Access, Alignment, Cpu, Fault, FaultCause, Host, Registers, Trap};

/// The size of the block that the exclusive monitor guards against other agents' stores.
const MONITOR_GRANULE: u32 = 8;

fn abort(address: u32, access: Access, cause: FaultCause) -> Trap {
    let fault = Fault { address, access, cause };
    if access == Access::Fetch { Trap::FetchAbort(fault) } else { Trap::DataAbort(fault) }
}

/// `bytes` is a power of two, which the compiler cannot know, so `is_multiple_of` would divide.
#[inline(always)]
pub(crate) fn is_aligned(address: u32, bytes: u32) -> bool {
    address & (bytes - 1) == 0
}

fn reverse_bytes(value: u32, width: Width) -> u32 {
    value.swap_bytes() >> (32 - 8 * width.bytes())
}

impl Cpu {
    /// A single load, which may be misaligned. The value is zero-extended.
    #[inline(always)]
    pub fn load(&mut self, host: &mut dyn Host, address: u32, width: Width) -> Result<u32, Trap> {
        match self.load_cached(address, width) {
            Some(value) => Ok(value),
            None => self.load_as(host, address, width, self.mode().privileged),
        }
    }

    /// A single store of the low bytes of `value`, which may be misaligned.
    #[inline(always)]
    pub fn store(&mut self, host: &mut dyn Host, address: u32, width: Width, value: u32) -> Result<(), Trap> {
        match self.store_cached(address, width, value) {
            Some(()) => Ok(()),
            None => self.store_as(host, address, width, value, self.mode().privileged),
        }
    }

    /// [`Cpu::load`], if it is aligned and to plain memory that was used lately.
    #[inline(always)]
    pub(crate) fn load_cached(&self, address: u32, width: Width) -> Option<u32> {
        if is_aligned(address, width.bytes()) { self.load_unaligned(address, width) } else { None }
    }

    /// [`Cpu::store`], if it is aligned and to plain memory that was used lately.
    #[inline(always)]
    pub(crate) fn store_cached(&mut self, address: u32, width: Width, value: u32) -> Option<()> {
        if is_aligned(address, width.bytes()) { self.store_unaligned(address, width, value) } else { None }
    }

    #[inline(always)]
    pub(crate) fn load_unaligned(&self, address: u32, width: Width) -> Option<u32> {
        let bytes = self.memory.cached(address, width.bytes())?;
        let mut word = [0; 4];
        word[..bytes.len()].copy_from_slice(bytes);
        Some(u32::from_le_bytes(word))
    }

    #[inline(always)]
    pub(crate) fn store_unaligned(&mut self, address: u32, width: Width, value: u32) -> Option<()> {
        let bytes = self.memory.cached_mut(address, width.bytes())?;
        bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        Some(())
    }

    /// The address to use for a transfer that must be aligned to `bytes`: LDM, LDC, exclusives and so on.
    #[inline]
    pub fn aligned(&self, address: u32, bytes: u32, access: Access) -> Result<u32, Trap> {
        if is_aligned(address, bytes) || self.mode().alignment == Alignment::Legacy {
            Ok(address & !(bytes - 1))
        } else {
            Err(abort(address, access, FaultCause::Misaligned))
        }
    }

    /// [`Cpu::aligned`] for LDRD and STRD.
    #[inline]
    pub(crate) fn aligned_dual(&self, address: u32, access: Access) -> Result<u32, Trap> {
        self.aligned(address, if self.mode().alignment == Alignment::LegacyStrict { 8 } else { 4 }, access)
    }

    /// A single load with the given privilege.
    #[inline(never)]
    pub(crate) fn load_as(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        privileged: bool,
    ) -> Result<u32, Trap> {
        let address = self.aligned_single(address, width, Access::Read)?;
        match self.load_unaligned(address, width).filter(|_| privileged == self.mode().privileged) {
            Some(loaded) => Ok(loaded),
            None => self.transfer(host, address, width, None, privileged),
        }
    }

    /// A single store with the given privilege.
    #[inline(never)]
    pub(crate) fn store_as(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        value: u32,
        privileged: bool,
    ) -> Result<(), Trap> {
        let address = self.aligned_single(address, width, Access::Write)?;
        if privileged != self.mode().privileged || self.store_unaligned(address, width, value).is_none() {
            self.transfer(host, address, width, Some(value & mask(width)), privileged)?;
        }
        Ok(())
    }

    /// A load, or a store of `value`, that the TLB does not know.
    #[inline(always)]
    fn transfer(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        value: Option<u32>,
        privileged: bool,
    ) -> Result<u32, Trap> {
        let (access, pc) = (if value.is_some() { Access::Write } else { Access::Read }, self.regs.pc());
        let is_plain_load = value.is_none() && privileged == self.mode().privileged;
        if is_plain_load && let Some(loaded) = self.foresee(address, width, self.count) {
            return Ok(loaded);
        }
        self.end_forecast(host);
        let polled = self.memory.tlb.find_device(address, width.bytes(), value.is_some());
        if let Some((device, at)) = polled.filter(|_| privileged == self.mode().privileged) {
            let served = self.transfer_to_device(host, device, at, width, value);
            if is_plain_load {
                self.note_poll(host, address, width, Some((device, at)));
            }
            return self.unless_moved(pc).and(served.ok_or(abort(address, access, FaultCause::Device)));
        }
        let permitted = self.permitted(address, width, access, privileged)?;
        self.announce_access(host, address, width, value)?;
        let result = match value {
            None if self.is_system_address(address) => {
                let loaded = self.read_system(host, address, width, privileged);
                if is_plain_load && loaded.is_ok() {
                    self.note_poll(host, address, width, None);
                }
                loaded
            }
            Some(value) if self.is_system_address(address) => {
                self.write_system(host, address, width, value, privileged).map(|()| 0)
            }
            _ => {
                let big_endian = self.mode().big_endian;
                let ordered =
                    |value| if big_endian { reverse_bytes(value, width) } else { value & mask(width) };
                let within = permitted.intersection(self.ordinary_span(address));
                let cacheable = Some(within).filter(|_| !big_endian && privileged == self.mode().privileged);
                self.transfer_on_bus(host, address, width, value.map(ordered), cacheable)
                    .map(ordered)
                    .map_err(Trap::DataAbort)
            }
        };
        self.unless_moved(pc).and(result)
    }

    /// Takes an access to memory or to a device, and remembers plain memory within `cacheable`.
    #[inline(always)]
    fn transfer_on_bus(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        value: Option<u32>,
        cacheable: Option<Span>,
    ) -> Result<u32, Fault> {
        let access = if value.is_some() { Access::Write } else { Access::Read };
        let mut refused = None;
        let device = loop {
            match self.route(address, width, access) {
                Ok(device) => break device,
                // The host may have mapped something when it was last asked, but not what was missing.
                Err(fault) if refused.replace(fault) == Some(fault) => return Err(fault),
                Err(fault) => {
                    if let Some(loaded) = host.refused_access(self, fault, width, value) {
                        return Ok(loaded);
                    }
                }
            }
        };
        let failure = |cause| Fault { address, access, cause };
        let mut word = value.unwrap_or(0).to_le_bytes();
        let bytes = &mut word[..width.bytes() as usize];
        let moved = match (device, value) {
            (Some(_), _) => Ok(()),
            (None, Some(_)) => self.memory.write(address, bytes),
            (None, None) => self.memory.read(address, bytes),
        };
        // After a store has opened its page, and before a device can change the map.
        if let Some(within) = cacheable {
            self.memory.fill_tlb(address, value.is_some(), within);
        }
        match device {
            Some((device, at)) => {
                self.transfer_to_device(host, device, at, width, value).ok_or(failure(FaultCause::Device))
            }
            None => moved.map(|()| u32::from_le_bytes(word)).map_err(|_| failure(FaultCause::Unmapped)),
        }
    }

    #[inline(always)]
    fn transfer_to_device(
        &mut self,
        host: &mut dyn Host,
        device: u32,
        address: u32,
        width: Width,
        value: Option<u32>,
    ) -> Option<u32> {
        match value {
            Some(value) => host.write_device(self, device, address, width, value).map(|()| 0),
            None => host.read_device(self, device, address, width).map(|loaded| loaded & mask(width)),
        }
    }

    /// A word of memory in the guest's byte order, as another agent reads it.
    pub fn peek_word(&self, address: u32) -> Option<u32> {
        let mut bytes = [0; 4];
        self.memory.read(address, &mut bytes).ok()?;
        Some(if self.mode().big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// Writes memory as another agent: the host, a debugger or a device. Permissions do not apply.
    pub fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), Unmapped> {
        self.memory.write(address, bytes)?;
        if let Ok(open) = u32::try_from(self.regs.exclusive) {
            let guarded = Span::new(open & !(MONITOR_GRANULE - 1), MONITOR_GRANULE.into());
            if guarded.overlaps(Span::new(address, bytes.len() as u64)) {
                self.regs.exclusive = Registers::MONITOR_CLOSED;
            }
        }
        self.attention |= self.memory.has_stale_code();
        Ok(())
    }

    /// The span around `address` from which instructions may now be fetched.
    pub fn executable_span(&self, address: u32) -> Result<Span, Trap> {
        let refuse = |cause| abort(address, Access::Fetch, cause);
        let permitted =
            self.permitted_span(address, Access::Fetch, self.mode().privileged).map_err(refuse)?;
        Ok(self.memory.executable_span(address).map_err(refuse)?.intersection(permitted))
    }

    /// Fetches and decodes an instruction. Whoever caches it must also call `Memory::mark_code`.
    pub fn decode_at(&self, address: u32, thumb: bool, it: ItState) -> Result<Insn, Trap> {
        if !thumb && !self.core.has(Features::ARM) {
            return Err(Trap::InvalidState);
        }
        self.decode_fetched(thumb, it, |offset| self.fetch(address.wrapping_add(offset)))
    }

    /// Decodes the instruction whose halfwords `fetch` gives, by their offsets.
    #[inline]
    pub fn decode_fetched<E>(
        &self,
        thumb: bool,
        it: ItState,
        mut fetch: impl FnMut(u32) -> Result<u16, E>,
    ) -> Result<Insn, E> {
        let first = fetch(0)?;
        let second = if !thumb || is_wide(first) { fetch(2)? } else { 0 };
        Ok(if thumb {
            decode_thumb(first, second, it, self.core.features)
        } else {
            decode_arm(u32::from(first) | u32::from(second) << 16, self.core.features)
        })
    }

    fn fetch(&self, address: u32) -> Result<u16, Trap> {
        self.executable_span(address)?;
        let mut half = [0; 2];
        self.memory
            .read(address, &mut half)
            .map_err(|at| abort(at.0, Access::Fetch, FaultCause::Unmapped))?;
        Ok(u16::from_le_bytes(half))
    }

    fn aligned_single(&self, address: u32, width: Width, access: Access) -> Result<u32, Trap> {
        match self.mode().alignment {
            Alignment::Relaxed => Ok(address),
            _ => self.aligned(address, width.bytes(), access),
        }
    }

    /// Asks the MPU about every byte, and returns the span around the first that it treats alike.
    fn permitted(&self, address: u32, width: Width, access: Access, privileged: bool) -> Result<Span, Trap> {
        if !self.mode().protected {
            return Ok(Span::ALL);
        }
        let ask = |at| self.permitted_span(at, access, privileged).map_err(|cause| abort(at, access, cause));
        let span = ask(address)?;
        if !span.covers(Span::unclipped(address, width.bytes())) {
            ask(span.end as u32)?;
        }
        Ok(span)
    }

    fn announce_access(
        &mut self,
        host: &mut dyn Host,
        address: u32,
        width: Width,
        value: Option<u32>,
    ) -> Result<(), Trap> {
        let watches = self.memory.watches();
        let watched = if value.is_some() { &watches.writes } else { &watches.reads };
        if !watched.overlaps(Span::new(address, width.bytes().into())) {
            return Ok(());
        }
        let pc = self.regs.pc();
        host.watched_access(self, address, width, value);
        self.unless_moved(pc)
    }

    /// The device that serves an access and the address there, or `None` for memory.
    fn route(&self, address: u32, width: Width, access: Access) -> Result<Option<(u32, u32)>, Fault> {
        let needed = if access == Access::Write { Permissions::WRITE } else { Permissions::READ };
        let mut offset = 0;
        while offset < width.bytes() {
            let at = address.wrapping_add(offset);
            let refuse = |cause| Fault { address: at, access, cause };
            let place = self.memory.resolve(at).ok_or(refuse(FaultCause::Unmapped))?;
            match place.contents {
                _ if !place.permissions.contains(needed) => return Err(refuse(FaultCause::Denied)),
                Contents::Device(device) if offset == 0 => return Ok(Some((device, place.address))),
                Contents::Device(_) => return Err(refuse(FaultCause::Device)),
                _ => offset += (place.span.end - u64::from(at)).min(4) as u32,
            }
        }
        Ok(None)
    }

    /// Ends an access, during which code may have been overwritten or a callback may have moved the PC.
    #[inline]
    fn unless_moved(&mut self, pc: u32) -> Result<(), Trap> {
        self.attention |= self.memory.has_stale_code();
        if self.regs.pc() == pc { Ok(()) } else { Err(Trap::Abandoned) }
    }
}

pub(crate) fn mask(width: Width) -> u32 {
    u32::MAX >> (32 - 8 * width.bytes())
}
