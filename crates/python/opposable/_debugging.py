"""Backtraces, the GDB server, and the registers of devices."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from . import _native
from ._backtrace import Backtrace
from ._hooks import Callbacks


@dataclass(frozen=True, slots=True)
class GdbServer:
    """Where `Machine.gdb` listens. `address`, such as `127.0.0.1:1234`, is what `target remote` takes."""

    address: str
    port: int


class DebuggingMethods:
    """The methods of `Machine` for looking into a guest."""

    _native: _native.Machine
    _callbacks: Callbacks
    _serves_gdb = False

    def backtrace(self) -> Backtrace:
        """The calls that led to the current instruction. It stays the same when the machine runs on."""
        return Backtrace(_native.SavedStack(self._native))

    @contextmanager
    def gdb(self, port: int = 0) -> Iterator[GdbServer]:
        """In a `with` statement, listens for GDB on a port of 127.0.0.1, or on any free one for 0.

        The next run or call waits for GDB, and then moves only as GDB says. Its `timeout`, `stop` and Ctrl-C
        end the wait. GDB sees all the runs in the block as one program, which ends with the block. After GDB
        detaches, the machine runs freely. Raises `SetupError` if the port is taken.
        """
        if self._serves_gdb:
            raise ValueError("this machine already has a GDB server")
        server = GdbServer(*_native.start_gdb(self._native, port))
        try:
            self._serves_gdb = True
            yield server
        finally:
            self._serves_gdb = False
            _native.finish_gdb(self._native)

    def read_io(self, address: int, size: int = 4) -> int:
        """Reads a device's register as the guest would, so a read of a UART's data takes the byte.

        `size` is 1, 2 or 4, and the address is a multiple of it. Memory can be read too. Values are
        little-endian, no hook is called, and no time passes. If a device of `map_io` raises, even `BusError`,
        this raises the same exception. A built-in device that refuses the access gives `ValueError`.
        """
        return _native.read_io(self._native, (self, self._callbacks), address, size)

    def write_io(self, address: int, value: int, size: int = 4) -> None:
        """Writes a device's register as the guest would, with all its effects. See `read_io`."""
        _native.write_io(self._native, (self, self._callbacks), address, size, value)

    def peek_io(self, address: int, size: int = 4) -> int:
        """What `read_io` would give, with no effect on the device.

        For a device of `map_io` it raises `ValueError`, since calling its `read` could have effects.
        """
        return _native.peek_io(self._native, address, size)
