//! What hooks see, and what they can do.

use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use opposable::machine::{
    Access, AccessKind, Context, ExceptionKind, Limits, Machine, Permissions, Reg, Stop,
};

use crate::{CODE, Log, RAM, machines, run_to, until};

const IF_THEN_ELSE: &str = "cmp r0, r0; itet eq; moveq r1, #1; movne r2, #2; moveq r3, #3; movs r4, #4";

fn r1_to_r4(machine: &Machine) -> [u32; 4] {
    [Reg::R1, Reg::R2, Reg::R3, Reg::R4].map(|reg| machine.reg(reg))
}

#[test]
fn a_code_hook_sees_each_instruction_in_its_range_with_its_it_state() {
    for (mut machine, end) in machines("cortex-m3", IF_THEN_ELSE) {
        let (log, note) = Log::new();
        machine.on_code(CODE + 4..CODE + 10, move |machine, address| {
            assert_eq!(machine.reg(Reg::Pc), address);
            note((address - CODE, machine.instructions(), machine.register("itstate").unwrap()));
        });
        run_to(&mut machine, end);
        assert_eq!(log.take(), [(4, 2, 0x0a), (6, 3, 0x14), (8, 4, 0x08)]);
    }
}

#[test]
fn skipping_an_instruction_in_an_it_block_keeps_the_conditions_of_the_rest() {
    for (mut machine, end) in machines("cortex-m3", IF_THEN_ELSE) {
        machine.on_code(CODE + 4..CODE + 6, |machine, address| machine.set_reg(Reg::Pc, address + 2));
        run_to(&mut machine, end);
        assert_eq!(r1_to_r4(&machine), [0, 0, 3, 4]);
    }
}

#[test]
fn jumping_out_of_an_it_block_ends_it() {
    for (mut machine, end) in machines("cortex-m3", IF_THEN_ELSE) {
        machine.on_code(CODE + 6..CODE + 8, |machine, _| machine.set_reg(Reg::Pc, CODE + 10));
        run_to(&mut machine, end);
        assert_eq!((r1_to_r4(&machine), machine.register("z").unwrap()), ([1, 0, 0, 4], 0));
    }
}

#[test]
fn a_hook_can_change_the_flags_inside_an_it_block() {
    for (mut machine, end) in machines("cortex-m3", IF_THEN_ELSE) {
        machine.on_code(CODE + 6..CODE + 8, |machine, _| machine.set_register("z", 0).unwrap());
        run_to(&mut machine, end);
        assert_eq!(r1_to_r4(&machine), [1, 2, 0, 4]);
    }
}

#[test]
fn a_hook_can_overwrite_the_instruction_that_it_is_called_for() {
    for (mut machine, end) in machines("cortex-m3", "movs r0, #1") {
        machine.on_code(.., |machine, address| machine.write(address, &[0x09, 0x20]).unwrap());
        run_to(&mut machine, end);
        assert_eq!(machine.reg(Reg::R0), 9);
    }
}

#[test]
fn blocks_start_after_every_branch() {
    let source = "movs r0, #2; 1: subs r0, #1; bne 1b; cbz r0, 2f; nop; 2: b 3f; 3:";
    for (mut machine, end) in machines("cortex-m3", source) {
        let (log, note) = Log::new();
        machine.on_block(.., move |_, address| note(address - CODE));
        run_to(&mut machine, end);
        assert_eq!(log.take(), [0, 2, 6, 10]);
        machine.step();
        assert_eq!(log.take(), [12]);
    }
}

#[test]
fn memory_hooks_see_each_access_that_touches_their_range() {
    let source =
        "mov r0, #0x20000000; movs r1, #1; movs r2, #2; stm r0!, {r1, r2}; strb r1, [r0]; ldr r3, [r0, #-6]";
    for (mut machine, end) in machines("cortex-m3", source) {
        let (log, note) = Log::new();
        let hook = move |_: &mut Context, access: Access| {
            note((access.kind, access.address - RAM, access.size, access.value));
        };
        machine.on_write(RAM + 4..RAM + 9, hook.clone());
        machine.on_read(RAM + 5..=RAM + 5, hook);
        run_to(&mut machine, end);
        assert_eq!(
            log.take(),
            [(AccessKind::Write, 4, 4, 2), (AccessKind::Write, 8, 1, 1), (AccessKind::Read, 2, 4, 0)]
        );
    }
}

#[test]
fn a_read_hook_can_supply_the_value_and_stops_after_the_instruction() {
    for (mut machine, end) in machines("cortex-m3", "ldr r0, 1f; nop; nop; nop; 1: .word 0") {
        machine.on_read(end - 1.., |machine, access| {
            machine.write_u32(access.address, 77).unwrap();
            machine.stop();
        });
        assert_eq!(machine.run(until(end - 4)), Stop::Requested);
        assert_eq!((machine.reg(Reg::Pc), machine.reg(Reg::R0)), (CODE + 2, 77));
    }
}

#[test]
fn hooks_can_be_added_and_removed_in_the_middle_of_a_loop() {
    for (mut machine, _) in machines("cortex-m3", "1: adds r0, #1; b 1b") {
        let (log, note) = Log::new();
        let own = Arc::new(OnceLock::new());
        let first = own.clone();
        let hook = machine.on_code(CODE..CODE + 2, move |machine, _| {
            if machine.reg(Reg::R0) == 500 {
                machine.remove_hook(*first.get().unwrap());
                let note = note.clone();
                machine.on_code(CODE + 2.., move |machine, _| note(machine.reg(Reg::R0)));
            }
        });
        own.set(hook).unwrap();
        machine.run(Limits::new().instructions(4000));
        assert!(log.take().into_iter().eq(501..=2000));
    }
}

#[test]
fn an_unmapped_hook_can_map_and_retry() {
    let source = "mov r0, #0x30000000; movs r1, #5; str r1, [r0, #8]; ldr r2, [r0, #8]; ldr pc, =0x30002001";
    for (mut machine, _) in machines("cortex-m3", source) {
        let (log, note) = Log::new();
        machine.on_unmapped(.., move |machine, access| {
            note((access.kind, access.address, access.value));
            machine.map(access.address & !0xfff, 0x1000, Permissions::ALL).unwrap();
        });
        run_to(&mut machine, 0x3000_2002);
        assert_eq!(log.take(), [(AccessKind::Write, 0x3000_0008, 5), (AccessKind::Fetch, 0x3000_2000, 0)]);
        assert_eq!(machine.reg(Reg::R2), 5);
    }
}

#[test]
fn an_unmapped_hook_can_stop_before_the_guest_faults() {
    for (mut machine, end) in machines("cortex-r5", "ldr r1, [r0]") {
        machine.on_unmapped(.., |machine, _| machine.stop());
        assert_eq!(machine.run(until(end)), Stop::Requested);
        assert_eq!((machine.reg(Reg::Pc), machine.instructions()), (CODE, 0));
    }
}

#[test]
fn an_exception_hook_can_serve_system_calls_and_missing_instructions() {
    for cpu in ["cortex-m3", "cortex-a9"] {
        for (mut machine, end) in
            machines(cpu, "cmp r0, r0; itt eq; svceq #7; addeq r0, #1; udf.w #0; bkpt #3")
        {
            let (log, note) = Log::new();
            machine.on_exception(.., move |machine, exception| {
                note((exception.kind, exception.pc - CODE, exception.number));
                machine.set_reg(Reg::R0, machine.reg(Reg::R0) + 10);
                true
            });
            run_to(&mut machine, end);
            let expected = [
                (ExceptionKind::SupervisorCall, 4, Some(7)),
                (ExceptionKind::Undefined, 8, None),
                (ExceptionKind::Breakpoint, 12, Some(3)),
            ];
            assert_eq!(
                (log.take(), machine.reg(Reg::R0), machine.instructions()),
                (expected.to_vec(), 31, 6)
            );
        }
    }
}

#[test]
fn an_exception_that_a_hook_stopped_at_is_taken_on_resuming() {
    for (mut machine, end) in machines("cortex-m3", "svc #0; nop") {
        machine.map(0, 0x100, Permissions::READ).unwrap();
        machine.write_u32(11 * 4, CODE + 3).unwrap();
        let (log, note) = Log::new();
        machine.on_exception(.., move |machine, exception| {
            note(exception.kind);
            machine.stop();
            false
        });
        assert_eq!((machine.run(until(end)), machine.reg(Reg::Pc)), (Stop::Requested, CODE));
        run_to(&mut machine, end);
        assert_eq!(
            (machine.register("ipsr").unwrap(), log.take()),
            (11, vec![ExceptionKind::SupervisorCall])
        );
    }
}

#[test]
fn a_panic_in_a_hook_unwinds_from_run_and_leaves_the_machine_usable() {
    for (mut machine, end) in machines("cortex-m3", "movs r0, #1; movs r1, #2") {
        machine.on_code(CODE + 2.., |_, _| std::panic::resume_unwind(Box::new("from a hook")));
        let panic = catch_unwind(AssertUnwindSafe(|| machine.run(until(end)))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"from a hook"));
        run_to(&mut machine, end);
        assert_eq!(machine.reg(Reg::R1), 2);
    }
}

#[test]
fn the_edge_map_counts_each_edge_and_is_the_same_on_both_engines() {
    let mut maps = Vec::new();
    for (mut machine, _) in machines("cortex-m3", "1: subs r0, #1; bne 1b; bx lr") {
        machine.record_edges(true);
        machine.call(CODE, [3.into()]).unwrap();
        machine.clear_edges();
        machine.call(CODE, [100.into()]).unwrap();
        let mut counts: Vec<u8> = machine.edges().iter().copied().filter(|&count| count != 0).collect();
        counts.sort_unstable();
        // Into the loop, out of it, and round it.
        assert_eq!(counts, [1, 1, 99]);
        maps.push(machine.edges().to_vec());
    }
    assert!(maps.iter().all(|map| *map == maps[0]));
}

/// Long enough for both tiers of translation. It adds the numbers from 1 to 5,000 in r0.
const HOT_LOOP: &str = "movs r0, #0; movw r1, #5000; 1: adds r0, r1; subs r1, #1; bne 1b";
const HOT_LOOP_BODY: u32 = CODE + 6;

#[test]
fn a_hook_on_everything_sees_and_changes_registers_in_a_hot_loop() {
    for (mut machine, end) in machines("cortex-m3", HOT_LOOP) {
        machine.on_code(.., |machine, address| {
            if address == HOT_LOOP_BODY {
                let round = 5000 - machine.reg(Reg::R1);
                assert_eq!((machine.reg(Reg::R7), machine.instructions()), (round, 2 + 3 * u64::from(round)));
                machine.set_reg(Reg::R7, round + 1);
                machine.set_reg(Reg::R0, machine.reg(Reg::R0) + 1);
            }
        });
        run_to(&mut machine, end);
        assert_eq!((machine.reg(Reg::R0), machine.reg(Reg::R7)), (5000 * 5001 / 2 + 5000, 5000));
    }
}

#[test]
fn a_hook_on_everything_is_called_once_at_each_goal_and_beside_a_later_hook() {
    for (mut machine, end) in machines("cortex-m3", HOT_LOOP) {
        let (log, note) = Log::new();
        machine.on_code(.., move |machine, address| {
            note('a');
            if (address, machine.reg(Reg::R1)) == (HOT_LOOP_BODY, 1000) {
                let note = note.clone();
                machine.on_code(address + 2..address + 4, move |_, _| note('b'));
            }
        });
        machine.run(Limits::new().instructions(9000));
        (0..3).for_each(|_| run_to(&mut machine, HOT_LOOP_BODY + 2));
        run_to(&mut machine, end);
        let calls = String::from_iter(log.take());
        assert_eq!((calls.matches('a').count(), calls.matches("aab").count()), (2 + 3 * 5000, 1000));
    }
}

#[test]
fn a_hook_and_the_guest_keep_their_floating_point_modes_and_flags_apart() {
    // Thirds, rounded towards zero.
    let source = "mov r0, #0xc00000; vmsr fpscr, r0; vmov s0, #1.0; vmov s1, #3.0; movw r1, #5000
        1: vdiv.f32 s2, s0, s1; subs r1, #1; bne 1b";
    for on_blocks in [false, true] {
        for (mut machine, end) in machines("cortex-m4", source) {
            let hook = |_: &mut Context, _| {
                assert_eq!((black_box(1.0_f32) / black_box(3.0)).to_bits(), 0x3eaa_aaab);
                assert!((black_box(1.0_f32) / black_box(0.0)).is_infinite());
            };
            match on_blocks {
                true => machine.on_block(.., hook),
                false => machine.on_code(.., hook),
            };
            run_to(&mut machine, end);
            assert_eq!(["s2", "fpscr"].map(|name| machine.register(name).unwrap()), [0x3eaa_aaaa, 0xc0_0010]);
        }
    }
}

#[test]
fn a_device_is_called_missing_only_if_no_hook_deals_with_the_access() {
    const DEVICE: u32 = 0x4000_0000;
    let map = |machine: &mut opposable::machine::Context| machine.map(DEVICE, 4, Permissions::ALL).unwrap();
    for (mut machine, _) in machines("cortex-m3", "ldr r0, [r0]; bx lr") {
        let start = machine.snapshot();
        let hook = machine.on_unmapped(.., move |machine, _| map(machine));
        machine.call(CODE, [DEVICE.into()]).unwrap();
        machine.remove_hook(hook);
        machine.restore(&start).unwrap();
        let hook = machine.on_exception(.., move |machine, _| {
            map(machine);
            true
        });
        machine.call(CODE, [DEVICE.into()]).unwrap();
        assert_eq!(machine.take_warnings(), [""; 0]);
        machine.remove_hook(hook);
        machine.restore(&start).unwrap();
        machine.call(CODE, [DEVICE.into()]).unwrap_err();
        assert!(machine.take_warnings()[0].contains("no device at 0x40000000"));
    }
}
