//! Keeps the host's MXCSR in step with the guest's FPSCR while translated code runs.
//!
//! With flush-to-zero, the host is made to trap on denormal operands and tiny results, and the interpreter
//! carries out those few instructions.

use std::arch::asm;

use opposable_cpu::float::fpscr;

/// Round to nearest, every exception masked, no flag set: what Rust code expects.
const DEFAULT: u32 = 0x1f80;
const FLAGS: u32 = 0x3f;
const DENORMAL: u32 = 1 << 1;
const UNDERFLOW: u32 = 1 << 4;
const MASK_SHIFT: u32 = 7;
const ROUNDING_SHIFT: u32 = 13;

/// The host's cumulative flags that mean the same as the guest's.
const SHARED_FLAGS: [(u32, u32); 5] = [
    (1 << 0, fpscr::INVALID),
    (1 << 2, fpscr::DIVIDE_BY_ZERO),
    (1 << 3, fpscr::OVERFLOW),
    (UNDERFLOW, fpscr::UNDERFLOW),
    (1 << 5, fpscr::INEXACT),
];

/// The MXCSR for a guest whose FPSCR is `status`, and the flags in it that make no difference: those that the
/// guest has already, and the one that is never read.
#[inline]
fn control_and_harmless_flags(status: u32) -> (u32, u32) {
    let rounding = [0, 2, 1, 3][(status >> fpscr::ROUNDING_SHIFT & 3) as usize];
    let trapped = if status & fpscr::FLUSH_TO_ZERO != 0 { DENORMAL | UNDERFLOW } else { 0 };
    let raised = SHARED_FLAGS.iter().filter(|(_, guest)| status & guest != 0);
    (
        DEFAULT & !(trapped << MASK_SHIFT) | rounding << ROUNDING_SHIFT,
        raised.fold(DENORMAL, |all, (host, _)| all | host),
    )
}

/// A value for the MXCSR.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct FloatControl(u32);

impl FloatControl {
    pub const DEFAULT: FloatControl = FloatControl(DEFAULT);

    #[inline]
    pub fn current() -> FloatControl {
        FloatControl(read())
    }

    #[inline]
    pub fn is_default_mode(self) -> bool {
        self.0 & !FLAGS == DEFAULT
    }

    #[inline]
    pub fn apply(self) {
        write(self.0);
    }

    /// Puts back its cumulative flags, and leaves the thread's mode alone.
    #[inline]
    pub fn restore_flags(self) {
        let now = read();
        if now & FLAGS != self.0 & FLAGS {
            write(now & !FLAGS | self.0 & FLAGS);
        }
    }

    /// What translated code loads on demand, in place of a call to [`enter_floats`].
    #[inline]
    pub fn for_guest(status: u32) -> FloatControl {
        let (control, harmless) = control_and_harmless_flags(status);
        FloatControl(control | harmless & control >> MASK_SHIFT)
    }
}

/// Sets the host up for a guest whose FPSCR is `status`, and returns how it was. No Rust code may compute with
/// floats until [`leave_floats`].
#[inline]
pub fn enter_floats(status: u32) -> FloatControl {
    let (control, harmless) = control_and_harmless_flags(status);
    let before = read();
    // Writing is slow.
    if before & !harmless != control {
        write(control);
    }
    FloatControl(before)
}

/// Adds the flags raised since [`enter_floats`] to `status`, and puts back the mode from `before`.
#[inline]
pub fn leave_floats(status: &mut u32, before: FloatControl) {
    let host = read();
    let raised = if *status & fpscr::FLUSH_TO_ZERO != 0 { host & !UNDERFLOW } else { host };
    *status = SHARED_FLAGS
        .iter()
        .filter(|(host, _)| raised & host != 0)
        .fold(*status, |all, (_, guest)| all | guest);
    if host & !FLAGS != before.0 & !FLAGS {
        write(before.0 & !FLAGS);
    }
}

#[inline]
fn read() -> u32 {
    let mut value = 0u32;
    // SAFETY: this only stores the register into `value`.
    unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut value, options(nostack, preserves_flags)) };
    value
}

#[inline]
fn write(value: u32) {
    // SAFETY: no reserved bit is set, and callers put the mode back before Rust code computes with floats.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const value, options(nostack, readonly)) };
}
