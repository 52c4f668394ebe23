//! IT blocks: checks those that are written, and builds those that are implied.

use opposable_isa::{Arg, Cond, Features, Insn, InstructionSet, ItState, Rule, Verdict, decode_thumb};

use super::mnemonic::{Mnemonic, condition};
use super::operands::Instruction;
use super::synonyms::Spelling;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::sections::Location;
use crate::source::{Cursor, Lowercase, Span};
use crate::{Dialect, ImplicitIt};

const LONGEST_BLOCK: u8 = 4;

#[derive(Default)]
pub(crate) struct ItBlocks {
    /// That of the next instruction, in a block that is written.
    state: ItState,
    opener: Span,
    implicit: Option<ImplicitBlock>,
}

/// A block that the next instruction may join.
#[derive(Clone, Copy)]
struct ImplicitBlock {
    /// Where its IT instruction is.
    at: Location,
    /// Where the next instruction must be.
    end: Option<Location>,
    first: Cond,
    elses: u8,
    len: u8,
}

impl ItBlocks {
    #[inline]
    pub fn close_implicit(&mut self) {
        self.implicit = None;
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.state.in_block()
    }

    /// Passes an instruction that is not checked.
    pub(super) fn skip(&mut self) {
        self.state = self.state.advance();
        self.close_implicit();
    }
}

/// The state at the start of a block of `len` instructions. `elses` has a bit for each after the first.
fn block_state(first: Cond, elses: u8, len: u8) -> ItState {
    let then = first as u8 & 1;
    let bits = (1..len).map(|index| (then ^ elses >> (index - 1) & 1) << (LONGEST_BLOCK - index));
    ItState((first as u8) << 4 | bits.sum::<u8>() | 1 << (LONGEST_BLOCK - len))
}

impl Assembler<'_> {
    pub(super) fn if_then(&mut self, cursor: &mut Cursor, mut instruction: Instruction) -> Result<()> {
        let (elses, len) = match instruction.mnemonic.spelling {
            Spelling::IfThen { elses, len } => (elses, len),
            _ => (0, 1),
        };
        let start = cursor.position();
        let first = condition(Lowercase::new(cursor.peek_word()).bytes())
            .ok_or_else(|| cursor.expected("a condition"))?;
        cursor.word();
        let state = block_state(first, elses, len);
        instruction.push(Arg::IfThen(state), cursor.span_from(start));
        let outer = std::mem::replace(
            &mut self.code.it,
            ItBlocks { state, opener: instruction.whole_span(), implicit: None },
        );
        if !self.code.thumb {
            return Ok(());
        }
        instruction.mnemonic.cond = Some(outer.state.cond());
        self.encode_now(&instruction, self.setting(outer.state)).map(drop)
    }

    /// Checks an instruction's condition against its block, and returns the state to encode it in.
    #[inline]
    pub(super) fn enter_it_state(&mut self, mnemonic: &Mnemonic) -> Result<ItState> {
        let (state, cond) = (self.code.it.state, mnemonic.cond.unwrap_or(Cond::Al));
        if !state.in_block() {
            return if cond == Cond::Al {
                Ok(ItState::NONE)
            } else {
                self.condition_outside_block(mnemonic, cond)
            };
        }
        self.code.it.state = state.advance();
        if cond != state.cond() && !matches!(mnemonic.family.name, "bkpt" | "hlt") {
            let (wanted, s) = (state.cond().name(), if mnemonic.set_flags { "s" } else { "" });
            return Err(Problem::new(
                self.statement,
                "this instruction does not have the condition of its IT block",
            )
            .label(format!("the block gives it `{}`", if state.cond() == Cond::Al { "al" } else { wanted }))
            .related(self.code.it.opener, "the block starts here")
            .help(format!("write `{}{s}{wanted}`", mnemonic.family.name)));
        }
        Ok(if self.code.thumb { state } else { ItState::NONE })
    }

    fn condition_outside_block(&mut self, mnemonic: &Mnemonic, cond: Cond) -> Result<ItState> {
        let is_branch = mnemonic.family.name == "b";
        let needs_block = |asm: &Self| {
            Problem::new(asm.statement, "in Thumb state, a conditional instruction must be in an IT block")
        };
        if !self.code.thumb {
            let is_checked = matches!(self.options.implicit_it, ImplicitIt::Never | ImplicitIt::Thumb);
            if is_checked && !is_branch && self.code.syntax == super::Syntax::Unified {
                self.warn(needs_block(self));
            }
            return Ok(ItState::NONE);
        }
        let here = self.sections.here();
        let joinable = self.code.it.implicit.take().filter(|block| {
            block.end == Some(here)
                && block.len < LONGEST_BLOCK
                && (cond == block.first || cond == block.first.inverse())
        });
        let block = match joinable {
            Some(block) => {
                let elses = block.elses | u8::from(cond != block.first) << (block.len - 1);
                ImplicitBlock { elses, len: block.len + 1, end: None, ..block }
            }
            None if is_branch => return Ok(ItState::NONE),
            None if !self.code.core.has(Features::THUMB2) => {
                let message =
                    format!("in Thumb state, {} has conditions only on branches", self.target.name());
                return Err(Problem::new(self.statement, message)
                    .help(format!("branch over the instruction with `b{}`", cond.inverse().name())));
            }
            None if matches!(self.options.implicit_it, ImplicitIt::Thumb | ImplicitIt::Always) => {
                self.begin_instruction();
                self.sections.emit_integer(0, 2);
                ImplicitBlock { at: here, end: None, first: cond, elses: 0, len: 1 }
            }
            None => {
                let flag = if self.options.dialect == Dialect::Gnu {
                    "-mimplicit-it=thumb"
                } else {
                    "--implicit-it"
                };
                return Err(
                    needs_block(self).help(format!("write `it {}` before it, or pass `{flag}`", cond.name()))
                );
            }
        };
        let opener = super::table_bits(
            InstructionSet::Thumb,
            "it",
            &[Arg::IfThen(block_state(block.first, block.elses, block.len))],
            2,
        );
        self.sections.patch_integer(block.at, opener.into(), 2);
        self.code.usage.features |= Features::THUMB2;
        self.code.it.implicit = Some(block);
        Ok(block_state(cond, 0, 1))
    }

    /// Lets an implied block go on after the instruction just written, unless that must be its last.
    #[inline]
    pub(super) fn leave_it_state(&mut self, insn: &Insn) {
        let Some(block) = self.code.it.implicit.take().filter(|block| block.end.is_none()) else { return };
        let (first, second) = if insn.size == 4 { (insn.bits >> 16, insn.bits) } else { (insn.bits, 0) };
        let not_last =
            decode_thumb(first as u16, second as u16, block_state(insn.cond, 0, 2), self.code.core.features);
        if not_last.verdict != Verdict::Unpredictable(Rule::NotLastInIt) {
            self.code.it.implicit = Some(ImplicitBlock { end: Some(self.sections.here()), ..block });
        }
    }

    pub(crate) fn end_it_block(&mut self) {
        let block = std::mem::take(&mut self.code.it);
        // A snippet may be a patch that replaces only the start of a block.
        if block.state.in_block() && self.options.dialect != Dialect::Snippet {
            self.warn(Problem::new(block.opener, "this IT block has too few instructions"));
        }
    }
}
