//! Recorders and backtraces through the library, together with hooks and the user's devices.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use opposable::machine::{Context, Device, Engine, Error, Limits, Machine, Reg, Stop, TraceFilter, Type};

use crate::{M4, agreed, assert_says, line_number, program, recorded};

const SENSOR: u32 = 0x4000_0000;

pub fn sensor_firmware(turns: u64) -> PathBuf {
    program("sensor.c", &format!("{M4} -DTURNS={turns}"))
}

pub fn load(engine: &str, image: &Path) -> Machine {
    let engine = if engine == "jit" { Engine::Translator } else { Engine::Interpreter };
    Machine::builder().engine(engine).load(image).unwrap()
}

/// A value that callbacks share with their test.
#[derive(Default)]
pub struct Shared<T>(Arc<Mutex<T>>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Shared(self.0.clone())
    }
}

impl<T: Clone> Shared<T> {
    pub fn get(&self) -> T {
        self.0.lock().unwrap().clone()
    }
}

impl Write for Shared<Vec<u8>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads as 1, 2, 3 and so on. It keeps how often it was read, and what was written.
impl Device for Shared<(u32, Vec<u32>)> {
    fn read(&mut self, _: &mut Context, _: u32, _: u32) -> Option<u32> {
        let reads = &mut self.0.lock().unwrap().0;
        *reads += 1;
        Some(*reads)
    }

    fn write(&mut self, _: &mut Context, _: u32, _: u32, value: u32) -> Option<()> {
        self.0.lock().unwrap().1.push(value);
        Some(())
    }
}

pub fn attach_sensor(machine: &mut Machine) -> Shared<(u32, Vec<u32>)> {
    let sensor = Shared::default();
    machine.map_io(SENSOR, 8, Shared::clone(&sensor)).unwrap();
    sensor
}

/// Counts the instructions that are announced.
pub fn count_instructions(machine: &mut Machine) -> Shared<u64> {
    let count = Shared::default();
    let counted = count.clone();
    machine.on_code(.., move |_, _| *counted.0.lock().unwrap() += 1);
    count
}

#[derive(Debug, PartialEq)]
pub struct Recordings {
    pub trace: String,
    pub lcov: String,
    pub folded: String,
}

/// Records all three things while `run` runs.
pub fn record(machine: &mut Machine, run: impl FnOnce(&mut Machine)) -> Recordings {
    let trace = Shared::<Vec<u8>>::default();
    machine.start_trace(trace.clone(), TraceFilter::new()).unwrap();
    machine.start_coverage().unwrap();
    machine.start_profile().unwrap();
    run(machine);
    let (mut lcov, mut folded) = (Vec::new(), Vec::new());
    machine.finish_trace().unwrap();
    machine.finish_coverage().unwrap().write_lcov(&mut lcov).unwrap();
    machine.finish_profile().unwrap().write_folded(&mut folded).unwrap();
    let [trace, lcov, folded] = [trace.get(), lcov, folded].map(|bytes| String::from_utf8(bytes).unwrap());
    Recordings { trace, lcov, folded }
}

impl Recordings {
    /// How many instructions the trace has, and how many the profile has.
    fn instructions(&self) -> (u64, u64) {
        let counts = self.folded.lines().map(|line| line.rsplit_once(' ').unwrap().1.parse::<u64>().unwrap());
        (self.trace.lines().filter(|line| !line.starts_with('#')).count() as u64, counts.sum())
    }
}

#[test]
fn a_hook_a_device_a_trace_coverage_and_a_profile_work_together() {
    const TURNS: u32 = 3000;
    let image = sensor_firmware(TURNS.into());
    agreed(|engine| {
        let mut machine = load(engine, &image);
        let (sensor, announced) = (attach_sensor(&mut machine), count_instructions(&mut machine));
        let all = record(&mut machine, |machine| assert_eq!(machine.run(Limits::new()), Stop::Exited(7)));

        let count = machine.instructions();
        assert_eq!((announced.get(), all.instructions()), (count, (count, count)));
        let sums = (1..=TURNS).map(|turns| turns * (turns + 1) / 2 + 1000 * turns);
        assert_eq!(sensor.get(), (TURNS, sums.collect()));
        assert_says(
            &all.trace,
            &["r0=0x00000001", "r0=0x000003e9", "[0x40000004]=0x000003e9", "# SysTick is taken"],
        );
        let calls = [
            format!("FNDA:{TURNS},calibrate\n"),
            format!("DA:{},{TURNS}\n", line_number("sensor.c", "calibrate")),
        ];
        assert_says(&all.lcov, &[&calls[0], &calls[1]]);
        assert_says(
            &all.folded,
            &[&format!("Reset_Handler;main;sample;calibrate {}\n", 2 * TURNS), "[SysTick]"],
        );
        all
    });
}

#[test]
fn the_library_records_what_the_command_does_whatever_the_hooks_and_stops() {
    let image = program("covered.c", M4);
    let [trace, lcov, folded] =
        ["--trace", "--coverage", "--profile"].map(|flag| recorded(flag, "out", &image).1);
    let all = agreed(|engine| {
        let mut machine = load(engine, &image);
        machine.on_block(.., |machine, _| machine.stop());
        machine.on_code(.., |_, _| {});
        machine.on_write(.., |_, _| {});
        record(
            &mut machine,
            |machine| while !matches!(machine.run(Limits::new().instructions(3)), Stop::Exited(_)) {},
        )
    });
    assert_eq!(all, Recordings { trace, lcov, folded });
}

#[test]
fn a_sole_hook_and_a_trace_of_one_function_each_get_their_own_instructions() {
    const TURNS: u64 = 3000;
    let image = sensor_firmware(TURNS);
    agreed(|engine| {
        let (mut machine, trace) = (load(engine, &image), Shared::<Vec<u8>>::default());
        attach_sensor(&mut machine);
        let announced = count_instructions(&mut machine);
        machine.start_trace(trace.clone(), TraceFilter::new().function("calibrate")).unwrap();
        assert_eq!(machine.run(Limits::new()), Stop::Exited(7));
        machine.finish_trace().unwrap();
        let trace = String::from_utf8(trace.get()).unwrap();
        assert_eq!((announced.get(), trace.lines().count() as u64), (machine.instructions(), 2 * TURNS));
        assert!(trace.lines().all(|line| line.contains(" calibrate")), "{trace}");
        trace
    });
}

#[test]
fn recordings_follow_calls_replacements_and_restores() {
    let image = sensor_firmware(1);
    agreed(|engine| {
        let mut machine = load(engine, &image);
        attach_sensor(&mut machine);
        machine.replace("calibrate", &[Type::U32], |_, _| Some(0x55.into())).unwrap();
        let (start, mut total) = (machine.snapshot(), 0);
        let all = record(&mut machine, |machine| {
            for _ in 0..3 {
                machine.call("sample", []).unwrap();
                total += machine.instructions();
                machine.restore(&start).unwrap();
            }
        });
        assert_eq!(all.instructions(), (total, total));
        assert_eq!(all.folded, format!("sample {total}\n"));
        assert_says(&all.lcov, &["FNDA:0,calibrate\n", "FNDA:0,main\n", "FNDA:3,sample\n"]);
        assert_says(&all.trace, &["[0x40000004]=0x00000055"]);
        // The result is the host's doing, and no instruction's.
        assert!(!all.trace.contains("  calibrate") && !all.trace.contains("r0=0x00000055"), "{}", all.trace);
        all
    });
}

#[test]
fn a_recording_has_only_what_ran_while_it_was_on() {
    let image = sensor_firmware(6000);
    agreed(|engine| {
        let mut machine = load(engine, &image);
        attach_sensor(&mut machine);
        let sample = machine.symbol("sample").unwrap().address;
        let run_turns = |machine: &mut Machine, turns| {
            (0..turns).for_each(|_| assert_eq!(machine.run(Limits::new().until(sample)), Stop::Until));
        };
        run_turns(&mut machine, 2500);
        [100, 2500].map(|turns| {
            let before = machine.instructions();
            let all = record(&mut machine, |machine| run_turns(machine, turns));
            assert_eq!(
                all.instructions(),
                (machine.instructions() - before, machine.instructions() - before)
            );
            assert_says(&all.lcov, &["FNDA:1,main\n", &format!("FNDA:{turns},sample\n")]);
            run_turns(&mut machine, 10);
            all
        })
    });
}

#[test]
fn a_trace_that_cannot_be_written_ends_one_run_and_says_why() {
    let image = sensor_firmware(3000);
    agreed(|engine| {
        let mut machine = load(engine, &image);
        attach_sensor(&mut machine);
        machine.start_trace(io::Cursor::new([0; 100]), TraceFilter::new()).unwrap();
        assert_eq!([0; 2].map(|_| machine.run(Limits::new())), [Stop::Requested, Stop::Exited(7)]);
        assert_eq!(machine.finish_trace().unwrap_err().kind(), io::ErrorKind::WriteZero);
    });
}

#[test]
fn mistakes_in_starting_a_recording_are_refused() {
    let mut machine = load("interp", &sensor_firmware(1));
    let unknown = machine.start_trace(io::sink(), TraceFilter::new().function("absent"));
    assert!(matches!(unknown, Err(Error::UnknownSymbol { name, .. }) if name == "absent"));
    assert!(machine.finish_coverage().is_none() && machine.finish_profile().is_none());
    machine.start_coverage().unwrap();
    assert_eq!(machine.start_coverage().unwrap_err().to_string(), "coverage is already being recorded");
    let refusal = machine.finish_coverage().unwrap().save("/no/such/folder/out.lcov").unwrap_err();
    assert_eq!(refusal.to_string(), "/no/such/folder/out.lcov: No such file or directory");
}

/// Each frame as its function, with its line if that is in sensor.c.
fn frames(backtrace: &opposable::machine::Backtrace) -> Vec<(String, Option<usize>)> {
    let describe = |frame: &opposable::machine::Frame| {
        let line = frame.line.filter(|_| frame.file.as_ref().is_some_and(|file| file.ends_with("sensor.c")));
        (frame.function.clone().unwrap_or_default(), line.map(|line| line as usize))
    };
    backtrace.frames().iter().map(describe).collect()
}

fn in_sensor_c(function: &str) -> (String, Option<usize>) {
    (function.into(), Some(line_number("sensor.c", function)))
}

#[test]
fn a_backtrace_has_inlined_functions_and_stays_true_when_the_machine_goes_on() {
    let image = sensor_firmware(5);
    agreed(|engine| {
        let mut machine = load(engine, &image);
        attach_sensor(&mut machine);
        let stop = machine.run(Limits::new().until(machine.symbol("calibrate").unwrap().address));
        let backtrace = stop.backtrace(&machine);
        assert_eq!(machine.run(Limits::new()), Stop::Exited(7));
        drop(machine);
        let mut expected = ["calibrate", "corrected", "sample", "main"].map(in_sensor_c).to_vec();
        expected.push(("Reset_Handler".into(), None));
        assert_eq!(frames(&backtrace), expected);
        assert!(
            backtrace.frames().iter().map(|frame| frame.is_inlined).eq([false, true, false, false, false])
        );
        assert_says(
            &backtrace.to_string(),
            &["#0", " in calibrate at ", "#1", " in corrected (inlined) at ", "#3"],
        );
    });
}

#[test]
fn a_fault_is_traced_from_its_instruction_and_the_machine_from_its_handler() {
    let image = sensor_firmware(1);
    agreed(|engine| {
        let mut machine = load(engine, &image);
        let Err(Error::NoReturn { stop, .. }) = machine.call("crash_later", [0x3000_0000.into()]) else {
            panic!()
        };
        let callers = ["crash", "crash_later"].map(in_sensor_c);
        assert_eq!(frames(&stop.backtrace(&machine)), callers);
        assert_eq!(machine.backtrace().frames()[0].pc, machine.reg(Reg::Pc));
        assert_eq!(frames(&machine.backtrace())[1..], callers);
    });
}

#[test]
fn a_hook_in_an_interrupt_handler_sees_the_code_that_was_interrupted() {
    let image = sensor_firmware(3000);
    agreed(|engine| {
        let (mut machine, seen) =
            (load(engine, &image), Shared::<Vec<Vec<(String, Option<usize>)>>>::default());
        attach_sensor(&mut machine);
        let (handler, log) = (machine.symbol("SysTick_Handler").unwrap().address, seen.clone());
        machine.on_code(handler..=handler, move |machine, _| {
            log.0.lock().unwrap().push(frames(&machine.backtrace()))
        });
        assert_eq!(machine.run(Limits::new()), Stop::Exited(7));
        assert!(seen.get().len() > 20);
        for frames in seen.get() {
            let names: Vec<&str> = frames.iter().map(|(name, _)| &**name).collect();
            assert!(matches!(names[..], ["SysTick_Handler", .., "main", "Reset_Handler"]), "{names:?}");
        }
        seen.get()
    });
}
