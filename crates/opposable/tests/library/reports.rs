//! Uses that other libraries have been reported to get wrong. Bytes are from GNU as, results from QEMU.

use opposable::machine::{Limits, Permissions, Reg, Stop};

use crate::{CODE, Log, RAM, STACK, machines_with, run_to, until};

const REPORTS: &str = include_str!("../../../../tests/cases/reports.tsv");

/// The four rows on decoding have their tests in disasm/reports.rs.
#[test]
fn the_table_has_no_api_row_without_a_test() {
    assert_eq!(REPORTS.lines().filter(|line| line.starts_with("api\t")).count(), 10);
}

#[test]
fn a_hook_stops_inside_an_it_block() {
    // cmp r0, r0; itt eq; addeq r1, #1; addeq r2, #1; nop
    for mut machine in
        machines_with("cortex-m3", vec![0x80, 0x42, 0x04, 0xbf, 0x01, 0x31, 0x01, 0x32, 0x00, 0xbf])
    {
        machine.on_code(0x1006..0x1008, |machine, _| machine.stop());
        assert_eq!(machine.run(until(0x100a)), Stop::Requested);
        assert_eq!([Reg::Pc, Reg::R1, Reg::R2].map(|reg| machine.reg(reg)), [0x1006, 1, 0]);
        assert_eq!(machine.register("itstate").unwrap(), 0x08);
        run_to(&mut machine, 0x100a);
        assert_eq!((machine.reg(Reg::R2), machine.register("z").unwrap()), (1, 1));
    }
}

#[test]
fn a_memory_hook_sees_the_pc_of_the_load() {
    // movs r0, #1; movs r1, #2; ldr r2, [sp]
    for mut machine in machines_with("cortex-m3", vec![0x01, 0x20, 0x02, 0x21, 0x00, 0x9a]) {
        machine.map(STACK, 4, Permissions::READ).unwrap();
        let (log, note) = Log::new();
        machine.on_read(.., move |machine, _| note([Reg::Pc, Reg::R0, Reg::R1].map(|reg| machine.reg(reg))));
        run_to(&mut machine, 0x1006);
        assert_eq!(log.take(), [[0x1004, 1, 2]]);
    }
}

#[test]
fn writing_the_pc_back_keeps_thumb_state() {
    // movs r0, #1; movs r1, #2; movs r2, #3
    for mut machine in machines_with("cortex-a15", vec![0x01, 0x20, 0x02, 0x21, 0x03, 0x22]) {
        machine.step();
        machine.set_reg(Reg::Pc, machine.reg(Reg::Pc));
        machine.step();
        assert!(machine.thumb());
        assert_eq!([Reg::Pc, Reg::R1, Reg::R2].map(|reg| machine.reg(reg)), [0x1004, 2, 0]);
    }
}

#[test]
fn the_host_can_set_up_an_exception_return() {
    // bx lr; nop
    for mut machine in machines_with("cortex-m3", vec![0x70, 0x47, 0x00, 0xbf]) {
        let frame = [10, 11, 12, 13, 14, 15, 0x1002, 1 << 24];
        machine.write(STACK - 32, &frame.map(u32::to_le_bytes).concat()).unwrap();
        machine.set_reg(Reg::Sp, STACK - 32);
        machine.set_register("ipsr", 11).unwrap();
        machine.set_reg(Reg::Lr, 0xffff_fff9);
        assert_eq!(machine.step(), Stop::InstructionLimit);
        assert_eq!([Reg::Pc, Reg::Sp, Reg::R0, Reg::Lr].map(|reg| machine.reg(reg)), [0x1002, STACK, 10, 15]);
        assert_eq!(machine.register("ipsr").unwrap(), 0);
    }
}

#[test]
fn code_that_the_host_patches_takes_effect() {
    // movs r0, #1; b 1f; 1: nop; nop
    for mut machine in machines_with("cortex-m3", vec![0x01, 0x20, 0xff, 0xe7, 0x00, 0xbf, 0x00, 0xbf]) {
        for (patch, result) in [([0x01, 0x20], 1), ([0x08, 0x20], 8)] {
            machine.write(CODE, &patch).unwrap();
            machine.set_reg(Reg::Pc, CODE);
            assert_eq!(machine.run(Limits::new().until(0x1008)), Stop::Until);
            assert_eq!(machine.reg(Reg::R0), result);
        }
    }
}

#[test]
fn permissions_can_change_after_a_snapshot() {
    // str r0, [r1]
    for mut machine in machines_with("cortex-m3", vec![0x08, 0x60]) {
        machine.set_reg(Reg::R1, RAM);
        let saved = machine.snapshot();
        machine.protect(RAM, 0x1000, Permissions::READ).unwrap();
        assert!(matches!(machine.run(until(0x1002)), Stop::Fault(fault) if fault.address == Some(RAM)));
        machine.restore(&saved).unwrap();
        run_to(&mut machine, 0x1002);
    }
}
