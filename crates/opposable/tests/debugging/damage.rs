//! Stripped files and damaged DWARF give plainer results, and names stay text.

use std::fs;

use opposable_image::Image;
use opposable_testkit::{ENGINES, Rng, Run, in_repository, sample_size, tool};

use crate::faults::bug;
use crate::{M4, assert_ends, assert_says, converted, outcome, recorded, run};

#[test]
fn a_stripped_file_has_the_cause_the_code_and_the_callers() {
    for format in ["--strip-all", "-Oihex"] {
        let image = converted(&bug("WILD_STORE", M4), &[format]);
        assert_ends(
            &outcome("--board mps2-an386", &image),
            125,
            &["0x60000010", "> ", "str", "#1", "<SysTick was taken here>", "#4"],
        );
        let (outcome, coverage) = recorded("--board mps2-an386 --coverage", "a.lcov", &image);
        assert_ends(&outcome, 125, &["no source lines"]);
        assert_eq!(coverage, "");
    }
}

#[test]
fn damaged_tables_never_change_how_a_run_ends() {
    let original = fs::read(bug("WILD_STORE", &format!("{M4} -funwind-tables"))).unwrap();
    let image = Image::parse("", original.clone(), None).unwrap();
    let names = [
        ".debug_info",
        ".debug_abbrev",
        ".debug_line",
        ".debug_frame",
        ".debug_rnglists",
        ".ARM.exidx",
        ".symtab",
    ];
    let places = names.map(|name| {
        let bytes = image.bytes(image.section(name).unwrap().data).unwrap();
        (original.windows(bytes.len()).rposition(|window| window == &*bytes).unwrap(), bytes.len())
    });
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::new(8));
    for round in 0..sample_size(70, 7000) {
        let (mut damaged, (start, size)) = (original.clone(), places[round % places.len()]);
        for _ in 0..1 + size / 100 {
            damaged[start + rng.below(size as u32) as usize] = rng.below(256) as u8;
        }
        fs::write(folder.path().join("a.elf"), damaged).unwrap();
        let options = "--stats --coverage a.lcov --profile a.svg --trace a.txt a.elf";
        let outcome = run(ENGINES[round % ENGINES.len()], options).current_dir(&folder).outcome();
        assert_ends(&outcome, 125, &["0x60000010", "backtrace", "instructions: "]);
    }
}

#[test]
fn a_symbol_stays_text_wherever_it_is_written() {
    let renamed = "--redefine-sym=run=<script>&\"\x1b[2J\n;]]>";
    let image = converted(&bug("DIVISION", M4), &[renamed]);
    let shown = "<script>&\"\\u{1b}[2J\\n";
    for (option, name) in [("--trace", "a"), ("--coverage", "a"), ("--profile", "a"), ("--profile", "a.svg")]
    {
        let (outcome, text) = recorded(&format!("--stats {option}"), name, &image);
        assert_says(&outcome.stderr, &[shown, "top functions", shown]);
        assert!(!outcome.stderr.contains('\x1b') && !text.contains('\x1b'));
        let text = if name.ends_with("svg") { text_of_xml(&text) } else { text };
        assert_says(&text, &[shown]);
    }
}

/// The text that Python's parser finds in a document that has only the elements of a flame graph.
pub fn text_of_xml(document: &str) -> String {
    let script = "import sys, xml.etree.ElementTree as tree
root = tree.parse(sys.stdin.buffer).getroot()
assert {node.tag.split('}')[1] for node in root.iter()} == {'svg', 'style', 'g', 'title', 'rect', 'text'}
sys.stdout.buffer.write(' '.join(root.itertext()).encode())";
    let outcome = tool("python3").args(["-c", script]).outcome_with_input(document.as_bytes());
    assert_ends(&outcome, 0, &[]);
    outcome.text()
}

#[test]
fn an_output_that_cannot_be_written_is_an_error() {
    let image = converted(&bug("SPIN", M4), &[]);
    for option in ["--trace", "--coverage", "--profile"] {
        let with = |path: &str| outcome(&format!("--max-insns 9999 {option} {path}"), &image);
        assert_ends(&with("/no/such/folder"), 2, &["/no/such/folder: No such file"]);
        assert_ends(&with(image.to_str().unwrap()), 2, &["it is an input"]);
        let board = tempfile::NamedTempFile::with_suffix(".toml").unwrap();
        fs::copy(in_repository("crates/machine/boards/microbit.toml"), &board).unwrap();
        let options = format!("--board {0} {option} {0}", board.path().display());
        assert_ends(&outcome(&options, &bug("SPIN", "-mcpu=cortex-m0")), 2, &["it is an input"]);
        if cfg!(target_os = "linux") {
            assert_ends(&with("/dev/full"), 2, &["/dev/full: No space left"]);
        }
    }
}
