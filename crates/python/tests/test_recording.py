"""Traces, coverage and profiles."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import opposable
import pytest

each_recorder = pytest.mark.parametrize("recorder", ["trace", "coverage", "profile"])


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def without_root():
    """Root may write any file."""
    user, nobody = os.geteuid(), 65534
    os.seteuid(user or nobody)
    try:
        yield
    finally:
        os.seteuid(user)


def rows(path):
    return [line.split() for line in Path(path).read_text().splitlines()]


def run_command(*arguments):
    subprocess.run([sys.executable, "-m", "opposable", "run", *arguments], check=True, timeout=60)


@pytest.mark.parametrize("profile", ["flame.svg", "stacks.folded"])
def test_the_files_are_those_that_the_command_writes(m, program, profile):
    os.mkdir("cli")
    run_command("--trace=cli/trace.txt", "--coverage=cli/out.lcov", f"--profile=cli/{profile}", program)
    with m.coverage("out.lcov"), m.trace(Path("trace.txt")), m.profile(profile):
        assert m.run().status == 0
    for name in ["out.lcov", "trace.txt", profile]:
        assert Path(name).read_text() == Path("cli", name).read_text() != ""
    assert sorted(os.listdir()) == sorted(["cli", "out.lcov", "trace.txt", profile])


@pytest.mark.parametrize(
    "options, flags",
    [
        ({"functions": "square"}, "--trace-function square"),
        ({"functions": ("square", "_start")}, "--trace-function square --trace-function _start"),
        ({"instructions": range(5, 30)}, "--trace-range 5..30"),
        (
            {"functions": ["square"], "instructions": range(30, 1 << 70)},
            "--trace-function square --trace-range 30..",
        ),
    ],
)
def test_a_trace_is_filtered_as_by_the_command(m, program, options, flags):
    run_command("--trace=expected", *flags.split(), program)
    with m.trace("trace", **options):
        m.run()
    assert rows("trace") == rows("expected") != []


def test_a_trace_has_only_the_runs_in_its_block(boot):
    m, _ = boot("1: adds r0, #1; b 1b")
    m.run(max_insns=4)
    with m.trace("trace"):
        m.step()
        m.run(max_insns=2)
    m.step()
    assert [(row[0], row[-1]) for row in rows("trace")] == [
        ("4", "r0=0x00000003"),
        ("5", "0x1000"),
        ("6", "r0=0x00000004"),
    ]
    with m.trace("trace", instructions=range(20, 10)):
        m.run(max_insns=100)
    assert rows("trace") == []


def test_a_hook_a_device_and_all_recorders_work_together(m):
    counts, executed, squared = [2, 3], [], []
    m.map_io(0x4000_0000, 4, read=lambda m, address, size: counts.pop(0))
    m.on_code(lambda m, address: executed.append(address))
    m.on_code(lambda m, address: squared.append((m.regs.r0, m.backtrace()[2].function)), m.symbol("square"))
    with m.coverage("out.lcov"), m.trace("trace"), m.profile("stacks"):
        assert (m.call("measure"), m.call("measure")) == (1 + 4, 1 + 4 + 9)
    assert squared == [(n, "measure") for n in [1, 2, 1, 2, 3]]
    assert [int(row[1], 16) for row in rows("trace")] == executed
    assert {"FNDA:2,measure", "FNDA:5,square", "FNDA:0,crash", "DA:11,5", "DA:12,2"} <= set(
        Path("out.lcov").read_text().split()
    )
    # At -O0 each function is entered only by a call, so its own instructions are those at its addresses.
    names = [m.symbol_at(address) for address in executed]
    assert dict(rows("stacks")) == {
        "measure": str(names.count("measure")),
        "measure;sum_of_squares": str(names.count("sum_of_squares")),
        "measure;sum_of_squares;square": str(names.count("square")),
    }


@each_recorder
def test_the_file_is_written_when_the_block_raises(m, recorder):
    with pytest.raises(opposable.CallError), getattr(m, recorder)("out"):
        m.call("crash")
    assert "fetch" in Path("out").read_text()


@each_recorder
def test_a_relative_path_is_of_the_directory_on_entering(m, recorder):
    os.mkdir("other")
    with getattr(m, recorder)("out"):
        os.chdir("other")
        m.call("square", 2)
    assert (os.listdir(), "square" in Path("../out").read_text()) == ([], True)


@each_recorder
@pytest.mark.parametrize(
    "path, error",
    [
        ("missing/out", FileNotFoundError),
        ("", FileNotFoundError),
        (".", IsADirectoryError),
        ("x" * 300, OSError),
    ],
)
def test_a_path_that_cannot_be_written_fails_on_entering(m, recorder, path, error):
    with pytest.raises(error) as caught, getattr(m, recorder)(path):
        pytest.fail("the block was entered")
    assert (caught.value.filename, os.listdir()) == (path, [])
    with getattr(m, recorder)("out"):
        m.call("square", 2)


@each_recorder
def test_a_read_only_file_fails_on_entering(m, recorder):
    Path("out").write_text("old")
    Path("out").chmod(0o444)
    with without_root(), pytest.raises(PermissionError), getattr(m, recorder)("out"):
        pytest.fail("the block was entered")
    assert Path("out").read_text() == "old"


@pytest.mark.parametrize(
    "error, options",
    [
        (opposable.SymbolError, {"functions": ["square", "cube"]}),
        (ValueError, {"functions": []}),
        (TypeError, {"functions": [0x8000]}),
        (ValueError, {"instructions": range(0, 10, 2)}),
        (ValueError, {"instructions": range(-1, 10)}),
        (TypeError, {"instructions": 10}),
    ],
)
def test_a_wrong_filter_changes_no_file(m, error, options):
    Path("old").write_text("old")
    for path in ["old", "new"]:
        with pytest.raises(error), m.trace(path, **options):
            pytest.fail("the block was entered")
    assert (os.listdir(), Path("old").read_text()) == (["old"], "old")


@each_recorder
def test_the_image_is_never_overwritten(m, program, engine, recorder):
    Path("raw.bin").write_bytes(code := opposable.asm("bx lr"))
    os.symlink("raw.bin", "soft")
    os.link("raw.bin", "hard")
    shutil.copy(program, "copy.elf")
    raw = opposable.Machine.load("raw.bin", "cortex-a9", base=0x1000, engine=engine)
    restored = opposable.Machine.from_snapshot(m.snapshot())
    for machine, path in [(raw, "raw.bin"), (raw, "soft"), (raw, "hard"), (restored, "copy.elf")]:
        with pytest.raises(OSError, match=f"another name: '{path}'"), getattr(machine, recorder)(path):
            pytest.fail("the block was entered")
    assert (Path("raw.bin").read_bytes(), Path("copy.elf").read_bytes()) == (code, program.read_bytes())


@each_recorder
def test_a_second_recording_of_a_kind_or_to_a_file_leaves_the_first(m, recorder):
    other = m.coverage if recorder == "trace" else m.trace
    with getattr(m, recorder)("first"):
        m.call("square", 2)
        with pytest.raises(ValueError, match="already"), getattr(m, recorder)("second"):
            pass
        with pytest.raises(OSError, match="another output"), other("./first"):
            pass
    assert (os.listdir(), "square" in Path("first").read_text()) == (["first"], True)


@each_recorder
def test_a_hook_cannot_start_a_recording(m, recorder):
    m.on_code(lambda m, address: getattr(m, recorder)("out").__enter__())
    with pytest.raises(opposable.BusyError, match="around the run"):
        m.step()
    assert os.listdir() == []


def test_empty_coverage_warns(boot):
    m, _ = boot("bx lr")
    with pytest.warns(opposable.GuestWarning, match="build it with -g") as given, m.coverage("out"):
        m.call(0x1000)
    assert (given[0].filename, rows("out")) == (__file__, [])


@each_recorder
def test_a_failure_to_write_names_the_file_and_ends_the_recording(m, program, engine, recorder):
    Path("out").write_text("old")
    script = f"""
import opposable, resource
m = opposable.Machine.load({str(program)!r}, engine={engine!r})
try:
    with m.{recorder}("out"):
        m.call("sum_of_squares", 3)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))
except OSError as error:
    print(error.strerror, error.filename, m.call("square", 3))
"""
    ran = subprocess.run(
        [sys.executable, "-c", script], check=True, stdout=subprocess.PIPE, text=True, timeout=60
    )
    assert ran.stdout == f"File too large {Path('out').absolute()} 9\n"
    assert recorder == "trace" or Path("out").read_text() == "old"


def test_a_trace_that_fails_ends_the_run(boot):
    m, _ = boot("1: b 1b")
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(BrokenPipeError, match="pipe'"), m.trace("pipe"):
        os.close(reader)
        stop = m.run(timeout=60)
    assert stop.reason == "stopped"


@each_recorder
def test_another_thread_can_read_a_recording_from_a_pipe(m, recorder):
    os.mkfifo("pipe")
    with ThreadPoolExecutor(1) as pool:
        text = pool.submit(Path("pipe").read_text)
        with getattr(m, recorder)("pipe"):
            m.call("square", 2)
        assert "square" in text.result()


@each_recorder
def test_an_included_board_file_is_never_overwritten(engine, recorder):
    Path("chip.toml").write_text(text := "version = 2\ninclude = 'mps2-an385'\n")
    Path("board.toml").write_text("version = 2\ninclude = 'chip.toml'\n")
    m = opposable.Machine(board="board.toml", engine=engine)
    with pytest.raises(FileExistsError, match="it is an input"), getattr(m, recorder)("chip.toml"):
        pytest.fail("the block was entered")
    with pytest.raises(FileExistsError, match="it is an input"):
        m.snapshot().save("chip.toml")
    assert Path("chip.toml").read_text() == text
