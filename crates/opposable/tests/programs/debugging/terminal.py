"""Runs a command on a terminal, sends Ctrl-C once a status line shows, and prints all that the terminal got."""

import os
import pty
import sys

STATUS = b"MIPS"


def main() -> None:
    child, terminal = pty.fork()
    if child == 0:
        os.execve(sys.argv[1], sys.argv[1:], {"TERM": "xterm"})
    shown = b""
    try:
        while more := os.read(terminal, 4096):
            if STATUS not in shown and STATUS in shown + more:
                os.write(terminal, b"\x03")
            shown += more
    except OSError:  # Linux's way to say that the other side is closed.
        pass
    sys.stdout.buffer.write(shown)
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


if __name__ == "__main__":
    main()
