//! Reads the words of the tables, which `build.rs` has linked. `tables/README.md` gives their format.
//!
//! The tables are ours and the tests read all of them, so a malformed record is a bug, and panics.

static RECORDS: &str = include_str!(concat!(env!("OUT_DIR"), "/records.txt"));
/// For each part, in the order of their names, a line with its padded name and a reference to its record.
static PARTS: &str = include_str!(concat!(env!("OUT_DIR"), "/parts.txt"));
const NAME_WIDTH: usize = 14;
const PART_WIDTH: usize = NAME_WIDTH + "@000000\n".len();

const NOTHING: &str = "-";

/// The words of a record that are still to be read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Record {
    /// The offset of the next word.
    next: Option<u32>,
}

pub(super) const PART_COUNT: usize = PARTS.len() / PART_WIDTH;

/// The name and the record of the part with this index.
pub(super) fn part(index: usize) -> (&'static str, Record) {
    let (name, reference) = PARTS[index * PART_WIDTH..][..PART_WIDTH - 1].split_at(NAME_WIDTH);
    (name.trim_ascii_end(), Record::at(reference).unwrap_or_default())
}

fn hexadecimal(word: &str) -> u32 {
    let digit = |byte: u8| u32::from(byte & 0xf) + 9 * u32::from(byte >> 6);
    word.bytes().fold(0, |value, byte| value << 4 | digit(byte))
}

impl Record {
    /// The record that a word refers to, if it is a reference.
    pub fn at(word: &str) -> Option<Self> {
        word.strip_prefix('@').map(|offset| Self { next: Some(hexadecimal(offset)) })
    }

    pub fn is_empty(&self) -> bool {
        self.next.is_none()
    }

    pub fn word(&mut self) -> &'static str {
        let start = self.next.expect("a record is too short") as usize;
        let bytes = RECORDS.as_bytes();
        let mut end = start;
        while bytes[end] > b' ' {
            end += 1;
        }
        self.next = (bytes[end] == b' ').then_some(end as u32 + 1);
        &RECORDS[start..end]
    }

    pub fn optional_word(&mut self) -> Option<&'static str> {
        Some(self.word()).filter(|&word| word != NOTHING)
    }

    pub fn number<T: TryFrom<u32>>(&mut self) -> T {
        self.optional_number().expect("a record lacks a number")
    }

    pub fn optional_number<T: TryFrom<u32>>(&mut self) -> Option<T> {
        let value = hexadecimal(self.optional_word()?);
        Some(T::try_from(value).unwrap_or_else(|_| panic!("{value} is too large for its place in a record")))
    }

    /// The record that the next word refers to.
    pub fn optional_record(&mut self) -> Option<Self> {
        Self::at(self.word())
    }

    /// As [`Record::optional_record`], with an empty record for none.
    pub fn record(&mut self) -> Self {
        self.optional_record().unwrap_or_default()
    }

    /// Calls `read` until the words are used up.
    pub fn rows<T>(mut self, mut read: impl FnMut(&mut Self) -> T) -> impl Iterator<Item = T> {
        std::iter::from_fn(move || (!self.is_empty()).then(|| read(&mut self)))
    }

    /// The rows of the record that the next word refers to.
    pub fn list<T>(&mut self, read: impl FnMut(&mut Self) -> T) -> Vec<T> {
        self.record().rows(read).collect()
    }

    /// In rows of `width` words, the first that starts with `name`.
    pub fn row(mut self, width: usize, name: &str) -> Option<Self> {
        while !self.is_empty() {
            let row = self;
            if self.word() == name {
                return Some(row);
            }
            for _ in 1..width {
                self.word();
            }
        }
        None
    }

    /// Bytes, each as two digits.
    pub fn bytes(&mut self) -> impl Iterator<Item = u8> + use<> {
        let word = self.word();
        (0..word.len()).step_by(2).map(move |at| hexadecimal(&word[at..at + 2]) as u8)
    }
}
