//! Faults, devices and rewritten code see flags that the program is about to overwrite unread.
//!
//! Each program runs for long enough to be optimised before anything unusual happens.

use std::sync::mpsc::{Sender, channel};

use opposable::machine::{Context, Device, Limits, Line, Machine, Permissions, Reg, Signal, Stop};

const HANDLER: u32 = 0x100;
const RAM: u32 = 0x2000_0000;
const ROUNDS: u32 = 8192;
const RAM_END: u32 = RAM + 4 * ROUNDS;

/// Code that sets the flags and then overwrites the operands, and the NZCV that it leaves.
const SETTERS: [(&str, u32); 9] = [
    ("movs r1, #0; cmp r1, #0; mov.w r1, #1", 0b0110),
    ("movs r1, #1; movs r2, #2; cmp r1, r2; mul r1, r2, r2; eor r2, r1, r4", 0b1000),
    ("mvn r1, #0x80000000; adds r1, #1; bic r1, r4", 0b1001),
    ("mov r9, #0x80000000; adds r9, r9; orr r9, r4", 0b0111),
    ("mov r1, #0x80000000; subs r2, r1, #1; movs r2, #0; and r1, r4", 0b0111),
    ("movs r1, #3; cmp r1, #9; lsrs r1, #1; eor r1, r4", 0b0010),
    ("movs r1, #2; movs r2, #31; cmn r1, r2; lsls r1, r2; orr r1, r4", 0b0110),
    ("movs r1, #1; cmp r1, #0; movs r2, #0; lsls r1, r2; orr r1, r4", 0b0010),
    ("movs r1, #4; cmp.w r1, r1, lsl #1; orr r1, r4", 0b1000),
];

/// Ways from `SET` to `ACCESS`, after which all flags are replaced: straight on, round a loop, across a join, and
/// into a function that is too long to inline.
const PATHS: [&str; 4] = [
    "1: SET; ACCESS; cmp r4, #1; bne 1b",
    "1: ACCESS; cmp r4, #1; beq .; SET; b 1b",
    "1: tst r4, #4; beq 2f; SET; b 3f; 2: SET; 3: ACCESS; cmp r4, #1; bne 1b",
    "1: SET; bl 2f; b 1b; 2: ACCESS; cmp r4, #1; .rept 60; nop; .endr; bx lr",
];

/// For each engine, a machine that is about to run `source` with R4 at the start of RAM, and has one handler.
fn machines(source: &str) -> impl Iterator<Item = Machine> {
    crate::machines(source).map(|mut machine| {
        machine.map(RAM, (RAM_END - RAM).into(), Permissions::ALL).unwrap();
        (2..16).for_each(|vector| machine.write_u32(4 * vector, HANDLER | 1).unwrap());
        machine.set_reg(Reg::R4, RAM);
        machine
    })
}

/// Calls `check` with every machine that takes a path from a setter to `access`, and the flags due there.
fn for_every_program(start: &str, access: &str, check: impl Fn(Machine, u32, &str)) {
    for path in PATHS {
        for (setter, nzcv) in SETTERS {
            let source = format!("{start}; {}", path.replace("SET", setter).replace("ACCESS", access));
            machines(&source).for_each(|machine| check(machine, nzcv, &source));
        }
    }
}

fn run_to(machine: &mut Machine, address: u32) {
    assert_eq!(machine.run(Limits::new().until(address).instructions(10_000_000)), Stop::Until);
}

/// Runs to an exception, and returns the top four bits of a `word` of its frame.
fn stacked_flags(machine: &mut Machine, word: u32) -> u32 {
    run_to(machine, HANDLER);
    machine.read_u32(machine.reg(Reg::Sp) + 4 * word).unwrap() >> 28
}

const STACKED_XPSR: u32 = 7;
const STACKED_FPSCR: u32 = 24;

#[test]
fn in_the_frame_of_a_data_abort() {
    for access in ["ldr r2, [r4], #4", "stm r4!, {r1}"] {
        for_every_program("", access, |mut machine, nzcv, source| {
            assert_eq!(stacked_flags(&mut machine, STACKED_XPSR), nzcv, "{source}");
        });
    }
}

#[test]
fn in_the_frame_of_a_division_by_zero() {
    let trap_divisions = format!("ldr r0, =0xe000ed14; movs r1, #0x10; str r1, [r0]; ldr r5, ={RAM_END}");
    let divide = "add.w r4, #4; sub.w r0, r5, r4; udiv r0, r4, r0";
    for_every_program(&trap_divisions, divide, |mut machine, nzcv, source| {
        assert_eq!(stacked_flags(&mut machine, STACKED_XPSR), nzcv, "{source}");
    });
}

/// Reports the flags, and raises an interrupt.
struct Alarm(Sender<u32>);

impl Device for Alarm {
    fn read(&mut self, machine: &mut Context, _: u32, _: u32) -> Option<u32> {
        self.0.send(machine.register("apsr").unwrap() as u32 >> 28).unwrap();
        machine.signal(Line::Nmi, Signal::Pulse).unwrap();
        Some(0)
    }
}

#[test]
fn in_a_device_and_in_the_frame_of_its_interrupt() {
    for_every_program("", "ldr r2, [r4], #4", |mut machine, nzcv, source| {
        let (sender, seen) = channel();
        machine.map_io(RAM_END, 4, Alarm(sender)).unwrap();
        let stacked = stacked_flags(&mut machine, STACKED_XPSR);
        assert_eq!((seen.try_recv(), stacked), (Ok(nzcv), nzcv), "{source}");
    });
}

#[test]
fn of_the_fpscr_in_the_frame_of_a_data_abort() {
    let less = "vmov.f32 s0, #1.0; vcmp.f32 s0, s1; vadd.f32 s0, s1, s1";
    let load_and_compare_equal = "ldr r2, [r4], #4; vcmp.f32 s1, s1";
    for path in PATHS {
        let path = path.replace("SET", less).replace("ACCESS", load_and_compare_equal);
        let enable = "ldr r0, =0xe000ed88; mov r1, #0xf00000; str r1, [r0]";
        let stack_at_once = "ldr r0, =0xe000ef34; mov r1, #0x80000000; str r1, [r0]";
        for mut machine in machines(&format!("{enable}; {stack_at_once}; vmov.f32 s1, #2.0; {path}")) {
            assert_eq!(stacked_flags(&mut machine, STACKED_FPSCR), 0b1000, "{path}");
        }
    }
}

#[test]
fn in_code_that_a_store_has_just_rewritten() {
    // The last round's store turns the comparison into `b.n .+4`, which skips the branch back.
    let source = format!(
        "ldr r5, ={RAM_END}; adr r6, 2f; movw r7, #0xe000
        1: adds r4, #4; mov r0, r4; cmp r4, r5; it eq; moveq r0, r6
        movs r1, #1; cmp r1, #2; mul r1, r1, r4; strh r7, [r0]
        2: cmp r4, #1; bne 1b; mrs r0, apsr; b.w {HANDLER}"
    );
    for mut machine in machines(&source) {
        run_to(&mut machine, HANDLER);
        assert_eq!((machine.reg(Reg::R4), machine.reg(Reg::R0) >> 28), (RAM_END, 0b1000));
    }
}
