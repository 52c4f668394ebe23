//! The system registers by name, for debuggers and the library.

use super::{classic, fpu, micro, psr};
use crate::Cpu;

/// A register that a debugger can reach whatever the mode. `Id` tells the model which.
pub(super) type Named<Id> = (&'static str, Id);

fn find<Id>(mut registers: impl Iterator<Item = Named<Id>>, name: &str) -> Option<Id> {
    registers.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, id)| id)
}

/// The registers that both models have.
#[derive(Clone, Copy)]
enum Shared {
    Apsr,
    Fpscr,
}

fn shared(cpu: &Cpu) -> impl Iterator<Item = Named<Shared>> {
    [("apsr", Shared::Apsr)].into_iter().chain(fpu::is_present(cpu).then_some(("fpscr", Shared::Fpscr)))
}

impl Cpu {
    /// The names that [`Cpu::system_register`] knows on this processor.
    pub fn system_register_names(&self) -> Vec<&'static str> {
        let mut names: Vec<_> = if self.is_micro() {
            micro::registers(self).map(|(name, _)| name).collect()
        } else {
            classic::registers(self).map(|(name, _)| name).collect()
        };
        names.extend(shared(self).map(|(name, _)| name));
        names
    }

    /// Reads a status, banked, special or control register, whose name may be in any letter case.
    pub fn system_register(&self, name: &str) -> Option<u32> {
        Some(match find(shared(self), name) {
            Some(Shared::Apsr) => self.regs.apsr(),
            Some(Shared::Fpscr) => self.regs.fpscr(),
            None if self.is_micro() => micro::register(self, find(micro::registers(self), name)?),
            None => classic::register(self, find(classic::registers(self), name)?),
        })
    }

    /// Writes such a register, whatever the privilege. Bits that the processor lacks are dropped.
    pub fn set_system_register(&mut self, name: &str, value: u32) -> Option<()> {
        match find(shared(self), name) {
            Some(Shared::Apsr) => psr::set_apsr(self, value),
            Some(Shared::Fpscr) if value == self.regs.fpscr() => {}
            Some(Shared::Fpscr) => {
                fpu::set_fpscr(self, value);
                micro::adopt_float_context(self);
            }
            None if self.is_micro() => micro::set_register(self, find(micro::registers(self), name)?, value),
            None => classic::set_register(self, find(classic::registers(self), name)?, value),
        }
        self.refresh_mode();
        self.attention = true;
        Some(())
    }
}
