"""Threads, signals, other processes, and what the wheel installs."""

import doctest
import multiprocessing
import pickle
import re
import signal
import subprocess
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import opposable
import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
LOOP = "1: adds r0, #1; b 1b"
inherited = []


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *arguments], check=False, capture_output=True, text=True, timeout=60, **options
    )


def test_a_run_releases_the_gil_and_can_be_stopped_from_another_thread(boot):
    machines, started = [boot("nop; " + LOOP)[0] for _ in range(2)], threading.Barrier(3)
    with ThreadPoolExecutor(2) as pool:
        for m in machines:
            m.on_code(lambda m, address: started.wait(), 0x1000)
        runs = [pool.submit(m.run, timeout=60) for m in machines]
        started.wait()
        for m in machines:
            with pytest.raises(opposable.BusyError):
                m.read(0x1000, 2)
            m.stop()
        assert [run.result().reason for run in runs] == ["stopped", "stopped"]


def test_a_run_with_a_hook_on_everything_lets_other_threads_in(boot):
    (m, _), started = boot(LOOP), threading.Event()
    hook = m.on_code(lambda m, address: (hook.remove(), started.set()))
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(m.run, timeout=60)
        started.wait()
        m.stop()
        assert run.result().reason == "stopped"


def test_ctrl_c_ends_a_run_and_leaves_the_machine_usable(boot):
    m, _ = boot("nop; " + LOOP)
    m.on_code(lambda m, address: threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start(), 0x1000)
    with pytest.raises(KeyboardInterrupt):
        m.run(timeout=60)
    assert m.step().reason == "max_insns"


@pytest.mark.parametrize("when", ["before", "after"])
def test_guest_faults_and_a_thousand_machines_do_not_disturb_faulthandler(engine, when):
    script = f"""
import faulthandler, opposable
from concurrent.futures import ThreadPoolExecutor

def start(number):
    m = opposable.Machine("cortex-m3", engine={engine!r})
    m.map(0x1000, 0x1000)
    m.write(0x1000, bytes.fromhex("00687047"))  # ldr r0, [r0]; bx lr
    m.map_io(0x4000_0000, 4, read=lambda m, address, size: number)
    return m

if {when!r} == "after":
    start(0).call(0x1000, 0x4000_0000)
faulthandler.enable()
machines = [start(number) for number in range(1000)]
with ThreadPoolExecutor(2) as pool:
    print(sum(pool.map(lambda m: m.call(0x1000, 0x4000_0000), machines)))
"""
    ran = python("-Werror", "-c", script)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "499500\n", "")


def test_a_snapshot_survives_pickling_and_saving(boot, tmp_path):
    m, _ = boot(LOOP)
    m.run(max_insns=11)
    saved = m.snapshot()
    saved.save(tmp_path / "saved")
    assert pickle.loads(pickle.dumps(saved)) == opposable.Snapshot.load(tmp_path / "saved") == saved
    m.step()
    assert m.snapshot() != saved
    m.restore(saved)
    assert (m.regs.r0, m.instructions, saved.instructions) == (6, 11, 11)


def test_a_save_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "saved").write_text("old")
    script = """
import opposable, resource
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
opposable.Machine("cortex-m0", engine="interp").snapshot().save("saved")
"""
    assert "File too large" in python("-c", script, cwd=tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def patch_and_call(number):
    [m] = inherited
    m.write(0x1000, opposable.asm(f"movs r0, #{number}; bx lr"))
    return m.call(0x1000)


def test_forked_workers_each_get_their_own_copy_of_a_machine(boot):
    inherited[:] = [boot("nop")[0]]
    assert patch_and_call(200) == 200
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(patch_and_call, range(40)) == list(range(40))
    assert (inherited[0].call(0x1000), patch_and_call(7)) == (200, 7)


def test_the_search_example_finds_the_bug_from_a_pickled_snapshot():
    ran = python(EXAMPLES / "python/search.py")
    assert (ran.stdout.count("b'OP!"), ran.stdout.count("(handle+"), ran.stderr) == (2, 2, "")


def test_the_commands_are_installed():
    def command(name, *arguments):
        return subprocess.run(
            [Path(sysconfig.get_path("scripts"), name), *arguments],
            check=False,
            capture_output=True,
            text=True,
        )

    assert command("opposable", "asm", "-e", "bx lr").stdout.strip() == "4770"
    assert opposable.__version__ in command("opposable-as", "--version").stdout
    assert command("opposable", "run", "missing.elf").returncode == 2


def test_the_package_is_documented_and_typed():
    for name in set(opposable.__all__) - {"__version__"}:
        item = getattr(opposable, name)
        members = [value for key, value in vars(item).items() if not key.startswith("_")]
        described = [member for member in members if callable(member) or isinstance(member, property)]
        assert all(part.__doc__ for part in [item, *described]), name
    for module in [opposable, opposable._code]:
        results = doctest.testmod(module)
        assert (results.failed, results.attempted > 0) == (0, True)
    assert {"py.typed", "_native.pyi"} <= {path.name for path in Path(opposable.__file__).parent.iterdir()}


def test_the_examples_in_the_manual_run():
    examples = re.findall(r"```python\n(.*?)```", (EXAMPLES.parent / "docs/python.md").read_text(), re.DOTALL)
    ran = python("-c", "\n".join(examples))
    assert (ran.returncode, ran.stdout.splitlines()[-1]) == (0, "0x1004 bx lr ok ['lr'] ['pc']"), ran.stderr
