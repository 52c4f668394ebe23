//! Sessions of the real GDB.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};

use opposable_testkit::{ENGINES, Outcome, Run, tool};

use crate::faults::bug;
use crate::{M4, R5, assert_ends, assert_says, line, line_number, program, program_of, run};

/// `opposable run --gdb`, on a port that the system chose.
pub struct Server {
    child: Child,
    errors: BufReader<ChildStderr>,
    pub address: String,
}

impl Server {
    pub fn start(engine: &str, options: &str, image: &Path, input: &str) -> Server {
        Server::spawn(run(engine, &format!("--gdb 0 {options}")).arg(image), input)
    }

    pub fn spawn(command: &mut Command, input: &str) -> Server {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let (mut errors, mut greeting) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        errors.read_line(&mut greeting).unwrap();
        let address = greeting.split_whitespace().last().unwrap().to_owned();
        assert!(address.starts_with("127.0.0.1:"), "{greeting}");
        Server { child, errors, address }
    }

    pub fn outcome(mut self) -> Outcome {
        let (mut stdout, mut stderr) = (Vec::new(), String::new());
        self.errors.read_to_string(&mut stderr).unwrap();
        self.child.stdout.take().unwrap().read_to_end(&mut stdout).unwrap();
        Outcome { status: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// Connects GDB to `address`, gives it the lines of `script`, and returns what it says.
#[track_caller]
pub fn talk(address: &str, image: &Path, script: &str) -> String {
    talk_as("remote", address, image, script)
}

#[track_caller]
pub fn talk_as(target: &str, address: &str, image: &Path, script: &str) -> String {
    let mut gdb = tool("gdb-multiarch");
    gdb.args(["-batch", "-nx", "-ex", "set remotetimeout 100", "-ex"])
        .arg(format!("target {target} {address}"));
    let said = gdb.args(script.lines().flat_map(|command| ["-ex", command.trim()])).arg(image).outcome();
    // A cached program may be older than its unchanged source.
    let errors = said.stderr.replace("warning: Source file is more recent", "");
    assert!(!errors.contains("Remote") && !errors.contains("warning"), "{errors}");
    format!("{}{}", said.text(), said.stderr)
}

/// Gives GDB the lines of `script`, and looks for `phrases` in what it says. Returns how the run ended.
#[track_caller]
pub fn debug(options: &str, image: &Path, input: &str, script: &str, phrases: &[&str]) -> Outcome {
    let outcomes = ENGINES.iter().map(|engine| {
        let server = Server::start(engine, &format!("--timeout 300 {options}"), image, input);
        assert_says(&talk(&server.address, image, script), phrases);
        server.outcome()
    });
    outcomes
        .reduce(|first, other| Some(first).filter(|first| *first == other).expect("the engines agree"))
        .unwrap()
}

#[test]
fn breakpoints_watchpoints_writes_calls_and_the_exit_status() {
    let script = "break store if index == 1\ncontinue\nbacktrace\ndelete
        watch device.samples[2]\ncontinue\ndelete
        rwatch rounds\ncontinue\ndelete
        print choose(1)
        hbreak *halve\ncontinue\nprint $s0\nset $s0 = 80\nfinish
        set var scale = 0.25\nprint scale\ncontinue";
    let phrases = [
        "Breakpoint 1, store (index=",
        "in main ()",
        "Old value = 0\nNew value = 1879048194",
        "Value = 3000",
        "$1 = 10",
        "$2 = 20",
        "Value returned is $3 = 40",
        "$4 = 0.25",
        "exited with code 051",
    ];
    for cpu in [M4, R5] {
        let outcome = debug("", &program("corruption.c", &format!("{cpu} -Og")), "3", script, &phrases);
        assert_eq!((outcome.status, outcome.text()), (Some(41), "how many?\nstored\ndone\n".into()));
    }
}

#[test]
fn a_watchpoint_finds_the_cause_of_a_crash_backwards() {
    let script = "continue\nwatch -l device.status\nreverse-continue\nprint index\nbacktrace
        reverse-continue\nreverse-continue\ndelete\ncontinue\ncontinue";
    let (crash, overrun) = (line("corruption.c", "crash"), line("corruption.c", "overrun"));
    let phrases = [
        "SIGSEGV",
        &crash,
        "Old value = (volatile int *) 0x70000004",
        &overrun,
        "$1 = 4",
        "in main",
        "No more reverse",
    ];
    for cpu in [M4, R5] {
        let phrases = [&phrases[..], &["SIGSEGV", &crash, "terminated with signal SIGSEGV"]].concat();
        let outcome = debug("", &program("corruption.c", &format!("{cpu} -Og")), "5", script, &phrases);
        assert_ends(&outcome, 125, &["read from unmapped address 0x70000004"]);
        assert_eq!(outcome.text(), "how many?\nstored\n");
    }
}

#[test]
fn an_it_block_is_stepped_through_in_both_directions() {
    let show = "printf \"[%d %d]\\n\", (int)$pc - (int)&block, $r0";
    let steps = |command: &str| format!("{command}\n{show}\n").repeat(4);
    let script = format!("break *&block\ncontinue\n{}{}kill", steps("stepi"), steps("reverse-stepi"));
    let phrases = ["[2 3]", "[4 3]", "[6 3]", "[8 20]", "[6 3]", "[4 3]", "[2 3]", "[0 3]"];
    for cpu in [M4, R5] {
        assert_ends(
            &debug("", &program("corruption.c", &format!("{cpu} -Og")), "3", &script, &phrases),
            0,
            &[],
        );
    }
}

#[test]
fn going_back_finds_each_earlier_hit_and_an_edit_keeps_the_input() {
    let script = "break checksum\ncontinue\nbreak store\nreverse-continue\nreverse-continue\ndelete
        reverse-finish\nreverse-continue\nbreak main\ncontinue\nset var rounds = 1\nreverse-stepi\ndetach";
    let phrases =
        ["Breakpoint 1, checksum", "value=1879048194", "value=1879048193", "in main", "No more", "No more"];
    let outcome = debug("", &program("corruption.c", &format!("{M4} -O0")), "3", script, &phrases);
    assert_eq!(
        (outcome.status, outcome.text()),
        (Some(11), "how many?\nstored\nhow many?\nstored\ndone\n".into())
    );
}

#[test]
fn each_profile_shows_its_special_registers() {
    let script = "break SysTick_Handler\ncontinue\nbacktrace\nprint $xpsr & 0xff\nset $primask = 1
        info registers msp psp primask basepri faultmask control fpscr d15\nx/wx 0xe000e014\ncontinue";
    let registers =
        ["msp", "psp", "primask        0x1", "basepri", "faultmask", "control", "fpscr", "d15", "0x000003e7"];
    let store = format!("\n{}\t", line_number("bugs.c", "wild store"));
    let phrases =
        [&["<signal handler called>", "wait_for_ever", "$1 = 15"], &registers[..], &["SIGSEGV", &store]]
            .concat();
    assert_ends(&debug("", &bug("WILD_STORE", M4), "", script, &phrases), 125, &["endless loop"]);

    let script =
        "set $sp_irq = 0x1230\nset $cpsr = $cpsr & ~0x1f | 0x12\nprint $sp\ninfo registers system\nkill";
    debug("", &bug("SPIN", R5), "", script, &["0x1230", "spsr_fiq", "sp_svc", "fpexc", "sctlr", "dfar"]);
}

#[test]
fn load_and_monitor_reset_start_the_program_afresh() {
    let [first, second] = [3, 4].map(|status| {
        program_of(
            &format!("int main(void) {{ __asm__(\"bkpt 1\"); print(\"{status}\"); return {status}; }}"),
            M4,
        )
    });
    let script = format!(
        "continue\nmonitor count\nmonitor nonsense\nload {}\nmonitor reset\nmaintenance flush register-cache
        info symbol $pc\ncontinue\ncontinue",
        second.display()
    );
    let phrases = ["SIGTRAP", "Loading section .text", "Reset_Handler in", "SIGTRAP", "exited with code 04"];
    let phrases = [&phrases[..], &["instructions: ", "no such command", "is reset"]].concat();
    assert_eq!(debug("", &first, "", &script, &phrases).text(), "4");
}

#[test]
fn a_device_can_be_read_and_written() {
    let script = "set *(int *)0x40004010 = 16\nset *(int *)0x40004008 = 1\nset *(int *)0x40004000 = '!'
        x/wx 0x40004010\nx/wx 0x70000000\nstepi\nkill";
    let outcome =
        debug("--board mps2-an386", &bug("SPIN", M4), "", script, &["0x00000010", "Cannot access memory"]);
    assert_eq!(outcome.text(), "!");
}
