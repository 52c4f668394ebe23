//! Each planted bug gets a report that names its cause and its line.

use std::path::PathBuf;

use opposable_testkit::{ENGINES, Outcome, Run};

use crate::{M4, R5, assembly, assert_ends, converted, guest, line, outcome, program, program_of, run};

pub fn bug(name: &str, flags: &str) -> PathBuf {
    program("bugs.c", &format!("{flags} -DBUG={name}"))
}

fn report(name: &str, flags: &str) -> Outcome {
    outcome("--stats=brief", &bug(name, flags))
}

fn at(comment: &str) -> String {
    line("bugs.c", comment)
}

#[test]
fn a_null_call_is_blamed_on_the_call() {
    for flags in [M4, R5, "-mcpu=cortex-m0 -O0", "-mcpu=cortex-r5 -marm"] {
        let place = at("null call");
        let phrases = [
            "null pointer",
            "called from",
            &place,
            "> ",
            "blx",
            "#1",
            "notify",
            &place,
            "run",
            &at("in main"),
        ];
        assert_ends(&report("NULL_CALL", flags), 125, &phrases);
    }
}

#[test]
fn a_null_tail_call_is_found_though_it_left_no_return_address() {
    let place = at("tail call");
    assert_ends(
        &report("TAIL_CALL", M4),
        125,
        &["null pointer", "jumped to from", &place, "forward", &place, "run"],
    );
}

#[test]
fn a_stack_overflow_has_its_recursion_folded() {
    let (first, again) = (at("stack overflow"), at("recursion"));
    let phrases = ["error: stack overflow", &first, "push", &again, "times more", "in run", &at("in main")];
    let outcome = report("OVERFLOW", M4);
    assert_ends(&outcome, 125, &phrases);
    assert!(outcome.stderr.lines().count() < 40, "{}", outcome.stderr);
}

#[test]
fn an_unaligned_ldrd_shows_the_register_that_it_used() {
    let phrases =
        ["unaligned address", &at("unaligned"), "> ", "ldrd", "r0  = ", "<packet+0x2>", &at("in main")];
    let on_m4 = report("UNALIGNED", M4);
    assert_ends(&on_m4, 125, &phrases);
    assert_ends(&on_m4, 125, &["exception: HardFault", "CFSR = 0x01000000: UNALIGNED", "FORCED"]);
    assert_ends(&report("UNALIGNED", R5), 125, &phrases);
}

#[test]
fn a_division_trap_shows_its_operands() {
    for flags in [M4, R5] {
        let phrases =
            ["division by zero", &at("division"), "sdiv", "(100)", "r1  = 0x00000000", &at("in main")];
        assert_ends(&report("DIVISION", flags), 125, &phrases);
    }
}

#[test]
fn a_floating_point_instruction_with_the_fpu_off_says_how_to_turn_it_on() {
    let outcome = report("FPU_OFF", &format!("{M4} -DLEAVE_FPU_OFF"));
    assert_ends(&outcome, 125, &["FPU is off", &at("FPU off"), &at("in main"), "NOCP", "CPACR"]);
}

#[test]
fn a_wild_store_in_an_interrupt_handler_is_traced_to_what_was_interrupted() {
    for flags in [M4, "-mcpu=cortex-m0", &format!("{M4} -mbig-endian -mbe8")] {
        let store = at("wild store");
        let (call, handler) = (at("inlined call"), at("in the handler"));
        let inner =
            ["write to unmapped address 0x60000010", &store, "append (inlined)", &store, "record", &call];
        let outer = ["SysTick_Handler", &handler, "<SysTick was taken here>", &at("interrupted")];

        assert_ends(
            &report("WILD_STORE", flags),
            125,
            &[&inner[..], &outer, &["in run", &at("in main")]].concat(),
        );
    }
}

#[test]
fn a_member_of_a_null_pointer_is_recognised() {
    assert_ends(&report("NULL_MEMBER", R5), 125, &["null pointer", &at("null member"), "plus 4"]);
}

#[test]
fn a_lost_thumb_bit_is_blamed_on_the_call() {
    assert_ends(&report("EVEN", M4), 125, &["lost Thumb bit", "in record", &at("null call"), "INVSTATE"]);
}

#[test]
fn a_limit_reports_where_the_program_was() {
    let (image, place) = (bug("SPIN", M4), at("interrupted"));
    let phrases = ["limit was reached", &place, "> ", "backtrace", &place, "in run", &at("in main")];
    assert_ends(&outcome("--max-insns 5000", &image), 124, &phrases);
    for engine in ENGINES {
        assert_ends(&run(engine, "--timeout 0.1").arg(&image).outcome(), 124, &phrases);
    }
}

#[test]
fn a_backtrace_needs_no_dwarf() {
    let functions = ["in record", "in SysTick_Handler", "<SysTick", "in wait_for_ever", "in run", "in main"];
    // Nothing but EHABI's table tells where a function that never returns keeps its return address.
    let source = "OPAQUE void crash(void) { REGISTER(0x60000000) = 0; }
        OPAQUE void serve(void) { for (volatile char buffer[700];; buffer[0]++) crash(); }
        int main(void) { serve(); return 0; }";
    let with_tables = converted(&program_of(source, &format!("{M4} -funwind-tables")), &["--strip-debug"]);
    assert_ends(&outcome("", &with_tables), 125, &["backtrace", "in crash", "in serve", "in main"]);
    let without_tables = |name, flags| outcome("", &converted(&bug(name, flags), &["--strip-debug"]));
    assert_ends(&without_tables("WILD_STORE", M4), 125, &functions);
    for flags in ["-mcpu=cortex-m0 -O0", "-mcpu=cortex-r5 -marm"] {
        assert_ends(&without_tables("NULL_CALL", flags), 125, &["#1", "in notify", "in run", "in main"]);
    }
}

#[test]
fn a_backtrace_crosses_a_handler_of_the_r_profile() {
    let at = |comment| line("interrupt.s", comment);
    let frames = [
        "backtrace",
        &at("wild store"),
        &at("in the handler"),
        "was taken here",
        &at("interrupted"),
        "in reset",
    ];
    let outcome = outcome("", &assembly("interrupt.s", "-mcpu=cortex-r5 -Ttext=0"));
    assert_ends(&outcome, 125, &frames);
    assert_ends(
        &outcome,
        125,
        &["DFSR = 0x00000808: external abort, on a write", "endless loop", "abort_handler"],
    );
}

#[test]
fn a_backtrace_crosses_a_floating_point_frame_on_the_process_stack() {
    let source = "uint64_t stack[64]; volatile float level = 1;
        void SVC_Handler(void) { REGISTER(0x60000000) = 0; }
        OPAQUE void request(void) { level *= 3; __asm__ volatile(\"svc 0\"); }
        OPAQUE void task(void) { request(); level = 0; }
        int main(void) {
            __asm__ volatile(\"msr psp, %0; msr control, %1; isb\" :: \"r\"(stack + 64), \"r\"(2));
            for (;;) task();
        }";
    let frames = ["backtrace", "in SVC_Handler", "<SVC was taken here>", "in request", "in task", "in main"];
    assert_ends(&outcome("", &program_of(source, M4)), 125, &frames);
}

#[test]
fn code_that_the_linker_discarded_is_never_named() {
    let unused = "sink += sink * 3;".repeat(200);
    let source = format!(
        "volatile int sink;\nvoid unused(void) {{ {unused} }}\nint main(void) {{ return REGISTER(0x60000000); }}"
    );
    let outcome = outcome("", &program_of(&source, &format!("{M4} -ffunction-sections -Wl,--gc-sections")));
    assert_ends(&outcome, 125, &["main.c:4\n", "in main at", "main.c:4\n", "in Reset_Handler at", "start.c"]);
    assert!(!outcome.stderr.contains("unused"), "{}", outcome.stderr);
}

#[test]
fn names_of_cpp_and_rust_are_demangled() {
    let source = r#"extern "C" void poke() __asm__("_ZN6driver4uart5write17h0123456789abcdefE");
        [[gnu::noipa]] void poke() { *(volatile int *)0x60000000 = 0; }
        namespace app { template <class T> struct Queue { [[gnu::noipa]] int push(T) { poke(); return 0; } }; }
        extern "C" int main() { return app::Queue<char>().push('a') + 1; }"#;
    let image = guest(&format!("{M4} -fno-exceptions")).text("main.cpp", source).build();
    assert_ends(
        &outcome("", &image),
        125,
        &["backtrace", "driver::uart::write at", "app::Queue<char>::push(char) at"],
    );
}

#[test]
fn the_stack_is_blamed_only_if_sp_is_bad_or_the_access_used_it() {
    // RAM is from 0x20000000 to 0x20010000.
    let headline = |sp: u32, code: &str| {
        let source = format!(
            r#"__attribute__((naked)) int main(void) {{ __asm__("ldr r0, ={sp}; mov sp, r0; {code}; .ltorg"); }}"#
        );
        let report = outcome("--board lm3s6965evb", &program_of(&source, "-mcpu=cortex-m3")).stderr;
        report.split(": ").nth(1).unwrap().split(" 0x").next().unwrap().to_owned()
    };
    let plain = "write to unmapped address";
    for (sp, code, expected) in [
        (0x2001_0000, "str r0, [r0, #64]", plain),
        (0x2000_0040, "subs r0, #128; str r0, [r0]", plain),
        (0x2000_0008, "push {r0-r7}", "stack overflow"),
        (0x1fff_f000, "str r0, [r0, #64]", "stack overflow"),
        (0x2002_0000, "push {r0}", "bad stack pointer"),
        (0, "push {r0}", "bad stack pointer"),
    ] {
        assert_eq!(headline(sp, code), expected, "{code} with SP at {sp:#x}");
    }
}

#[test]
fn a_guard_of_the_mpu_means_an_overflow_only_if_sp_is_in_it() {
    let report = |sp: u32, code: &str| {
        let source = format!(
            r#"int main(void) {{
                REGISTER(0xe000ed9c) = 0x20001010;
                REGISTER(0xe000eda0) = 7 << 1 | 1;
                REGISTER(0xe000ed94) = 5;
                __asm__ volatile("isb; movw r0, #{sp}; movt r0, #0x2000; mov sp, r0; {code}");
                return 0;
            }}"#
        );
        outcome("", &program_of(&source, M4)).stderr
    };
    // The guard is the 256 bytes at 0x20001000.
    assert!(report(0x1080, "str r0, [r0, #8]").starts_with("error: stack overflow"));
    assert!(report(0x1108, "push {r0-r7}").starts_with("error: stack overflow"));
    assert!(report(0x0ff0, "str r0, [r0, #32]").starts_with("error: write to address 0x20001010"));
}
