//! An interrupt at every instruction boundary of random programs changes nothing that they compute.

use std::fmt::Write;

use opposable_cpu::Registers;
use opposable_cpu::system::Line;
use opposable_machine::{Machine, Signal, Stop};
use opposable_testkit::{Rng, sample_size};

use crate::support::{bare, engines, load, options, run, run_for, word, write_word};

/// Enough turns of each program's loop that the translator runs most of them.
const TURNS: u32 = 12;
const GROUPS: u32 = 16;
/// r10 points here. The word after the data is where a handler leaves its return address.
const DATA: u32 = 0x2000_0000;
const DATA_WORDS: u32 = 16;
const INTERRUPTED_AT: u32 = DATA + 4 * DATA_WORDS;
const STACK: u32 = 0x2000_1000;
const CONDITIONS: [&str; 14] =
    ["eq", "ne", "cs", "cc", "mi", "pl", "vs", "vc", "hi", "ls", "ge", "lt", "gt", "le"];

/// The IRQ handler is ARM code, and the FIQ handler goes on in Thumb state. Both spoil all that they may.
const CLASSIC_HANDLERS: &str = "
    .arm
    _start: b .; .space 20; b irq; b fiq
    irq: mov sp, #0x20000000; sub lr, #4; str lr, [sp, #64]
        mvn sp, #0; msr apsr_nzcvqg, sp; movs pc, lr
    fiq: adr r8, 1f + 1; bx r8
    .thumb
    1: mov r10, #0x20000000; sub r9, lr, #4; str r9, [r10, #64]
        subs r11, r11; msr apsr_nzcvqg, r11; ite eq; moveq r12, #1; movne r8, #2; subs pc, lr, #4
";

const MICRO_HANDLERS: &str = "
    .thumb
    .word 0x20001000, _start; .rept 15; .word handler; .endr
    .thumb_func
    handler: ldr r0, [sp, #24]; mov r1, #0x20000000; str r0, [r1, #64]
        vldm r1, {s0-s15}; mvns r2, r1; vmsr fpscr, r2; msr apsr_nzcvqg, r2
        ite eq; moveq r3, #1; movne r12, #2; bx lr
    .thumb_func
    _start: b .
";

/// One instruction, in which `?` stands for the condition.
fn instruction(rng: &mut Rng) -> String {
    let [d, n, m] = [(); 3].map(|()| rng.pick(&["r0", "r1", "r2", "r3", "r4", "r8", "r12", "lr"]));
    let [sd, sn] = [(); 2].map(|()| rng.pick(&["s0", "s1", "s15", "s16"]));
    let (offset, amount, flags) = (4 * rng.below(DATA_WORDS - 1), rng.below(31) + 1, rng.pick(&["", "s"]));
    let operation = rng.pick(&["add", "adc", "sub", "sbc", "rsb", "eor", "orr", "bic"]);
    match rng.below(16) {
        0..=2 => format!("{operation}{flags}? {d}, {n}, {m}"),
        3 => format!("{operation}{flags}? {d}, {d}, #{}", rng.below(256)),
        4 => format!("{operation}{flags}? {d}, {n}, {m}, ror #{amount}"),
        5 => format!("{}{flags}? {d}, {n}, #{amount}", rng.pick(&["lsl", "lsr", "asr"])),
        6 | 7 => format!("{}? {n}, {m}", rng.pick(&["cmp", "cmn", "tst", "teq"])),
        8 => format!("{}? {d}, {n}, {m}", rng.pick(&["mul", "qadd", "uadd8", "ssub16", "sel", "udiv"])),
        9 | 10 => format!("{}? {d}, [r10, #{offset}]", rng.pick(&["ldr", "str", "ldrsh", "strb"])),
        11 => format!("{}? r10, {{r1, r4, r12}}", rng.pick(&["ldm", "stm"])),
        12 => format!("{}?.f32 {sd}, {sd}, {sn}", rng.pick(&["vadd", "vmul"])),
        13 => rng.pick(&["vmov? s1, r2", "vmov? r3, s0", "vcvt?.f32.s32 s15, s1"]).into(),
        14 => format!("vcmp?.f32 {sd}, {sn}"),
        _ => "vmrs? apsr_nzcv, fpscr".into(),
    }
}

/// An IT block, which may end with a branch over the instruction after it.
fn it_block(rng: &mut Rng) -> String {
    let first = rng.below(14) as usize;
    let inverted: Vec<bool> = (0..=rng.below(4)).map(|place| place != 0 && rng.one_in(2)).collect();
    let pattern: String = inverted[1..].iter().map(|&inverted| if inverted { 'e' } else { 't' }).collect();
    let mut block = format!("it{pattern} {}\n", CONDITIONS[first]);
    for (place, &is_else) in inverted.iter().enumerate() {
        let text =
            if place + 1 == inverted.len() && rng.one_in(4) { "b? 2f".into() } else { instruction(rng) };
        writeln!(block, "{}", text.replace('?', CONDITIONS[first ^ usize::from(is_else)])).unwrap();
    }
    block + &instruction(rng).replace('?', "") + "\n2:"
}

/// A loop that keeps one word on the stack, so that frames need aligning, and sleeps at the end.
fn program(rng: &mut Rng, number: u32) -> String {
    let body: Vec<String> = (0..GROUPS).map(|_| it_block(rng)).collect();
    let (before, after) = body.split_at(body.len() / 2);
    format!(
        "\n.thumb_func\nprogram{number}: mov r11, #{TURNS}\n1: {}\npush {{r2}}\n{}\npop {{r3}}\n\
         subs r11, #1; bne 1b; wfi\n",
        before.join("\n"),
        after.join("\n")
    )
}

fn start(machine: &mut Machine, entry: u32, seed: u64) {
    let mut rng = Rng::new(seed);
    machine.cpu.reset_to(entry | 1, STACK);
    machine.cpu.enable_fpu();
    machine.cpu.poke_system(&mut opposable_cpu::NoHost, 0xe000_e100, 1);
    // Supervisor mode and Thumb state with nothing masked, where there is a CPSR.
    machine.cpu.set_system_register("cpsr", 0x33);
    machine.cpu.regs.r[..13].fill_with(|| rng.next_u32());
    machine.cpu.regs.r[10] = DATA;
    (0..=DATA_WORDS).for_each(|index| write_word(machine, DATA + 4 * index, rng.next_u32()));
    // On the M profile, floating-point registers that no context owns are not saved.
    machine.cpu.set_system_register("fpscr", 1);
}

fn outcome(machine: &Machine) -> (Registers, u32, Vec<u32>) {
    let data = (0..DATA_WORDS).map(|index| word(machine, DATA + 4 * index)).collect();
    (machine.cpu.regs.clone(), machine.cpu.status(), data)
}

fn check(cpu: &str, flags: &str, handlers: &str, lines: &[Line]) {
    let programs = sample_size(20, 300);
    let mut rng = Rng::new(4);
    let bodies: String = (0..programs).map(|number| program(&mut rng, number)).collect();
    let source = format!(".syntax unified\n.global _start\n{handlers}\n{bodies}\n.bss\n.space 0x1000\n");
    let elf = bare(&format!("-mcpu={cpu} {flags} -mfloat-abi=hard -Tbss={DATA:#x}"))
        .text("random.s", &source)
        .build();

    for engine in engines() {
        let mut machine = load(&elf, &options(cpu, engine));
        let image = machine.platform.image.clone().unwrap();
        for number in 0..programs {
            let entry = image.symbols().named(&format!("program{number}")).unwrap().address;
            start(&mut machine, entry, number.into());
            let mut boundaries = vec![machine.cpu.regs.pc()];
            while run_for(&mut machine, 1) == Stop::InstructionLimit && !machine.cpu.is_asleep() {
                boundaries.push(machine.cpu.regs.pc());
            }
            let undisturbed = outcome(&machine);
            assert!(boundaries.len() as u32 > TURNS * GROUPS * 2);

            for (count, &pc) in (0..).zip(&boundaries) {
                for &line in lines {
                    start(&mut machine, entry, number.into());
                    let time = machine.cpu.cycles() + count;
                    machine.context().schedule(time, line, Signal::Pulse).unwrap();
                    assert_eq!(run(&mut machine), Stop::DeadSleep);
                    let case =
                        format_args!("{line} after {count} instructions of program {number} on {engine:?}");
                    assert_eq!(word(&machine, INTERRUPTED_AT), pc, "{case}");
                    assert_eq!(outcome(&machine), undisturbed, "{case}");
                }
            }
        }
    }
}

#[test]
fn irq_and_fiq_at_every_boundary_change_no_result() {
    check("cortex-r5", "-mfpu=vfpv3-d16", CLASSIC_HANDLERS, &[Line::Irq(0), Line::Fiq]);
}

#[test]
fn a_cortex_m_interrupt_at_every_boundary_changes_no_result() {
    check("cortex-m4", "-mthumb", MICRO_HANDLERS, &[Line::Irq(0)]);
}
