//! Turns guest addresses into host operands.
//!
//! An access normally goes straight to the window, where anything out of the ordinary faults. Where that
//! cannot work or has proved slow, it looks in the TLB, and a miss has the interpreter do the instruction.

use std::mem::offset_of;

use opposable_cpu::Alignment;
use opposable_cpu::memory::{GUARD_SIZE, TLB_ENTRIES, TLB_FOLD_SHIFT, TlbEntry, tlb_shift, tlb_table};
use opposable_isa::{Address, BlockMode, Indexing, Offset, Reg, Shift, Width};

use super::{Declined, Lowering};
use crate::backend::x64::encoder::{Alu, Cc, Gpr, Mem, Rm, Rotate, Size, Src, Unary};
use crate::backend::x64::fields::TLB_OFFSET;
use crate::backend::x64::registers::{BASE, T0, T1, home};

/// Where a transfer goes.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Fixed(u32),
    Relative { base: Reg, offset: i32 },
    Indexed { base: Reg, index: Reg, shift: Shift, amount: u8, subtract: bool },
}

/// What is added to a base register after a transfer.
#[derive(Clone, Copy)]
pub(super) struct WriteBack {
    pub base: Reg,
    /// Not in memory.
    pub step: Src,
}

/// What a transfer does at its target.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub bytes: u32,
    /// What the address must be a multiple of.
    alignment: u32,
    write: bool,
}

impl Extent {
    pub fn words(count: u32, write: bool) -> Extent {
        Extent { bytes: 4 * count, alignment: 4, write }
    }

    pub fn aligned(width: Width, write: bool) -> Extent {
        Extent { bytes: width.bytes(), alignment: width.bytes(), write }
    }
}

impl Lowering<'_, '_> {
    pub(super) fn relative(&self, base: Reg, offset: i32) -> Target {
        match base {
            Reg::Pc => Target::Fixed(self.literal_base().wrapping_add_signed(offset)),
            _ => Target::Relative { base, offset },
        }
    }

    pub(super) fn target(&self, address: Address) -> Result<(Target, Option<WriteBack>), Declined> {
        let base = address.base;
        // SP may only be stepped by what keeps it aligned.
        let (indexed, step) = match address.offset {
            Offset::Imm(offset) => (
                self.relative(base, offset.into()),
                Some(Src::Imm(offset.into())).filter(|_| base != Reg::Sp || offset % 4 == 0),
            ),
            Offset::Reg { shift: Shift::Rrx, .. } => return Err(Declined),
            Offset::Reg { rm, shift, amount, subtract } => {
                let step = Some(self.read(rm)).filter(|step| {
                    amount == 0 && !subtract && base != Reg::Sp && matches!(step, Src::Reg(_))
                });
                (Target::Indexed { base, index: rm, shift, amount, subtract }, step)
            }
        };
        match (address.indexing, step) {
            (Indexing::Offset, _) => Ok((indexed, None)),
            (_, None) => Err(Declined),
            (Indexing::Pre, Some(step)) => Ok((indexed, Some(WriteBack { base, step }))),
            (Indexing::Post, Some(step)) => Ok((self.relative(base, 0), Some(WriteBack { base, step }))),
        }
    }

    /// The lowest address of a transfer of several `words`.
    pub(super) fn block(
        &self,
        base: Reg,
        words: u32,
        mode: BlockMode,
        write_back: bool,
    ) -> (Target, Option<WriteBack>) {
        let (lowest, step) = mode.offsets(4 * words as i32);
        (self.relative(base, lowest), write_back.then_some(WriteBack { base, step: step.into() }))
    }

    /// The extent of a single load or store.
    pub(super) fn single(&self, width: Width, write: bool) -> Extent {
        let extent = Extent::aligned(width, write);
        if self.source.mode.execution.alignment == Alignment::Relaxed {
            Extent { alignment: 1, ..extent }
        } else {
            extent
        }
    }

    /// Emits the checks for an access, and returns the operand of its first byte, which may use T0 but not
    /// T1. Whatever the instruction writes must have been released.
    pub(super) fn access(&mut self, target: Target, extent: Extent) -> Mem {
        let is_checked = self.source.is_checked(&self.node.step);
        if is_checked {
            self.store_flags();
        }
        let (mut reg, mut offset) = self.effective_address(target);
        if !self.is_known_aligned(target, extent.alignment) {
            if offset % extent.alignment as i32 != 0 {
                self.add(T0, reg.into(), offset.into());
                reg = T0;
                offset = 0;
            }
            self.leave_unless_aligned(reg, extent.alignment);
            if let Target::Relative { base, offset } = target
                && extent.alignment == 4
                && offset % 4 == 0
            {
                self.set_aligned(base, true);
            }
        }
        if is_checked {
            self.add(T0, reg.into(), offset.into());
            let host = self.look_up_in_tlb(extent);
            if self.needs_slow_path() {
                self.asm.alu_sized(Size::Qword, Alu::Add, T0, host);
                return Mem::at(T0, -(extent.bytes as i32));
            }
            // Through the window, the access need not wait for the look-up.
            (reg, offset) = self.effective_address(target);
        }
        // An address that wraps around lands in a guard.
        assert!(offset.unsigned_abs() + extent.bytes < GUARD_SIZE as u32);
        self.may_fault();
        Mem::indexed(BASE, reg, 0, offset)
    }

    fn is_known_aligned(&self, target: Target, alignment: u32) -> bool {
        alignment == 1
            || match target {
                Target::Fixed(address) => address.is_multiple_of(alignment),
                Target::Relative { base, offset } => self.is_aligned(base) && offset % alignment as i32 == 0,
                Target::Indexed { base, index, amount, .. } => {
                    amount == 0 && self.is_aligned(base) && self.is_aligned(index)
                }
            }
    }

    /// The address as a register and a small offset. EFLAGS is left alone.
    fn effective_address(&mut self, target: Target) -> (Gpr, i32) {
        match target {
            Target::Fixed(address) => self.asm.mov(T0, address),
            Target::Relative { base, offset } => return (self.in_register(home(base).into(), T0), offset),
            Target::Indexed { base, index, shift, amount, subtract } => {
                let (index, scale) = if shift == Shift::Lsl && amount <= 3 && !subtract {
                    (self.in_register(home(index).into(), T1), amount)
                } else {
                    self.shift_into(T1, home(index), shift, amount, false);
                    (T1, 0)
                };
                if subtract {
                    self.asm.unary(Unary::Not, T1);
                }
                let base = self.in_register(self.read(base), T0);
                self.asm.lea(T0, Mem::indexed(base, index, scale, subtract.into()));
            }
        }
        (T0, 0)
    }

    /// Checks the guest address in T0 as `Tlb::find` does. That leaves in T0 the offset of the access's end from
    /// the host address that the returned operand holds.
    fn look_up_in_tlb(&mut self, extent: Extent) -> Mem {
        const ENTRY_SHIFT: u32 = size_of::<TlbEntry>().ilog2();
        let mode = self.source.mode.execution;
        let shift = tlb_shift(mode.protected);
        let table = TLB_OFFSET + (tlb_table(mode, extent.write) * (TLB_ENTRIES << ENTRY_SHIFT)) as i32;
        let field = |offset: usize| Mem::indexed(BASE, T1, 0, table + offset as i32);
        let miss = self.slow_path();

        self.asm.mov(T1, T0);
        self.asm.shift(Size::Dword, Rotate::Shr, T1, (TLB_FOLD_SHIFT - shift) as u8);
        self.asm.alu(Alu::Xor, T1, T0);
        self.asm.shift(Size::Dword, Rotate::Shr, T1, (shift - ENTRY_SHIFT) as u8);
        self.asm.alu(Alu::And, T1, (TLB_ENTRIES as u32 - 1) << ENTRY_SHIFT);
        self.asm.alu(Alu::Sub, T0, field(offset_of!(TlbEntry, start)));
        self.asm.alu(Alu::Add, T0, extent.bytes);
        self.asm.jump(Cc::Below, miss);
        self.asm.alu(Alu::Cmp, T0, field(offset_of!(TlbEntry, size)));
        self.asm.jump(Cc::Above, miss);
        field(offset_of!(TlbEntry, host))
    }

    pub(super) fn release_base(&mut self, write_back: Option<WriteBack>) {
        if let Some(WriteBack { base, .. }) = write_back {
            self.release(base);
        }
    }

    /// Steps a base that has been released, and leaves T1 and the flags alone.
    pub(super) fn write_back(&mut self, write_back: Option<WriteBack>) {
        let Some(WriteBack { base, step }) = write_back else { return };
        let work = if let Rm::Reg(reg) = home(base) { reg } else { T0 };
        self.add(work, home(base).into(), step);
        self.asm.mov(home(base), work);
        self.set_aligned(base, self.is_aligned(base) && matches!(step, Src::Imm(step) if step % 4 == 0));
    }
}
