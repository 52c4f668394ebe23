//! Devices that the user of the library provides.

use opposable_isa::Width;

use crate::Context;

/// Memory that is mapped as a device with this number is served by [`AttachedDevices`]. Snapshots store the number.
pub const ATTACHED_DEVICE: u32 = 1 << 16;

#[allow(unused_variables)]
pub trait AttachedDevices {
    fn has_devices(&self) -> bool {
        false
    }

    /// `None` is a bus error.
    fn read_device(&mut self, machine: &mut Context, address: u32, width: Width) -> Option<u32> {
        None
    }

    /// `None` is a bus error.
    fn write_device(&mut self, machine: &mut Context, address: u32, width: Width, value: u32) -> Option<()> {
        None
    }
}

/// Stands in where no access can happen, as in a reset.
pub(crate) struct NoDevices;

impl AttachedDevices for NoDevices {}
