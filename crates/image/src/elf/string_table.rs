//! Reading names from ELF string tables, within limits that keep a damaged file from exhausting memory.

/// Longer names are cut, so that a table whose names all overlap cannot take quadratic memory.
const MAX_NAME_SIZE: usize = 4096;
/// Names may overlap, so their total size is limited to this many times that of the strings and their entries.
const MAX_NAME_SHARING: usize = 16;

/// A string table.
pub struct StringTable<'a> {
    bytes: &'a [u8],
    /// How many more bytes of names may be read.
    budget: usize,
}

impl<'a> StringTable<'a> {
    /// `table_size` is the size in bytes of the symbols or section headers that refer to the strings.
    pub fn new(bytes: &'a [u8], table_size: usize) -> StringTable<'a> {
        StringTable { bytes, budget: (bytes.len() + table_size) * MAX_NAME_SHARING }
    }

    /// The name at `offset`, or an empty one if that is outside the table.
    pub fn at(&mut self, offset: u32) -> String {
        self.take(self.bytes.get(offset as usize..).unwrap_or_default())
    }

    /// The name that `rest` starts with, as far as the limits allow.
    pub(super) fn take(&mut self, rest: &[u8]) -> String {
        let size = rest.iter().take(MAX_NAME_SIZE.min(self.budget)).take_while(|&&byte| byte != 0).count();
        self.budget -= size;
        String::from_utf8_lossy(&rest[..size]).into_owned()
    }
}
