//! The limits that only a caller of the library can see. Each test runs itself again, under the caps.

use std::env;
use std::process::Command;

use opposable::machine::{Engine, Limits, Machine, Permissions, Snapshot};
use opposable_cpu::system::{Coprocessor, CoprocessorTransfer, Fatal, Transition};
use opposable_image::Image;
use opposable_machine::{Attached, AttachedDevices, Context, Observer, Observers, Options, Stop, Wants};
use opposable_testkit::{Run, TRANSLATOR_MIB, capped};

use super::{CAP_MIB, GIB, MIB, many_unpredictable_instructions, repeated, sparse_file};
use crate::{assembly, engines, load, scratch_file};

/// Enough for the translator's address space too.
const TRANSLATING_CAP_MIB: u64 = TRANSLATOR_MIB + 2 * CAP_MIB;

/// Runs the test called `name` in a process of its own, in which it is `body`.
#[track_caller]
fn under_cap(name: &str, cap_mib: u64, body: impl FnOnce()) {
    const IS_CAPPED: &str = "OPPOSABLE_TEST_IS_CAPPED";
    if env::var_os(IS_CAPPED).is_some() {
        return body();
    }
    let mut test = Command::new(env::current_exe().unwrap());
    test.args(["--exact", &format!("oversize::library::{name}")]);
    let report = capped(&test, cap_mib).env(IS_CAPPED, "1").env("MALLOC_ARENA_MAX", "1").succeeds().text();
    assert!(report.contains(" 1 passed"), "{report}");
}

fn loaded(source: &str) -> Machine {
    let (_folder, path) = scratch_file("input.s", source);
    Machine::builder().engine(Engine::Interpreter).load(path).unwrap()
}

#[test]
fn too_large_a_snapshot_is_not_read() {
    under_cap("too_large_a_snapshot_is_not_read", CAP_MIB, || {
        let (_folder, path) = sparse_file(&loaded("nop").snapshot().to_bytes(), 6 * GIB + 1);
        let error = Snapshot::open(path).unwrap_err().to_string();
        assert!(error.contains("limit of 6144 MiB"), "{error}");
    });
}

#[test]
fn a_map_has_only_so_many_regions() {
    under_cap("a_map_has_only_so_many_regions", CAP_MIB, || {
        let mut machine = Machine::builder().engine(Engine::Interpreter).build().unwrap();
        let mut map = |number: u32| machine.map(8 * number, 4, Permissions::ALL);
        (0..1 << 16).for_each(|number| map(number).unwrap());
        assert!(map(1 << 16).unwrap_err().to_string().contains("65536 regions"));
    });
}

#[test]
fn only_so_many_warnings_are_kept() {
    under_cap("only_so_many_warnings_are_kept", CAP_MIB, || {
        let mut machine = loaded(&many_unpredictable_instructions());
        machine.run(Limits::new().instructions(2000));
        assert_eq!(machine.take_warnings().len(), 1000);
    });
}

#[test]
fn the_older_half_of_too_much_output_is_dropped() {
    const INSTRUCTIONS_FOR_A_MIB: u64 = 4;
    under_cap("the_older_half_of_too_much_output_is_dropped", CAP_MIB, || {
        let mut machine = loaded(
            ".syntax unified; .thumb
            1: movs r0, #5; adr r1, write; svc 0xab; b 1b
            .align 2; write: .word 1, buffer, 0x100000
            .bss; buffer: .space 0x100000",
        );
        for (written, kept) in [(64, 64), (65, 33)] {
            machine.run(Limits::new().instructions(written * INSTRUCTIONS_FOR_A_MIB));
            assert_eq!(machine.take_output().len() as u64, kept * MIB);
        }
    });
}

#[test]
fn long_names_are_cut() {
    let name = |size| "n".repeat(size);
    let two = assembly("", &format!("_start: {}: nop; {}: nop", name(4096), name(4097).to_uppercase()));
    // The assembler stores each of these as the end of the longest.
    let overlapping = assembly("-c", &repeated(1000, |size| format!("{}:\n", name(size as usize + 1))));
    under_cap("long_names_are_cut", CAP_MIB, || {
        let image = Image::open(&two, None).unwrap();
        for cut in [name(4096), name(4096).to_uppercase()] {
            assert!(image.symbols().named(&cut).is_some());
        }

        let image = Image::open(&overlapping, None).unwrap();
        let tables = [".symtab", ".strtab"].map(|table| image.section(table).unwrap().size as usize);
        let total: usize = image.symbols().all().iter().map(|symbol| symbol.name.len()).sum();
        assert_eq!(total, 16 * (tables[0] + tables[1]));
    });
}

#[test]
fn relocations_share_the_name_of_their_symbol() {
    const COUNT: usize = 100_000;
    let object =
        assembly("-c", &format!(".set alias, {}; .rept {COUNT}; .word alias; .endr", "n".repeat(4096)));
    under_cap("relocations_share_the_name_of_their_symbol", CAP_MIB, || {
        let image = Image::open(&object, None).unwrap();
        let relocations = image.relocations(image.section(".text").unwrap());
        assert_eq!(relocations.iter().filter(|found| found.symbol.name.len() == 4096).count(), COUNT);
    });
}

/// Counts exceptions, and is a coprocessor whose transfers have a given length.
#[derive(Default)]
struct Witness {
    exceptions: usize,
    transfer_length: usize,
    words_loaded: usize,
}

impl Observer for Witness {
    fn wants(&mut self, wants: &mut Wants) {
        wants.transitions();
    }

    fn transition(&mut self, _: &mut Context, _: Transition, _: bool) {
        self.exceptions += 1;
    }
}

impl AttachedDevices for Witness {}

impl Attached for Witness {
    fn coprocessor(&mut self, _: u8) -> Option<&mut dyn Coprocessor> {
        Some(self)
    }
}

impl Coprocessor for Witness {
    fn transfer_length(&mut self, _: CoprocessorTransfer) -> Option<usize> {
        Some(self.transfer_length)
    }

    fn load(&mut self, _: CoprocessorTransfer, words: &[u32]) {
        self.words_loaded += words.len();
    }
}

impl Witness {
    /// Follows the first instruction of `program`, on each engine.
    fn first_instruction(program: &std::path::Path, transfer_length: usize) -> Vec<(Stop, Witness)> {
        let follow = |engine| {
            let mut machine = load(program, &Options { engine, ..Options::default() });
            assert_eq!(machine.engine(), engine);
            let mut witness = Witness { transfer_length, ..Witness::default() };
            let limits = opposable_machine::Limits { instructions: Some(1), ..Default::default() };
            (machine.run(&limits, Observers::only(&mut witness)), witness)
        };
        engines().map(follow).collect()
    }
}

#[test]
fn only_so_many_exceptions_follow_each_other() {
    let program = assembly("-mcpu=cortex-r5 -Wl,-Ttext=0", ".arm; _start: udf #0; udf #0");
    under_cap("only_so_many_exceptions_follow_each_other", TRANSLATING_CAP_MIB, || {
        for (stop, witness) in Witness::first_instruction(&program, 0) {
            assert_eq!((stop, witness.exceptions), (Stop::Fatal(Fatal::ExceptionLoop), 300));
        }
    });
}

#[test]
fn a_coprocessor_moves_only_so_many_words() {
    let program = assembly("-mcpu=cortex-r5", "_start: ldc p5, c0, [sp, #-128]");
    under_cap("a_coprocessor_moves_only_so_many_words", TRANSLATING_CAP_MIB, || {
        for (stop, witness) in Witness::first_instruction(&program, 32) {
            assert_eq!((stop, witness.words_loaded), (Stop::InstructionLimit, 32));
        }
        for (stop, witness) in Witness::first_instruction(&program, 33) {
            assert!(
                stop.to_string().contains("Undefined Instruction") && witness.words_loaded == 0,
                "{stop}"
            );
        }
    });
}
