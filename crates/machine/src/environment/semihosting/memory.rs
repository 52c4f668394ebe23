//! Reads the parameters of a semihosting call from guest memory, and writes its results there.

use super::{Call, Failure, Outcome, errno};

const MAX_STRING_SIZE: u32 = 4096;

impl Call<'_, '_> {
    /// The words of the block that R1 points to.
    pub(super) fn fields<const N: usize>(&self) -> Outcome<[u32; N]> {
        self.words(self.parameter)
    }

    pub(super) fn words<const N: usize>(&self, address: u32) -> Outcome<[u32; N]> {
        let mut words = [[0; 4]; N];
        self.machine.cpu.memory.read(address, words.as_flattened_mut())?;
        Ok(words.map(if self.machine.cpu.mode().big_endian {
            u32::from_be_bytes
        } else {
            u32::from_le_bytes
        }))
    }

    pub(super) fn load(&self, address: u32, size: u32) -> Outcome<Vec<u8>> {
        let mut bytes = vec![0; size as usize];
        self.machine.cpu.memory.read(address, &mut bytes)?;
        Ok(bytes)
    }

    /// A string of `size` bytes, or up to a zero byte if a program has counted that too.
    pub(super) fn string(&self, address: u32, size: u32) -> Outcome<String> {
        if size > MAX_STRING_SIZE {
            return Err(Failure::Errno(errno::NAME_TOO_LONG));
        }
        let mut bytes = self.load(address, size)?;
        bytes.truncate(bytes.iter().take_while(|&&byte| byte != 0).count());
        String::from_utf8(bytes).map_err(|_| Failure::Errno(errno::INVALID))
    }

    pub(super) fn store(&mut self, address: u32, bytes: &[u8]) -> Outcome<()> {
        Ok(self.machine.cpu.write_memory(address, bytes)?)
    }

    pub(super) fn store_words(&mut self, address: u32, words: &[u32]) -> Outcome<()> {
        let encode = if self.machine.cpu.mode().big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        self.store(address, &words.iter().copied().flat_map(encode).collect::<Vec<u8>>())
    }

    pub(super) fn store_string(&mut self, address: u32, room: u32, text: &str) -> Outcome<()> {
        if text.len() >= room as usize {
            return Err(Failure::Errno(errno::TOO_BIG));
        }
        self.store(address, &[text.as_bytes(), &[0]].concat())
    }
}
