//! Random values, drawn often from where arithmetic changes its behaviour.

use opposable_cpu::float::fpscr;
use opposable_testkit::Rng;

pub const USER_MODE: u32 = 0x10;
pub const SUPERVISOR_MODE: u32 = 0x13;
pub const SYSTEM_MODE: u32 = 0x1f;
pub const MODE: u32 = 0x1f;
pub const THUMB: u32 = 1 << 5;
pub const BIG_ENDIAN: u32 = 1 << 9;
const INTERRUPT_MASKS: u32 = 0b111 << 6;
/// N, Z, C, V, Q and GE.
pub const APSR: u32 = 0xf80f_0000;

const FLOAT_MODES: u32 =
    fpscr::ROUNDING | fpscr::FLUSH_TO_ZERO | fpscr::DEFAULT_NAN | fpscr::ALTERNATIVE_HALF;
pub const FLOAT_EXCEPTIONS: u32 = 0x9f;

pub fn integer(rng: &mut Rng) -> u32 {
    let near_zero = rng.below(5).wrapping_sub(2);
    match rng.below(8) {
        0 => near_zero,
        1 => near_zero.wrapping_add(1 << rng.pick(&[7, 8, 15, 16, 30, 31, 31, 31])),
        2 => near_zero.wrapping_add(rng.pick(&[1, u32::MAX]) << rng.below(32)),
        // Amounts to shift by.
        3 => rng.pick(&[0, 0, 0x100, 0xffff_ff00]) | rng.below(67),
        4 => u32::from_le_bytes([(); 4].map(|()| rng.pick(&[0, 1, 0x7f, 0x80, 0x81, 0xff]))),
        5 => {
            let [top, bottom] = [(); 2].map(|()| rng.pick(&[0, 1, 0x7fff, 0x8000, 0x8000, 0x8001, 0xffff]));
            top << 16 | bottom
        }
        _ => rng.next_u32(),
    }
}

pub fn single(rng: &mut Rng) -> u32 {
    float(rng, 8, 23) as u32
}

pub fn double(rng: &mut Rng) -> u64 {
    float(rng, 11, 52)
}

fn half(rng: &mut Rng) -> u32 {
    float(rng, 5, 10) as u32
}

fn float(rng: &mut Rng, exponent_bits: u32, fraction_bits: u32) -> u64 {
    let top = (1 << exponent_bits) - 1;
    let one = top / 2;
    let exponent = match rng.below(8) {
        0 => rng.pick(&[0, 0, 1, 2]),
        1 => top - rng.pick(&[0, 0, 1, 2]),
        // The limits of the narrower formats and of integers, and what squares to this format's own.
        2 => {
            one + rng.pick(&[-149, -126, -24, -14, 15, 16, 23, 31, 32, 52, 127, one / 2, -one / 2])
                - rng.below(2) as i32
        }
        3 => rng.below(top as u32) as i32,
        _ => one - 2 + rng.below(5) as i32,
    };
    let fraction = match rng.below(6) {
        0 => 0,
        1 => u64::MAX << (rng.below(fraction_bits) * rng.below(2)),
        2 => rng.next_u64() << rng.below(fraction_bits),
        3 => 1 << rng.below(fraction_bits),
        _ => rng.next_u64(),
    };
    let sign_and_exponent = rng.below(2) << exponent_bits | exponent.clamp(0, top) as u32;
    u64::from(sign_and_exponent) << fraction_bits | fraction & ((1 << fraction_bits) - 1)
}

/// A floating-point register file: mostly of one precision, with values that recur so that they cancel.
pub fn float_registers(rng: &mut Rng, mostly_doubles: bool) -> [u32; 64] {
    let mut words = [0; 64];
    for pair in 0..32 {
        let [low, high] = match rng.below(16) {
            0 => [integer(rng), integer(rng)],
            1 => [(); 2].map(|()| half(rng) << 16 | half(rng)),
            2..5 if pair > 0 => {
                let earlier = 2 * rng.below(pair as u32) as usize;
                [words[earlier] ^ rng.below(2), words[earlier + 1] ^ rng.below(2) << 31]
            }
            kind if (kind == 5) == mostly_doubles => [single(rng), single(rng)],
            _ => {
                let bits = double(rng);
                [bits as u32, (bits >> 32) as u32]
            }
        };
        words[2 * pair..][..2].copy_from_slice(&[low, high]);
    }
    words
}

/// Half the time in the default mode, which has the fast paths; rarely with flags that would hide new ones.
pub fn float_status(rng: &mut Rng) -> u32 {
    let modes = rng.pick(&[0, FLOAT_MODES]);
    let exceptions = rng.pick(&[0, 0, 0, fpscr::INEXACT, fpscr::INEXACT, FLOAT_EXCEPTIONS]);
    rng.next_u32() & (fpscr::NZCV | modes | exceptions) | exceptions & fpscr::INEXACT
}

/// A CPSR outside any IT block, in one of the modes whose registers the tests keep.
pub fn status(rng: &mut Rng) -> u32 {
    let big_endian = if rng.one_in(16) { BIG_ENDIAN } else { 0 };
    let mode = rng.pick(&[USER_MODE, SUPERVISOR_MODE, SUPERVISOR_MODE, SYSTEM_MODE]);
    rng.next_u32() & (APSR | INTERRUPT_MASKS | THUMB) | big_endian | mode
}
