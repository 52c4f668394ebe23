//! The DWT's comparators, the FPB and DebugMonitor, by chapter C1 of the ARMv7-M Architecture Reference Manual.

use std::path::PathBuf;

use opposable::machine::{Engine, Limits, Machine, Snapshot, Stop};

use crate::gdb::debug;
use crate::{M4, assert_ends, guest, outcome, program_of};

fn self_checking(flags: &str) -> PathBuf {
    guest(flags).source(format!("{}/debug_units.c", crate::PROGRAMS)).build()
}

#[test]
fn watchpoints_breakpoints_and_steps_raise_debug_monitor() {
    for flags in [M4, "-mcpu=cortex-m3 -O0", "-mcpu=cortex-m3 -mbig-endian -mbe8"] {
        assert_ends(&outcome("--max-insns 10M", &self_checking(flags)), 0, &[]);
    }
    assert_ends(&outcome("--max-insns 10M --cpu cortex-m7", &self_checking("-mcpu=cortex-m7")), 0, &[]);
}

#[test]
fn the_comparators_survive_snapshots_and_hooks() {
    let image = self_checking(M4);
    let count = outcome("--stats=brief", &image).instructions();
    for engine in [Engine::Translator, Engine::Interpreter] {
        let builder = Machine::builder().engine(engine);
        let mut machine = builder.load(&image).unwrap();
        let stop = loop {
            match machine.run(Limits::new().instructions(count / 150)) {
                Stop::InstructionLimit => {
                    machine = builder
                        .restore(&Snapshot::from_bytes(&machine.snapshot().to_bytes()).unwrap())
                        .unwrap()
                }
                stop => break stop,
            }
        };
        assert_eq!((stop, machine.instructions()), (Stop::Exited(0), count));

        let mut hooked = builder.load(&image).unwrap();
        hooked.on_code(.., |_, _| {});
        assert_eq!((hooked.run(Limits::new()), hooked.instructions()), (Stop::Exited(0), count));
    }
}

#[test]
fn a_breakpoint_with_no_monitor_is_a_hard_fault() {
    let source = "OPAQUE int target(void) { return 1; }
        int main(void) {
            uint32_t address = (uint32_t)target;
            REGISTER(0xe0002008) = (address & 2 ? 1u << 31 : 1u << 30) | (address & ~3) | 1;
            REGISTER(0xe0002000) = 3;
            return target();
        }";
    assert_ends(&outcome("", &program_of(source, M4)), 125, &["breakpoint", "in target", "DEBUGEVT"]);
}

#[test]
fn a_program_sees_the_debugger_and_its_debug_events_halt() {
    let source = "volatile int watched, stage;
        int main(void) {
            if (!(REGISTER(0xe000edf0) & 1)) return 1;
            REGISTER(0xe0001020) = (uint32_t)&watched;
            REGISTER(0xe0001028) = 6;
            watched = 7;
            stage = 1;
            REGISTER(0xe000edf0) = 0xa05f0003;
            stage = 2;
            return 2 + (REGISTER(0xe000edf0) & 1);
        }";
    let image = program_of(source, M4);
    assert_ends(&outcome("", &image), 1, &[]);
    let show = "printf \"[%d %d]\\n\", watched, stage";
    let script = format!("continue\n{show}\ncontinue\n{show}\ndetach");
    assert_ends(&debug("", &image, "", &script, &["SIGTRAP", "[7 0]", "SIGTRAP", "[7 1]"]), 2, &[]);
}
