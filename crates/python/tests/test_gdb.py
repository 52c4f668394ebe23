"""The GDB server."""

import re
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack

import opposable
import pytest


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=60)


def test_gdb_sees_two_calls_as_one_program(m, program):
    entered = []
    m.on_code(lambda m, address: entered.append(m.regs.r0), m.symbol("square"))
    m.map_io(0x4000_0000, 4, read=lambda m, address, size: 1)
    with m.gdb() as server:
        assert server.address == f"127.0.0.1:{server.port}"
        commands = [f"target remote {server.address}", "break square", "continue", "backtrace 3"]
        commands += ["continue", "print n", "set var n = 9", "continue"]
        options = ["-nx", "-batch", "-iex=set debuginfod enabled off", *(f"-ex={line}" for line in commands)]
        gdb = subprocess.Popen(["gdb-multiarch", *options, program], stdout=subprocess.PIPE, text=True)
        results = m.call("measure", timeout=60), m.call("square", 7, timeout=60)
    said = gdb.communicate(timeout=60)[0]
    assert (results, entered) == ((1, 81), [1, 7]), said
    assert re.findall(r"^#\d +(?:0x\w+ in )?(\w+)", said, re.MULTILINE) == [
        "square",
        "sum_of_squares",
        "measure",
    ]
    assert "$1 = 7" in said and "exited normally" in said, said


@pytest.mark.parametrize("is_connected", [False, True])
@pytest.mark.parametrize("ending", ["stop", "ctrl-c", "timeout"])
def test_a_run_that_waits_for_gdb_can_be_ended(m, ending, is_connected):
    with m.gdb() as server, ExitStack() as stack:
        if is_connected:
            stack.enter_context(connect(server))
        if ending == "timeout":
            assert m.run(timeout=0.05).reason == "timeout"
        elif ending == "stop":
            threading.Timer(0.1, m.stop).start()
            assert m.run(timeout=60).reason == "stopped"
        else:
            began = time.monotonic()
            with pytest.raises(KeyboardInterrupt):
                threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
                m.call("square", 2, timeout=60)
            assert time.monotonic() - began < 30
    assert (m.instructions, m.call("square", 3)) == (0, 9)


def test_other_threads_run_during_the_wait_even_with_a_hook_on_everything(m):
    def work():
        # Each sleep needs the GIL back. A run that held it would give it up once in 20 ms, so this would take 20 s.
        for _ in range(1000):
            time.sleep(0.0001)
        m.stop()

    m.on_code(lambda m, address: None)
    with m.gdb():
        threading.Timer(0.1, work).start()
        assert m.run(timeout=10).reason == "stopped"


def test_a_port_that_is_taken_is_an_error_until_it_is_free(m):
    other = opposable.Machine("cortex-m0")
    with m.gdb(port=0) as server:
        with pytest.raises(opposable.SetupError, match=str(server.port)), other.gdb(server.port):
            pass
        with pytest.raises(ValueError, match="already"), m.gdb():
            pass
        connect(server).close()
    with other.gdb(server.port) as again:
        assert again == server
