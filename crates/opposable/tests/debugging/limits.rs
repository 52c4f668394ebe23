//! The limits of reports, profiles and the GDB server, at their boundaries and under caps on memory and time.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use opposable::Machine;
use opposable_testkit::{ENGINES, Guest, Outcome, Run, TRANSLATOR_MIB, capped, is_full_run};

use crate::faults::bug;
use crate::gdb::Server;
use crate::protocol::Client;
use crate::{M4, R5, agreed, assert_ends, program_of, run, steady};

const CAP_MIB: u64 = 400;
/// Address space that takes no memory: the guest's, and two views of the translated code.
const RESERVED_MIB: u64 = TRANSLATOR_MIB + 64;

fn capped_run(engine: &str, options: &str, image: &Path) -> Command {
    capped(run(engine, options).arg(image), CAP_MIB + if engine == "jit" { RESERVED_MIB } else { 0 })
}

#[track_caller]
fn outcome(options: &str, image: &Path) -> Outcome {
    agreed(|engine| steady(capped_run(engine, options, image).outcome()))
}

/// A Cortex-R5 program of `functions`, each a name and a body, with a stack of 40 MiB below `top`.
fn assembled(functions: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> PathBuf {
    let mut source = String::from(
        ".syntax unified; .thumb; .cfi_sections .debug_frame; .global _start
        .bss; .space 40 << 20; top: .space 8; .text\n",
    );
    for (name, body) in functions {
        let (name, body) = (name.as_ref(), body.as_ref());
        source += &format!(".thumb_func; {name}: {body}; .ltorg; .size {name}, . - {name}\n");
    }
    Guest::new("-mcpu=cortex-r5 -nostdlib").text("limit.s", &source).build()
}

/// Its backtrace has so many `frames`.
fn recursion(frames: u32, has_tables: bool) -> PathBuf {
    let start = format!("ldr r0, =top; mov sp, r0; ldr r0, ={}; bl descend; b .", frames - 1);
    let (entry, rest) =
        ("push {r4, lr}", "subs r0, #1; beq 1f; bl descend; pop {r4, pc}; 1: ldr r0, [r0]; pop {r4, pc}");
    let descend = match has_tables {
        true => format!(
            ".cfi_startproc; {entry}; .cfi_def_cfa_offset 8; .cfi_offset lr, -4; {rest}; .cfi_endproc"
        ),
        false => format!("{entry}; {rest}"),
    };
    assembled([("_start", start), ("descend", descend)])
}

#[track_caller]
fn backtrace_is_whole(image: &Path) -> bool {
    let outcome = capped_run(ENGINES[0], "", image).outcome();
    assert_ends(&outcome, 125, &["backtrace", "in descend", "times more"]);
    outcome.stderr.contains("in _start")
}

#[test]
fn a_backtrace_shows_64_frames() {
    for frames in [64, 65] {
        let link =
            |number| (format!("f{number}"), format!("push {{r4, lr}}; bl f{}; pop {{r4, pc}}", number + 1));
        let ends =
            [("_start".into(), "bl f2; b .".into()), (format!("f{frames}"), "ldr r0, [r0]; bx lr".into())];
        let outcome = outcome("", &assembled((2..frames).map(link).chain(ends)));
        assert_ends(&outcome, 125, &["#0 ", "#47 ", &format!("#{} ", frames - 1), "in _start"]);
        assert_eq!(
            (outcome.stderr.matches("  #").count(), outcome.stderr.contains("...")),
            (64, frames > 64)
        );
    }
}

#[test]
fn a_backtrace_follows_4194304_frames_or_with_no_tables_200000_instructions() {
    assert!(backtrace_is_whole(&recursion(10_000, true)) && backtrace_is_whole(&recursion(10_000, false)));
    if is_full_run() {
        assert_eq!([0, 1].map(|more| backtrace_is_whole(&recursion((1 << 22) + more, true))), [true, false]);
        // One instruction undoes each frame, and the innermost frames are examined twice.
        assert_eq!(
            [199_900, 200_002].map(|frames| backtrace_is_whole(&recursion(frames, false))),
            [true, false]
        );
    }
}

#[test]
fn an_endless_loop_in_a_handler_is_recognised_up_to_4096_instructions() {
    for (length, status) in [(4096, 125), (4097, 124)] {
        let source = format!(
            r#"__attribute__((naked)) void HardFault_Handler(void) {{
                __asm__("1: .rept {length} - 1; adds r0, #1; .endr; b.w 1b");
            }}
            int main(void) {{ return REGISTER(0x60000000); }}"#
        );
        assert_ends(&outcome("--max-insns 20000", &program_of(&source, M4)), status, &["0x60000000"]);
    }
}

/// The call stacks of a run to a limit, with their counts, which must add up.
#[track_caller]
fn call_stacks(instructions: u64, image: &Path) -> Vec<(String, u64)> {
    let folded = outcome(&format!("--max-insns {instructions} --profile -"), image).text();
    let lines = folded.lines().map(|line| line.rsplit_once(' ').unwrap());
    let stacks: Vec<_> = lines.map(|(stack, count)| (stack.to_owned(), count.parse().unwrap())).collect();
    assert_eq!(stacks.iter().map(|(_, count)| count).sum::<u64>(), instructions);
    stacks
}

#[test]
fn a_call_stack_is_256_deep_and_is_right_again_after_more_than_65536_calls() {
    for (calls, deepest) in [(254, 255), (255, 256), (256, 256), (100_000, 256)] {
        let start = format!("ldr r0, =top; mov sp, r0; ldr r0, ={calls}; bl ping; bl after");
        let calling = |other| format!("push {{r4, lr}}; subs r0, #1; beq 1f; bl {other}; 1: pop {{r4, pc}}");
        let functions = [
            ("_start", start),
            ("ping", calling("pong")),
            ("pong", calling("ping")),
            ("after", "b .".into()),
        ];
        let stacks = call_stacks(5 * calls + 100, &assembled(functions));
        assert_eq!(stacks.iter().map(|(stack, _)| stack.split(';').count()).max(), Some(deepest));
        assert!(stacks.iter().any(|(stack, _)| stack == "_start;after"), "{calls} calls");
    }
}

#[test]
fn a_profile_has_524288_call_stacks_and_then_only_functions() {
    // Each function calls both of the next level.
    let levels = if is_full_run() { 19 } else { 10 };
    let calls = |level| format!("bl a{level}; bl b{level}");
    let body = |level| match level == levels {
        true => "bx lr".to_owned(),
        false => format!("push {{r4, lr}}; {}; pop {{r4, pc}}", calls(level + 1)),
    };
    let functions =
        (1..=levels).flat_map(|level| ["a", "b"].map(|name| (format!("{name}{level}"), body(level))));
    let image = assembled(functions.chain([("_start".into(), format!("{}; b .", calls(1)))]));
    let stacks = call_stacks(5 << levels, &image);

    // The root of all counts as one.
    let whole = stacks.iter().filter(|(stack, _)| stack.starts_with("_start")).count();
    assert_eq!(whole, ((2 << levels) - 1).min(524_288 - 1));
    let last = stacks.iter().filter(|(stack, _)| stack.ends_with(&format!("a{levels}")));
    assert_eq!(last.map(|(_, count)| count).sum::<u64>(), 1 << (levels - 1));
}

/// A program that switches between so many `tasks`, of which `main` is one that never runs again.
fn round_robin(tasks: u32) -> PathBuf {
    let source = format!(
        r#"_Alignas(8) uint32_t stacks[{tasks} - 1][10];
        unsigned turn;
        OPAQUE void yield(void) {{ for (;;) __asm__ volatile("svc 0"); }}
        __attribute__((naked)) void task(void) {{ __asm__("bl yield"); }}
        uint32_t *next_frame(void) {{ return &stacks[turn++ % ({tasks} - 1)][2]; }}
        __attribute__((naked)) void SVC_Handler(void) {{ __asm__("bl next_frame; msr psp, r0; mvn lr, #2; bx lr"); }}
        int main(void) {{
            for (int number = 0; number < {tasks} - 1; number++) {{
                stacks[number][8] = (uint32_t)task & ~1;
                stacks[number][9] = 1 << 24;
            }}
            yield();
        }}"#
    );
    program_of(&source, "-mcpu=cortex-m3")
}

#[test]
fn a_profile_follows_1024_tasks() {
    for tasks in [1024, 1025] {
        let stacks = call_stacks(80_000, &round_robin(tasks));
        assert_eq!(stacks.iter().any(|(stack, _)| stack == "yield"), tasks > 1024, "{stacks:?}");
    }
}

#[test]
fn the_first_256_stacks_are_measured() {
    let marks = |tasks| {
        let outcome = outcome("--max-insns 30000 --stats", &round_robin(tasks));
        assert_ends(&outcome, 124, &["first used by Reset_Handler"]);
        outcome.stderr.matches("bytes below").count()
    };
    assert_eq!([255, 256, 257, 400].map(marks), [255, 256, 256, 256]);
}

#[test]
fn a_flame_graph_leaves_out_a_box_of_less_than_a_tenth_of_a_pixel() {
    let (image, folder) =
        (assembled([("_start", "bl tiny; b ."), ("tiny", "bx lr")]), tempfile::tempdir().unwrap());
    let picture = folder.path().join("a.svg");
    // All boxes together are 1,180 pixels wide.
    for instructions in [11_800, 11_801] {
        assert_ends(
            &outcome(&format!("--max-insns {instructions} --profile {}", picture.display()), &image),
            124,
            &[],
        );
        assert_eq!(fs::read_to_string(&picture).unwrap().contains("tiny"), instructions == 11_800);
    }
}

fn debug(engine: &str, options: &str, image: &Path, session: impl FnOnce(&mut Client)) {
    let server = Server::spawn(&mut capped_run(engine, &format!("--gdb 0 {options}"), image), "");
    let mut client = Client::connect(&server);
    session(&mut client);
    client.ask("k");
    assert_ends(&server.outcome(), 0, &[]);
}

fn address_of(name: &str, image: &Path) -> u32 {
    Machine::load(image).unwrap().symbol(name).unwrap().address
}

/// Reads a byte at a time, since a longer reply may be compressed.
fn halfword(client: &mut Client, address: u32) -> u16 {
    u16::from_le_bytes(
        [0, 1].map(|byte| u8::from_str_radix(&client.ask(&format!("m{:x},1", address + byte)), 16).unwrap()),
    )
}

#[test]
fn gdb_has_4096_breakpoints_4096_watchpoints_and_packets_of_64_kib() {
    const FRAMING: usize = "$#00".len();
    debug(ENGINES[0], "", &bug("SPIN", M4), |client| {
        for kind in ["Z0", "Z2"] {
            let accepted =
                (0..5000).take_while(|number| client.ask(&format!("{kind},{:x},2", 2 * number)) == "OK");
            assert_eq!(accepted.count(), 4096);
        }
        assert_eq!(client.ask(&"q".repeat((64 << 10) - FRAMING)), "");
        assert_eq!(client.send(&"q".repeat((64 << 10) - FRAMING + 1)), b'-');
    });
}

#[test]
fn gdb_thins_out_its_snapshots_and_still_goes_all_the_way_back() {
    // The cap has room for 48 copies of the pages, and not for one from each round.
    let source = r#"volatile char pages[4 << 20]; volatile int round, early;
        int main(void) {
            for (round = 1;; round++) {
                for (unsigned at = 0; at < sizeof pages; at += 1024) pages[at] = round;
                if (round == 3) early = 1;
                __asm__ volatile("bkpt 0");
            }
        }"#;
    let image = program_of(source, R5);
    for engine in ENGINES {
        debug(engine, "", &image, |client| {
            // A step back leaves a snapshot.
            for request in ["c", "bs", "s"].repeat(110) {
                assert!(client.ask(request).starts_with("T05"));
            }
            assert_eq!(halfword(client, address_of("round", &image)), 110);
            client.ask(&format!("Z2,{:x},4", address_of("early", &image)));
            assert!(client.ask("bc").contains("watch:"));
            assert_eq!(halfword(client, address_of("round", &image)), 3);
        });
    }
}

#[test]
fn gdb_starts_history_afresh_after_256_mib_of_input() {
    let source = r#"char buffer[1 << 20]; volatile int reads;
        int main(void) {
            uintptr_t open[] = {(uintptr_t)"input", 0, 5}, file = semihost(1, open);
            for (;;) {
                uintptr_t seek[] = {file, 0}, read[] = {file, (uintptr_t)buffer, sizeof buffer};
                semihost(10, seek);
                semihost(6, read);
                if (++reads == 255 || reads == 450) __asm__ volatile("bkpt 0");
            }
        }"#;
    let (image, folder) = (program_of(source, R5), tempfile::tempdir().unwrap());
    // No two pieces of it are alike, so that none can be recorded as a repeat.
    fs::write(folder.path().join("input"), Vec::from_iter((0..1 << 18).flat_map(u32::to_le_bytes))).unwrap();
    debug(ENGINES[0], &format!("--dir {}", folder.path().display()), &image, |client| {
        let reads_after = |request| {
            client.ask(request);
            halfword(client, address_of("reads", &image))
        };
        assert_eq!(["c", "bc", "c", "c", "bc", "c"].map(reads_after), [255, 0, 255, 450, 255, 450]);
    });
}
