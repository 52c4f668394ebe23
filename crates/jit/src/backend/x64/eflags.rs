//! How EFLAGS stands for the guest's flags.

use opposable_cpu::Flags;

/// How to read the guest's flags out of EFLAGS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlagLayout {
    /// C is the host's carry.
    Add,
    /// C is the opposite of the host's carry.
    Subtract,
    /// After an ordered floating-point comparison: as `Subtract`, but N is the carry.
    Float,
}

impl FlagLayout {
    /// For a state in which EFLAGS holds none of the guest's flags.
    pub const INITIAL: FlagLayout = FlagLayout::Add;
}

/// EFLAGS as it was when translated code was left.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct HostFlags(u64);

impl HostFlags {
    const CARRY: u32 = 0;
    const ZERO: u32 = 6;
    const SIGN: u32 = 7;
    const OVERFLOW: u32 = 11;

    /// The guest's flags. Only those that translated code was keeping in EFLAGS mean anything.
    pub fn decode(self, layout: FlagLayout) -> Flags {
        let n = self.bit(if layout == FlagLayout::Float { HostFlags::CARRY } else { HostFlags::SIGN });
        let c = self.bit(HostFlags::CARRY) ^ u32::from(layout != FlagLayout::Add);
        Flags::from_nzcv(n << 3 | self.bit(HostFlags::ZERO) << 2 | c << 1 | self.bit(HostFlags::OVERFLOW))
    }

    fn bit(self, position: u32) -> u32 {
        (self.0 >> position & 1) as u32
    }
}
