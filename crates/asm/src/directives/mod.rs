//! The directives, by name.

mod block;
mod conditional;
mod data;
mod float;
mod include;
mod macros;
mod message;
mod padding;
mod section;
mod structure;
mod symbol;
mod target;
mod version;

pub(crate) use conditional::Conditional;
pub(crate) use macros::Macros;
pub(crate) use padding::{beyond_address_space, space_size};
pub(crate) use section::SectionHistory;
pub(crate) use version::Version;

use object::elf;

use self::padding::Boundary;
use self::symbol::Assignment;
use crate::Target;
use crate::assembler::Assembler;
use crate::debug::Cfi;
use crate::diagnostic::{Problem, Result, did_you_mean, quote};
use crate::source::{Cursor, Lowercase, Span};

/// Reads the operands of a directive, and acts on them.
pub(crate) type Directive = fn(&mut Assembler, &mut Cursor) -> Result<()>;

pub(crate) fn find(name: &[u8]) -> Option<Directive> {
    by_exact_name(name).or_else(|| by_exact_name(Lowercase::new(name).bytes()))
}

pub(crate) fn unknown(name: &[u8], span: Span) -> Problem {
    let instead = match Lowercase::new(name).bytes() {
        b".stabs" | b".stabn" | b".stabd" | b".xstabs" => "compile with `-g`, for DWARF",
        b".bfloat16" => "write the bits with `.short`",
        b".gnu_attribute" => "Arm's linkers read `.eabi_attribute`",
        _ => {
            let names = NAMES.iter().filter_map(|name| std::str::from_utf8(name).ok());
            return Problem::new(span, format!("unknown directive `{}`", quote(name)))
                .maybe_help(did_you_mean(name, names));
        }
    };
    Problem::new(span, format!("`{}` is not supported", quote(name))).help(instead)
}

macro_rules! directives {
    ($asm:ident, $cursor:ident; $($($name:literal)|+ => $action:expr,)*) => {
        const NAMES: &[&[u8]] = &[$($($name,)+)*];

        #[allow(unused_variables, reason = "some directives have no operands")]
        fn by_exact_name(name: &[u8]) -> Option<Directive> {
            Some(match name {
                $($($name)|+ => |$asm, $cursor| $action,)*
                _ => return None,
            })
        }
    };
}

directives! { asm, cursor;
    b".byte" | b".dc.b" => asm.integers(cursor, 1),
    b".2byte" | b".short" | b".hword" | b".dc.w" | b".dc" => asm.integers(cursor, 2),
    b".4byte" | b".word" | b".long" | b".int" | b".dc.l" | b".dc.a" => asm.integers(cursor, 4),
    b".8byte" | b".quad" => asm.integers(cursor, 8),
    b".octa" => asm.octas(cursor),
    b".float" | b".single" | b".dc.s" => asm.singles(cursor),
    b".double" | b".dc.d" => asm.doubles(cursor),
    b".float16" => asm.halves(cursor),
    b".float16_format" => asm.half_format(cursor),
    b".uleb128" => asm.lebs(cursor, false),
    b".sleb128" => asm.lebs(cursor, true),
    b".ascii" => asm.strings(cursor, 1, false),
    b".asciz" | b".string" | b".string8" => asm.strings(cursor, 1, true),
    b".string16" => asm.strings(cursor, 2, true),
    b".string32" => asm.strings(cursor, 4, true),
    b".string64" => asm.strings(cursor, 8, true),
    b".inst" => asm.raw_instructions(cursor, None),
    b".inst.n" => asm.raw_instructions(cursor, Some(2)),
    b".inst.w" => asm.raw_instructions(cursor, Some(4)),
    b".nop" => asm.nop(),
    b".reloc" => asm.explicit_relocation(cursor),
    b".tlsdescseq" => asm.tls_descriptor_sequence(cursor),
    b".ltorg" | b".pool" => asm.write_pool(),

    b".space" | b".skip" | b".zero" | b".ds.b" | b".dcb.b" => asm.space(cursor, 1),
    b".ds" | b".ds.w" | b".dcb" | b".dcb.w" => asm.space(cursor, 2),
    b".ds.l" | b".dcb.l" => asm.space(cursor, 4),
    b".fill" => asm.fill(cursor),
    b".org" => asm.org(cursor),
    b".align" => asm.align(cursor, Boundary::PowerOrWord, 1),
    b".p2align" => asm.align(cursor, Boundary::Power, 1),
    b".p2alignw" => asm.align(cursor, Boundary::Power, 2),
    b".p2alignl" => asm.align(cursor, Boundary::Power, 4),
    b".balign" => asm.align(cursor, Boundary::Bytes, 1),
    b".balignw" => asm.align(cursor, Boundary::Bytes, 2),
    b".balignl" => asm.align(cursor, Boundary::Bytes, 4),
    b".even" => asm.even(),

    b".text" => asm.standard_section(cursor, b".text"),
    b".data" => asm.standard_section(cursor, b".data"),
    b".bss" => asm.standard_section(cursor, b".bss"),
    b".section" | b".sect" => asm.section(cursor),
    b".pushsection" => asm.push_section(cursor),
    b".popsection" => asm.pop_section(),
    b".previous" => asm.previous_section(),
    b".subsection" => asm.subsection(cursor),
    b".struct" | b".offset" => asm.structure(cursor),
    b".ident" => asm.ident(cursor),
    b".version" => asm.version_note(cursor),

    b".set" | b".equ" => asm.set(cursor, Assignment::Variable).map(drop),
    b".equiv" => asm.set(cursor, Assignment::Once).map(drop),
    b".eqv" => asm.set(cursor, Assignment::Formula).map(drop),
    b".thumb_set" => asm.thumb_set(cursor),
    b".weakref" => asm.weak_reference(cursor),
    b".global" | b".globl" | b".xdef" => asm.bind(cursor, elf::STB_GLOBAL),
    b".weak" => asm.bind(cursor, elf::STB_WEAK),
    b".local" => asm.bind(cursor, elf::STB_LOCAL),
    b".hidden" => asm.visibility(cursor, elf::STV_HIDDEN),
    b".protected" => asm.visibility(cursor, elf::STV_PROTECTED),
    b".internal" => asm.visibility(cursor, elf::STV_INTERNAL),
    b".type" => asm.symbol_type(cursor),
    b".size" => asm.symbol_size(cursor),
    b".comm" | b".common" => asm.common(cursor, false),
    b".lcomm" => asm.common(cursor, true),
    b".symver" => asm.symbol_version(cursor),
    b".unreq" => asm.forget_register_alias(cursor),

    b".if" | b".ifne" => asm.if_value(cursor, |value| value != 0),
    b".ifeq" => asm.if_value(cursor, |value| value == 0),
    b".iflt" => asm.if_value(cursor, |value| value < 0),
    b".ifle" => asm.if_value(cursor, |value| value <= 0),
    b".ifgt" => asm.if_value(cursor, |value| value > 0),
    b".ifge" => asm.if_value(cursor, |value| value >= 0),
    b".ifdef" => asm.if_defined(cursor, true),
    b".ifndef" | b".ifnotdef" => asm.if_defined(cursor, false),
    b".ifb" => asm.if_blank(cursor, true),
    b".ifnb" => asm.if_blank(cursor, false),
    b".ifc" => asm.if_same_text(cursor, true),
    b".ifnc" => asm.if_same_text(cursor, false),
    b".ifeqs" => asm.if_same_string(cursor, true),
    b".ifnes" => asm.if_same_string(cursor, false),
    b".else" | b".elseif" => asm.leave_branch(cursor),
    b".endif" => asm.end_conditional().map(drop),
    b".macro" => asm.define_macro(cursor),
    b".purgem" => asm.purge_macro(cursor),
    b".exitm" => asm.exit_macro(),
    b".altmacro" => asm.alternate_macros(true),
    b".noaltmacro" => asm.alternate_macros(false),
    b".rept" | b".rep" => asm.repeat(cursor),
    b".irp" => asm.iterate(cursor, false),
    b".irpc" => asm.iterate(cursor, true),
    b".endm" => asm.pass_over("this `.endm` has no `.macro`"),
    b".endr" => asm.pass_over("this `.endr` has no `.rept` or `.irp`"),
    b".include" => asm.include(cursor),
    b".incbin" => asm.include_binary(cursor),
    b".end" => asm.end(cursor),
    b".error" | b".err" | b".abort" => asm.user_error(cursor),
    b".warning" => asm.user_warning(cursor),
    b".print" => asm.user_note(cursor),

    b".syntax" => asm.syntax(cursor),
    b".thumb" | b".force_thumb" => asm.select_state(true),
    b".arm" => asm.select_state(false),
    b".code" => asm.code_width(cursor),
    b".thumb_func" => asm.thumb_function(cursor),
    b".cpu" => asm.retarget(cursor, Target::set_cpu),
    b".arch" => asm.retarget(cursor, Target::set_architecture),
    b".arch_extension" => asm.retarget(cursor, Target::set_extension),
    b".fpu" => asm.retarget(cursor, Target::set_fpu),
    b".object_arch" => asm.object_architecture(cursor),
    b".eabi_attribute" => asm.eabi_attribute(cursor),

    b".fnstart" => asm.unwind_start(),
    b".fnend" => asm.unwind_end(),
    b".cantunwind" => asm.unwind_never(),
    b".personality" => asm.unwind_personality(cursor),
    b".personalityindex" => asm.unwind_personality_index(cursor),
    b".handlerdata" => asm.unwind_handler_data(),
    b".save" => asm.unwind_save(cursor, false),
    b".vsave" => asm.unwind_save(cursor, true),
    b".pad" => asm.unwind_pad(cursor),
    b".setfp" => asm.unwind_set_frame(cursor),
    b".movsp" => asm.unwind_move_stack(cursor),
    b".unwind_raw" => asm.unwind_raw(cursor),

    b".file" => asm.file(cursor),
    b".loc" => asm.loc(cursor),
    b".cfi_sections" => asm.cfi_sections(cursor),
    b".cfi_startproc" => asm.cfi_start(cursor),
    b".cfi_endproc" => asm.cfi_end(),
    b".cfi_def_cfa" => asm.cfi(cursor, Cfi::DefineCfa),
    b".cfi_def_cfa_register" => asm.cfi(cursor, Cfi::DefineCfaRegister),
    b".cfi_def_cfa_offset" => asm.cfi(cursor, Cfi::DefineCfaOffset),
    b".cfi_adjust_cfa_offset" => asm.cfi(cursor, Cfi::AdjustCfaOffset),
    b".cfi_offset" => asm.cfi(cursor, Cfi::Offset),
    b".cfi_rel_offset" => asm.cfi(cursor, Cfi::RelativeOffset),
    b".cfi_val_offset" => asm.cfi(cursor, Cfi::ValueOffset),
    b".cfi_register" => asm.cfi(cursor, Cfi::Register),
    b".cfi_restore" => asm.cfi(cursor, Cfi::Restore),
    b".cfi_undefined" => asm.cfi(cursor, Cfi::Undefined),
    b".cfi_same_value" => asm.cfi(cursor, Cfi::SameValue),
    b".cfi_remember_state" => asm.cfi(cursor, Cfi::RememberState),
    b".cfi_restore_state" => asm.cfi(cursor, Cfi::RestoreState),
    b".cfi_escape" => asm.cfi(cursor, Cfi::Escape),
    b".cfi_return_column" => asm.cfi(cursor, Cfi::ReturnColumn),
    b".cfi_signal_frame" => asm.cfi(cursor, Cfi::SignalFrame),
    b".cfi_personality" => asm.cfi(cursor, Cfi::Personality),
    b".cfi_lsda" => asm.cfi(cursor, Cfi::Lsda),

    // These shape listings, or give hints that no output needs.
    b".extern" | b".func" | b".endfunc" | b".addrsig" | b".addrsig_sym" | b".list" | b".nolist" | b".title"
        | b".sbttl" | b".psize" | b".eject" | b".line" => ignore(cursor),
}

fn ignore(cursor: &mut Cursor) -> Result<()> {
    cursor.rest();
    Ok(())
}

impl Assembler<'_> {
    /// Reads items with commas between them, if there are any.
    #[inline]
    pub(crate) fn list(
        &mut self,
        cursor: &mut Cursor,
        mut item: impl FnMut(&mut Self, &mut Cursor) -> Result<()>,
    ) -> Result<()> {
        let mut more = !cursor.at_statement_end();
        while more {
            item(self, cursor)?;
            more = cursor.eat(b',');
        }
        Ok(())
    }

    /// The same, where a comma may follow the last.
    pub(super) fn loose_list(
        &mut self,
        cursor: &mut Cursor,
        mut item: impl FnMut(&mut Self, &mut Cursor) -> Result<()>,
    ) -> Result<()> {
        self.list(cursor, |asm, cursor| if cursor.at_statement_end() { Ok(()) } else { item(asm, cursor) })
    }

    /// Reads a comma and a constant, unless either is left out.
    pub(crate) fn optional_constant(&mut self, cursor: &mut Cursor) -> Result<Option<i64>> {
        if cursor.eat(b',') && !cursor.at_statement_end() && cursor.peek() != b',' {
            self.constant(cursor).map(Some)
        } else {
            Ok(None)
        }
    }

    /// Warns of a directive that has nothing to act on. GNU as goes on after these, so real sources have them.
    pub(super) fn pass_over(&mut self, why: &str) -> Result<()> {
        self.warn(Problem::new(self.statement, why));
        Ok(())
    }

    /// The statement, as far as it has been read.
    #[inline]
    pub(crate) fn statement_so_far(&self, cursor: &Cursor) -> Span {
        cursor.span_from(self.statement.start)
    }
}
