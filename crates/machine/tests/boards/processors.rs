//! Two processors that take turns, on a board that also has DMA and clocks that change.

use opposable_isa::Core;
use opposable_machine::board::Board;
use opposable_machine::snapshot::Snapshot;
use opposable_machine::{Machine, Options, Stop};
use opposable_testkit::{Rng, sample_size};

use crate::case;
use crate::running::{PLENTY, Running, engines, firmware, on_every_engine, program};

pub const OUTPUT: &str = "counted\nanswered\nrung\ncopied\ntimed\n";

fn board() -> Board {
    Board::open(&case("boards/two-processors.toml")).unwrap()
}

fn started() -> Machine {
    on_every_engine(&board(), &program("two_processors.c", "cortex-m3"), |_| ())
}

fn finished() -> Machine {
    on_every_engine(&board(), &program("two_processors.c", "cortex-m3"), |machine| {
        assert_eq!((machine.run_for(PLENTY), machine.output().as_str()), (Stop::DeadSleep, OUTPUT));
    })
}

#[test]
fn both_engines_end_alike_with_both_processors_asleep() {
    let mut machine = finished();
    let count = machine.cpu.count;
    assert_eq!((machine.run_for(PLENTY), machine.cpu.count), (Stop::DeadSleep, count));
}

#[test]
fn a_run_that_goes_through_stored_snapshots_ends_the_same() {
    let end = finished().context().snapshot();
    let (engines, mut rng): (Vec<Options>, _) = (engines().collect(), Rng::new(1));
    for _ in 0..sample_size(3, 100) {
        let (mut machine, mut output) = (started(), String::new());
        loop {
            let longest = rng.pick(&[3, 200, 5000]);
            let stop = machine.run_for(1 + u64::from(rng.below(longest)));
            output += &machine.output();
            if stop != Stop::InstructionLimit {
                assert_eq!(stop, Stop::DeadSleep);
                break;
            }
            let taken = machine.context().snapshot();
            let stored = Snapshot::from_bytes(&taken.to_bytes()).unwrap();
            assert_eq!(stored, taken);
            machine =
                Machine::from_snapshot(&stored, &engines[rng.below(engines.len() as u32) as usize]).unwrap();
        }
        assert_eq!((&machine.context().snapshot(), output.as_str()), (&end, OUTPUT));
    }
}

#[test]
fn a_machine_that_is_taken_back_ends_the_same() {
    on_every_engine(&board(), &program("two_processors.c", "cortex-m3"), |machine| {
        let mut snapshots = Vec::new();
        while machine.run_for(19_997) == Stop::InstructionLimit {
            snapshots.push(machine.context().snapshot());
        }
        let end = machine.context().snapshot();
        for snapshot in snapshots {
            machine.restore(&snapshot).unwrap();
            assert_eq!(machine.run_for(PLENTY), Stop::DeadSleep);
            assert_eq!(machine.context().snapshot(), end);
        }
    });
}

#[test]
fn each_processor_runs_a_tick_of_instructions_for_each_tick() {
    let program = firmware("void second_main(void) { for (;;) {} } int main(void) { for (;;) {} }");
    on_every_engine(&board(), &program, |machine| {
        for turn in 0..10 {
            machine.run_for(100);
            let running = machine.platform.state.running_processor();
            assert_eq!((machine.ticks(), u64::from(running)), (100 * turn + 50, turn % 2));
            machine.run_for(100);
        }
    });
}

#[test]
fn a_turn_between_the_halves_of_an_exclusive_access_fails_it() {
    let program = firmware(
        r#"static volatile uint32_t word;
        void second_main(void) { for (;;) word++; }
        int main(void) {
            uint32_t value, failed;
            __asm__ volatile("ldrex %0, [%1]" : "=r"(value) : "r"(&word));
            while (word == value) {}
            __asm__ volatile("strex %0, %1, [%2]" : "=&r"(failed) : "r"(value), "r"(&word));
            return !failed;
        }"#,
    );
    on_every_engine(&board(), &program, Machine::passes);
}

#[test]
fn each_processor_has_its_own_systick() {
    let program = firmware(
        r#"static volatile uint32_t took[2];
        static void time_systick(int processor, uint32_t period) {
            uint32_t start = STOPWATCH->value;
            REGISTER(0xe000e014) = period;
            REGISTER(0xe000e010) = 5;
            while (!(REGISTER(0xe000e010) & 1 << 16)) {}
            took[processor] = start - STOPWATCH->value;
        }
        void second_main(void) { time_systick(1, 20000); sleep_for_good(); }
        int main(void) {
            STOPWATCH->reload = ~0u;
            STOPWATCH->ctrl = TIMER_ON;
            time_systick(0, 50000);
            CHECK(took[0] - 49800 < 400);
            CHECK(took[1] - 19800 < 400);
            return 0;
        }"#,
    );
    on_every_engine(&board(), &program, Machine::passes);
}

#[test]
fn either_processor_resets_both() {
    let program = firmware(
        r#"static volatile int starts, second_starts;
        void second_main(void) {
            if (++second_starts == 1) AIRCR = SYSRESETREQ;
            sleep_for_good();
        }
        int main(void) {
            starts++;
            while (second_starts < starts || starts == 1) {}
            if (starts == 3) return 0;
            AIRCR = SYSRESETREQ;
            sleep_for_good();
        }"#,
    );
    on_every_engine(&board(), &program, Machine::passes);
}

#[test]
fn a_second_processor_with_no_program_ends_the_run() {
    on_every_engine(&board(), &firmware("int main(void) { for (;;) {} }"), |machine| {
        assert_eq!(machine.run_for(PLENTY).to_string(), "the program exited with status 9999");
        assert_eq!(machine.platform.state.running_processor(), 1);
    });
}

#[test]
fn another_profile_cannot_stand_in_for_two_processors() {
    let options = Options { board: Some(board()), core: Core::by_name("cortex-r5"), ..Options::default() };
    let error = Machine::new(&options).err().unwrap();
    assert_eq!(error.to_string(), "a second processor needs a Cortex-M, not cortex-r5");
}
