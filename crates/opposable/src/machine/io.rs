//! The host's access to the registers of devices.

use opposable_isa::Width;
use opposable_machine::{Bus, Master};

use super::{Error, Machine, Phase, Running};

fn width_of(address: u32, size: u32) -> Result<Width, Error> {
    let width = Width::from_bytes(size).filter(|_| address.is_multiple_of(size));
    width.ok_or_else(|| {
        Error::invalid(format!(
            "a register is 1, 2 or 4 bytes at a multiple of that, not {size} at {address:#010x}"
        ))
    })
}

/// The registers of devices
///
/// These reach what [`Machine::read`] and [`Machine::write`] do not: the board's devices, registers from an SVD
/// file, and those of [`Machine::map_io`]. They also take memory and a Cortex-M's own registers. `size` is 1, 2 or 4,
/// the address is a multiple of it, and values are little-endian. No hook is called, and no time passes.
///
/// ```
/// use opposable::machine::Machine;
///
/// const TIMER_RELOAD: u32 = 0x4000_0008;
/// let mut machine = Machine::builder().board("mps2-an385").build()?;
/// machine.write_io(TIMER_RELOAD, 4, 0x1122_3344)?;
/// machine.write_io(TIMER_RELOAD + 1, 1, 0xaa)?;
/// assert_eq!(machine.read_io(TIMER_RELOAD, 4)?, 0x1122_aa44);
/// # Ok::<(), opposable::machine::Error>(())
/// ```
impl<P: Phase> Machine<P> {
    /// Reads a register as the guest would, so a read of a UART's data takes the byte.
    pub fn read_io(&mut self, address: u32, size: u32) -> Result<u32, Error> {
        let width = width_of(address, size)?;
        if self.cpu().peek_system(address).is_some() {
            return self.on_system_bus(address, width, None);
        }
        self.on_bus(address, |bus| bus.load(address, width, Master::Host))
    }

    /// Writes a register as the guest would, with all its effects.
    pub fn write_io(&mut self, address: u32, size: u32, value: u32) -> Result<(), Error> {
        let width = width_of(address, size)?;
        if value.checked_shr(8 * size).is_some_and(|excess| excess != 0) {
            return Err(Error::invalid(format!("{value:#x} does not fit in {} bits", 8 * size)));
        }
        if self.cpu().peek_system(address).is_some() {
            return self.on_system_bus(address, width, Some(value)).map(drop);
        }
        self.on_bus(address, |bus| bus.store(address, width, value, Master::Host))
    }

    /// What [`Machine::read_io`] would give, with no effect on the device. That cannot be done for a device of
    /// [`Machine::map_io`].
    pub fn peek_io(&self, address: u32, size: u32) -> Result<u32, Error> {
        let (width, mut bytes) = (width_of(address, size)?, [0; 4]);
        if self.read_into(address, &mut bytes[..size as usize]).is_ok() {
            return Ok(u32::from_le_bytes(bytes));
        }
        let peeked = self.phase.platform().peek_device(self.cpu(), address, width);
        peeked.ok_or_else(|| self.refusal(address, "can only be read with its effects"))
    }

    fn on_bus<T>(&mut self, address: u32, access: impl FnOnce(&mut Bus) -> Option<T>) -> Result<T, Error> {
        self.edit();
        let Running { cpu, platform, hooks } = self.phase.parts();
        let result = access(&mut Bus { cpu, platform, attached: hooks });
        self.hooks().resume_panic();
        result.ok_or_else(|| self.refusal(address, "refused the access"))
    }

    fn on_system_bus(&mut self, address: u32, width: Width, value: Option<u32>) -> Result<u32, Error> {
        let served = self.cpu_mut().access_system(address, width, value);
        served.ok_or_else(|| {
            Error::invalid(format!("the processor's register at {address:#010x} refused the access"))
        })
    }

    fn refusal(&self, address: u32, cause: &str) -> Error {
        match self.cpu().memory.resolve(address) {
            Some(_) => Error::invalid(format!("the device at {address:#010x} {cause}")),
            None => Error::Unmapped { address },
        }
    }
}
