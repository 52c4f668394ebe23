//! An access to a device's register.

/// A load or a store of 1, 2 or 4 bytes, within one register of 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// Of the register, from the device's base. It is a multiple of 4.
    pub offset: u32,
    /// The first byte of the register that is accessed, from 0 to 3.
    pub lane: u8,
    pub bytes: u8,
    pub master: Master,
    pub privileged: bool,
}

/// Who makes an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Master {
    /// The processor with this number, from 0.
    Processor(u8),
    /// A device such as a DMA controller.
    Device,
    /// A DMA controller that tells peripherals when its transfer ends, as ST's do. `remaining` counts the accesses
    /// that will follow this one. It is 255 if there are more. A circular transfer ends with each pass.
    Dma { remaining: u8 },
    /// A debugger, or a program that uses the library.
    Host,
}

/// `bit` if `is_set`, for putting a register together.
#[inline]
pub(crate) fn flag(bit: u32, is_set: bool) -> u32 {
    if is_set { bit } else { 0 }
}

/// The value of the field `mask` in `register`.
#[inline]
pub(crate) fn field(register: u32, mask: u32) -> u32 {
    (register & mask).checked_shr(mask.trailing_zeros()).unwrap_or(0)
}

impl Access {
    /// `offset` is that of the first byte.
    #[inline]
    pub fn new(offset: u32, bytes: u8, master: Master, privileged: bool) -> Access {
        Access { offset: offset & !3, lane: (offset % 4) as u8, bytes, master, privileged }
    }

    /// How far the accessed bytes are from bit 0 of the register.
    #[inline]
    pub fn shift(self) -> u32 {
        8 * u32::from(self.lane)
    }

    /// The bits of the register that are accessed.
    #[inline]
    pub fn mask(self) -> u32 {
        (((1u64 << (8 * self.bytes)) - 1) << self.shift()) as u32
    }

    /// Whether it includes the lowest byte. Only such an access sends or takes the byte in a data register.
    #[inline]
    pub fn has_low_byte(self) -> bool {
        self.lane == 0
    }

    /// What a store of `value` makes of a register that held `old`.
    #[inline]
    pub fn merge(self, old: u32, value: u32) -> u32 {
        old & !self.mask() | value & self.mask()
    }
}
