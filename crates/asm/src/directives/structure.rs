//! `.struct`, after which labels are offsets and not addresses.

use object::elf;

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result};
use crate::source::Cursor;

impl Assembler<'_> {
    pub(super) fn structure(&mut self, cursor: &mut Cursor) -> Result<()> {
        let first = if cursor.at_statement_end() { 0 } else { self.constant(cursor)? };
        // The space of the fields is counted in a section that holds nothing and that linkers drop.
        let section = self.sections.named(b".struct");
        self.sections[section].kind = elf::SHT_NOBITS;
        self.sections[section].flags = elf::SHF_EXCLUDE;
        self.enter_section(section, 0);
        self.structure = Some((self.sections.here(), first));
        Ok(())
    }

    /// The offset that has been reached, if this is inside a `.struct`.
    #[inline]
    pub(crate) fn structure_offset(&self) -> Result<Option<i64>> {
        let is_current =
            |(start, _): &(_, i64)| self.sections.section_of(*start) == self.sections.current_section();
        let Some((start, first)) = self.structure.filter(is_current) else { return Ok(None) };
        let distance = self.sections.distance(self.sections.here(), start).ok_or_else(|| {
            Problem::new(self.statement, "the offset of this field is not known")
                .help("give the fields above it constant sizes")
        })?;
        Ok(Some(first.wrapping_add(distance)))
    }
}
