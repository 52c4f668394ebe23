//! Shell completions and the manual page.

use opposable_testkit::{Run, tool};

use crate::opposable;

#[test]
fn bash_completes_options_and_their_values() {
    let script = opposable().args(["completions", "bash"]).succeeds().text();
    let complete = |words: &str| {
        let call = format!(
            "{script}\nCOMP_WORDS=(opposable {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _opposable opposable \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo \"${{COMPREPLY[@]}}\""
        );
        tool("bash").outcome_with_input(call.as_bytes()).text()
    };
    assert_eq!(complete("run --max"), "--max-insns\n");
    assert_eq!(complete("run --engine i"), "interp\n");
}

#[test]
fn the_manual_page_has_every_command_with_its_options() {
    let page = opposable().arg("man").succeeds().text();
    for part in
        [".TH opposable 1", "OPPOSABLE RUN", r"\-\-max\-insns", "OPPOSABLE DISASM", "EXIT STATUS", "128 + N"]
    {
        assert!(page.contains(part), "no {part} in:\n{page}");
    }
}
