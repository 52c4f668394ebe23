//! Branches and loads near the limits of their narrow encodings get the sizes that GNU as gives them.

use std::fmt::Write;

use opposable::asm::Assembler;
use opposable_testkit::{Rng, sample_size};

use crate::support::{Scratch, bytes_of, lenient_ld};

/// A function in which many distances are within a few bytes of a limit, and depend on one another.
fn crowded_function(rng: &mut Rng, number: u32) -> String {
    const BLOCKS: u32 = 24;
    let mut text = format!(".section .text.{number}, \"ax\"\n");
    let gap = rng.pick(&[8, 16, 32, 40]);
    for block in 0..BLOCKS {
        writeln!(text, "{block}:").unwrap();
        for _ in 0..=rng.below(5) {
            let other = rng.below(BLOCKS);
            let target = format!("{other}{}", if other > block { 'f' } else { 'b' });
            let statement = match rng.below(12) {
                0..4 => format!("beq {target}"),
                4 => format!("b {target}"),
                5 | 6 => format!("ldr r0, 99f + {}", 4 * rng.below(16)),
                7 => format!("adr r0, {target}"),
                8 => format!("ldr r0, [r1, #{}]", rng.pick(&[4, 200])),
                9 => format!("adds r0, #{}", rng.pick(&[4, 256])),
                10 => format!(".p2align {}", rng.pick(&["2", "2,,3", "3,,4"])),
                _ => format!("ldr r0, {target}"),
            };
            writeln!(text, "{statement}").unwrap();
        }
        writeln!(text, ".space {}", 2 * rng.below(gap + 1)).unwrap();
    }
    text + ".p2align 2\n99: .space 64\n"
}

#[test]
fn random_functions_get_gnus_sizes() {
    let mut rng = Rng::new(1);
    for _ in 0..sample_size(1, 100) {
        let functions: String = (0..1000).map(|number| crowded_function(&mut rng, number)).collect();
        let scratch = Scratch::new();
        let source = scratch.write("a.s", format!(".syntax unified\n{functions}"));
        scratch
            .link_both(&[source], "-mthumb -mcpu=cortex-m3", lenient_ld)
            .assert_same_loadable_bytes("the code");
    }
}

/// Each branch just reaches over the next one, and the last does not reach. Widening it widens them all in turn.
fn chain(links: usize) -> String {
    let link = |index| format!("beq l{index}; .space 126; l{}: .space 2\n", index - 1);
    let links: String = (1..=links).map(link).collect::<String>() + &format!(".space 400; l{links}: beq .\n");
    format!(".syntax unified\n{links}")
}

#[test]
fn a_chain_of_widenings_ends_as_in_gnu_as() {
    let scratch = Scratch::new();
    let source = scratch.write("a.s", chain(300));
    scratch
        .link_both(&[source], "-mthumb -mcpu=cortex-m3", lenient_ld)
        .assert_same_loadable_bytes("the chain");
}

#[test]
fn a_very_long_chain_widens_its_own_branches_and_no_others() {
    const LINKS: usize = 50_000;
    let code = Assembler::new().assemble(&chain(LINKS)).unwrap().into_bytes();
    assert_eq!(code.len(), LINKS * (4 + 128) + 400 + 2);
    assert!(code.ends_with(&bytes_of("d0fe")));
}

#[test]
fn a_snippet_reaches_an_absolute_address_with_the_smallest_branch() {
    // The bytes are what GNU as gives for the same distances from `.`.
    let code = Assembler::new().base(0x2000).assemble("beq 0x2102; beq 0x2106; b 0x2000; bl 0x2000").unwrap();
    assert_eq!(code.bytes(), bytes_of("d07f f000 8080 e7fb f7ff fffa"));
}
