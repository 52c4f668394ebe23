//! The real GDB on a machine of the library, with hooks, devices and recorders.

use std::path::Path;
use std::thread;
use std::time::Duration;

use opposable::machine::{Coprocessor, CoprocessorInstruction, Limits, Machine, Stop, Type};
use opposable_testkit::{ENGINES, Rng, sample_size};

use crate::gdb::{Server, talk};
use crate::library::{attach_sensor, count_instructions, load, record, sensor_firmware};
use crate::protocol::Client;
use crate::{M4, assert_ends, assert_says, program, program_of, recorded};

fn patiently() -> Limits {
    Limits::new().timeout(Duration::from_secs(300))
}

/// Gives GDB the lines of `script` while `run` uses the machine, and returns what GDB said.
fn debug(machine: &mut Machine, image: &Path, script: &str, run: impl FnOnce(&mut Machine)) -> String {
    let address = machine.start_gdb(0).unwrap().to_string();
    thread::scope(|scope| {
        let gdb = scope.spawn(|| talk(&address, image, script));
        run(machine);
        machine.finish_gdb();
        gdb.join().unwrap()
    })
}

/// Runs the sensor's firmware under `script`, and checks that its hook, its device and its recordings see just what
/// they see with no debugger. Returns what GDB said.
fn debug_unnoticed(engine: &str, image: &Path, script: &str) -> String {
    let mut said = String::new();
    let [free, debugged] = [None, Some(script)].map(|script| {
        let mut machine = load(engine, image);
        let (sensor, announced) = (attach_sensor(&mut machine), count_instructions(&mut machine));
        let run = |machine: &mut Machine| assert_eq!(machine.run(patiently()), Stop::Exited(7));
        let all = record(&mut machine, |machine| match script {
            Some(script) => said = debug(machine, image, script, run),
            None => run(machine),
        });
        (sensor.get(), announced.get(), all)
    });
    assert!(free == debugged, "{script}\n{said}");
    said
}

#[test]
fn going_backwards_repeats_nothing_for_hooks_devices_and_recorders() {
    let script = "break calibrate\nignore 1 199\ncontinue\nreverse-continue\nreverse-continue\ncontinue\ncontinue
        continue\ndelete\nwatch total\ncontinue\nreverse-continue\nreverse-continue\ndelete\nreverse-stepi 30\ndetach";
    let readings = [200, 199, 198, 199, 200, 201].map(|reading| format!("calibrate (reading={reading})"));
    let mut phrases: Vec<&str> = readings.iter().map(String::as_str).collect();
    phrases.extend(["New value = 221301", "New value = 220100", "New value = 218900", "detached"]);
    for engine in ENGINES {
        assert_says(&debug_unnoticed(engine, &sensor_firmware(300), script), &phrases);
    }
}

#[test]
fn no_walk_through_time_changes_what_is_recorded() {
    let moves =
        ["stepi", "stepi 7", "reverse-stepi", "reverse-stepi 5", "continue", "continue", "reverse-continue"];
    let (image, mut rng) = (sensor_firmware(2000), Rng::new(3));
    for _ in 0..sample_size(2, 50) {
        let walk: Vec<&str> = (0..30).map(|_| rng.pick(&moves)).collect();
        let script = format!("break *SysTick_Handler\ncontinue\n{}\ndelete\ncontinue", walk.join("\n"));
        for engine in ENGINES {
            assert_says(&debug_unnoticed(engine, &image, &script), &["exited with code 07"]);
        }
    }
}

#[test]
fn history_starts_after_a_hook_has_changed_the_machine() {
    let image = sensor_firmware(5);
    let script =
        "watch total\ncontinue\ncontinue\ndelete\nreverse-continue\nprint total\nprint $r0\ncontinue";
    for engine in ENGINES {
        let mut machine = load(engine, &image);
        let sensor = attach_sensor(&mut machine);
        machine
            .replace("calibrate", &[Type::U32], |_, reading| Some((10 * reading[0].bits() as u32).into()))
            .unwrap();
        let said = debug(&mut machine, &image, script, |machine| {
            assert_eq!(machine.run(patiently()), Stop::Exited(7))
        });
        let phrases =
            ["New value = 10", "New value = 30", "No more reverse-execution history", "$1 = 10", "$2 = 20"];
        assert_says(&said, &phrases);
        assert_eq!(sensor.get(), (5, vec![10, 30, 60, 100, 150]));
    }
}

#[test]
fn ctrl_c_is_noticed_while_a_hook_keeps_changing_the_machine() {
    for engine in ENGINES {
        let mut machine =
            load(engine, &program_of("OPAQUE void idle(void) {}\nint main(void) { for (;;) idle(); }", M4));
        let (started, has_started) = std::sync::mpsc::channel();
        machine
            .replace("idle", &[], move |_, _| {
                let _ = started.send(());
                Some(().into())
            })
            .unwrap();
        let address = machine.start_gdb(0).unwrap().to_string();
        let client = thread::spawn(move || {
            let mut client = Client::connect_to(&address);
            client.send("c");
            has_started.recv().unwrap();
            client.write(&[3]);
            [client.reply(), client.ask("k")]
        });
        assert_eq!(machine.run(patiently()), Stop::Requested);
        assert!(client.join().unwrap()[0].starts_with("T02"));
    }
}

#[test]
fn history_starts_straight_after_a_coprocessor_instruction() {
    struct Accepting;
    impl Coprocessor for Accepting {
        fn write(&mut self, _: CoprocessorInstruction, _: u32) -> Option<()> {
            Some(())
        }
    }

    let source = "OPAQUE int done(void) { return 7; }
        int main(void) {
            REGISTER(0xe000ed88) |= 3 << 10;
            __asm__ volatile(\"mcr p5, 0, r0, c0, c0, 0; .global after; after: .rept 50; nop; .endr\");
            return done();
        }";
    let image = program_of(source, M4);
    for engine in ENGINES {
        let mut machine = load(engine, &image);
        machine.set_coprocessor(5, Accepting).unwrap();
        let script = "break *done\ncontinue\nreverse-continue\nprint $pc == &after\ndelete\ncontinue";
        let said = debug(&mut machine, &image, script, |machine| {
            assert_eq!(machine.run(patiently()), Stop::Exited(7))
        });
        assert_says(&said, &["No more reverse-execution history", "$1 = 1"]);
    }
}

#[test]
fn a_step_is_one_instruction_even_if_a_hook_stops_the_run() {
    let image = sensor_firmware(1);
    for engine in ENGINES {
        let mut machine = load(engine, &image);
        attach_sensor(&mut machine);
        machine.on_write(.., |machine, _| machine.stop());
        let said = debug(&mut machine, &image, "stepi 30\nmonitor count\ncontinue", |machine| {
            while machine.run(patiently()) == Stop::Requested {}
        });
        assert_says(&said, &["exited with code 07", "instructions: 30\n"]);
    }
}

#[test]
fn time_that_runs_out_at_the_prompt_is_no_fault_of_the_program() {
    let image = program_of("int main(void) { return REGISTER(0x60000000); }", M4);
    for engine in ENGINES {
        let handler = load(engine, &image).symbol("HardFault_Handler").unwrap().address;
        let server = Server::start(engine, "--timeout 3", &image, "");
        let mut client = Client::connect(&server);
        assert_eq!(client.ask(&format!("Z0,{handler:x},2")), "OK");
        assert!(client.ask("c").starts_with("T05"));
        assert_ends(&server.outcome(), 124, &["the time limit was reached"]);
    }
}

#[test]
fn rtt_that_is_found_at_a_failure_is_printed_once() {
    // A control block with one channel that holds six bytes, which is filled in too late for the periodic search.
    let source = "volatile struct { char id[16]; int up, down; const char *name, *buffer; int size, written, read; } block;
        int main(void) {
            block.up = 1, block.buffer = \"HELLO\\n\", block.size = 64, block.written = 6;
            for (int at = 0; at < 11; at++) block.id[at] = ((const volatile char *)\"SEGGER RTT\")[at];
            __asm__ volatile(\"wfi\");
            return 0;
        }";
    let image = crate::converted(&program_of(source, M4), &["--strip-all"]);
    for engine in ENGINES {
        let server = Server::start(engine, "--timeout 300", &image, "");
        let mut client = Client::connect(&server);
        for packet in ["c", "bs", "k"] {
            client.ask(packet);
        }
        assert_eq!(server.outcome().text(), "HELLO\n");
    }
}

#[test]
fn several_calls_are_one_program_to_the_debugger() {
    let image = sensor_firmware(1);
    let script = "break *calibrate\ncontinue\nprint $r0\ncontinue\nprint $r0\nset $r0 = 5\ncontinue";
    for engine in ENGINES {
        let mut machine = load(engine, &image);
        let sensor = attach_sensor(&mut machine);
        let said = debug(&mut machine, &image, script, |machine| {
            (0..2).for_each(|_| _ = machine.call_with("sample", [], Type::U32, patiently()).unwrap());
        });
        assert_says(&said, &["$1 = 1", "$2 = 2", "exited normally"]);
        assert_eq!(sensor.get().1, [1001, 2006]);
    }
}

#[test]
fn a_run_waits_for_the_debugger_only_within_its_limits() {
    for engine in ENGINES {
        let mut machine = load(engine, &sensor_firmware(1));
        attach_sensor(&mut machine);
        let address = machine.start_gdb(0).unwrap();
        assert!(address.ip().is_loopback());
        let taken = Machine::new("cortex-m0").unwrap().start_gdb(address.port()).unwrap_err();
        assert_says(&taken.to_string(), &["cannot listen on port", "in use"]);

        assert_eq!(machine.run(Limits::new().timeout(Duration::from_millis(30))), Stop::Timeout);
        let hook = machine.on_pause(|machine| machine.stop());
        assert_eq!((machine.run(patiently()), machine.instructions()), (Stop::Requested, 0));
        machine.remove_hook(hook);
        machine.finish_gdb();
        assert_eq!(machine.run(patiently()), Stop::Exited(7));
    }
}

#[test]
fn the_command_records_under_a_debugger_as_it_does_without() {
    let (image, folder) = (program("covered.c", M4), tempfile::tempdir().unwrap());
    let kinds = ["trace", "coverage", "profile"];
    let flags = kinds.map(|kind| format!("--{kind} {}", folder.path().join(kind).display())).join(" ");
    for engine in ENGINES {
        let server = Server::start(engine, &format!("--timeout 300 {flags}"), &image, "");
        let said = talk(&server.address, &image, "stepi 40\nreverse-stepi 25\ncontinue");
        assert_says(&said, &["exited"]);
        server.outcome();
        for kind in kinds {
            let written = std::fs::read_to_string(folder.path().join(kind)).unwrap();
            assert_eq!(written, recorded(&format!("--{kind}"), "out", &image).1);
        }
    }
}
