//! What is wrong with a board, and where.

use opposable_image::text::printable;
use toml::Spanned;

/// A byte of one of a board's files. The file's number is in the high bits, so that a value's span still says where
/// it came from once the files have been merged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(pub usize);

impl Place {
    /// More than the bytes in any file.
    const FILE_SIZE: usize = 1 << 24;

    pub fn of<T>(value: &Spanned<T>) -> Place {
        Place(value.span().start)
    }

    pub fn start_of(file: usize) -> Place {
        Place(file * Place::FILE_SIZE)
    }

    /// Files are numbered in the order in which they are merged.
    pub fn file(self) -> usize {
        self.0 / Place::FILE_SIZE
    }

    /// Its line, given the `text` of its file.
    pub fn line(self, text: &str) -> usize {
        1 + text.bytes().take(self.0 % Place::FILE_SIZE).filter(|&byte| byte == b'\n').count()
    }

    /// Of two values that disagree, the one from a later file is to blame, since the other file may be right alone.
    pub fn or_later(self, other: Place) -> Place {
        if other.file() > self.file() { other } else { self }
    }
}

pub(super) type Checked<T> = Result<T, Mistake>;

pub(super) struct Mistake {
    pub place: Place,
    pub cause: String,
}

impl Mistake {
    pub fn new(place: Place, cause: impl Into<String>) -> Mistake {
        Mistake { place, cause: cause.into() }
    }

    pub fn at<T>(value: &Spanned<T>, cause: impl Into<String>) -> Mistake {
        Mistake::new(Place::of(value), cause)
    }

    /// The message, given the `text` of the file that it is in.
    pub fn describe(&self, text: &str) -> String {
        let line = self.place.line(text);
        let hint = match text.lines().nth(line - 1).unwrap_or_default() {
            fence if fence.trim_start().starts_with("```") => " (the line is a Markdown fence: remove it)",
            plain if plain.is_ascii() => "",
            _ => " (the line is not plain ASCII: is it UTF-8, with ordinary spaces and quotes?)",
        };
        format!("line {line}: {}{hint}", printable(&self.cause.replace('\n', "; ")))
    }
}

impl From<toml::de::Error> for Mistake {
    fn from(error: toml::de::Error) -> Mistake {
        let cause = error
            .message()
            .replace("unknown field", "unknown key")
            .replace("missing field", "missing key")
            .replace("expected u32", "expected an integer of up to 32 bits");
        Mistake::new(Place(error.span().unwrap_or_default().start), cause)
    }
}

/// A list for a message. A long one is cut short.
pub(super) fn listing<'a>(names: impl Iterator<Item = &'a str>) -> String {
    const MAX_LISTED: usize = 50;
    let names: Vec<&str> = names.collect();
    match names.split_at_checked(MAX_LISTED) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
