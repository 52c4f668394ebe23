//! Boards at their limits, and past them.

use std::time::{Duration, Instant};

use opposable_machine::board::Board;
use opposable_machine::{Machine, Options, Stop};

use crate::running::{Running, engines};
use crate::{Folder, SMALL, assert_refused};

fn repeated(count: usize, entry: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| entry(index) + "\n").collect()
}

fn clocks(count: usize, depth: usize) -> String {
    repeated(count, |index| match index % depth {
        0 => format!("[[clock]]\nname = 'C{index}'\nhz = 7"),
        _ => format!(
            "[[clock]]\nname = 'C{index}'\nsource = 'C{}'\nmultiply = 4294967291\ndivide = 4294967279",
            index - 1
        ),
    })
}

fn parts(count: usize) -> String {
    repeated(count, |index| format!("[[part]]\nname = 'B{index}'\nmodel = 'button'"))
}

/// Their outputs are high after a reset.
fn devices(count: usize) -> String {
    repeated(count, |index| {
        format!("[[device]]\nname = 'D{index}'\nmodel = 'arm/pl022'\nbase = {}", 0x4000_0000 + 4096 * index)
    })
}

fn wires(count: usize, ends: impl Fn(usize) -> (usize, usize)) -> String {
    repeated(count, |index| {
        format!("[[wire]]\nfrom = 'D{}.fss'\nto = 'D{}.reset'", ends(index).0, ends(index).1)
    })
}

#[test]
fn a_board_at_every_limit_starts_quickly_even_if_its_wires_oscillate() {
    let start = Instant::now();
    let most = format!("{SMALL}{}{}{}", clocks(256, 32), parts(256), devices(4095));
    // The sources of the clocks count as 248 wires.
    let fanned_out = wires(4096 - 248, |index| (0, index));
    let paired = wires(2047, |index| (index, index + 2048));
    for (wires, oscillates) in [(fanned_out, true), (paired, false)] {
        let board = Board::parse(&format!("{most}{wires}")).unwrap();
        for options in engines() {
            let mut machine = Machine::new(&Options { board: Some(board.clone()), ..options }).unwrap();
            assert_eq!(machine.run_for(1) == Stop::WireLoop("D0".into()), oscillates);
        }
    }
    assert!(start.elapsed() < Duration::from_secs(60));
}

#[test]
fn one_more_entry_is_refused() {
    for (more, cause) in [
        (clocks(257, 1), "at most 256 clocks"),
        (clocks(33, 33), "at most 32 clocks can follow"),
        (devices(257).replace("arm/pl022", "generic/clock_divider"), "at most 256 clocks"),
        (parts(257), "at most 256 parts"),
        (devices(2) + &wires(4097, |_| (0, 1)), "at most 4096 wires"),
    ] {
        assert_refused(Board::parse(&format!("{SMALL}{more}")), "line ", cause);
    }
}

#[test]
fn includes_are_limited_in_depth_number_and_size() {
    let folder = Folder::with(&[("deep0", SMALL)]);
    for depth in 1..=17 {
        folder.write(&format!("deep{depth}"), &format!("version = 2\ninclude = ['deep{}']", depth - 1));
    }
    folder.open("deep16").unwrap();
    assert_refused(folder.open("deep17"), "deep1: line 2: ", "at most 16 levels");

    let including = |count: usize, size: usize| {
        (0..count).for_each(|index| {
            folder.write(&format!("part{index}"), &format!("version = 2 #{}", "x".repeat(size)))
        });
        folder.write(
            "all",
            &format!("include = [{}]\n{SMALL}", repeated(count, |index| format!("'part{index}',"))),
        );
        folder.open("all")
    };
    including(63, 0).unwrap();
    assert_refused(including(64, 0), "all: line 64: ", "at most 64 files");
    including(4, 1_000_000).unwrap();
    assert_refused(including(5, 1_000_000), "all: line 5: ", "at most 4 MiB in all");
    assert_refused(including(1, 1 << 20), "all: line 1: ", "limit of 1 MiB");
}

#[test]
fn a_long_list_of_choices_is_cut_short() {
    let board = format!("{SMALL}{}{}", devices(1000), wires(1, |_| (0, 1000)));
    assert_refused(Board::parse(&board), "line ", "D48 and 951 more");
}
