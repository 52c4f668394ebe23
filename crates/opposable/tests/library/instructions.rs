//! Corners of execution on which QEMU is no witness. Expected values are from the architecture's rules.

use opposable::machine::{Limits, Permissions, Reg, Stop};

use crate::{CODE, RAM, STACK, machines, run_to, until};

#[test]
fn a_transfer_that_aborts_part_way_changes_no_register() {
    let transfers = [
        "ldm r0!, {r1-r4}",
        "ldm r0, {r0-r3}",
        "ldrd r0, r1, [r0, #4]",
        "ldrd r1, r2, [r0, #4]!",
        "stm r0!, {r1-r4}",
        "vldm r0!, {s0-s3}",
    ];
    for source in transfers {
        for (mut machine, end) in machines("cortex-m4", source) {
            machine.write(STACK - 8, &[0x55; 8]).unwrap();
            machine.set_reg(Reg::R0, STACK - 8);
            assert!(matches!(machine.run(until(end)), Stop::Fault(fault) if fault.address == Some(STACK)));
            let registers = ["r0", "r1", "r2", "s0", "s1"].map(|name| machine.register(name).unwrap());
            assert_eq!(registers, [(STACK - 8).into(), 0, 0, 0, 0], "{source}");
        }
    }
}

#[test]
fn the_m_profile_keeps_sp_word_aligned() {
    // Twice round, so that the second load finds its page at hand.
    let source = "1: mov sp, r0; mov r2, sp; ldr sp, [r1]; mov r3, sp; subs r4, #1; bne 1b";
    for (cpu, kept_bits) in [("cortex-m3", 0), ("cortex-r5", 3)] {
        for (mut machine, end) in machines(cpu, source) {
            machine.write_u32(RAM, 0x203).unwrap();
            for (reg, value) in [(Reg::R0, 0x103), (Reg::R1, RAM), (Reg::R4, 2)] {
                machine.set_reg(reg, value);
            }
            run_to(&mut machine, end);
            assert_eq!((machine.reg(Reg::R2), machine.reg(Reg::R3)), (0x100 | kept_bits, 0x200 | kept_bits));
        }
    }
}

#[test]
fn a_result_in_the_pc_changes_state_only_since_armv7() {
    for (cpu, thumb) in [("arm1156t2-s", false), ("cortex-r5", true)] {
        for (mut machine, _) in machines(cpu, ".arm; mov pc, r0") {
            machine.set_thumb(false);
            machine.set_reg(Reg::R0, CODE + 0x101);
            run_to(&mut machine, CODE + 0x100);
            assert_eq!(machine.thumb(), thumb, "{cpu}");
        }
    }
}

#[test]
fn an_instruction_may_straddle_two_regions_if_both_are_executable() {
    for (mut machine, end) in machines("cortex-m3", "nop; movw r0, #0x1234") {
        machine.protect(CODE + 4, 2, Permissions::READ).unwrap();
        let Stop::Fault(fault) = machine.run(until(end)) else { panic!("{machine:?}") };
        assert_eq!((fault.pc, fault.address), (CODE + 2, Some(CODE + 4)));
        machine.protect(CODE + 4, 2, Permissions::EXECUTE).unwrap();
        run_to(&mut machine, end);
        assert_eq!(machine.reg(Reg::R0), 0x1234);
    }
}

#[test]
fn a_loop_that_is_larger_than_the_interpreters_cache_runs_on() {
    const LENGTH: u32 = 600_000;
    for (mut machine, _) in machines("cortex-m3", "bx r1") {
        machine.map(0x10_0000, 2 * u64::from(LENGTH), Permissions::ALL).unwrap();
        // adds r0, #1; ...; bx r1
        let code = [[0x01, 0x30].repeat(LENGTH as usize - 1), vec![0x08, 0x47]].concat();
        machine.write(0x10_0000, &code).unwrap();
        machine.set_reg(Reg::R1, 0x10_0001);
        machine.run(Limits::new().instructions(u64::from(LENGTH) + 1001));
        assert_eq!(machine.reg(Reg::R0), LENGTH + 999);
    }
}
