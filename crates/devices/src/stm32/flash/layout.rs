//! Banks and pages, and the changes that controllers make to them.

use serde::{Deserialize, Serialize};

use super::Store;
use crate::{FlashRequest, Io};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Area {
    pub address: u32,
    pub size: u32,
}

impl Area {
    pub const fn new(address: u32, size: u32) -> Area {
        Area { address, size }
    }

    pub(super) fn offset_of(self, address: u32) -> Option<u32> {
        address.checked_sub(self.address).filter(|&offset| offset < self.size)
    }

    pub(super) fn contains(self, address: u32) -> bool {
        self.offset_of(address).is_some()
    }

    /// The `size` bytes from `offset`, if they start in it.
    pub(super) fn part(self, offset: u32, size: u32) -> Option<Area> {
        (offset < self.size)
            .then(|| Area::new(self.address.wrapping_add(offset), size.min(self.size - offset)))
    }

    pub(super) fn erase(self, io: &mut dyn Io) {
        if self.size != 0 {
            io.flash(FlashRequest::Erase { address: self.address, size: self.size.into() });
        }
    }

    /// Erases memory of the kind whose erased bits are zeros.
    pub(super) fn zero(self, io: &mut dyn Io) {
        if self.size != 0 {
            io.flash(FlashRequest::Zero { address: self.address, size: self.size.into() });
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Layout {
    /// The size of the second may be zero.
    pub banks: [Area; 2],
    /// Of a page, or of the smallest sector.
    pub page_size: u32,
}

impl Layout {
    pub(super) fn is_dual(&self) -> bool {
        self.banks[1].size != 0
    }

    pub(super) fn size(&self) -> u32 {
        self.banks[0].size.saturating_add(self.banks[1].size)
    }

    /// The bank that `address` is in, and its offset there.
    pub(super) fn locate(&self, address: u32) -> Option<(usize, u32)> {
        (0..2).find_map(|bank| Some((bank, self.banks[bank].offset_of(address)?)))
    }

    pub(super) fn page_number(&self, offset: u32) -> u32 {
        offset / self.page_size.max(1)
    }

    pub(super) fn page(&self, bank: usize, number: u32) -> Option<Area> {
        self.banks[bank].part(number.checked_mul(self.page_size)?, self.page_size)
    }

    /// The same memory as two banks or as one. A page of the one bank is `growth` times a page of the two.
    pub(super) fn rearranged(&self, is_dual: bool, growth: u32) -> Layout {
        let (address, size) = (self.banks[0].address, self.size());
        match (self.is_dual(), is_dual) {
            (true, false) => Layout {
                banks: [Area::new(address, size), Area::default()],
                page_size: self.page_size.saturating_mul(growth),
            },
            (false, true) => Layout {
                banks: [0, size / 2].map(|offset| Area::new(address.wrapping_add(offset), size / 2)),
                page_size: self.page_size / growth,
            },
            _ => *self,
        }
    }

    pub(super) fn erase(&self, io: &mut dyn Io) {
        self.banks.iter().for_each(|bank| bank.erase(io));
    }
}

impl Store {
    pub(super) fn word(address: u32, value: u32) -> Store {
        Store { address, bytes: 4, value }
    }

    /// Whether it is `bytes` wide, and aligned.
    pub(super) fn is_aligned_to(self, bytes: u8) -> bool {
        self.bytes == bytes && self.address.is_multiple_of(bytes.into())
    }

    /// Whether the bytes that it would change are all ones.
    pub(super) fn meets_erased(self, io: &mut dyn Io) -> bool {
        io.load(self.address, self.bytes).is_none_or(|old| old.trailing_ones() >= 8 * u32::from(self.bytes))
    }

    /// Clears the bits that are clear in its value.
    pub(super) fn program(self, io: &mut dyn Io) {
        io.flash(FlashRequest::Program { address: self.address, bytes: self.bytes, value: self.value });
    }

    pub(super) fn overwrite(self, io: &mut dyn Io) {
        io.flash(FlashRequest::Overwrite { address: self.address, bytes: self.bytes, value: self.value });
    }
}

/// Replaces the words from `address`.
pub(super) fn overwrite_words(address: u32, words: &[u32], io: &mut dyn Io) {
    for (offset, &word) in (0..).step_by(4).zip(words) {
        Store::word(address + offset, word).overwrite(io);
    }
}
