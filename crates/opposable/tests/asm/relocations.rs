//! Group relocations and `.reloc`, against GNU as and ld.

use opposable::asm::Assembler;
use opposable_testkit::{Rng, Run, tool};

use crate::support::{Scratch, gnu_as};

const FLAGS: &str = "-march=armv7-a -mfpu=vfpv3";

#[test]
fn every_group_relocation_is_written_as_by_gnu_as() {
    let transfers = ["ldr r0", "strb r0", "ldrsh r0", "strd r0, r1", "ldc p3, c1", "vstr d0"];
    let mut text = String::from(".syntax unified\n");
    for (base, target) in [("pc", "far + 8"), ("sb", "(far - 252)"), ("pc", "local"), ("sb", "local - 4")] {
        for group in ["g0_nc", "g0", "g1_nc", "g1", "g2"] {
            text +=
                &format!("add r0, r1, #:{base}_{group}:{target}; addsne r0, r1, :{base}_{group}:{target}\n");
        }
        for (transfer, group) in
            transfers.iter().flat_map(|transfer| (0..3).map(move |group| (transfer, group)))
        {
            text += &format!("{transfer}, [r2, #:{base}_g{group}:{target}]\n");
        }
    }
    Scratch::new().assemble_both(&(text + ".data; .word 0; local:"), FLAGS).assert_same_sections("groups");
}

#[test]
fn without_a_linker_groups_get_the_bytes_of_gnu_ld() {
    const BASE: u32 = 0x100_0000;
    let (mut rng, mut text, mut symbols) =
        (Rng::new(1), String::from(".syntax unified; .arm\n"), String::new());
    for (index, last) in ["ldr r0", "ldrh r0", "vldr s0", "add"].repeat(10).into_iter().enumerate() {
        symbols += &format!("t{index} = {};\n", BASE / 2 + 4 * rng.below(BASE / 4));
        text += &format!("add r0, pc, #:pc_g0_nc:(t{index} - 8); add r0, r0, #:pc_g1_nc:(t{index} - 4)\n");
        text += &match last {
            "add" => format!("add r0, r0, #:pc_g2:t{index}\n"),
            _ => format!("{last}, [r0, #:pc_g2:t{index}]\n"),
        };
    }
    let scratch = Scratch::new();
    let (source, object, linked) = (scratch.write("a.s", &text), scratch.path("a.o"), scratch.path("a.elf"));
    gnu_as().args(FLAGS.split(' ')).arg(source).arg("-o").arg(&object).succeeds();
    let files = [linked.clone(), object, scratch.write("symbols.ld", &symbols)];
    tool("arm-none-eabi-ld").args(["-e0", &format!("-Ttext={BASE:#x}"), "-o"]).args(files).succeeds();
    tool("arm-none-eabi-objcopy").args(["-O", "binary"]).arg(&linked).succeeds();
    let ours = Assembler::new().base(BASE).assemble(&(text + &symbols)).unwrap();
    assert_eq!(ours.bytes(), std::fs::read(linked).unwrap());
}

#[test]
fn reloc_takes_the_names_of_the_abi_and_a_label_that_comes_later() {
    // The ends of each run of numbers, and names on the way.
    let names = "NONE LDR_PC_G0 THM_CALL GOT32 BASE_ABS TARGET1 MOVW_ABS_NC THM_JUMP6 ALU_PC_G0_NC LDC_PC_G2 \
        LDC_SB_G2 TLS_CALL GOT_PREL THM_JUMP11 TLS_LE32 TLS_IE12GP THM_TLS_DESCSEQ THM_ALU_ABS_G3_NC";
    let text: String =
        names.split(' ').map(|name| format!(".reloc 1f, R_ARM_{name}, far; 1: nop\n")).collect();
    Scratch::new().assemble_both(&text, FLAGS).assert_same_sections("names");
}

#[test]
fn bx_is_marked_where_the_code_may_be_linked_for_armv4() {
    let scratch = Scratch::new();
    for flags in ["", "-march=armv4t", "-march=armv5te"] {
        scratch.assemble_both(&"bx lr\nbxeq r0\n".repeat(20), flags).assert_same_sections(flags);
    }
}

#[test]
fn narrow_branches_are_left_to_the_linker_as_by_gnu_as() {
    let text = ".globl g; b g; bne g; g: bx lr";
    Scratch::new().assemble_both(text, "-march=armv6-m").assert_same_sections(text);
}
