//! Work that the instruction count does not show stays within bounds.

use std::thread;

use opposable::machine::{Limits, Machine, Reg, Snapshot, Stop};

use crate::{CODE, machines};

#[test]
fn a_run_through_new_code_pauses_long_before_its_count_is_due() {
    const BLOCKS: u32 = 100_000;
    const BRANCH_TO_NEXT: [u8; 2] = 0xe7ff_u16.to_le_bytes();
    for mut machine in machines("nop") {
        machine.write(CODE, &BRANCH_TO_NEXT.repeat(BLOCKS as usize)).unwrap();
        machine.on_pause(|machine| machine.stop());
        assert_eq!(machine.run(Limits::new().until(CODE + 2 * BLOCKS)), Stop::Requested);
        assert_eq!(u64::from(machine.reg(Reg::Pc) - CODE), 2 * machine.instructions());
    }
}

#[test]
fn branch_targets_that_share_a_slot_of_the_lookup_table_all_lead_to_their_own_code() {
    const FUNCTIONS: u32 = 100;
    const ROUNDS: u32 = 3000;
    let source = format!(
        "movs r0, #0; movw r4, #{ROUNDS}; mov r7, lr
        1: movs r5, #{FUNCTIONS}; 2: lsls r6, r5, #13; addw r6, r6, #1; add r6, #{CODE}; blx r6
        subs r5, #1; bne 2b; subs r4, #1; bne 1b; bx r7
        .set number, 1; .rept {FUNCTIONS}; .balign 8192; adds r0, #number; bx lr; .set number, number + 1; .endr"
    );
    for mut machine in machines(&source) {
        assert_eq!(machine.call(CODE, []).unwrap(), ROUNDS * FUNCTIONS * (FUNCTIONS + 1) / 2);
    }
}

#[test]
fn long_calls_among_short_ones_give_the_same_results() {
    for mut machine in machines("movs r1, #0; 1: add r1, r0; subs r0, #1; bne 1b; mov r0, r1; bx lr") {
        for last in (1..=90).map(|round| if round % 30 == 0 { 9000 } else { round % 30 }) {
            assert_eq!(machine.call(CODE, [last.into()]).unwrap(), last * (last + 1) / 2_u32);
        }
    }
}

#[test]
fn a_small_stack_is_enough() {
    let work = || {
        for mut machine in machines("movw r0, #9000; 1: subs r0, #1; bne 1b; adds r0, #5; bx lr") {
            let saved = Snapshot::from_bytes(&machine.snapshot().to_bytes()).unwrap();
            assert_eq!(machine.call(CODE, []).unwrap(), 5);
            assert_eq!(Machine::from_snapshot(&saved).unwrap().call(CODE, []).unwrap(), 5);
        }
    };
    thread::Builder::new().stack_size(32 << 10).spawn(work).unwrap().join().unwrap();
}
