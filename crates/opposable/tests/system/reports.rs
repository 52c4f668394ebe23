//! Small programs of kinds that other emulators have got wrong. The answers are QEMU's, or the architecture's.

use std::fs;

use opposable_cpu::memory::Span;
use opposable_cpu::system::{Cause, Exception};
use opposable_cpu::{Trap, Undefined};
use opposable_isa::Width;
use opposable_machine::{Context, Machine, Observer, Stop, Wants};
use opposable_testkit::in_repository;

use crate::support::{engines, machine_with, run, run_for, run_with, word, write_code, write_word};

const WFI: u16 = 0xbf30;
const HANDLER: u32 = 0x2000;
const CFSR: u32 = 0xe000_ed28;
const BFAR: u32 = 0xe000_ed38;

/// `code`, which falls asleep at its end, ready to run on each engine.
fn machines(cpu: &str, code: &[u16]) -> impl Iterator<Item = Machine> {
    engines().map(move |engine| machine_with(cpu, engine, &[code, &[WFI]].concat()))
}

fn results(cpu: &str, code: &[u16]) -> impl Iterator<Item = Machine> {
    machines(cpu, code).map(|mut machine| {
        assert_eq!(run(&mut machine), Stop::DeadSleep);
        machine
    })
}

/// Runs `code` into a HardFault handler that sleeps, and checks the stacked PC.
fn hard_faults(cpu: &str, code: &[u16], pc: u32) -> Vec<Machine> {
    let faulted = |mut machine: Machine| {
        write_word(&mut machine, 4 * 3, HANDLER + 1);
        write_code(&mut machine, HANDLER, &[WFI]);
        run(&mut machine);
        assert_eq!(machine.cpu.current_exception(), Some(Exception::HardFault));
        assert_eq!(word(&machine, machine.cpu.regs.r[13] + 24), pc);
        machine
    };
    machines(cpu, code).map(faulted).collect()
}

/// The one about a clock's ready bit is among the tests of SVD files.
#[test]
fn the_table_has_no_exec_row_without_a_test() {
    let table = fs::read_to_string(in_repository("tests/cases/reports.tsv")).unwrap();
    assert_eq!(table.lines().filter(|line| line.starts_with("exec\t")).count(), 11);
}

#[test]
fn a_memory_hook_in_an_it_block_does_not_leak_its_condition() {
    struct CountReads(u32);
    impl Observer for CountReads {
        fn wants(&mut self, wants: &mut Wants) {
            wants.reads([Span::ALL]);
        }

        fn watched_access(&mut self, _: &mut Context, _: u32, _: Width, _: Option<u32>) {
            self.0 += 1;
        }
    }

    // cmp r0, r0; it eq; ldreq r1, [sp]; cmp r0, #1; b 1f; 1: movs r2, #7; nop
    let code = [0x4280, 0xbf08, 0x9900, 0x2801, 0xe7ff, 0x2207, 0xbf00];
    for mut machine in machines("cortex-m3", &code) {
        let mut hook = CountReads(0);
        run_with(&mut machine, &mut hook);
        assert_eq!((machine.cpu.regs.r[2], hook.0), (7, 1));
    }
    results("cortex-m3", &code).for_each(|machine| assert_eq!(machine.cpu.regs.r[2], 7));
}

#[test]
fn an_unaligned_load_faults_on_cortex_m0() {
    // mov r0, sp; subs r0, #7; ldr r1, [r0]
    hard_faults("cortex-m0", &[0x4668, 0x3807, 0x6801], 0x1004);
}

#[test]
fn divide_faults_on_cortex_m0() {
    hard_faults("cortex-m0", &[0xfb91, 0xf0f2], 0x1000);
}

#[test]
fn an_unmapped_load_is_a_precise_bus_fault() {
    // movs r0, #1; lsls r1, r0, #31; orr r1, r1, #0x10000000; ldr r2, [r1]
    for machine in hard_faults("cortex-m3", &[0x2001, 0x07c1, 0xf041, 0x5180, 0x680a], 0x1008) {
        assert_eq!(machine.cpu.peek_system(CFSR), Some(0x8200));
        assert_eq!(machine.cpu.peek_system(BFAR), Some(0x9000_0000));
    }
}

#[test]
fn cortex_m4_has_the_dsp_multiplies() {
    // movs r1, #3; movs r2, #5; smlabb r0, r1, r2, r1
    results("cortex-m4", &[0x2103, 0x2205, 0xfb11, 0x1002])
        .for_each(|machine| assert_eq!(machine.cpu.regs.r[0], 18));
}

#[test]
fn the_fpu_is_on_for_user_level_code_and_off_after_reset() {
    // movs r0, #9; vmov s3, r0; vmov r1, s3
    for mut machine in results("cortex-a15", &[0x2009, 0xee01, 0x0a90, 0xee11, 0x1a90]) {
        assert_eq!(machine.cpu.regs.r[1], 9);
        machine.cpu.reset_to(0x1001, 0);
        machine.cpu.memory.unmap(Span::new(0, 0x1000));
        assert!(matches!(run(&mut machine), Stop::Fatal(_)));
        let cause = machine.cpu.first_fault().unwrap().cause;
        assert_eq!(cause, Cause::Trap(Trap::Undefined(Undefined::FpuOff)));
        assert!(cause.to_string().contains("FPU is off"));
    }
}

#[test]
fn an_svc_handler_sees_exc_return_and_returns_through_it() {
    // svc #3; movs r1, #1, and in the handler mov r4, lr; bx lr
    for mut machine in machines("cortex-m3", &[0xdf03, 0x2101]) {
        write_word(&mut machine, 4 * 11, HANDLER + 1);
        write_code(&mut machine, HANDLER, &[0x4674, 0x4770]);
        run(&mut machine);
        assert_eq!((machine.cpu.regs.r[4], machine.cpu.regs.r[1]), (0xffff_fff9, 1));
    }
}

#[test]
fn the_cycle_counter_counts() {
    // str r1, [r0]; str r3, [r2]; nop; nop; ldr r4, [r2, #4]
    for mut machine in machines("cortex-m4", &[0x6001, 0x6013, 0xbf00, 0xbf00, 0x6854]) {
        machine.cpu.regs.r[..4].copy_from_slice(&[0xe000_edfc, 0x0100_0000, 0xe000_1000, 1]);
        run(&mut machine);
        assert_eq!(machine.cpu.regs.r[4], 3);
    }
}

#[test]
fn systick_reads_the_same_on_every_run() {
    // str r1, [r0, #4]; str r2, [r0]; 1: subs r3, #1; bne 1b; ldr r4, [r0, #8]
    let code = [0x6041, 0x6002, 0x3b01, 0xd1fd, 0x6884];
    for slice in [u64::MAX, 9973, 1000] {
        for mut machine in machines("cortex-m3", &code) {
            machine.cpu.regs.r[..4].copy_from_slice(&[0xe000_e010, 0xff_ffff, 5, 50_000]);
            while run_for(&mut machine, slice) == Stop::InstructionLimit {}
            assert_eq!(machine.cpu.regs.r[4], 0xff_ffff - 2 * 50_000);
        }
    }
}

#[test]
fn the_extended_exit_gives_its_status() {
    for mut machine in machines("cortex-m3", &[0xbeab]) {
        write_word(&mut machine, 0x2000_0000, 0x20026);
        write_word(&mut machine, 0x2000_0004, 37);
        machine.cpu.regs.r[..2].copy_from_slice(&[0x20, 0x2000_0000]);
        assert!(matches!(run(&mut machine), Stop::Exited(exit) if exit.status() == 37));
    }
}
