//! Loads and stores on the system bus, by any master.

use opposable_cpu::memory::{Contents, Permissions, Place};
use opposable_devices::{Access, Device, Master};
use opposable_isa::Width;

use super::changes::Change;
use super::{ATTACHED_DEVICE, AttachedDevices, Bus};
use crate::Context;
use crate::outside::{Reply, Tape};
use crate::svd::{lane_shift, low_bits};

pub(super) fn truncated(value: u32, width: Width) -> u32 {
    value & low_bits(8 * width.bytes()) as u32
}

impl Bus<'_> {
    /// Loads from memory or a device for a master other than the processor. `None` is a bus error.
    pub fn load(&mut self, address: u32, width: Width, master: Master) -> Option<u32> {
        let place = self.place(address, Permissions::READ, master)?;
        if let Contents::Device(device) = place.contents {
            return self
                .read_device(device, place.address, width, master)
                .map(|value| truncated(value, width));
        }
        let mut bytes = [0; 4];
        self.cpu.memory.read(address, &mut bytes[..width.bytes() as usize]).ok()?;
        Some(u32::from_le_bytes(bytes))
    }

    /// Stores to memory or a device for a master other than the processor. `None` is a bus error.
    pub fn store(&mut self, address: u32, width: Width, value: u32, master: Master) -> Option<()> {
        let value = truncated(value, width);
        match self.place(address, Permissions::WRITE, master) {
            Some(Place { contents: Contents::Device(device), address, .. }) => {
                self.write_device(device, address, width, value, master)
            }
            // This way the engines notice code that is overwritten.
            Some(_) => self.cpu.write_memory(address, &value.to_le_bytes()[..width.bytes() as usize]).ok(),
            None => self.store_to_flash(address, width, value).then_some(()),
        }
    }

    /// What is at `address`, if `master` may use it. The host may use everything.
    fn place(&self, address: u32, needed: Permissions, master: Master) -> Option<Place> {
        self.cpu
            .memory
            .resolve(address)
            .filter(|place| master == Master::Host || place.permissions.contains(needed))
    }

    /// Reads from what is mapped as `device`. A register that a model lacks is one without a model.
    #[inline(always)]
    pub(crate) fn read_device(
        &mut self,
        device: u32,
        address: u32,
        width: Width,
        master: Master,
    ) -> Option<u32> {
        if device >= ATTACHED_DEVICE {
            return self.ask_attached(|attached, machine| attached.read_device(machine, address, width));
        }
        if self.devices().is_shut_out(device) {
            self.warn_of_shut_out_load(device, address, master);
            return Some(0);
        }
        let privileged = self.is_privileged(master);
        let read = self.call_model(
            device,
            #[inline(always)]
            |model, io| {
                let at = Access::new(address.wrapping_sub(io.base), width.bytes() as u8, master, privileged);
                model.advance_and_read(at, io)
            },
        );
        match read {
            Some(Some(register)) if self.platform.state.registers.is_forced(address) => {
                Some(self.machine().force_register(address, width, register) >> lane_shift(address))
            }
            Some(Some(register)) => Some(register >> lane_shift(address)),
            // A device cannot answer its own load.
            None if self.devices().slot(device).is_some() => None,
            _ => Some(self.machine().read_register(address, width, master)),
        }
    }

    pub(crate) fn write_device(
        &mut self,
        device: u32,
        address: u32,
        width: Width,
        value: u32,
        master: Master,
    ) -> Option<()> {
        if device >= ATTACHED_DEVICE {
            return self
                .ask_attached(|attached, machine| {
                    attached.write_device(machine, address, width, value).map(|()| 0)
                })
                .map(drop);
        }
        if self.devices().is_shut_out(device) {
            // Drivers clear the registers of all devices as they start, and that is harmless.
            if value != 0 {
                self.warn_of_gate(device, master);
            }
            return Some(());
        }
        let privileged = self.is_privileged(master);
        let written = self.operate(device, |model, io| {
            let at = Access::new(address.wrapping_sub(io.base), width.bytes() as u8, master, privileged);
            model.write(at, value << at.shift() & at.mask(), io)
        });
        match written {
            Some(Some(())) => {}
            None if self.devices().slot(device).is_some() => {
                self.platform.pending.changes.push_back(Change::Store {
                    device,
                    address,
                    width,
                    value,
                    master,
                });
            }
            _ => self.machine().write_register(address, width, value, master),
        }
        Some(())
    }

    #[inline]
    fn is_privileged(&self, master: Master) -> bool {
        !matches!(master, Master::Processor(_)) || self.cpu.mode().privileged
    }

    /// The user's devices are outside the machine's state, so a replay takes their answers from the tape.
    #[inline(never)]
    fn ask_attached(
        &mut self,
        ask: impl FnOnce(&mut dyn AttachedDevices, &mut Context) -> Option<u32>,
    ) -> Option<u32> {
        if let Some(reply) = self.platform.tape.as_mut().and_then(Tape::replay) {
            return if let Reply::Number(value) = reply { Some(value as u32) } else { None };
        }
        let answer = ask(self.attached, &mut Context { cpu: self.cpu, platform: self.platform });
        if let Some(tape) = &mut self.platform.tape {
            tape.record(&answer.map_or(Reply::Done, |value| Reply::Number(value.into())), false);
        }
        answer
    }
}
