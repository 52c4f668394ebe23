"""The options for the guest's console and its time."""

import subprocess
import sys
import warnings
from pathlib import Path

import opposable
import pytest

# Echoes what the UART of the MPS2 boards receives, when its interrupt wakes it, but takes no notice of a line feed.
ECHO = """
    cpsid i; ldr r0, =0x40004000; movs r1, #16; str r1, [r0, #16]; movs r1, #11; str r1, [r0, #8]
    ldr r2, =0xe000e100; movs r3, #1; str r3, [r2]
1:  wfi; movs r1, #2; str r1, [r0, #12]; str r3, [r2, #0x180]
    ldr r1, [r0]; cmp r1, #10; beq 1b
    str r1, [r0]; b 1b
"""
POLL = "ldr r0, =0x40004000; movs r1, #3; str r1, [r0, #8]; 1: ldr r1, [r0, #4]; b 1b"


def on_board(source, **options):
    m = opposable.Machine(board="mps2-an385", **options)
    m.write(0x1000, opposable.asm(source, base=0x1000))
    m.regs.pc = 0x1000
    return m


def test_the_clock_is_the_boards():
    assert [opposable.Machine(board=board).clock_hz for board in ["microbit", None]] == [
        16_000_000,
        100_000_000,
    ]


@pytest.mark.parametrize("exact, echo", [(False, b"a\r"), (True, b"a")])
def test_exact_input_sends_no_enter_for_a_line_feed_that_is_ignored(engine, exact, echo):
    m = on_board(ECHO, engine=engine, exact_input=exact)
    m.feed_input(b"a\n")
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        assert m.run(max_insns=1000).reason == "asleep"
    assert (m.take_output(), len(given)) == (echo, 0 if exact else 1)


@pytest.mark.parametrize("real, reason", [(True, "timeout"), (False, "asleep")])
def test_real_sleep_takes_real_time(engine, real, reason):
    m = on_board("wfi", engine=engine, stdio=True, real_sleep=real)
    m.interrupt(0, at=3600 * m.clock_hz)
    assert m.run(timeout=0.01 if real else 600).reason == reason


@pytest.mark.parametrize("wait, timeout, reason", [("inf", 0.1, "timeout"), ("0", 60, "max_insns")])
def test_input_wait_is_how_long_a_uart_waits_for_an_idle_pipe(wait, timeout, reason):
    script = f"""
from test_console import POLL, on_board
print(on_board(POLL, stdio=True, input_wait=float({wait!r})).run(max_insns=1_000_000, timeout={timeout}).reason)
"""
    options = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "text": True,
        "cwd": Path(__file__).parent,
    }
    with subprocess.Popen([sys.executable, "-B", "-c", script], **options) as child:
        assert child.stdout.read() == f"{reason}\n"
