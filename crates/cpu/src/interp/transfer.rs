//! Loads and stores of core registers.
//!
//! No register changes until every access has succeeded, so that an aborted instruction can run again.

use opposable_isa::{Address, BlockMode, Indexing, Offset, Reg, RegList, Width};

use super::data::{extract_field, shift};
use super::execution::Execution;
use crate::{Access, Registers, Trap};

/// Where a transfer goes, and what its base becomes.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub address: u32,
    pub new_base: Option<u32>,
}

#[inline(always)]
pub(super) fn index(indexing: Indexing, base: u32, offset: u32) -> Target {
    let sum = base.wrapping_add(offset);
    match indexing {
        Indexing::Offset => Target { address: sum, new_base: None },
        Indexing::Pre => Target { address: sum, new_base: Some(sum) },
        Indexing::Post => Target { address: base, new_base: Some(sum) },
    }
}

/// The target of a transfer of several words; its address is that of the lowest.
#[inline(always)]
pub(super) fn block(mode: BlockMode, base: u32, words: u32, write_back: bool) -> Target {
    let (lowest, moved) = mode.offsets(4 * words as i32);
    Target {
        address: base.wrapping_add_signed(lowest),
        new_base: write_back.then_some(base.wrapping_add_signed(moved)),
    }
}

/// Widens what a load has read.
#[inline(always)]
pub(super) fn widen(loaded: u32, width: Width, signed: bool) -> u32 {
    extract_field(signed, loaded, 0, 8 * width.bytes() as u8)
}

impl Execution<'_> {
    pub fn load(
        &mut self,
        width: Width,
        signed: bool,
        unprivileged: bool,
        rt: Reg,
        address: Address,
    ) -> Result<(), Trap> {
        let target = self.target(address);
        let loaded = match unprivileged {
            true => self.cpu.load_as(self.host, target.address, width, false)?,
            false => self.cpu.load(self.host, target.address, width)?,
        };
        self.write_back(address.base, target);
        self.set_loaded(rt, widen(loaded, width, signed));
        Ok(())
    }

    pub fn store(&mut self, width: Width, unprivileged: bool, rt: Reg, address: Address) -> Result<(), Trap> {
        let (target, value) = (self.target(address), self.reg(rt));
        match unprivileged {
            true => self.cpu.store_as(self.host, target.address, width, value, false)?,
            false => self.cpu.store(self.host, target.address, width, value)?,
        }
        self.write_back(address.base, target);
        Ok(())
    }

    pub fn load_dual(&mut self, rt: Reg, rt2: Reg, address: Address) -> Result<(), Trap> {
        let (target, mut words) = (self.target(address), [0; 2]);
        self.load_words(self.cpu.aligned_dual(target.address, Access::Read)?, &mut words)?;
        self.write_back(address.base, target);
        self.set_loaded(rt, words[0]);
        self.set_loaded(rt2, words[1]);
        Ok(())
    }

    pub fn store_dual(&mut self, rt: Reg, rt2: Reg, address: Address) -> Result<(), Trap> {
        let target = self.target(address);
        self.store_words(
            self.cpu.aligned_dual(target.address, Access::Write)?,
            &[self.reg(rt), self.reg(rt2)],
        )?;
        self.write_back(address.base, target);
        Ok(())
    }

    pub fn load_multiple(
        &mut self,
        rn: Reg,
        list: RegList,
        mode: BlockMode,
        write_back: bool,
        caret: bool,
    ) -> Result<(), Trap> {
        let returns = caret && list.contains(Reg::Pc);
        if returns {
            self.cpu.check_exception_return()?;
        }
        let target = block(mode, self.reg(rn), list.len(), write_back);
        let words = &mut [0; 16][..list.len() as usize];
        self.load_words(target.address, words)?;
        self.write_back(rn, target);
        for (reg, &word) in list.iter().zip(&*words) {
            match reg {
                Reg::Pc if caret => {
                    self.cpu.return_from_exception(word)?;
                    self.adopt_return();
                }
                _ if caret && !returns => self.cpu.set_user_reg(reg, word),
                _ => self.set_loaded(reg, word),
            }
        }
        Ok(())
    }

    pub fn store_multiple(
        &mut self,
        rn: Reg,
        list: RegList,
        mode: BlockMode,
        write_back: bool,
        caret: bool,
    ) -> Result<(), Trap> {
        let target = block(mode, self.reg(rn), list.len(), write_back);
        let words = &mut [0; 16][..list.len() as usize];
        for (word, reg) in words.iter_mut().zip(list.iter()) {
            *word = if caret && reg != Reg::Pc { self.cpu.user_reg(reg) } else { self.reg(reg) };
        }
        self.store_words(target.address, words)?;
        self.write_back(rn, target);
        Ok(())
    }

    pub fn load_exclusive(
        &mut self,
        width: Width,
        rt: Reg,
        rt2: Option<Reg>,
        rn: Reg,
        offset: u16,
    ) -> Result<(), Trap> {
        let address = self.exclusive_address(width, rt2, rn, offset, Access::Read)?;
        let first = self.cpu.load(self.host, address, width)?;
        if let Some(rt2) = rt2 {
            let second = self.cpu.load(self.host, address.wrapping_add(4), width)?;
            self.set_loaded(rt, first);
            self.set_loaded(rt2, second);
        } else {
            self.set_loaded(rt, first);
        }
        self.cpu.regs.exclusive = address.into();
        Ok(())
    }

    pub fn store_exclusive(
        &mut self,
        width: Width,
        status: Reg,
        rt: Reg,
        rt2: Option<Reg>,
        rn: Reg,
        offset: u16,
    ) -> Result<(), Trap> {
        let address = self.exclusive_address(width, rt2, rn, offset, Access::Write)?;
        let (is_open, first) = (self.cpu.regs.exclusive == address.into(), self.reg(rt));
        match rt2 {
            _ if !is_open => {}
            Some(rt2) => self.store_words(address, &[first, self.reg(rt2)])?,
            None => self.cpu.store(self.host, address, width, first)?,
        }
        self.cpu.regs.exclusive = Registers::MONITOR_CLOSED;
        self.set_reg(status, (!is_open).into());
        Ok(())
    }

    pub fn swap(&mut self, width: Width, rt: Reg, rt2: Reg, rn: Reg) -> Result<(), Trap> {
        let (address, new) = (self.cpu.aligned(self.reg(rn), width.bytes(), Access::Read)?, self.reg(rt2));
        let old = self.cpu.load(self.host, address, width)?;
        self.cpu.store(self.host, address, width, new)?;
        self.set_loaded(rt, old);
        Ok(())
    }

    /// Loads consecutive words, which must be aligned.
    pub fn load_words(&mut self, address: u32, words: &mut [u32]) -> Result<(), Trap> {
        let address = self.cpu.aligned(address, 4, Access::Read)?;
        for (word, position) in words.iter_mut().zip(0..) {
            *word = self.cpu.load(self.host, address.wrapping_add(4 * position), Width::Word)?;
        }
        Ok(())
    }

    /// Stores consecutive words, which must be aligned.
    pub fn store_words(&mut self, address: u32, words: &[u32]) -> Result<(), Trap> {
        let address = self.cpu.aligned(address, 4, Access::Write)?;
        for (&word, position) in words.iter().zip(0..) {
            self.cpu.store(self.host, address.wrapping_add(4 * position), Width::Word, word)?;
        }
        Ok(())
    }

    pub fn write_back(&mut self, base: Reg, target: Target) {
        if let Some(new_base) = target.new_base {
            self.set_reg(base, new_base);
        }
    }

    /// Writes what was loaded. In the PC, it selects the state as well.
    fn set_loaded(&mut self, reg: Reg, value: u32) {
        if reg == Reg::Pc { self.branch_exchanging(value) } else { self.set_reg(reg, value) }
    }

    fn target(&self, address: Address) -> Target {
        match address.offset {
            Offset::Imm(offset) => index(address.indexing, self.base(address.base), offset as u32),
            Offset::Reg { rm, shift: kind, amount, subtract } => {
                let offset = shift(self.reg(rm), kind, amount, self.cpu.regs.flags.c).value;
                index(
                    address.indexing,
                    self.reg(address.base),
                    if subtract { offset.wrapping_neg() } else { offset },
                )
            }
        }
    }

    fn exclusive_address(
        &self,
        width: Width,
        rt2: Option<Reg>,
        rn: Reg,
        offset: u16,
        access: Access,
    ) -> Result<u32, Trap> {
        let size = if rt2.is_some() { 8 } else { width.bytes() };
        self.cpu.aligned(self.reg(rn).wrapping_add(offset.into()), size, access)
    }
}
