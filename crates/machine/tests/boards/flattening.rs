//! A board as one file.

use opposable_machine::board::Board;

use crate::{Folder, case, described};

#[test]
fn each_board_flattens_to_itself() {
    let cases = ["boards/version-2.toml", "boards/two-processors.toml"].map(case);
    for path in Board::built_in_names().map(Into::into).chain(cases) {
        let flat = Board::flattened(&path).unwrap();
        assert!(!flat.contains("include =") && !flat.contains("\n\n\n"), "{flat}");
        assert_eq!(described(Board::parse(&flat)), described(Board::open(&path)));
    }
}

#[test]
fn comments_and_spellings_are_kept() {
    let chip = r#"# The chip.
version = 2
cpu = "cortex-m3"
clock_hz = 1 # Too slow.

# It divides.
[[device]]
name = "D"
model = "generic/clock_divider"
base = 0x4000_0000 # As in the manual.
config = { multiply = 0x10 }

[[memory]]
base = 0
size = "4K"
# The end.
"#;
    let board = r#"# The board.
version = 2
include = ["chip.toml"]
clock_hz = 8_000_000 # The crystal.
description = "Mine"
part = [{ name = "B", model = "button" }]

# By three here.
[[device]]
name = "d"

[device.config]
divide = 3
"#;
    let flat = r#"# The board.
# The chip.
version = 2
description = "Mine"
cpu = "cortex-m3"
clock_hz = 8_000_000 # The crystal.

[[memory]]
base = 0
size = "4K"

# It divides.
# By three here.
[[device]]
name = "D"
model = "generic/clock_divider"
base = 0x4000_0000 # As in the manual.
config = { multiply = 0x10, divide = 3 }

[[part]]
name = "B"
model = "button"

# The end.
"#;
    let folder = Folder::with(&[("chip.toml", chip), ("board.toml", board)]);
    assert_eq!(Board::flattened(&folder.path("board.toml")).unwrap(), flat);
}

#[test]
fn every_way_to_write_a_table_amends_every_other() {
    let ways = |key: u8| {
        [
            format!("config = {{ values = {{ {key} = 7 }} }}"),
            format!("config = {{ values.{key} = 7 }}"),
            format!("config.values.{key} = 7"),
            format!("config.values = {{ {key} = 7 }}"),
            format!("# Why.\n[part.config]\nvalues.{key} = 7"),
            format!("[part.config.values]\n{key} = 7"),
        ]
    };
    let chip =
        "version = 2\ninclude = ['nrf51822']\n[[part]]\nname = 'P'\nmodel = 'register-file'\nbus = 'TWI0'";
    let whole = described(Board::parse(&format!("{chip}\naddress = 1\nconfig.values = {{ 1 = 7, 2 = 7 }}")));
    for (first, second) in ways(1).iter().flat_map(|first| ways(2).map(|second| (first, second))) {
        let board =
            format!("version = 2\ninclude = ['chip.toml']\n[[part]]\nname = 'P'\naddress = 1\n{second}");
        let folder = Folder::with(&[("chip.toml", &format!("{chip}\n{first}")), ("board.toml", &board)]);
        assert_eq!(described(folder.open("board.toml")), whole);
        assert_eq!(described(Board::parse(&Board::flattened(&folder.path("board.toml")).unwrap())), whole);
    }
}
