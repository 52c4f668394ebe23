//! Limits, stops, registers, and many machines at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use opposable::machine::{Limits, Machine, Permissions, Reg, Stop};

use crate::{CODE, PLENTY, RAM, builders, machines, run_to, until};

const COUNTER: &str = "1: adds r0, #1; b 1b";

#[test]
fn the_instruction_limit_is_exact() {
    for (mut machine, _) in machines("cortex-m0", COUNTER) {
        for count in [0, 1, 2, 1001, 3_000_000] {
            let before = machine.instructions();
            assert_eq!(machine.run(Limits::new().instructions(count)), Stop::InstructionLimit);
            assert_eq!(machine.instructions() - before, count);
            assert_eq!(u64::from(machine.reg(Reg::R0)), machine.instructions().div_ceil(2));
        }
    }
}

#[test]
fn running_until_the_same_address_again_goes_round_a_loop() {
    for (mut machine, _) in machines("cortex-m3", COUNTER) {
        for expected in 0..4 {
            run_to(&mut machine, CODE | 1);
            assert_eq!(machine.reg(Reg::R0), expected);
        }
        // The probe that is left there does not stop another run.
        assert_eq!(machine.run(Limits::new().instructions(10_000)), Stop::InstructionLimit);
        run_to(&mut machine, CODE);
        assert_eq!(machine.reg(Reg::R0), 5003);
    }
}

#[test]
fn the_goal_wins_over_a_limit_that_falls_on_it() {
    for (mut machine, end) in machines("cortex-m3", "nop; nop") {
        assert_eq!(machine.run(Limits::new().until(end).instructions(2)), Stop::Until);
    }
}

#[test]
fn the_goal_need_not_be_mapped() {
    for (mut machine, _) in machines("cortex-m3", "bx lr") {
        machine.set_reg(Reg::Lr, 0x8001);
        run_to(&mut machine, 0x8000);
    }
}

#[test]
fn time_and_other_threads_end_an_endless_run() {
    for (mut machine, _) in machines("cortex-m3", COUNTER) {
        assert_eq!(machine.run(Limits::new().timeout(Duration::from_millis(1))), Stop::Timeout);
        let flag = Arc::new(AtomicBool::new(false));
        thread::scope(|scope| {
            scope.spawn(|| flag.store(true, Ordering::Relaxed));
            assert_eq!(machine.run(Limits::new().interrupt(flag.clone())), Stop::Interrupted);
        });
    }
}

#[test]
fn a_fault_leaves_the_instruction_ready_to_retry() {
    for cpu in ["cortex-m3", "cortex-r5"] {
        for (mut machine, end) in machines(cpu, "mov r1, #0x30000000; ldr r0, [r1], #4") {
            let Stop::Fault(fault) = machine.run(until(end)) else { panic!("{machine:?}") };
            assert_eq!((fault.pc, fault.address), (CODE + 4, Some(0x3000_0000)));
            assert!(fault.to_string().contains("0x30000000"), "{fault}");
            machine.map(0x3000_0000, 4, Permissions::READ).unwrap();
            machine.write_u32(0x3000_0000, 7).unwrap();
            run_to(&mut machine, end);
            assert_eq!((machine.reg(Reg::R0), machine.reg(Reg::R1)), (7, 0x3000_0004));
        }
    }
}

#[test]
fn an_instruction_that_the_cpu_lacks_is_reported_with_one_that_has_it() {
    for (mut machine, end) in machines("cortex-m0", "sdiv r0, r1, r2") {
        let report = machine.run(until(end)).to_string();
        assert!(report.starts_with("undefined instruction: ") && report.contains("cortex-m3"), "{report}");
    }
}

#[test]
fn every_register_can_be_read_and_written_back() {
    for cpu in ["cortex-m0", "cortex-m4", "cortex-m7", "arm1156t2-s", "cortex-r5", "cortex-a15"] {
        let mut machine = Machine::new(cpu).unwrap();
        let before = machine.snapshot();
        for name in machine.register_names() {
            machine.set_register(&name.to_uppercase(), machine.register(&name).unwrap()).unwrap();
            assert_eq!(machine.snapshot(), before, "{cpu} {name}");
        }
    }
}

#[test]
fn registers_that_the_host_writes_are_the_guests() {
    let source = "vadd.f64 d2, d0, d1; adc r0, ip, #0; mrs r1, basepri";
    for (mut machine, end) in machines("cortex-m7", source) {
        let values = [("d0", 1.5f64.to_bits()), ("s3", 0x4000_0000), ("c", 1), ("r12", 4), ("basepri", 0x40)];
        values.into_iter().for_each(|(name, value)| machine.set_register(name, value).unwrap());
        run_to(&mut machine, end);
        assert_eq!(
            ["d2", "r0", "r1"].map(|name| machine.register(name).unwrap()),
            [3.5f64.to_bits(), 5, 0x40]
        );
    }
}

#[test]
fn an_unpredictable_instruction_gives_one_warning() {
    // ldr r0, [r0], #4
    for (mut machine, end) in machines("cortex-m3", ".inst.w 0xf8500b04") {
        for _ in 0..2 {
            machine.set_reg(Reg::R0, RAM);
            machine.set_reg(Reg::Pc, CODE);
            run_to(&mut machine, end);
        }
        let warnings = machine.take_warnings();
        assert!(
            matches!(&warnings[..], [only] if only.starts_with("at 0x00001000: UNPREDICTABLE")),
            "{warnings:?}"
        );
    }
}

#[test]
fn a_thousand_machines_live_in_one_process() {
    for builder in builders() {
        let start = |number| {
            let mut machine = builder.clone().cpu("cortex-m4").build().unwrap();
            machine.map(CODE, 0x2000, Permissions::ALL).unwrap();
            // str r0, [r1]; bx lr
            machine.write(CODE, &[0x08, 0x60, 0x70, 0x47]).unwrap();
            machine.call(CODE, [u32::into(number), 0x2000.into()]).unwrap();
            assert!(machine.take_warnings().is_empty());
            machine
        };
        let all: Vec<Machine> = (0..1000).map(start).collect();
        assert!(all.iter().map(|machine| machine.read_u32(0x2000).unwrap()).eq(0..1000));
    }
}

#[test]
fn two_threads_run_two_machines_at_once() {
    let meeting = Arc::new(Barrier::new(2));
    let source = "mov r1, #0x20000000; 1: adds r0, #1; str r0, [r1]; b 1b";
    for pair in machines("cortex-m3", source).zip(machines("cortex-r5", source)) {
        let threads = [pair.0, pair.1].map(|(mut machine, _)| {
            let meeting = meeting.clone();
            // Neither gets past its first instruction unless the other is running too.
            machine.on_code(CODE..=CODE, move |_, _| _ = meeting.wait());
            thread::spawn(move || {
                machine.run(Limits::new().instructions(PLENTY));
                machine.read_u32(RAM).unwrap()
            })
        });
        assert_eq!(threads.map(|thread| u64::from(thread.join().unwrap())), [PLENTY / 3; 2]);
    }
}

#[test]
fn an_it_that_an_outer_it_block_skips_has_no_effect() {
    // ITEE EQ, and in it IT EQ, which is UNPREDICTABLE.
    let source = "movs r0, #1; .inst.n 0xbf0e; .inst.n 0xbf08; .inst.n 0x2101; .inst.n 0x2202";
    for (mut machine, end) in machines("cortex-m3", source) {
        run_to(&mut machine, end);
        assert_eq!([Reg::R1, Reg::R2].map(|reg| machine.reg(reg)), [1, 2]);
    }
}
