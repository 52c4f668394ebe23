//! Finds and reads the files that a board is made of.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::{fs, io};

use opposable_chips::stm32;
use opposable_image::text::{self, io_cause, printable};
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, ValueDeserializer};

use super::built_in::{self, BOARDS, CHIPS};
use super::edition::Edition;
use super::mistake::{Checked, Mistake};
use super::version::Version;

const MAX_FILE_SIZE: u64 = 1 << 20;
const MAX_TOTAL_SIZE: usize = 4 << 20;
/// [`Source::includes`] has a bit for each.
const MAX_FILES: usize = u64::BITS as usize;
const MAX_DEPTH: usize = 16;

/// Where a file's text comes from.
#[derive(Clone, PartialEq)]
pub(super) enum Origin {
    /// The caller gave it.
    Text,
    BuiltIn(&'static str),
    File(PathBuf),
}

impl Origin {
    /// The same for every path that leads to a file.
    fn identity(&self) -> Origin {
        match self {
            Origin::File(path) => Origin::File(fs::canonicalize(path).unwrap_or_else(|_| path.clone())),
            other => other.clone(),
        }
    }

    fn name(&self) -> String {
        match self {
            Origin::Text => "the board".into(),
            Origin::BuiltIn(name) => format!("built-in {name}"),
            Origin::File(path) => printable(&path.to_string_lossy()).into(),
        }
    }

    /// Puts its name before a message.
    pub fn label(&self, message: &str) -> String {
        if *self == Origin::Text { message.into() } else { format!("{}: {message}", self.name()) }
    }
}

pub(super) struct Source<'t> {
    pub origin: Origin,
    pub text: &'t str,
    pub version: Version,
    /// A bit for each file that it includes, directly or not.
    includes: u64,
}

impl Source<'_> {
    pub fn includes(&self, file: usize) -> bool {
        self.includes >> file & 1 != 0
    }

    pub fn name(&self) -> String {
        self.origin.name()
    }

    /// The message for a mistake in this file.
    pub fn describe(&self, mistake: &Mistake) -> String {
        let reworded = Mistake::new(mistake.place, self.version.reword(&mistake.cause));
        self.origin.label(&reworded.describe(self.text))
    }
}

/// Owns the text of included files. Parsed tables borrow from it while further files are read.
pub(super) struct Texts([OnceCell<String>; MAX_FILES]);

impl Default for Texts {
    fn default() -> Self {
        Texts([const { OnceCell::new() }; MAX_FILES])
    }
}

pub(super) fn read_file(path: &Path) -> io::Result<String> {
    text::read_limited(path, MAX_FILE_SIZE).map(|bytes| text::decode(&bytes).into_owned())
}

/// Parses `text` and all that it includes. Each file comes once, after those that it includes.
pub(super) fn read<'t>(
    origin: Origin,
    text: &'t str,
    texts: &'t Texts,
    edition: Edition,
) -> Result<(Vec<Source<'t>>, Vec<DeTable<'t>>), String> {
    let mut reader = Reader {
        texts,
        edition,
        sources: Vec::new(),
        tables: Vec::new(),
        identities: Vec::new(),
        chain: Vec::new(),
        size: 0,
    };
    reader.count(text).map_err(|cause| origin.label(&cause))?;
    reader.read(origin, text)?;
    Ok((reader.sources, reader.tables))
}

struct Reader<'t> {
    texts: &'t Texts,
    edition: Edition,
    sources: Vec<Source<'t>>,
    tables: Vec<DeTable<'t>>,
    /// Of each of the `sources`.
    identities: Vec<Origin>,
    /// The files whose includes are being read, each with its identity.
    chain: Vec<(Origin, Origin)>,
    size: usize,
}

/// What an entry of `include` leads to.
enum Included<'t> {
    Known(usize),
    New(Origin, &'t str),
}

impl<'t> Reader<'t> {
    /// Returns the file's number.
    fn read(&mut self, origin: Origin, text: &'t str) -> Result<usize, String> {
        let describe = |mistake: Mistake| origin.label(&mistake.describe(text));
        let (table, version, names) = parse(text).map_err(describe)?;
        let identity = origin.identity();
        self.chain.push((origin.clone(), identity.clone()));
        let mut includes = 0;
        for name in &names {
            let found = self.find(&origin, name.get_ref());
            let file = match found.map_err(|cause| describe(Mistake::at(name, cause)))? {
                Included::Known(file) => file,
                Included::New(origin, text) => self.read(origin, text)?,
            };
            includes |= 1 << file | self.sources[file].includes;
        }
        self.chain.pop();
        self.sources.push(Source { origin, text, version, includes });
        self.tables.push(table);
        self.identities.push(identity);
        Ok(self.sources.len() - 1)
    }

    fn find(&mut self, includer: &Origin, name: &str) -> Result<Included<'t>, String> {
        let built_in = self.edition.find(name);
        let path = if let Origin::File(path) = includer {
            Some(path.parent().unwrap_or(path).join(name))
        } else {
            None
        };
        // A file may have had a part's name before there were parts.
        let may_be_part =
            built_in.is_none() && !name.contains(['.', '/']) && !path.as_deref().is_some_and(Path::exists);
        let part = may_be_part.then(|| stm32::find(name).ok()).flatten();
        let origin = match (built_in.map(|(name, _)| name).or(part.map(|part| part.name)), path) {
            (Some(name), _) => Origin::BuiltIn(name),
            (None, Some(path)) => Origin::File(path),
            (None, None) => {
                return Err(format!("a board that is not in a file cannot include `{name}`; {}", choices()));
            }
        };
        let identity = origin.identity();
        if let Some(file) = self.identities.iter().position(|known| *known == identity) {
            return Ok(Included::Known(file));
        }
        if self.chain.iter().any(|(_, open)| *open == identity) {
            let chain: Vec<String> = self.chain.iter().map(|(origin, _)| origin.name()).collect();
            return Err(format!("a file includes itself: {} -> {}", chain.join(" -> "), origin.name()));
        }
        if self.chain.len() > MAX_DEPTH {
            return Err(format!("includes can be at most {MAX_DEPTH} levels deep"));
        }
        let begun = self.sources.len() + self.chain.len();
        let room = self.texts.0.get(begun).ok_or_else(too_many_files)?;
        let text = match &origin {
            Origin::File(path) => {
                let text = read_included(path, name)?;
                room.get_or_init(|| text)
            }
            Origin::BuiltIn(part) if built_in.is_none() => {
                room.get_or_init(|| format!("version = 3\nchip = \"{part}\"\n"))
            }
            _ => built_in.map_or("", |(_, text)| text),
        };
        self.count(text)?;
        Ok(Included::New(origin, text))
    }

    fn count(&mut self, text: &str) -> Result<(), String> {
        self.size += text.len();
        if self.size > MAX_TOTAL_SIZE {
            return Err(format!("a board's files can have at most {} MiB in all", MAX_TOTAL_SIZE >> 20));
        }
        Ok(())
    }
}

/// A file's keys without `include`, its version, and what it includes.
fn parse(text: &str) -> Checked<(DeTable<'_>, Version, Vec<Spanned<String>>)> {
    let mut table = DeTable::parse(text)?.into_inner();
    let version = Version::of(&table)?;
    let names = match table.remove("include") {
        Some(one) if one.get_ref().is_str() => vec![Spanned::deserialize(ValueDeserializer::from(one))?],
        Some(list) => Vec::deserialize(ValueDeserializer::from(list))?,
        None => Vec::new(),
    };
    match names.get(MAX_FILES) {
        Some(extra) => Err(Mistake::at(extra, too_many_files())),
        None => Ok((table, version, names)),
    }
}

fn read_included(path: &Path, name: &str) -> Result<String, String> {
    // Opening a pipe or a terminal could wait for ever.
    let text = fs::metadata(path).and_then(|found| match found.is_file() {
        true => read_file(path),
        false => Err(io::Error::other("it is not a regular file")),
    });
    text.map_err(|error| match error.kind() {
        io::ErrorKind::NotFound if !name.contains(['.', '/']) => {
            format!("there is no file, board or chip `{name}`; {}", choices())
        }
        _ => format!("cannot include {}: {}", path.display(), io_cause(&error)),
    })
}

fn choices() -> String {
    let (boards, chips) = (built_in::names(BOARDS), built_in::names(CHIPS));
    format!("the built-in boards are {boards}, and the chips {chips} and those of `opposable chips`")
}

fn too_many_files() -> String {
    format!("a board is made of at most {MAX_FILES} files")
}
