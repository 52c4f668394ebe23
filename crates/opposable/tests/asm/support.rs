//! Assembling with either assembler, and comparing what links from the results.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use opposable::asm::{Assembler, Diagnostic, Error};
use opposable_testkit::{Run, in_repository, tool};
use tempfile::TempDir;

pub fn opposable() -> Command {
    Command::new(env!("CARGO_BIN_EXE_opposable"))
}

pub fn our_as() -> Command {
    Command::new(env!("CARGO_BIN_EXE_opposable-as"))
}

pub fn gnu_as() -> Command {
    tool("arm-none-eabi-as")
}

pub fn gcc(flags: &str) -> Command {
    let mut gcc = tool("arm-none-eabi-gcc");
    gcc.args(flags.split_whitespace());
    gcc
}

pub fn program(name: &str) -> PathBuf {
    in_repository("crates/opposable/tests/programs/asm").join(name)
}

/// The bytes in memory of halfwords or words as objdump prints them.
pub fn bytes_of(hex: &str) -> Vec<u8> {
    let groups = hex.split([' ', ';']).filter(|group| !group.is_empty());
    groups
        .flat_map(|group| {
            u32::from_str_radix(group, 16).unwrap().to_le_bytes().into_iter().take(group.len() / 2)
        })
        .collect()
}

#[track_caller]
pub fn errors(assembler: &Assembler, text: &str) -> Vec<Diagnostic> {
    match assembler.assemble(text) {
        Err(Error::Source(diagnostics)) => diagnostics,
        other => panic!("`{text}` should have errors, but gave {other:?}"),
    }
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// What `compiler` makes of `source` with `-S`.
    pub fn compile(&self, mut compiler: Command, source: &Path) -> PathBuf {
        compiler.arg("-S").arg(source).arg("-o").arg(self.path("compiled.s")).succeeds();
        self.path("compiled.s")
    }

    /// The object that each assembler makes of `text`.
    #[track_caller]
    pub fn assemble_both(&self, text: &str, flags: &str) -> Pair {
        let source = self.write("both.s", format!("{text}\n"));
        let assemble = |name: &str, mut assembler: Command| {
            let outcome = assembler
                .args(flags.split_whitespace())
                .arg(&source)
                .arg("-o")
                .arg(self.path(name))
                .outcome();
            assert_eq!(outcome.status, Some(0), "{name} of `{text}` with `{flags}`: {}", outcome.stderr);
            self.path(name)
        };
        Pair { gnu: assemble("gnu.o", gnu_as()), ours: assemble("ours.o", our_as()) }
    }

    /// Assembles `sources` with GNU as and with ours, and returns what `linker` makes of each set of objects.
    pub fn link_both(&self, sources: &[PathBuf], flags: &str, linker: impl Fn() -> Command) -> Pair {
        let link = |name: &str, assembler: fn() -> Command| {
            let template = linker();
            let mut link = Command::new(template.get_program());
            for (index, source) in sources.iter().enumerate() {
                let object = self.path(&format!("{index}.o"));
                let mut assembler = assembler();
                assembler.args(flags.split_whitespace()).arg("-I").arg(source.parent().unwrap());
                assembler.arg(source).arg("-o").arg(&object).succeeds();
                link.arg(object);
            }
            // Libraries must come after the objects.
            link.args(template.get_args()).arg("-o").arg(self.path(name)).succeeds();
            self.path(name)
        };
        Pair { gnu: link("gnu.elf", gnu_as), ours: link("ours.elf", our_as) }
    }
}

/// GNU ld, for a fragment that refers to things that are not there.
pub fn lenient_ld() -> Command {
    let mut ld = tool("arm-none-eabi-ld");
    ld.args(["-e0", "--defsym=external=0x12345", "--defsym=small=5", "--unresolved-symbols=ignore-all"]);
    ld
}

/// One program, by way of each assembler.
pub struct Pair {
    gnu: PathBuf,
    pub ours: PathBuf,
}

impl Pair {
    /// Asserts that `lines_of` says something about both, and the same.
    #[track_caller]
    pub fn assert_same(&self, what: &str, lines_of: impl Fn(&Path) -> Vec<String>) {
        let (gnu, ours) = (lines_of(&self.gnu), lines_of(&self.ours));
        assert!(!gnu.is_empty(), "{what}: there is nothing to compare");
        if let Some((gnu, ours)) = gnu.iter().zip(&ours).find(|(gnu, ours)| gnu != ours) {
            panic!("{what} differs\n GNU: {gnu}\nours: {ours}");
        }
        assert_eq!(gnu.len(), ours.len(), "{what}");
    }

    #[track_caller]
    pub fn assert_same_loadable_bytes(&self, what: &str) {
        self.assert_same(what, |elf| {
            let records = elf.with_extension("hex");
            tool("arm-none-eabi-objcopy").args(["-O", "ihex"]).arg(elf).arg(&records).succeeds();
            let records: Vec<_> = fs::read_to_string(records).unwrap().lines().map(String::from).collect();
            // Even a program with no bytes has an end record. Only those of type 00 hold data.
            if records.iter().any(|record| &record[7..9] == "00") { records } else { Vec::new() }
        });
    }

    /// Of two objects: the bytes and relocations of every section, the attributes among them.
    #[track_caller]
    pub fn assert_same_sections(&self, what: &str) {
        self.assert_same(what, |object| {
            let dump = tool("arm-none-eabi-objdump").arg("-sr").arg(object).succeeds().text();
            let mut lines: Vec<_> =
                dump.lines().filter(|line| !line.contains("file format")).map(String::from).collect();
            lines.sort();
            lines
        });
    }

    #[track_caller]
    pub fn assert_same_symbols(&self, what: &str) {
        self.assert_same(what, |elf| {
            // The first column is the symbol's number.
            let symbols = readelf("--syms", elf)
                .into_iter()
                .filter_map(|line| Some(line.split_once(':')?.1.to_owned()));
            let mut symbols: Vec<_> = symbols
                .filter(|line| !["$", "FILE", "SECTION", "entries"].iter().any(|word| line.contains(word)))
                .collect();
            symbols.sort();
            symbols
        });
    }

    #[track_caller]
    pub fn assert_same_lines(&self, what: &str) {
        self.assert_same(what, |elf| {
            let rows =
                readelf("--debug-dump=decodedline", elf).into_iter().filter(|line| line.contains(" 0x"));
            let mut rows: Vec<_> = rows.collect();
            rows.sort();
            rows
        });
    }

    /// Frames, and the places of variables, which depend on the views of the line table.
    #[track_caller]
    pub fn assert_same_frames(&self, what: &str) {
        self.assert_same(what, |elf| {
            ["--hex-dump=.debug_frame", "--hex-dump=.debug_loclists"]
                .iter()
                .flat_map(|dump| readelf(dump, elf))
                .collect()
        });
    }
}

pub fn readelf(flag: &str, elf: &Path) -> Vec<String> {
    tool("arm-none-eabi-readelf")
        .args(["--wide", flag])
        .arg(elf)
        .succeeds()
        .text()
        .lines()
        .map(String::from)
        .collect()
}
