//! `.reloc`, which asks for a relocation by name.

use object::elf::RelocationType;

use super::Fixup;
use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::expr::Expr;
use crate::source::{Cursor, Lowercase, Span};

/// The names of "ELF for the Arm Architecture" without `R_ARM_`, in runs with the number of the first of each.
const NAMES: [(u32, &str); 3] = [
    (
        0,
        "none pc24 abs32 rel32 ldr_pc_g0 abs16 abs12 thm_abs5 abs8 sbrel32 thm_call thm_pc8 brel_adj tls_desc \
         thm_swi8 xpc25 thm_xpc22 tls_dtpmod32 tls_dtpoff32 tls_tpoff32 copy glob_dat jump_slot relative gotoff32 \
         base_prel got_brel plt32 call jump24 thm_jump24 base_abs alu_pcrel_7_0 alu_pcrel_15_8 alu_pcrel_23_15 \
         ldr_sbrel_11_0 alu_sbrel_19_12 alu_sbrel_27_20 target1 sbrel31 v4bx target2 prel31 movw_abs_nc movt_abs \
         movw_prel_nc movt_prel thm_movw_abs_nc thm_movt_abs thm_movw_prel_nc thm_movt_prel thm_jump19 thm_jump6 \
         thm_alu_prel_11_0 thm_pc12 abs32_noi rel32_noi alu_pc_g0_nc alu_pc_g0 alu_pc_g1_nc alu_pc_g1 alu_pc_g2 \
         ldr_pc_g1 ldr_pc_g2 ldrs_pc_g0 ldrs_pc_g1 ldrs_pc_g2 ldc_pc_g0 ldc_pc_g1 ldc_pc_g2 alu_sb_g0_nc alu_sb_g0 \
         alu_sb_g1_nc alu_sb_g1 alu_sb_g2 ldr_sb_g0 ldr_sb_g1 ldr_sb_g2 ldrs_sb_g0 ldrs_sb_g1 ldrs_sb_g2 ldc_sb_g0 \
         ldc_sb_g1 ldc_sb_g2 movw_brel_nc movt_brel movw_brel thm_movw_brel_nc thm_movt_brel thm_movw_brel \
         tls_gotdesc tls_call tls_descseq thm_tls_call plt32_abs got_abs got_prel got_brel12 gotoff12 gotrelax \
         gnu_vtentry gnu_vtinherit thm_jump11 thm_jump8 tls_gd32 tls_ldm32 tls_ldo32 tls_ie32 tls_le32 tls_ldo12 \
         tls_le12 tls_ie12gp",
    ),
    (
        129,
        "thm_tls_descseq thm_tls_descseq32 thm_got_brel12 thm_alu_abs_g0_nc thm_alu_abs_g1_nc thm_alu_abs_g2_nc \
         thm_alu_abs_g3_nc",
    ),
    (160, "irelative"),
];

fn by_name(name: &[u8]) -> Option<RelocationType> {
    let name = Lowercase::new(name);
    let name = match name.bytes() {
        b"bfd_reloc_none" => b"none",
        b"bfd_reloc_8" => b"abs8",
        b"bfd_reloc_16" => b"abs16".as_slice(),
        b"bfd_reloc_32" => b"abs32",
        b"r_arm_gotpc" => b"base_prel",
        b"r_arm_got32" => b"got_brel",
        name => name.strip_prefix(b"r_arm_")?,
    };
    let mut numbered = NAMES.iter().flat_map(|&(first, names)| names.split(' ').zip(first..));
    numbered.find(|(known, _)| known.as_bytes() == name).map(|(_, number)| RelocationType(number))
}

/// One whose place may be a label that comes later.
pub(crate) struct ExplicitRelocation {
    place: Expr,
    place_span: Span,
    kind: RelocationType,
    value: Expr,
    span: Span,
}

impl Assembler<'_> {
    /// `.reloc place, type, symbol`
    pub(crate) fn explicit_relocation(&mut self, cursor: &mut Cursor) -> Result<()> {
        let start = cursor.position();
        let mut place = self.expr(cursor)?;
        let place_span = cursor.span_from(start);
        if let Ok(offset) = self.evaluator().constant(place) {
            let section = self.sections.start_of(self.sections.current_section());
            place = self.label_at(section).offset(offset);
        }
        cursor.expect(b',')?;
        let kind =
            by_name(cursor.peek_word()).ok_or_else(|| cursor.expected("a type such as `R_ARM_NONE`"))?;
        cursor.word();
        let value = if cursor.eat(b',') { self.expr(cursor)? } else { Expr::default() };
        self.explicit_relocations.push(ExplicitRelocation {
            place,
            place_span,
            kind,
            value,
            span: self.statement,
        });
        Ok(())
    }

    pub(crate) fn place_explicit_relocations(&mut self) {
        for ExplicitRelocation { place, place_span, kind, value, span } in
            std::mem::take(&mut self.explicit_relocations)
        {
            let evaluator = self.evaluator();
            let place = evaluator.expand(place).ok().filter(|place| place.minus.is_none());
            match place.and_then(|place| Some(evaluator.location(place.plus?)?.plus(place.addend as u32))) {
                Some(at) => self.fixups.push(Fixup { at, value, size: 0, relocation: Some(kind), span }),
                None => self.report(Problem::new(place_span, "expected an offset, or a label of this file")),
            }
        }
    }
}
