//! Board files with seeded damage.

use opposable_machine::board::Board;
use opposable_machine::{Machine, Options};
use opposable_testkit::{Rng, sample_size};

use crate::running::{Running, engines, program};
use crate::{Folder, described, sample_files};

const VALUES: &[&str] = &[
    "0",
    "1",
    "-1",
    "0xffff_ffff",
    "0x7fff_ffff_ffff_ffff",
    "1.5",
    "nan",
    "true",
    "1979-05-27",
    "[]",
    "[[1]]",
    "{}",
    "[{}]",
    "{ divide = 0 }",
    "{ multiply = 0xffff_ffff }",
    "''",
    "'.'",
    "'4G'",
    "'é'",
    "'OSC'",
    "'PLL'",
    "'SPI'",
    "'SPI.fss'",
    "'SPI.reset'",
    "'GPIO.reset'",
    "'DIVIDER.out'",
    "'DIVIDER.reset'",
    "'cpu.clock'",
    "'cpu.reset'",
    "'first.serial'",
    "'button'",
    "'arm/pl081'",
    "'microbit'",
    "'version-2.toml'",
];

fn damaged(text: &str, rng: &mut Rng) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let damage = |line: &&str| match line.split_once(" = ") {
        Some((key, _)) if rng.one_in(60) => format!("{key} = {}\n", rng.pick(VALUES)),
        _ if rng.one_in(150) => String::new(),
        _ if rng.one_in(300) => format!("{line}\n{}\n", rng.pick(&lines)),
        _ => format!("{line}\n"),
    };
    lines.iter().map(damage).collect()
}

#[test]
fn a_damaged_board_is_refused_with_a_place_or_else_flattens_and_runs() {
    let (files, folder, mut rng) = (sample_files(), Folder::with(&[]), Rng::new(3));
    let (image, mut accepted) = (program("sample_board.c", "cortex-m3"), 0);
    for _ in 0..sample_size(1000, 100_000) {
        files.iter().for_each(|(name, text)| folder.write(name, &damaged(text, &mut rng)));
        let board = match folder.open(files[0].0) {
            Ok(board) => board,
            Err(error) => {
                assert!(error.contains(": line ") && !error.contains(char::is_control), "{error}");
                continue;
            }
        };
        accepted += 1;
        let flat = Board::flattened(&folder.path(files[0].0)).unwrap();
        assert_eq!(described(Board::parse(&flat)), described(Ok(board.clone())));
        let ends: Vec<_> = engines()
            .filter_map(|options| {
                Machine::load(image.clone(), &Options { board: Some(board.clone()), ..options }).ok()
            })
            .map(|mut machine| {
                let stop = machine.run_noting(2000).0;
                (stop, machine.context().snapshot())
            })
            .collect();
        assert_eq!(ends.first(), ends.last(), "{flat}");
    }
    assert!(accepted > 30, "{accepted}");
}
