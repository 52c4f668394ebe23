"""The exceptions and warnings. A machine is still usable after any of them."""

from ._records import Stop


class Error(Exception):
    """The base of this package's exceptions."""


class SetupError(Error, ValueError):
    """A CPU, board, SVD file or option does not exist, cannot be read, or contradicts another."""


class ImageError(Error, ValueError):
    """A program image cannot be read or run."""


class MapError(Error, ValueError):
    """A range is empty, leaves the address space, or overlaps what is already mapped."""


class UnmappedError(Error, LookupError):
    """The host has asked for an address at which there is no memory."""


class _UnknownName(Error, KeyError):
    def __str__(self) -> str:
        # A plain KeyError would put the message in quotes.
        return Exception.__str__(self)


class RegisterError(_UnknownName, AttributeError):
    """The CPU has no register of that name."""


class SymbolError(_UnknownName):
    """The image, if there is one, has no symbol of that name."""


class SnapshotError(Error, ValueError):
    """A snapshot is damaged, from a later release, or of another CPU."""


class BusyError(Error, RuntimeError):
    """The machine is running: a hook has tried to run it again, or another thread to use it."""


class BusError(Error):
    """Raised by a device's callback to give the guest a bus error, or by a coprocessor's to refuse."""


class CallError(Error):
    """A called function stopped before it returned. `stop` says why, and the machine is where it stopped."""

    def __init__(self, stop: Stop) -> None:
        super().__init__(stop)
        self.stop = stop

    def __str__(self) -> str:
        return f"the function did not return: {self.stop}"


class AsmError(Error, ValueError):
    """The source has errors. The message shows them all; `line` and `column`, from 1, place the first."""

    def __init__(self, message: str, line: int, column: int) -> None:
        super().__init__(message, line, column)
        self.line = line
        self.column = column

    def __str__(self) -> str:
        return str(self.args[0])


class AsmWarning(UserWarning):
    """Something is doubtful about a source that was assembled."""


class GuestWarning(UserWarning):
    """What `opposable run` would have warned of, such as an UNPREDICTABLE instruction."""
