"""on_terminal.py STEP... -- COMMAND...: runs a command on a terminal of its own, and says how it ended.

A step is expect:TEXT, type:TEXT, signal:NAME, keys: (wait until keys are passed on one by one) or sleeps:
(wait until the process is asleep on the host). Both waits end when the process does. The alarm ends a step
that never completes.
"""

import fcntl
import os
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

LOCAL_MODES = 3


def take_terminal():
    os.setsid()
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)


def is_asleep(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "S"


def takes_lines():
    return termios.tcgetattr(terminal)[LOCAL_MODES] & (termios.ICANON | termios.ECHO)


def give_up(*_):
    child.kill()
    sys.exit(f"stuck at {step!r}, having seen {seen!r}")


split = sys.argv.index("--")
keyboard, terminal = os.openpty()
before = termios.tcgetattr(terminal)
child = subprocess.Popen(
    sys.argv[split + 1 :],
    stdin=terminal,
    stdout=terminal,
    stderr=subprocess.DEVNULL,
    preexec_fn=take_terminal,  # noqa: PLW1509
)
signal.signal(signal.SIGALRM, give_up)
signal.alarm(120)
seen = b""
for step in sys.argv[1:split]:
    action, text = step.split(":", 1)
    if action == "type":
        os.write(keyboard, text.encode())
    elif action == "signal":
        child.send_signal(signal.Signals[text])
    while action == "expect" and text.encode() not in seen:
        seen += os.read(keyboard, 4096)
    while action == "keys" and child.poll() is None and takes_lines():
        time.sleep(0.01)
    while action == "sleeps" and child.poll() is None and not is_asleep(child.pid):
        time.sleep(0.01)
status = child.wait()
print(f"status {status}, {'restored' if termios.tcgetattr(terminal) == before else 'changed'}")
