//! Board files, and firmware on the boards that they describe.

mod chips;
mod clocks;
mod damage;
mod docs;
mod flash;
mod flattening;
mod includes;
mod limits;
mod low_power;
mod microbit;
mod mistakes;
mod pins;
mod polling;
mod processors;
mod running;
mod samples;
mod wires;

use std::fs;
use std::path::PathBuf;

use opposable_machine::board::Board;
use opposable_testkit::in_repository;
use tempfile::TempDir;

/// The least that a board needs, in seven lines.
const SMALL: &str = "version = 2\ncpu = 'cortex-m3'\n\n[[memory]]\nname = 'RAM'\nbase = 0\nsize = '4K'\n";

fn case(name: &str) -> PathBuf {
    in_repository("crates/machine/tests/cases").join(name)
}

/// Everything about a board but where it came from, for comparing two.
#[track_caller]
fn described(board: Result<Board, String>) -> String {
    let mut board = board.unwrap();
    board.files.clear();
    format!("{board:#?}")
}

/// A temporary folder of board files.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// An error has paths that start in the folder.
    fn open(&self, name: &str) -> Result<Board, String> {
        let start = self.path("").display().to_string();
        Board::open(&self.path(name)).map_err(|error| error.replace(&start, ""))
    }
}

/// The sample of version 2, and the file that it includes, each with its path from the sample's folder.
fn sample_files() -> [(&'static str, String); 2] {
    ["version-2.toml", "chips/version-2-chip.toml"]
        .map(|name| (name, fs::read_to_string(case("boards").join(name)).unwrap()))
}

#[track_caller]
fn assert_refused(board: Result<Board, String>, start: &str, cause: &str) {
    let error = board.err().unwrap_or_else(|| panic!("accepted, but expected: {start}{cause}"));
    assert!(
        error.starts_with(start) && error.contains(cause),
        "expected: {start}...{cause}\n   found: {error}"
    );
}
