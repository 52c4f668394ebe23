//! No output replaces a file that was read.

use opposable_testkit::ENGINES;

use crate::{Project, writers};

#[test]
fn a_source_is_refused_under_every_name() {
    for writer in writers() {
        let project = Project::new();
        project.shell("ln -s body.s soft; ln body.s hard; mkdir folder", 0);
        let sources = ["main.s", "body.s"].map(|name| project.read(name));
        for name in ["main.s", "body.s", "soft", "hard", "folder/../body.s", "/dev/stdout >>body.s"] {
            let outcome = project.shell(&writer.replace("OUT", name), 2);
            assert!(outcome.stderr.contains("it is an input"), "{writer} {name}: {}", outcome.stderr);
            assert!(["main.s", "body.s"].map(|name| project.read(name)) == sources, "{writer} {name}");
        }
    }
}

#[test]
fn the_other_files_that_a_command_reads_are_refused() {
    let project = Project::new();
    project.write("data.s", ".incbin \"kept\"\n");
    for script in [
        "$O asm data.s -o kept",
        "$AS data.s --MD new -o kept",
        "$AS @kept main.s -o kept",
        "$O asm - -o kept <kept",
        "$AS -o kept <kept",
        "$O run --trace kept main.s <kept",
    ] {
        project.write("kept", "\n");
        assert!(project.shell(script, 2).stderr.contains("kept: it is an input"), "{script}");
        assert_eq!(project.read("kept"), b"\n");
    }
    assert!(!project.path("new").exists());
}

#[test]
fn two_outputs_cannot_share_a_file_even_if_it_is_new() {
    let project = Project::new();
    for script in
        ["$AS main.s -o new --MD ./new", "ln -s new link; $O run --coverage new --trace link main.s"]
    {
        assert!(project.shell(script, 2).stderr.contains("another output goes to it"), "{script}");
        assert!(!project.path("new").exists());
    }
}

#[test]
fn a_recording_does_not_replace_a_program() {
    let project = Project::new();
    project.shell("$O asm main.s -o first.elf", 0);
    let program = project.read("first.elf");
    assert!(project.shell("$O run --coverage first.elf main.s", 2).stderr.contains("it is an ELF file"));
    assert_eq!(project.read("first.elf"), program);
}

#[test]
fn a_file_that_the_guest_opens_is_kept() {
    let project = Project::new();
    project.write(
        "body.s",
        "movs r0, #1; adr r1, block; svc 0xab; b 1f; .align 2; block: .word name, 0, 4; name: .ascii \"data\"; 1:",
    );
    for engine in ENGINES {
        for option in ["--trace", "--coverage", "--profile"] {
            project.write("data", "precious");
            let outcome = project.shell(&format!("$O run --engine {engine} --dir . {option} data main.s"), 2);
            assert!(outcome.stderr.contains("data: the program has used it"), "{}", outcome.stderr);
            assert_eq!(project.read("data"), b"precious");
        }
    }
}
