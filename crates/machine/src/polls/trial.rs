//! Runs a loop on a copy of the processor, to learn which value of a register would end it.

use std::collections::BTreeMap;

use opposable_cpu::Cpu;
use opposable_cpu::dry_run::{DryDevices, DryRun, Store};
use opposable_cpu::memory::Contents;

use crate::svd::{REGISTERS_DEVICE, Registers};

/// The most instructions in one iteration of a loop.
const MAX_ITERATION_LENGTH: u64 = 2000;
/// Every value is tried for fields up to this wide.
const WIDEST_FIELD: u32 = 4;

/// What a [`Trial`] has learnt about a loop.
pub(super) struct Wait {
    /// Whether an iteration changes nothing, so that the loop cannot time out.
    pub is_endless: bool,
    /// A value of the register that ends the loop, if one was found.
    pub exit_value: Option<u32>,
}

/// The devices as the copy sees them.
struct TrialDevices<'a> {
    real: &'a Cpu,
    registers: Registers,
    /// The register that the loop polls, and the value that it is to read as.
    address: u32,
    value: u32,
    was_read: bool,
    /// Whether anything has been used that changes with time.
    depends_on_time: bool,
}

impl TrialDevices<'_> {
    /// Whether the device at `address` has no model. `None` if nothing is there.
    fn is_unmodelled(&self, address: u32) -> Option<bool> {
        Some(self.real.memory.resolve(address)?.contents == Contents::Device(REGISTERS_DEVICE))
    }
}

impl DryDevices for TrialDevices<'_> {
    fn load(&mut self, address: u32) -> Option<u32> {
        if address == self.address {
            self.was_read = true;
            Some(self.value)
        } else if self.is_unmodelled(address)? {
            Some(self.registers.peek(address))
        } else {
            self.depends_on_time = true;
            Some(0)
        }
    }

    fn store(&mut self, Store { address, width, value }: Store) -> Option<()> {
        self.depends_on_time |= !self.is_unmodelled(address)? || self.registers.poke(address, width, value);
        Some(())
    }
}

pub(super) struct Trial<'a> {
    copy: DryRun,
    original: &'a Registers,
    devices: TrialDevices<'a>,
}

impl<'a> Trial<'a> {
    /// Prepares to try the loop around the current instruction of `real`, which reads `address`.
    pub fn new(real: &'a Cpu, registers: &'a Registers, address: u32) -> Trial<'a> {
        let devices = TrialDevices {
            real,
            registers: registers.clone(),
            address,
            value: 0,
            was_read: false,
            depends_on_time: false,
        };
        Trial { copy: DryRun::new(real), original: registers, devices }
    }

    /// Runs the loop with the register reading as `value`, then with other values. Returns `None` unless it waits
    /// for the register: it repeats with `value`, and is either endless or ended by another value.
    pub fn examine(&mut self, value: u32) -> Option<Wait> {
        self.begin(value)?;
        let length = self.iterate(MAX_ITERATION_LENGTH)?;
        let after_one = self.state();
        self.iterate(MAX_ITERATION_LENGTH)?;
        let is_endless = self.state() == after_one && !self.devices.depends_on_time;

        let mut ends_loop = |other: u32| self.begin(other).is_some() && self.iterate(length).is_none();
        let compared =
            after_one.0.r.into_iter().flat_map(|register| [register, value | register, value & !register]);
        let exit_value = candidates(value).chain(compared).find(|&other| ends_loop(other));
        // Undo each changed bit that is not needed to end the loop.
        let exit_value = exit_value.map(|found| {
            (0..u32::BITS).map(|bit| 1 << bit).fold(found, |best, bit| {
                if (best ^ value) & bit != 0 && ends_loop(best ^ bit) { best ^ bit } else { best }
            })
        });
        (is_endless || exit_value.is_some()).then_some(Wait { is_endless, exit_value })
    }

    fn state(&self) -> (opposable_cpu::Registers, BTreeMap<u32, u8>) {
        (self.copy.cpu.regs.clone(), self.copy.written.clone())
    }

    /// Starts afresh, and runs the instruction that reads `value`.
    fn begin(&mut self, value: u32) -> Option<()> {
        self.copy.restart(self.devices.real);
        self.devices.registers = self.original.clone();
        self.devices.value = value;
        self.devices.depends_on_time = false;
        self.iterate(1).map(drop)
    }

    /// Runs until the same instruction has read the register again, and returns how many instructions that took.
    fn iterate(&mut self, limit: u64) -> Option<u64> {
        let real = self.devices.real;
        for length in 1..=limit {
            let is_poll = self.copy.cpu.regs.pc() == real.regs.pc();
            let effects = self.copy.step(real, &mut self.devices).ok()?;
            self.devices.depends_on_time |= effects.may_read_time || effects.waits;
            if std::mem::take(&mut self.devices.was_read) && is_poll {
                return Some(length);
            }
        }
        None
    }
}

/// Values near `value`, those with the fewest changes first.
fn candidates(value: u32) -> impl Iterator<Item = u32> {
    let odd_patterns = (1..1 << WIDEST_FIELD).step_by(2);
    let fields =
        odd_patterns.flat_map(move |pattern: u32| (0..u32::BITS).map(move |shift| value ^ pattern << shift));
    fields.chain([u32::MAX, 0, !value])
}
