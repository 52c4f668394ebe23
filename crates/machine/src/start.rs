//! Starting a machine, and resetting it.

use opposable_cpu::system::Fatal;
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::time::Event;
use crate::wiring::{Bus, NoDevices};

/// What a reset does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Start {
    /// Start from the reset vector, as the hardware does.
    #[default]
    Reset,
    /// Start at an entry point with a stack, as after a loader. The `address` has the Thumb state in bit 0.
    Entry { address: u32, stack: u32, fpu: bool },
}

impl Context<'_> {
    /// Resets the processors and the devices. Time goes on, and memory stays, but for the variables that
    /// the image loads straight into RAM.
    pub fn reset(&mut self) -> Result<(), Fatal> {
        self.ask_for_pause();
        Bus { cpu: self.cpu, platform: self.platform, attached: &mut NoDevices }.reset_devices();
        self.reload_variables();
        let state = &mut self.platform.state;
        state.registers.reset();
        state.semihosting.reset();
        state.polls.note_progress();
        state.ended = None;
        self.start()
    }

    pub(crate) fn start(&mut self) -> Result<(), Fatal> {
        // A wire that a reset itself raises would otherwise reset the machine again and again, with no time passing.
        self.platform.state.events.cancel(Event::Reset);
        self.restart_turns()?;
        match self.platform.state.start {
            Start::Reset => self.cpu.reset()?,
            Start::Entry { address, stack, fpu } => {
                self.cpu.reset_to(address, stack);
                if fpu {
                    self.cpu.enable_fpu();
                }
            }
        }
        self.raise_driven_lines();
        self.jump(self.cpu.regs.pc());
        Ok(())
    }

    /// Such a program has no start-up code to copy them, and counts on its loader.
    fn reload_variables(&mut self) {
        let Some(image) = &self.platform.image else { return };
        let in_place =
            image.segments.iter().filter(|found| found.writable && found.address == found.load_address);
        for segment in in_place {
            // The user may have unmapped it since.
            let _ = self.cpu.write_memory(segment.address, &image.bytes(segment.data).unwrap_or_default());
        }
    }
}
