//! The DWARF that only an assembler can write, because it depends on the sizes of instructions.

mod cfi;
mod frame;
mod line;
mod loc;
mod unit;

pub(crate) use cfi::{Cfi, Frames};
pub(crate) use loc::LineTable;

use crate::assembler::Assembler;
use crate::diagnostic::Result;
use crate::sections::{Location, SectionId};

const ADDRESS_SIZE: u8 = 4;

impl Assembler<'_> {
    /// Adds the line table and the frame descriptions. Code must have been laid out.
    pub(crate) fn write_debug_sections(&mut self) -> Result<()> {
        self.write_line_table()?;
        self.write_frames()
    }

    /// Lets `write` append to the section called `name`.
    fn write_debug_section(&mut self, name: &str, write: impl FnOnce(&mut Self)) -> Result<SectionId> {
        let section = self.sections.named(name.as_bytes());
        self.at_end_of(section, write);
        self.extend_layout(section)?;
        Ok(section)
    }

    /// Writes a word with the length of all that `write` adds.
    fn with_length(&mut self, write: impl FnOnce(&mut Self)) {
        let length = self.sections.here();
        self.sections.emit_integer(0, 4);
        write(self);
        self.sections.patch_integer(length, (self.sections.here().offset - length.offset - 4).into(), 4);
    }

    fn emit_reference(&mut self, to: Location) {
        let label = self.label_at(to);
        self.emit_address(label, None);
    }

    fn emit_text(&mut self, text: &str) {
        self.sections.bytes().extend(text.bytes().chain([0]));
    }

    /// A path as debug information should give it.
    fn debug_path(&self, path: &str) -> String {
        let mapped = (self.options.debug_prefixes.iter().rev())
            .find_map(|(old, new)| Some(format!("{new}{}", path.strip_prefix(old.as_str())?)));
        mapped.unwrap_or_else(|| path.to_owned())
    }

    fn working_folder(&self) -> String {
        self.debug_path(&std::env::current_dir().unwrap_or_default().to_string_lossy())
    }
}
