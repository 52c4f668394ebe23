"""The `opposable` and `opposable-as` commands."""

import signal
import sys

from . import _native


def _run(is_assembler: bool) -> int:
    # Python's handler only sets a flag, which the command would never look at.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(sys.argv, is_assembler)


def main() -> int:
    """Runs `opposable` with the arguments of this process, and returns its exit status."""
    return _run(is_assembler=False)


def assembler() -> int:
    """Runs `opposable-as` with the arguments of this process, and returns its exit status."""
    return _run(is_assembler=True)


if __name__ == "__main__":
    sys.exit(main())
