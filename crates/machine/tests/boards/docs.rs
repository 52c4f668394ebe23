//! The documents agree with the code.

use std::fs;

use opposable_devices::{Device, Model};
use opposable_machine::board::Board;
use opposable_testkit::in_repository;

fn page(name: &str) -> String {
    fs::read_to_string(in_repository("docs").join(name)).unwrap()
}

#[test]
fn every_model_has_a_row_with_its_ports() {
    let page = page("models.md") + &page("stm32-models.md");
    for name in Model::NAMES {
        let row = page.lines().find(|line| line.starts_with(&format!("| `{name}` |")));
        let row = row.unwrap_or_else(|| panic!("docs/models.md lacks {name}"));
        let ports = Model::by_name(name).unwrap().ports();
        let wired: Vec<_> = ports.iter().filter(|port| port.kind.takes_wire()).collect();
        let stem = |index: usize| wired.get(index).map(|port| port.name.replace(char::is_numeric, ""));
        for (index, port) in wired.iter().enumerate() {
            // A numbered run is given by its ends.
            let is_inner = index > 0 && stem(index - 1) == stem(index) && stem(index) == stem(index + 1);
            assert!(is_inner || row.contains(&format!("`{}`", port.name)), "{name} lacks {}", port.name);
        }
    }
}

#[test]
fn every_built_in_board_and_chip_is_named() {
    let page = page("boards.md");
    for folder in ["boards", "chips"] {
        for file in fs::read_dir(in_repository("crates/machine").join(folder)).unwrap() {
            let name = file.unwrap().path().file_stem().unwrap().display().to_string();
            assert!(page.contains(&format!("`{name}`")), "{name}");
            assert_eq!(Board::built_in_names().any(|known| known == name), folder == "boards");
        }
    }
}

#[test]
fn every_example_is_a_board() {
    let pages = ["boards.md", "board-files.md", "models.md", "chips.md"].map(page).concat();
    let examples: Vec<&str> =
        pages.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(examples.len() > 5);
    for example in examples {
        assert_eq!(Board::parse(example).err(), None, "{example}");
    }
}
