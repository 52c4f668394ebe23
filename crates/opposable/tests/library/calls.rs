//! Calls into code that GCC has compiled, and out of it.

use opposable::machine::{Argument, Builder, Error, Limits, Machine, Permissions, Reg, Stop, Type, Value};
use opposable_testkit::Guest;

use crate::{CODE, Log, RAM, builders, machines, run_to, until};

const SOURCE: &str = "crates/opposable/tests/programs/library/functions.c";

/// For each engine, the functions under each convention and in each instruction set.
fn builds_with(settings: fn(Builder) -> Builder) -> Vec<Machine> {
    let guests = [
        Guest::newlib_cortex_m("-mcpu=cortex-m0"),
        Guest::newlib_cortex_m("-mcpu=cortex-m4 -mfloat-abi=hard"),
        Guest::newlib_cortex_m("-mcpu=cortex-m7 -mfloat-abi=softfp"),
        Guest::newlib("-mcpu=cortex-r5 -mfloat-abi=hard -marm"),
    ];
    let images = guests.map(|guest| guest.flags("-O2").source(SOURCE).build());
    builders()
        .flat_map(|builder| images.each_ref().map(|image| settings(builder.clone()).load(image).unwrap()))
        .collect()
}

fn builds() -> Vec<Machine> {
    builds_with(|builder| builder)
}

#[track_caller]
fn check(machine: &mut Machine, function: &str, arguments: &[Value], expected: impl Into<Value>) {
    let (arguments, expected) = (arguments.iter().map(|&value| value.into()), expected.into());
    let result = machine.call_with(function, arguments, expected.kind(), Limits::new()).unwrap();
    assert_eq!(result, expected, "{function} on {}", machine.cpu_name());
}

#[test]
fn arguments_and_results_follow_the_procedure_call_standard() {
    for machine in &mut builds() {
        check(machine, "weigh", &[1, 10, 100, 1000, 10_000, -100_000].map(Value::from), -545_679);
        check(machine, "widen", &[(-1).into(), (1i64 << 40).into(), 3.into(), 4i64.into()], (3i64 << 40) - 5);
        check(machine, "blend", &[1.5f32.into(), 2.5.into(), 3.5f32.into(), 4.into()], 3.25);
        check(machine, "halve", &[5f32.into()], 2.5f32);
        let spilling = [&[1f32.into()], &[1.0.into(); 7][..], &[2.0.into(), 3f32.into(), 4.into()]].concat();
        check(machine, "spill", &spilling, 43_208.0);
    }
}

#[test]
fn a_function_can_be_called_by_its_address_whether_odd_or_even() {
    for machine in &mut builds() {
        let address = machine.symbol("next_seed").unwrap().address;
        assert_eq!(machine.call(address, []).unwrap(), 0x1234);
        assert_eq!(machine.call("next_seed", []).unwrap(), 0x1235);
        assert_eq!(machine.read_u32(machine.symbol("seed").unwrap().address).unwrap(), 0x1236);
        assert_eq!(machine.symbol_at(address + 2).unwrap().name, "next_seed");
    }
}

#[test]
fn bytes_are_passed_by_pointer() {
    for machine in &mut builds() {
        let mut loud = *b"....";
        machine.call("shout", [Argument::Buffer(&mut loud), Argument::Bytes(b"abc"), 3.into()]).unwrap();
        assert_eq!(&loud, b"ABC.");
    }
}

#[test]
fn a_program_goes_on_after_a_call() {
    for machine in &mut builds_with(|builder| builder.arguments(["program", "last"])) {
        run_to(machine, machine.symbol("weigh").unwrap().address);
        check(machine, "blend", &[0f32.into(), 0.0.into(), 0f32.into(), 1.into()], -1.0);
        assert_eq!(machine.run(Limits::new()), Stop::Exited(3));
        assert_eq!(machine.take_output(), b"last 8\n");
    }
}

#[test]
fn a_replacement_gets_the_arguments_and_gives_the_result() {
    for machine in &mut builds() {
        let (log, note) = Log::new();
        let note_too = note.clone();
        let widen =
            machine.replace("widen", &[Type::U32, Type::U64, Type::U32, Type::U64], move |_, arguments| {
                note(arguments.to_vec());
                // The second call goes to the guest.
                (arguments[0] != 5.into()).then_some((1u64 << 50).into())
            });
        check(machine, "widen_twice", &[], (1i64 << 50) + 39);
        assert_eq!(log.take()[0], [(-1).into(), (1i64 << 40).into(), 3.into(), 4i64.into()]);
        machine.remove_hook(widen.unwrap());
        check(machine, "widen_twice", &[], (3i64 << 40) - 5 + 39);

        let blend =
            machine.replace("blend", &[Type::F32, Type::F64, Type::F32, Type::U32], move |_, arguments| {
                note_too(arguments.to_vec());
                Some(0.25.into())
            });
        blend.unwrap();
        check(machine, "blend_twice", &[], 0.5);
        assert_eq!(log.take(), [[1.5f32.into(), 2.5.into(), 3.5f32.into(), 4.into()]]);
    }
}

#[test]
fn a_replaced_function_can_be_called_again_and_again_from_the_host() {
    for (mut machine, _) in machines("cortex-m3", "udf #0") {
        machine.replace(CODE, &[Type::U32], |_, arguments| Some(arguments[0])).unwrap();
        assert!((0..3).all(|number: u32| machine.call(CODE, [number.into()]).unwrap() == number));
    }
}

#[test]
fn a_function_returns_even_if_all_memory_is_mapped() {
    for builder in builders() {
        let mut machine = builder.cpu("cortex-a9").build().unwrap();
        machine.map(0, 1 << 32, Permissions::ALL).unwrap();
        // adds r0, #3; bx lr
        machine.write(CODE, &[0x03, 0x30, 0x70, 0x47]).unwrap();
        assert_eq!((machine.call(CODE, [1.into()]).unwrap(), machine.instructions()), (4, 2));
    }
}

#[test]
fn a_call_that_stops_early_says_why_and_can_be_resumed() {
    for (mut machine, end) in machines("cortex-m3", "movs r0, #1; movs r0, #2; bx lr") {
        let cut_short = machine.call_with(CODE, [], Type::U32, Limits::new().instructions(1));
        assert!(matches!(cut_short, Err(Error::NoReturn { stop: Stop::InstructionLimit, .. })));
        assert_eq!((machine.run(until(end)), machine.reg(Reg::R0)), (Stop::Until, 2));
    }
}

#[test]
fn a_call_ends_at_a_fault_whose_handler_never_returns() {
    for (handler, limits) in [
        ("1: b 1b", Limits::new()),
        ("1: wfi; b 1b", Limits::new()),
        ("1: adds r1, #1; b 1b", Limits::new().instructions(1000)),
    ] {
        for (mut machine, _) in machines("cortex-m3", &format!("ldr r0, [r0]; bx lr; {handler}")) {
            machine.map(0, 0x100, Permissions::READ).unwrap();
            machine.write_u32(3 * 4, CODE + 5).unwrap();
            let error = machine.call_with(CODE, [0x3000_0000.into()], Type::U32, limits.clone()).unwrap_err();
            let Error::NoReturn { stop: Stop::Fault(fault), .. } = error else {
                panic!("{handler}: {error}")
            };
            assert_eq!((fault.pc, fault.address), (CODE, Some(0x3000_0000)));
        }
    }
}

#[test]
fn a_run_with_no_limit_ends_there_too_and_can_go_on() {
    for (mut machine, _) in machines("cortex-m3", "ldr r0, [r0]; bx lr; 1: b 1b") {
        machine.map(0, 0x100, Permissions::READ).unwrap();
        machine.write_u32(3 * 4, CODE + 5).unwrap();
        machine.set_reg(Reg::R0, 0x3000_0000);
        let Stop::Fault(fault) = machine.run(Limits::new()) else { panic!("{machine:?}") };
        assert_eq!((fault.pc, fault.address, machine.reg(Reg::Pc)), (CODE, Some(0x3000_0000), CODE + 4));
        assert_eq!(machine.run(Limits::new().instructions(100_000)), Stop::InstructionLimit);
    }
}

#[test]
fn a_hook_on_such_a_handlers_loop_is_called_however_long_the_way_there() {
    for length in 0..140 {
        let source = format!("ldr r0, [r0]; bx lr; .rept {length}; nop.n; .endr; 1: b 1b");
        for (mut machine, end) in machines("cortex-m3", &source) {
            machine.map(0, 0x100, Permissions::READ).unwrap();
            machine.write_u32(3 * 4, CODE + 5).unwrap();
            machine.set_reg(Reg::R0, 0x3000_0000);
            machine.on_code(end - 2..end, |machine, _| machine.stop());
            assert_eq!(machine.run(Limits::new()), Stop::Requested, "{length}");
        }
    }
}

#[test]
fn a_hook_on_reads_has_time_to_let_such_a_handler_go_on() {
    let source = "ldr r0, [r0]; bx lr; 1: ldr r0, [r1]; cmp r0, #0; beq 1b; movs r0, #0x18; bkpt 0xab";
    for (mut machine, _) in machines("cortex-m3", source) {
        machine.map(0, 0x100, Permissions::READ).unwrap();
        machine.write_u32(3 * 4, CODE + 5).unwrap();
        machine.set_reg(Reg::R0, 0x3000_0000);
        machine.set_reg(Reg::R1, RAM);
        let mut reads = 0;
        machine.on_read(RAM..RAM + 4, move |machine, _| {
            reads += 1;
            machine.write_u32(RAM, u32::from(reads >= 10_000)).unwrap();
        });
        assert!(matches!(machine.run(Limits::new()), Stop::Exited(_)), "{machine:?}");
    }
}

#[test]
fn a_hook_that_stops_at_a_tail_chained_exception_is_heard_at_any_count() {
    // SVCall pends PendSV, counts down and returns. PendSV would exit.
    let source = |padding| {
        format!(
        "svc 0; b .; .org 0x100; ldr r0, =0xe000ed04; mov r1, #0x10000000; str r1, [r0]; movw r2, #32760
        1: subs r2, #1; bne 1b; .rept {padding}; nop.n; .endr; bx lr; .ltorg; .org 0x200; movs r0, #0x18; bkpt 0xab"
    )
    };
    for padding in 0..16 {
        for (mut machine, _) in machines("cortex-m3", &source(padding)) {
            machine.map(0, 0x100, Permissions::READ).unwrap();
            machine.write_u32(11 * 4, CODE + 0x101).unwrap();
            machine.write_u32(14 * 4, CODE + 0x201).unwrap();
            machine.on_exception(.., |machine, _| {
                if machine.instructions() > 1 {
                    machine.stop();
                }
                false
            });
            assert_eq!(machine.run(Limits::new()), Stop::Requested, "{padding}");
        }
    }
}

#[test]
fn a_program_that_has_exited_stays_so_after_a_call() {
    for (mut machine, end) in
        machines("cortex-m3", "movs r0, #0x18; movw r1, #0x26; movt r1, #2; bkpt 0xab; udf #0; bx lr")
    {
        assert_eq!(machine.run(Limits::new()), Stop::Exited(0));
        assert_eq!(machine.call(end - 2, [7.into()]).unwrap(), 7);
        assert_eq!(machine.run(Limits::new()), Stop::Exited(0));
    }
}

#[test]
fn a_long_call_ends_exactly_at_its_limit_or_returns() {
    for (mut machine, _) in machines("cortex-m3", "1: subs r0, #1; bne 1b; bx lr") {
        let mut call =
            |limit| machine.call_with(CODE, [100_000.into()], Type::U32, Limits::new().instructions(limit));
        assert_eq!(call(200_001).unwrap(), 0.into());
        assert!(matches!(call(200_000), Err(Error::NoReturn { stop: Stop::InstructionLimit, .. })));
        assert_eq!(machine.instructions(), 400_001);
    }
}

#[test]
fn a_call_between_two_runs_to_one_address_does_not_lose_a_turn_of_the_loop() {
    for (mut machine, end) in machines("cortex-m3", "1: adds r4, #1; b 1b; bx lr") {
        for turn in 1..4 {
            run_to(&mut machine, CODE + 2);
            assert_eq!(machine.reg(Reg::R4), turn);
            machine.call(end - 2, []).unwrap();
        }
    }
}

#[test]
fn an_indirect_function_is_called_through_its_resolver() {
    let source = ".syntax unified; .thumb; .global _start; _start: b .
                  .type double, %gnu_indirect_function; .thumb_func; double: ldr r0, =chosen; bx lr
                  .type double, %gnu_indirect_function; .thumb_func; chosen: adds r0, r0; bx lr\n";
    let program =
        opposable_testkit::Guest::new("-nostdlib -mcpu=cortex-r5").text("indirect.s", source).build();
    for builder in builders() {
        let mut machine = builder.load(&program).unwrap();
        assert_eq!(machine.call("double", [21.into()]).unwrap(), 42);
        assert!(machine.replace("double", &[], |_, _| None).is_err());
    }
}
