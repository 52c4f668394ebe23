//! `.include` and `.incbin`.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use crate::assembler::Assembler;
use crate::diagnostic::{Problem, Result, quote};
use crate::limits;
use crate::sections::Content;
use crate::source::{Cursor, Source, Span};

impl Assembler<'_> {
    pub(super) fn include(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (path, span) = self.find_file(cursor)?;
        cursor.expect_end()?;
        let text = match self.included.get(&path) {
            Some(&text) => {
                self.charge_expansion((text.len() as u64).max(limits::INCLUDE_COST), span)?;
                text
            }
            None => {
                let source = Source::read_within(&path, self.sources.room())
                    .map_err(|error| unreadable(&path, span, &error))?;
                let text = self.add_file(source, Some(span))?;
                self.included.insert(path, text);
                text
            }
        };
        // A file may include itself under a condition, so a cycle shows only by not ending.
        if self.nesting.len() > limits::NESTING && self.nesting.contains(&text) {
            let problem = Problem::new(span, "this file includes itself without end")
                .label(format!("the limit is {} levels", limits::NESTING))
                .help("guard the file with `.ifndef NAME`, `.set NAME, 1` and `.endif`");
            return Err(self.abandon(problem));
        }
        self.read_nested(text, span)
    }

    pub(super) fn include_binary(&mut self, cursor: &mut Cursor) -> Result<()> {
        let (path, span) = self.find_file(cursor)?;
        let skip = self.optional_constant(cursor)?.unwrap_or(0);
        let count = self.optional_constant(cursor)?;
        self.charge_expansion(limits::INCLUDE_COST, span)?;
        let failure = |error| unreadable(&path, span, &error);
        let mut file = File::open(&path).map_err(failure)?;
        let size = file.metadata().map_err(failure)?.len();
        let rest = u64::try_from(skip).ok().and_then(|skip| size.checked_sub(skip));
        let len = count.map_or(rest, |count| u64::try_from(count).ok().filter(|&count| Some(count) <= rest));
        let len = len.ok_or_else(|| {
            Problem::new(self.statement_so_far(cursor), "this part is not inside the file")
                .label(format!("the file has {size} bytes"))
        })?;
        self.charge_output(len, span)?;
        self.sections.mark(Content::Data);
        let bytes = self.sections.bytes();
        let start = bytes.len();
        bytes.resize(start + len as usize, 0);
        file.seek_relative(skip).and_then(|()| file.read_exact(&mut bytes[start..])).map_err(failure)
    }

    /// Reads a file's name, and looks for it in the working folder, the include folders, and beside the source.
    fn find_file(&mut self, cursor: &mut Cursor) -> Result<(PathBuf, Span)> {
        let start = cursor.position();
        let name = cursor.text_string()?;
        let span = cursor.span_from(start);
        if !self.options.read_files {
            return Err(Problem::new(span, "this assembly may not read files")
                .help("give it a folder to include from"));
        }
        let folders = std::iter::once(Path::new(""))
            .chain(self.options.include_dirs.iter().map(PathBuf::as_path))
            .chain(self.sources.file_at(start).parent());
        let path = folders.map(|folder| folder.join(&name)).find(|path| path.is_file()).ok_or_else(|| {
            Problem::new(span, format!("there is no file `{}`", quote(name.as_bytes())))
                .help("name the folder that holds it with `-I`")
        })?;
        if !self.dependencies.contains(&path) {
            self.dependencies.push(path.clone());
        }
        Ok((path, span))
    }
}

fn unreadable(path: &Path, span: Span, error: &std::io::Error) -> Problem {
    Problem::new(span, format!("cannot read `{}`: {error}", quote(path.as_os_str().as_encoded_bytes())))
}
