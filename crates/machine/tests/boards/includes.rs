//! Files that include others, and amend them.

use opposable_machine::board::Board;

use crate::{Folder, SMALL, assert_refused, described};

const TIMER: &str = "[[device]]\nname = 'T'\nmodel = 'cmsdk-timer'\nbase = 0x4000_0000\n";

#[test]
fn a_path_starts_at_the_file_that_has_it() {
    let folder = Folder::with(&[
        ("boards/mine.toml", "version = 2\ninclude = ['../chips/chip.toml']"),
        ("chips/chip.toml", "version = 2\ninclude = 'core.toml'"),
        ("chips/core.toml", SMALL),
        ("boards/core.toml", "not this one"),
    ]);
    assert_eq!(described(folder.open("boards/mine.toml")), described(Board::parse(SMALL)));

    // Tests run in the crate's folder, which has this file.
    folder.write("here.toml", "version = 2\ninclude = ['boards/microbit.toml']");
    assert_refused(folder.open("here.toml"), "here.toml: line 2: ", "cannot include boards/microbit.toml: ");
}

#[test]
fn text_includes_only_what_is_built_in() {
    let including = |name: &str| Board::parse(&format!("version = 2\ninclude = ['{name}']"));
    assert_eq!(described(including("MicroBit")), described(Board::open("microbit".as_ref())));
    assert_eq!(including("nrf51822").unwrap().core.name, "cortex-m0");
    assert_refused(including("boards/microbit.toml"), "line 2: ", "not in a file");
    let folder = Folder::with(&[("a.toml", "version = 2\ninclude = ['nrf52']")]);
    assert_refused(folder.open("a.toml"), "a.toml: line 2: ", "no file, board or chip `nrf52`; the built-in");
}

#[test]
fn an_amended_entry_keeps_its_place_and_its_other_keys() {
    let rest = "{ name = 'U', model = 'pl011', base = 0x4000_1000 }";
    let folder = Folder::with(&[
        ("chip.toml", &format!(
            "version = 2\ncpu = 'cortex-m3'\nprocessor = {{ interrupts = 8, priority_bits = 3 }}
             memory = [{{ name = 'RAM', size = 64 }}]
             clock = [{{ name = 'A', hz = 5 }}, {{ name = 'B', source = 'A', divide = 2 }}]
             device = [{{ name = 'D', model = 'generic/clock_divider', base = 4096, config.multiply = 2 }}, {rest}]"
        )),
        ("board.toml",
            "version = 2\ninclude = ['chip.toml']\ncpu = 'cortex-m4'\nprocessor.interrupts = 16
             memory = [{ name = 'ram', base = 128 }]
             clock = [{ name = 'A', source = 'B' }, { name = 'B', hz = 7 }]
             device = [{ name = 'new', base = 0x5000_0000 }, { name = 'd', config.divide = 3 }]"),
        ("whole.toml", &format!(
            "version = 2\ncpu = 'cortex-m4'\nprocessor = {{ interrupts = 16, priority_bits = 3 }}
             memory = [{{ name = 'RAM', base = 128, size = 64 }}]
             clock = [{{ name = 'A', source = 'B' }}, {{ name = 'B', hz = 7 }}]
             device = [
                 {{ name = 'D', model = 'generic/clock_divider', base = 4096, config = {{ multiply = 2, divide = 3 }} }},
                 {rest},
                 {{ name = 'new', base = 0x5000_0000 }},
             ]"
        )),
    ]);
    let whole = described(folder.open("whole.toml"));
    assert_eq!(described(folder.open("board.toml")), whole);
    assert_eq!(described(Board::parse(&Board::flattened(&folder.path("board.toml")).unwrap())), whole);
}

#[test]
fn a_file_that_is_included_twice_counts_once() {
    let folder = Folder::with(&[
        ("chip.toml", &format!("{SMALL}{TIMER}[[alias]]\nbase = 0x1000\nsize = 4\ntarget = 0")),
        (
            "faster.toml",
            "version = 2\ninclude = ['chip.toml']\nclock_hz = 5\ndevice = [{ name = 'T', size = 16 }]",
        ),
        (
            "sub/wired.toml",
            "version = 2\ninclude = ['../chip.toml']\ndevice = [{ name = 'T', interrupts = [1] }]",
        ),
        ("board.toml", "version = 2\ninclude = ['faster.toml', 'sub/wired.toml', './chip.toml']"),
        ("same.toml", "version = 2\ninclude = ['faster.toml']\ndevice = [{ name = 'T', interrupts = [1] }]"),
    ]);
    assert_eq!(described(folder.open("board.toml")), described(folder.open("same.toml")));
}

#[test]
fn a_file_amends_only_what_it_includes() {
    let folder = Folder::with(&[
        ("a.toml", &format!("{SMALL}{TIMER}")),
        ("b.toml", &format!("version = 2\n{TIMER}")),
        ("board.toml", "version = 2\ninclude = ['a.toml', 'b.toml']"),
    ]);
    assert_refused(
        folder.open("board.toml"),
        "b.toml: line 3: ",
        "line 9 of a.toml; to amend it, include that file",
    );
}

#[test]
fn an_included_file_of_version_1_may_repeat_a_name_that_nothing_uses() {
    let old =
        format!("{SMALL}{TIMER}{}", TIMER.replace("0x4000_0000", "0x4000_1000")).replace("n = 2", "n = 1");
    let folder = Folder::with(&[("old.toml", &old)]);
    let including = |more: &str| {
        folder.write("new.toml", &format!("version = 2\ninclude = ['old.toml']\n{more}"));
        folder.open("new.toml")
    };
    assert_eq!(described(including("")), described(Board::parse(&old)));
    let error = Board::flattened(&folder.path("new.toml")).unwrap_err();
    assert!(
        error.contains("cannot be written as one file") && error.contains("`T` is also the name"),
        "{error}"
    );
    assert_eq!(Board::flattened(&folder.path("old.toml")), Ok(old));
    assert_refused(
        including("device = [{ name = 't', size = 4 }]"),
        "new.toml: line 3: ",
        "cannot be amended",
    );
    let wired = including("wire = [{ from = 'T.irq', to = 'cpu.nmi' }]");
    assert_refused(wired, "new.toml: line 3: ", "several devices are called `T`");
}

#[test]
fn a_misspelt_amendment_is_named() {
    for (list, name, key) in
        [("part", "COMPAS", "model"), ("device", "TWI2", "base"), ("memory", "sram", "base")]
    {
        let text = format!("version = 2\ninclude = ['microbit']\n[[{list}]]\nname = '{name}'");
        let cause = format!("missing key `{key}`, and no included [[{list}]] is called `{name}`");
        assert_refused(Board::parse(&text), "line 4: ", &cause);
    }
}

#[test]
fn a_cycle_is_named_with_its_chain() {
    let folder = Folder::with(&[
        ("a.toml", "version = 2\ninclude = ['b.toml']"),
        ("b.toml", "version = 2\ninclude = ['c.toml']"),
        ("c.toml", "version = 2\ninclude = [\n'microbit',\n'./b.toml']"),
    ]);
    assert_eq!(
        folder.open("a.toml").unwrap_err(),
        "c.toml: line 4: a file includes itself: a.toml -> b.toml -> c.toml -> ./b.toml"
    );
}

#[cfg(unix)]
#[test]
fn only_a_regular_file_is_included() {
    use opposable_testkit::Run;

    let folder = Folder::with(&[("folder/file", "")]);
    std::process::Command::new("mkfifo").arg(folder.path("pipe")).succeeds();
    for name in ["pipe", "folder", "/dev/zero", ""] {
        folder.write("a.toml", &format!("version = 2\ninclude = ['{name}']"));
        assert_refused(folder.open("a.toml"), "a.toml: line 2: ", "not a regular file");
    }
}
