//! No pattern makes anything panic, and each good one encodes back to itself.
//!
//! With `OPPOSABLE_FULL=1` this covers every 32-bit Thumb pattern; otherwise a seeded sample.

use opposable_isa::{
    Arg, Core, Encoding, Insn, InstructionSet, ItState, Op, Operand, Reg, Request, Verdict, VfpOp, decode,
    decode_arm, is_wide,
};
use opposable_testkit::{Rng, parallel_map, sample_size};

use crate::patterns::{self, FIRST_WIDE};

/// Outside a block, in the middle of one, and last in one.
const IT_STATES: [ItState; 3] = [ItState::NONE, ItState(0x14), ItState(0xa8)];

struct Discard;

impl std::fmt::Write for Discard {
    fn write_str(&mut self, _: &str) -> std::fmt::Result {
        Ok(())
    }
}

/// Whether the pattern is ok.
fn check(insn: Insn) -> bool {
    let address = insn.bits.wrapping_mul(if insn.set == InstructionSet::Arm { 4 } else { 2 });
    insn.write_text(&mut Discard, address).unwrap();
    let facts = insn.facts(address);
    assert!(insn.may_use_pc() || facts.target.or(facts.reference).is_none(), "{insn:?}");
    assert!(keeps_invariants(insn.op), "{insn:?}");
    if insn.verdict != Verdict::Ok {
        return false;
    }
    let form = insn.form().unwrap_or_else(|| panic!("{:#x} has no text", insn.bits));
    let mut args = [Arg::Imm(0); 6];
    let count = args.iter_mut().zip(insn.args(form, address)).map(|(place, arg)| *place = arg).count();
    let request = Request {
        set_flags: insn.has_s_suffix(form),
        cond: insn.cond_suffix(),
        args: &args[..count],
        address,
        it: insn.it,
        features: Core::ANY.features,
    };
    assert_eq!(form.encode(&request), Ok(insn), "{}", insn.display(address));
    true
}

/// What the engines rely on, whatever the verdict.
fn keeps_invariants(op: Op) -> bool {
    match op {
        Op::Data { set_flags: true, rd: Reg::Pc, .. } => false,
        Op::Data { operand: Operand::Shifted { amount, .. }, .. } => (1..=32).contains(&amount),
        Op::InsertField { lsb, width, .. } | Op::ExtractField { lsb, width, .. } => {
            width != 0 && lsb + width <= 32
        }
        Op::LoadMultiple { list, .. } | Op::StoreMultiple { list, .. } => !list.is_empty(),
        Op::Vfp(VfpOp::TransferMultiple { first, count, .. }) => count != 0 && first + count <= 32,
        _ => true,
    }
}

fn thumb(bits: u32, it: ItState) -> Insn {
    decode(InstructionSet::Thumb, bits, it, Core::ANY.features)
}

#[test]
fn every_16_bit_pattern() {
    for first in 0..FIRST_WIDE {
        assert!(!is_wide(first as u16));
        for it in IT_STATES {
            assert_eq!(thumb(first, it).size, 2);
            check(thumb(first, it));
        }
    }
}

#[test]
fn thumb_32_bit_patterns() {
    let seconds_each = sample_size(256, 1 << 16) as u32;
    let firsts: Vec<u32> = (FIRST_WIDE..1 << 16).collect();
    let good = parallel_map(&firsts, |&first| {
        // An odd stride visits every second halfword once before it repeats one.
        let stride = Rng::new(first.into()).next_u32() | 1;
        let patterns = (0..seconds_each).map(|step| first << 16 | step.wrapping_mul(stride) & 0xffff);
        patterns.filter(|bits| check(thumb(*bits, ItState::NONE))).count()
    });
    let (good, total) = (good.iter().sum::<usize>(), firsts.len() * seconds_each as usize);
    println!("{good} of {total} patterns are ok");
    assert!(good > total / 4);
}

#[test]
fn arm_patterns() {
    let mut rng = Rng::new(1);
    let total = sample_size(1 << 20, 1 << 26);
    let good = (0..total).filter(|_| check(decode_arm(rng.next_u32(), Core::ANY.features))).count();
    assert!(good > total / 2);
}

#[test]
fn instances_of_every_encoding() {
    let mut rng = Rng::new(2);
    for encoding in Encoding::all() {
        let mut reached = false;
        for round in 0..600 {
            let bits = patterns::instance(encoding, &mut rng);
            let insn = decode(encoding.set, bits, IT_STATES[round % 3], Core::ANY.features);
            check(insn);
            reached |= insn.encoding().is_some_and(|found| std::ptr::eq(found, encoding));
        }
        assert!(reached, "{} {}", encoding.name, encoding.label);
    }
}
