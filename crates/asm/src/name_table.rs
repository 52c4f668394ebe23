//! A map from names, made for the million labels of a large file with debug information.
//!
//! Compilers number their labels and use them roughly in order. So a hundred labels such as `.LVL1200` to
//! `.LVL1299` share one entry of the hash table, which then stays small, and their values lie side by side.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

const FAMILY_SIZE: usize = 100;

/// Text that a [`NameTable`] keeps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Name {
    start: u32,
    len: u32,
}

struct Entry {
    hash: u64,
    /// A whole name, or what those of a family share.
    stem: Name,
    is_family: bool,
    first_slot: u32,
}

pub(crate) struct NameTable<T> {
    text: Vec<u8>,
    entries: HashTable<Entry>,
    slots: Vec<Option<T>>,
}

impl<T> Default for NameTable<T> {
    fn default() -> Self {
        NameTable { text: Vec::new(), entries: HashTable::new(), slots: Vec::new() }
    }
}

struct Key<'a> {
    hash: u64,
    stem: &'a [u8],
    /// The place in its family.
    member: Option<usize>,
}

impl Key<'_> {
    #[inline]
    fn of(name: &[u8]) -> Key<'_> {
        let (stem, member) = match name {
            [stem @ .., tens @ b'0'..=b'9', ones @ b'0'..=b'9'] if stem.starts_with(b".L") => {
                (stem, Some(usize::from(10 * (tens - b'0') + (ones - b'0'))))
            }
            _ => (name, None),
        };
        let mut hasher = FxHasher::default();
        hasher.write(stem);
        Key { hash: hasher.finish(), stem, member }
    }
}

impl<T: Copy> NameTable<T> {
    pub fn store(&mut self, text: &[u8]) -> Name {
        let name = Name { start: self.text.len() as u32, len: text.len() as u32 };
        self.text.extend_from_slice(text);
        name
    }

    #[inline]
    pub fn text(&self, name: Name) -> &[u8] {
        &self.text[name.start as usize..][..name.len as usize]
    }

    pub fn get(&self, name: &[u8]) -> Option<T> {
        let key = Key::of(name);
        self.slots[self.first_slot(&key)? + key.member.unwrap_or(0)]
    }

    /// Where the value of `name` is kept.
    #[inline]
    pub fn slot(&mut self, name: &[u8]) -> &mut Option<T> {
        let key = Key::of(name);
        let first = self.first_slot(&key).unwrap_or_else(|| self.add_entry(&key));
        &mut self.slots[first + key.member.unwrap_or(0)]
    }

    #[inline]
    fn first_slot(&self, key: &Key) -> Option<usize> {
        let is_match =
            |entry: &Entry| entry.is_family == key.member.is_some() && self.text(entry.stem) == key.stem;
        self.entries.find(key.hash, is_match).map(|entry| entry.first_slot as usize)
    }

    fn add_entry(&mut self, key: &Key) -> usize {
        let (first, is_family) = (self.slots.len(), key.member.is_some());
        self.slots.resize(first + if is_family { FAMILY_SIZE } else { 1 }, None);
        let entry = Entry { hash: key.hash, stem: self.store(key.stem), is_family, first_slot: first as u32 };
        self.entries.insert_unique(key.hash, entry, |entry| entry.hash);
        first
    }
}
