//! Handlers for loads and stores of plain memory that was used lately.

use opposable_isa::{Address, BlockMode, Indexing, Offset, Op, Reg, RegList, Shift, Width};

use super::control::branch_exchanging;
use super::{Handler, Operands, Outcome, Plan};
use crate::interp::transfer::{Target, block, index, widen};
use crate::memory::Memory;
use crate::{Access, Alignment, Cpu};

/// How an address is formed from the operands.
#[derive(Clone, Copy)]
enum Form {
    /// `imm`
    Literal,
    /// `[n, #imm]`
    Offset,
    /// `[n, #imm]!`
    Pre,
    /// `[n], #imm`
    Post,
    /// `[n, m, lsl #imm]`
    Indexed,
}

impl Form {
    #[inline(always)]
    fn target(self, cpu: &Cpu, at: &Operands) -> Target {
        match self {
            Form::Literal => index(Indexing::Offset, 0, at.imm),
            Form::Offset => index(Indexing::Offset, cpu.plain(at.n), at.imm),
            Form::Pre => index(Indexing::Pre, cpu.plain(at.n), at.imm),
            Form::Post => index(Indexing::Post, cpu.plain(at.n), at.imm),
            Form::Indexed => index(Indexing::Offset, cpu.plain(at.n), cpu.plain(at.m) << at.imm),
        }
    }
}

#[inline(always)]
pub(super) fn write_back(cpu: &mut Cpu, at: &Operands, target: Target) {
    if let Some(new_base) = target.new_base {
        cpu.set_plain(at.n, new_base);
    }
}

/// The address of a single load or store, unless its alignment needs attention.
#[inline(always)]
fn single(cpu: &Cpu, target: Target, width: Width) -> Option<u32> {
    let is_allowed =
        target.address.is_multiple_of(width.bytes()) || cpu.mode().alignment == Alignment::Relaxed;
    is_allowed.then_some(target.address)
}

#[inline(always)]
fn load(cpu: &mut Cpu, at: &Operands, form: Form, width: Width) -> Option<u32> {
    let target = form.target(cpu, at);
    let value = cpu.load_unaligned(single(cpu, target, width)?, width)?;
    write_back(cpu, at, target);
    Some(value)
}

#[inline(always)]
fn store(cpu: &mut Cpu, at: &Operands, form: Form, width: Width) -> Option<()> {
    let target = form.target(cpu, at);
    cpu.store_unaligned(single(cpu, target, width)?, width, cpu.plain(at.d))?;
    write_back(cpu, at, target);
    Some(())
}

impl Plan {
    pub(super) fn memory(&mut self, op: Op) -> Option<Handler> {
        match op {
            Op::Load { width: Width::Word, unprivileged: false, rt: Reg::Pc, address, .. } => specialise! {
                const FORM: Form = self.form(address)? => [Literal Offset Post Indexed];
                handler!(|cpu, at| load(cpu, at, FORM, Width::Word).map(|to| branch_exchanging(cpu, to)))
            },
            Op::Load { width, signed, unprivileged: false, rt, address } => {
                self.operands.d = self.destination(rt)?;
                specialise! {
                    const FORM: Form = self.form(address)? => [Literal Offset Pre Post Indexed];
                    const WIDTH: Width = width => [Byte Half Word];
                    const SIGNED: bool = signed;
                    handler!(|cpu, at| {
                        let loaded = load(cpu, at, FORM, WIDTH);
                        loaded.map(|loaded| cpu.set_plain(at.d, widen(loaded, WIDTH, SIGNED)))
                    })
                }
            }
            Op::Store { width, unprivileged: false, rt, address } => {
                self.operands.d = self.source(rt)?;
                specialise! {
                    const FORM: Form = self.form(address)? => [Offset Pre Post Indexed];
                    const WIDTH: Width = width => [Byte Half Word];
                    handler!(|cpu, at| store(cpu, at, FORM, WIDTH))
                }
            }
            Op::LoadDual { rt, rt2, address } => {
                self.operands.d = self.destination(rt)?;
                self.operands.a = self.destination(rt2)?;
                specialise! {
                    const FORM: Form = self.form(address)? => [Literal Offset Pre Post];
                    handler!(|cpu, at| load_dual(cpu, at, FORM.target(cpu, at)))
                }
            }
            Op::StoreDual { rt, rt2, address } => {
                self.operands.d = self.source(rt)?;
                self.operands.a = self.source(rt2)?;
                specialise! {
                    const FORM: Form = self.form(address)? => [Offset Pre Post];
                    handler!(|cpu, at| store_dual(cpu, at, FORM.target(cpu, at)))
                }
            }
            Op::LoadMultiple { rn, list, mode, write_back, caret: false } => {
                self.register_list(rn, list)?;
                if list.contains(Reg::Sp) || write_back && list.contains(rn) {
                    return None;
                }
                specialise! {
                    const MODE: BlockMode = mode => [IncrementAfter DecrementBefore];
                    const WRITE_BACK: bool = write_back;
                    const RETURNS: bool = list.contains(Reg::Pc);
                    handler!(|cpu, at| {
                        load_multiple(cpu, at, MODE, WRITE_BACK)?;
                        Some(if RETURNS { branch_exchanging(cpu, cpu.regs.pc()) } else { Outcome::Done })
                    })
                }
            }
            Op::StoreMultiple { rn, list, mode, write_back, caret: false } if !list.contains(Reg::Pc) => {
                self.register_list(rn, list)?;
                specialise! {
                    const MODE: BlockMode = mode => [IncrementAfter DecrementBefore];
                    const WRITE_BACK: bool = write_back;
                    handler!(|cpu, at| store_multiple(cpu, at, MODE, WRITE_BACK))
                }
            }
            _ => None,
        }
    }

    fn form(&mut self, address: Address) -> Option<Form> {
        let Address { base, offset, indexing } = address;
        let (form, base, imm) = match (offset, indexing) {
            (Offset::Imm(offset), Indexing::Offset) if base == Reg::Pc => {
                (Form::Literal, base, self.site.literal(offset.into()))
            }
            (Offset::Imm(offset), Indexing::Offset) => (Form::Offset, base, offset as u32),
            (Offset::Imm(offset), Indexing::Pre) => {
                (Form::Pre, self.moving(base, offset as u32)?, offset as u32)
            }
            (Offset::Imm(offset), Indexing::Post) => {
                (Form::Post, self.moving(base, offset as u32)?, offset as u32)
            }
            (
                Offset::Reg { rm, shift: Shift::Lsl, amount: amount @ 0..32, subtract: false },
                Indexing::Offset,
            ) => {
                self.operands.m = self.source(rm)?;
                (Form::Indexed, self.source(base)?, amount.into())
            }
            _ => return None,
        };
        self.operands.n = base;
        self.operands.imm = imm;
        Some(form)
    }

    fn register_list(&mut self, rn: Reg, list: RegList) -> Option<()> {
        self.operands.n = self.source(rn)?;
        self.operands.imm = list.len() << 16 | u32::from(list.0);
        Some(())
    }
}

impl Operands {
    /// What [`Plan::register_list`] was given, and its length.
    #[inline(always)]
    fn register_list(&self) -> (RegList, u32) {
        (RegList(self.imm as u16), self.imm >> 16)
    }
}

/// `count` words from `address` on, if they are aligned and may be read with no further check.
#[inline(always)]
pub(super) fn readable(memory: &Memory, address: u32, count: u32) -> Option<&[[u8; 4]]> {
    Some(memory.cached(address, 4 * count).filter(|_| address.is_multiple_of(4))?.as_chunks().0)
}

/// As [`readable`], for writing.
#[inline(always)]
pub(super) fn writable(memory: &mut Memory, address: u32, count: u32) -> Option<&mut [[u8; 4]]> {
    Some(memory.cached_mut(address, 4 * count).filter(|_| address.is_multiple_of(4))?.as_chunks_mut().0)
}

#[inline(always)]
fn load_dual(cpu: &mut Cpu, at: &Operands, target: Target) -> Option<()> {
    let address = cpu.aligned_dual(target.address, Access::Read).ok()?;
    let &[first, second] = readable(&cpu.memory, address, 2)? else { return None };
    write_back(cpu, at, target);
    cpu.set_plain(at.d, u32::from_le_bytes(first));
    cpu.set_plain(at.a, u32::from_le_bytes(second));
    Some(())
}

#[inline(always)]
fn store_dual(cpu: &mut Cpu, at: &Operands, target: Target) -> Option<()> {
    let address = cpu.aligned_dual(target.address, Access::Write).ok()?;
    let words = [cpu.plain(at.d).to_le_bytes(), cpu.plain(at.a).to_le_bytes()];
    writable(&mut cpu.memory, address, 2)?.copy_from_slice(&words);
    write_back(cpu, at, target);
    Some(())
}

/// Loads the PC as it does any other register.
#[inline(always)]
fn load_multiple(cpu: &mut Cpu, at: &Operands, mode: BlockMode, writes_back: bool) -> Option<()> {
    let (list, count) = at.register_list();
    let target = block(mode, cpu.plain(at.n), count, writes_back);
    let words = readable(&cpu.memory, target.address, count)?;
    for (word, reg) in words.iter().zip(list.iter()) {
        cpu.regs.r[reg.index()] = u32::from_le_bytes(*word);
    }
    write_back(cpu, at, target);
    Some(())
}

#[inline(always)]
fn store_multiple(cpu: &mut Cpu, at: &Operands, mode: BlockMode, writes_back: bool) -> Option<()> {
    let (list, count) = at.register_list();
    let target = block(mode, cpu.plain(at.n), count, writes_back);
    let words = writable(&mut cpu.memory, target.address, count)?;
    for (word, reg) in words.iter_mut().zip(list.iter()) {
        *word = cpu.regs.r[reg.index()].to_le_bytes();
    }
    write_back(cpu, at, target);
    Some(())
}
