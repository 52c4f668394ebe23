//! All text that has been read or produced, laid end to end so that one number names a place in any of it.

mod cursor;
mod decode;
mod file;
mod literal;

use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(crate) use cursor::{Cursor, Lowercase, is_name_byte, is_name_start};
pub use file::Source;

use crate::diagnostic::{Problem, quote};
use crate::limits;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn len(self) -> usize {
        (self.end - self.start) as usize
    }
}

enum Origin {
    File {
        path: PathBuf,
        included_at: Option<Span>,
    },
    /// The text of a macro or a repeat with arguments filled in.
    Expansion {
        first_line: Cell<Below>,
        call: Span,
    },
}

/// The line that is so many lines below the one with `position`.
#[derive(Clone, Copy)]
struct Below {
    position: u32,
    lines: u32,
}

struct Text {
    start: u32,
    bytes: Rc<Vec<u8>>,
    origin: Origin,
    lines: OnceCell<Box<Lines>>,
}

struct Lines {
    starts: Vec<u32>,
    markers: Vec<LineMarker>,
}

/// A line such as `# 12 "boot.S"`, by which the C preprocessor says where the next line came from.
struct LineMarker {
    next_index: usize,
    number: u32,
    path: PathBuf,
}

/// A place as its author knows it.
pub(crate) struct Place<'a> {
    pub path: &'a Path,
    pub line_number: u32,
    pub line: &'a [u8],
    /// In bytes from the start of `line`.
    pub column: usize,
}

#[derive(Default)]
pub(crate) struct SourceMap {
    texts: Vec<Text>,
    file_bytes: u64,
}

impl SourceMap {
    /// How many more bytes of files it has room for.
    pub fn room(&self) -> u64 {
        limits::SOURCE_BYTES.saturating_sub(self.file_bytes)
    }

    /// Adds a file, unless that would pass the limit for all files.
    pub fn add_file(&mut self, source: Source, included_at: Option<Span>) -> Result<Span, Problem> {
        let bytes = decode::decode(source.bytes);
        self.file_bytes += bytes.len() as u64;
        let origin = Origin::File { path: source.path, included_at };
        if self.file_bytes > limits::SOURCE_BYTES {
            return Err(Problem::new(self.add(Vec::new(), origin), file::too_large().to_string()));
        }
        Ok(self.add(bytes, origin))
    }

    pub fn add_expansion(&mut self, bytes: Vec<u8>, body: Span, call: Span) -> Span {
        let first_line = Cell::new(Below { position: body.start, lines: 0 });
        self.add(bytes, Origin::Expansion { first_line, call })
    }

    fn add(&mut self, bytes: Vec<u8>, origin: Origin) -> Span {
        // The gap gives the end of each text a position of its own.
        let start = self.texts.last().map_or(0, |last| last.start + last.bytes.len() as u32 + 1);
        let span = Span { start, end: start + bytes.len() as u32 };
        self.texts.push(Text { start, bytes: Rc::new(bytes), origin, lines: OnceCell::new() });
        span
    }

    fn text_at(&self, position: u32) -> &Text {
        &self.texts[self.texts.partition_point(|text| text.start <= position) - 1]
    }

    /// The whole text that holds `span`, and the position of its first byte.
    pub fn share(&self, span: Span) -> (Rc<Vec<u8>>, u32) {
        let text = self.text_at(span.start);
        (Rc::clone(&text.bytes), text.start)
    }

    pub fn bytes(&self, span: Span) -> &[u8] {
        let text = self.text_at(span.start);
        &text.bytes[(span.start - text.start) as usize..][..span.len()]
    }

    /// The text of `span`, for a message.
    pub fn quote(&self, span: Span) -> String {
        quote(self.bytes(span))
    }

    /// The call that produced the text at `position`, if it is not from a file.
    pub fn call_site(&self, position: u32) -> Option<Span> {
        match self.text_at(position).origin {
            Origin::File { .. } => None,
            Origin::Expansion { call, .. } => Some(call),
        }
    }

    /// The position in a file whose statement led to `position`.
    pub fn outside_macros(&self, mut position: u32) -> u32 {
        while let Some(call) = self.call_site(position) {
            position = call.start;
        }
        position
    }

    /// The position in a top-level file whose statement led to `position`.
    pub fn outermost(&self, mut position: u32) -> u32 {
        while let Origin::File { included_at: Some(site), .. } | Origin::Expansion { call: site, .. } =
            self.text_at(position).origin
        {
            position = site.start;
        }
        position
    }

    /// The file that was read for `position`, whatever its line markers say.
    pub fn file_at(&self, position: u32) -> &Path {
        match &self.text_at(position).origin {
            Origin::File { path, .. } => path,
            Origin::Expansion { call, .. } => self.file_at(call.start),
        }
    }

    pub fn locate(&self, position: u32) -> Place<'_> {
        let (text, lines, index) = self.line_at(position);
        let start = lines.starts[index];
        let end = lines.starts.get(index + 1).map_or(text.bytes.len(), |&next| next as usize - 1);
        let (path, line_number) = self.name_line(text, lines, index);
        let column = (position - text.start - start) as usize;
        Place { path, line_number, line: &text.bytes[start as usize..end], column }
    }

    /// The text that holds `position`, its lines, and the index of the one with `position`.
    fn line_at(&self, position: u32) -> (&Text, &Lines, usize) {
        let text = self.text_at(position);
        let lines = text.lines.get_or_init(|| Box::new(Lines::of(&text.bytes)));
        (text, lines, lines.starts.partition_point(|&start| start <= position - text.start) - 1)
    }

    /// Macros can define macros for any number of generations, so each expansion remembers where this led.
    fn name_line<'a>(
        &'a self,
        mut text: &'a Text,
        mut lines: &'a Lines,
        mut index: usize,
    ) -> (&'a Path, u32) {
        let (mut passed, mut below) = (Vec::new(), 0);
        let (path, number) = loop {
            let markers_before = lines.markers.partition_point(|marker| marker.next_index <= index);
            if let Some(marker) = lines.markers[..markers_before].last() {
                break (&marker.path, marker.number.saturating_add((index - marker.next_index) as u32));
            }
            match &text.origin {
                Origin::File { path, .. } => break (path, index as u32 + 1),
                Origin::Expansion { first_line, .. } => {
                    below += index as u32;
                    passed.push((first_line, below));
                    below += first_line.get().lines;
                    (text, lines, index) = self.line_at(first_line.get().position);
                }
            }
        };
        for (first_line, so_far) in passed {
            first_line.set(Below { position: text.start + lines.starts[index], lines: below - so_far });
        }
        (path, number.saturating_add(below))
    }
}

impl Lines {
    fn of(bytes: &[u8]) -> Lines {
        let after_breaks = memchr::memchr_iter(b'\n', bytes).map(|at| at as u32 + 1);
        let starts: Vec<u32> = std::iter::once(0).chain(after_breaks).collect();
        let markers = (starts.iter().enumerate())
            .filter_map(|(index, &start)| LineMarker::parse(&bytes[start as usize..], index + 1))
            .collect();
        Lines { starts, markers }
    }
}

impl LineMarker {
    fn parse(text: &[u8], next_index: usize) -> Option<LineMarker> {
        let mut cursor = Cursor::over(text.strip_prefix(b"# ")?);
        let number = std::str::from_utf8(cursor.word()).ok()?.parse().ok()?;
        let path = String::from_utf8_lossy(&cursor.string().ok()?).into_owned().into();
        Some(LineMarker { next_index, number, path })
    }
}
