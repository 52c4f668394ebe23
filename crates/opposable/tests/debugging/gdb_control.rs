//! Restarts, steps among interrupts, and accesses to registers under GDB.

use opposable_testkit::{ENGINES, Guest, TRANSLATOR_MIB, capped};

use crate::faults::bug;
use crate::gdb::{Server, debug, talk_as};
use crate::protocol::Client;
use crate::{M4, assert_ends, assert_says, program_of, run};

#[test]
fn the_extended_mode_runs_the_program_again_and_again() {
    let source = "int initial = 4; OPAQUE int work(void) { return ++initial; }
        int main(void) { print(\"boot\\n\"); return work(); }";
    let image = program_of(source, M4);
    let script = "load\nbreak work\nrun\nset var initial = 9\nrun\ncontinue\ndelete
        run\nstart\ncompare-sections .text\nrun";
    let phrases = ["work ()", "work ()", "code 05", "code 05", "main ()", "matched", "code 05"];
    for engine in ENGINES {
        let server = Server::start(engine, "--timeout 300", &image, "");
        assert_says(&talk_as("extended-remote", &server.address, &image, script), &phrases);
        let outcome = server.outcome();
        assert_eq!((outcome.status, outcome.text()), (Some(5), "boot\n".repeat(4)));
    }
}

#[test]
fn a_restart_restores_the_variables_of_the_build_that_gdb_loaded() {
    let [old, new] = [3, 6].map(|value| {
        let source = format!(
            ".syntax unified; .thumb; .global _start; .thumb_func
            _start: ldr r1, =block; ldr r0, [r1, #4]; adds r0, #1; str r0, [r1, #4]; movs r0, #0x20; bkpt 0xab
            .data; block: .word 0x20026, {value}\n"
        );
        Guest::new("-mcpu=cortex-m4 -nostdlib").text("variables.s", &source).build()
    });
    let server = Server::start(ENGINES[0], "--timeout 300", &old, "");
    assert_says(
        &talk_as("extended-remote", &server.address, &new, "load\nrun\nrun"),
        &["code 07", "code 07"],
    );
}

#[test]
fn a_step_passes_over_interrupts_in_both_directions_unless_told_not_to() {
    let source = format!(
        "volatile int ticks, line; void SysTick_Handler(void) {{ ticks++; }}
        OPAQUE void work(void) {{\n{}}}
        int main(void) {{ start_systick(40); work(); return 0; }}",
        "__asm__ volatile(\".rept 30; nop; .endr\");\n".repeat(12)
    );
    let image = program_of(&source, M4);
    let show = "printf \"[%d %d]\\n\", ((int)$pc - (int)work) / 60, ticks > 3";
    let script = format!(
        "tbreak work\ncontinue\nnext 8\n{show}\nreverse-next 7\n{show}\nbreak SysTick_Handler\nnext 3\nkill"
    );
    debug("", &image, "", &script, &["[8 1]", "[1 0]", "Breakpoint 2, SysTick_Handler"]);

    let script = "tbreak work\ncontinue\nmonitor cortex_m maskisr off\nwhile ($xpsr & 0xff) == 0\nstepi\nend";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    debug("", &image, "", &format!("source {}\nkill", file.path().display()), &["SysTick_Handler ()"]);
}

#[test]
fn a_step_ends_in_a_handler_that_does_not_return() {
    let image = program_of("int main(void) { REGISTER(0xe000ed04) = 1 << 28; for (;;) {} }", M4);
    let script = "tbreak main\ncontinue\nstepi 8\nprint $xpsr & 0xff\nkill";
    debug("", &image, "", script, &["$1 = 14"]);
}

#[test]
fn registers_are_accessed_at_the_width_that_gdb_asks_for() {
    let server = Server::start(ENGINES[0], "--board mps2-an386", &bug("SPIN", M4), "");
    let mut client = Client::connect(&server);
    for (request, reply) in [
        // A byte of the register that clears enables must leave the lines of the other bytes.
        ("Me000e100,4:01010101", "OK"),
        ("Me000e181,1:01", "OK"),
        ("me000e100,4", "01000101"),
        ("Me000e182,2:0001", "OK"),
        ("me000e102,2", "0100"),
        // Bit 4 of TIMER0's reload value, and bit 1 of the first byte of RAM, by their aliases.
        ("M40000008,4:01000000", "OK"),
        ("M42000110,4:01000000", "OK"),
        ("m40000008,1", "11"),
        ("m42000110,8", "0100000000000000"),
        ("M22000004,1:01", "OK"),
        ("m20000000,1", "02"),
    ] {
        assert_eq!(client.ask(request), reply, "{request}");
    }
}

#[test]
fn the_older_and_barer_packets_are_understood() {
    let server = Server::start(ENGINES[0], "", &bug("SPIN", M4), "");
    let mut client = Client::connect(&server);
    assert!(client.ask("qSupported").starts_with("PacketSize="));
    let vector = client.ask("m4,4");
    for _ in 0..2 {
        client.write(b"-");
        assert_eq!(client.reply(), vector);
    }
    let start = client.ask("pf");
    assert!(client.ask("S05").starts_with("T05"));
    let second = client.ask("pf");
    let address = u32::from_str_radix(&start, 16).unwrap().swap_bytes();
    assert!(client.ask(&format!("s{address:x}")).starts_with("T05"));
    assert_eq!(client.ask("pf"), second);
    assert_eq!(client.ask("!"), "OK");
    assert_eq!(client.send("R00"), b'+');
    assert_eq!(client.ask("pf"), start);
    assert_eq!(client.ask("vKill;1"), "OK");
    drop(client);
    assert_ends(&server.outcome(), 0, &[]);
}

#[test]
fn history_is_bounded_in_bytes() {
    // Each of 14 checkpoints would hold all 64 MiB.
    let source = ".syntax unified; .thumb; .global _start; .thumb_func
        _start: movs r4, #14
        1: ldr r0, =area; ldr r1, =area + (64 << 20)
        2: str r4, [r0]; add r0, #4096; cmp r0, r1; bne 2b
        ldr r0, =1 << 24
        3: subs r0, #1; bne 3b
        subs r4, #1; bne 1b
        bkpt 0
        .bss; area: .space 64 << 20\n";
    let image = Guest::new("-mcpu=cortex-m4 -nostdlib").text("area.s", source).build();
    let reserved = if ENGINES[0] == "jit" { TRANSLATOR_MIB + 64 } else { 0 };
    let server = Server::spawn(&mut capped(run(ENGINES[0], "--gdb 0").arg(&image), 700 + reserved), "");
    let mut client = Client::connect(&server);
    assert!(client.ask("c").starts_with("T05"));
    assert!(client.ask("bc").contains("replaylog:begin"));
}
