//! A processor as a value, apart from its memory.

use opposable_isa::{ItState, Profile, Reg};
use serde::{Deserialize, Serialize};

use crate::system::System;
use crate::{Cpu, Flags, Registers};

/// All of a [`Cpu`] that belongs to one processor. Snapshots and dry runs copy it, and the processors of a chip
/// take turns in one `Cpu`, so that they share its memory and its translations.
///
/// Snapshots store it under these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Processor {
    #[serde(rename = "registers")]
    pub regs: Registers,
    #[serde(rename = "instructions")]
    pub count: u64,
    pub slept: u64,
    pub system: System,
}

impl Cpu {
    pub fn save_processor(&self) -> Processor {
        Processor {
            regs: self.regs.clone(),
            count: self.count,
            slept: self.slept,
            system: self.system.clone(),
        }
    }

    /// Becomes `saved`, which must be of the same kind of core.
    pub fn load_processor(&mut self, saved: &Processor) {
        self.regs.clone_from(&saved.regs);
        self.count = saved.count;
        self.slept = saved.slept;
        self.restore_system(&saved.system);
        // The engines count on this, and a damaged file may say otherwise.
        if self.core.profile() == Profile::Microcontroller {
            self.regs.r[Reg::Sp.index()] &= !3;
        }
        self.attention = true;
    }
}

/// [`Registers`] as the architecture has them, so that the engines are free to change their own form.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredRegisters {
    r: [u32; 16],
    nzcv: u32,
    q: bool,
    ge: u32,
    thumb: bool,
    it: u8,
    exclusive: Option<u32>,
    fpscr: u32,
    d: [u64; 32],
}

impl From<Registers> for StoredRegisters {
    fn from(regs: Registers) -> StoredRegisters {
        StoredRegisters {
            r: regs.r,
            nzcv: regs.flags.nzcv(),
            q: regs.q,
            ge: regs.ge(),
            thumb: regs.thumb,
            it: regs.it.0,
            exclusive: regs.exclusive.try_into().ok(),
            fpscr: regs.fpscr(),
            d: std::array::from_fn(|number| regs.d(number as u8)),
        }
    }
}

impl From<StoredRegisters> for Registers {
    fn from(stored: StoredRegisters) -> Registers {
        let mut regs = Registers {
            r: stored.r,
            flags: Flags::from_nzcv(stored.nzcv),
            q: stored.q,
            thumb: stored.thumb,
            it: ItState(stored.it),
            exclusive: stored.exclusive.map_or(Registers::MONITOR_CLOSED, u64::from),
            ..Registers::default()
        };
        regs.set_pc(regs.pc() & !1);
        regs.set_ge(stored.ge);
        regs.set_fpscr(stored.fpscr);
        (0..).zip(stored.d).for_each(|(number, value)| regs.set_d(number, value));
        regs
    }
}
