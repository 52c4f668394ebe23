//! Devices that the host provides, and the interrupt lines.

use opposable_cpu::memory::Contents;
use opposable_cpu::system;
use opposable_machine::{self as inner, ATTACHED_DEVICE};

use super::memory::{PRIVATE_PERIPHERALS, span};
use super::{Context, Error, Machine, Permissions, Phase};

/// All of the host's devices share one number, and are told apart by address, so that a snapshot can be
/// restored where they were mapped in another order.
const HOST_DEVICE: Contents = Contents::Device(ATTACHED_DEVICE);

/// Serves the guest's loads and stores in a range. `address` is absolute, and `size` is 1, 2 or 4.
///
/// `None` is a bus error, unless the callback has also called [`Machine::stop`]: then the run ends before
/// the instruction, and resuming tries it again.
///
/// ```
/// use opposable::machine::{Context, Device, Machine, Permissions, Reg};
///
/// struct Counter(u32);
///
/// impl Device for Counter {
///     fn read(&mut self, _: &mut Context, _address: u32, _size: u32) -> Option<u32> {
///         self.0 += 1;
///         Some(self.0)
///     }
/// }
///
/// let mut machine = Machine::new("cortex-m0")?;
/// machine.map(0x1000, 0x1000, Permissions::ALL)?;
/// machine.write(0x1000, &[0x08, 0x68])?; // ldr r0, [r1]
/// machine.map_io(0x4000_0000, 4, Counter(41))?;
/// machine.set_reg(Reg::R1, 0x4000_0000);
/// machine.set_reg(Reg::Pc, 0x1000);
/// machine.step();
/// assert_eq!(machine.reg(Reg::R0), 42);
/// # Ok::<(), opposable::machine::Error>(())
/// ```
#[allow(unused_variables)]
pub trait Device: Send {
    /// By default, reads as zero.
    fn read(&mut self, machine: &mut Context, address: u32, size: u32) -> Option<u32> {
        Some(0)
    }

    /// By default, ignores the write.
    fn write(&mut self, machine: &mut Context, address: u32, size: u32, value: u32) -> Option<()> {
        Some(())
    }
}

/// An interrupt input of the processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Line {
    /// A line of a Cortex-M's NVIC. The other profiles have 32, any of which raises IRQ.
    Irq(u16),
    /// Of the A and R profiles.
    Fiq,
    /// Of the M profile.
    Nmi,
}

/// What is done to a [`Line`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Signal {
    /// Asks for one interrupt, which stays pending until it is taken.
    Pulse,
    /// Asks for interrupts until the line is lowered.
    Raise,
    /// Withdraws [`Signal::Raise`].
    Lower,
}

/// Devices and interrupts
impl<P: Phase> Machine<P> {
    /// Has `device` serve a range. A snapshot keeps only the range: in another machine, map the device there
    /// again, before or after restoring. A Cortex-M's own registers at `0xe000_0000` cannot be replaced.
    pub fn map_io(&mut self, address: u32, size: u64, device: impl Device + 'static) -> Result<(), Error> {
        let span = span(address, size)?;
        if self.hides(span) {
            return Err(Error::map(format!(
                "{span} reaches the processor's own registers, at {PRIVATE_PERIPHERALS}"
            )));
        }
        let regions = self.cpu().memory.regions().iter().filter(|region| region.contents == HOST_DEVICE);
        let is_restored = regions.map(|region| region.span.intersection(span).size()).sum::<u64>() == size;
        if !is_restored || self.hooks().devices.0.iter().any(|device| device.span.overlaps(span)) {
            self.map_contents(span, Permissions::READ | Permissions::WRITE, HOST_DEVICE)?;
        }
        self.change_hooks().add_device(span, Box::new(device));
        Ok(())
    }

    /// Drives an interrupt line. The guest takes the interrupt once it has enabled and unmasked it.
    pub fn signal(&mut self, line: Line, signal: Signal) -> Result<(), Error> {
        let signalled = self.edit().signal(inner_line(line), inner_signal(signal));
        signalled.map_err(Error::invalid)
    }

    /// Drives an interrupt line exactly when [`Machine::ticks`] reaches `ticks`, even in sleep.
    pub fn signal_at(&mut self, ticks: u64, line: Line, signal: Signal) -> Result<(), Error> {
        let scheduled = self.edit().schedule(ticks, inner_line(line), inner_signal(signal));
        scheduled.map_err(Error::invalid)
    }
}

fn inner_line(line: Line) -> system::Line {
    match line {
        Line::Irq(number) => system::Line::Irq(number),
        Line::Fiq => system::Line::Fiq,
        Line::Nmi => system::Line::Nmi,
    }
}

fn inner_signal(signal: Signal) -> inner::Signal {
    match signal {
        Signal::Pulse => inner::Signal::Pulse,
        Signal::Raise => inner::Signal::Raise,
        Signal::Lower => inner::Signal::Lower,
    }
}
