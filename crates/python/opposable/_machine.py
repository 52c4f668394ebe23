"""A processor with its memory and devices."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _native
from ._code import Bytes, as_bytes
from ._debugging import DebuggingMethods
from ._errors import CallError, MapError
from ._hooks import Callbacks, Hook
from ._native import Snapshot
from ._recording import Path, RecordingMethods
from ._records import GuestException, Region, Stop
from ._registers import Registers

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

Type = Literal["u32", "i32", "u64", "i64", "f32", "f64", "void"]
#: The first address of a hook's range, a symbol that is all of it, or None for every address.
Start = int | str | None

_END_OF_MEMORY = 1 << 32
_ARGUMENT_REGISTERS = 4


class Options(TypedDict, total=False):
    """See `Machine`."""

    board: Path | None
    chip: str | None
    crystal_hz: int | None
    ram: Sequence[tuple[int, int]] | None
    svd: Path | None
    set: Sequence[str] | None
    engine: Literal["jit", "interp"] | None
    unpredictable: Literal["warn", "trap", "ignore"] | None
    float_abi: Literal["soft", "hard"] | None
    argv: Sequence[str] | None
    dir: Path | None
    epoch: int | None
    stdio: bool
    real_sleep: bool | None
    input_wait: float | None
    exact_input: bool
    non_maskable_fiq: bool
    thumb_exceptions: bool


class Machine(RecordingMethods, DebuggingMethods):
    """A processor with its memory and devices. A run depends only on its state, so it repeats exactly.

    A new machine has no memory but its board's, is in Thumb state, and has floating point on if its CPU has
    it. `cpu` is GCC's name, such as `cortex-m4`; without one or a board, every instruction is accepted.

    The options are those of `opposable run`: `chip`, `crystal_hz`, `board`, `ram`, `svd`, `set`, `engine`,
    `unpredictable`, `dir`, `epoch`, `input_wait` and `exact_input`. `argv` has the guest's own name first.
    `stdio` connects its console to this process's, in place of `feed_input` and `take_output`, and
    `real_sleep` then says whether its sleep takes real time. `float_abi` overrides the image's.
    `non_maskable_fiq` and `thumb_exceptions` assert CFGNMFI and CFGTE.

    Every callback gets the machine first. It sees the exact PC and registers, and may use any method but
    `run`, `step`, `call`, `reset`, `restore`, `trace`, `coverage`, `profile` and `gdb`. If it raises, the run
    ends and raises the same exception.
    """

    #: The registers.
    regs: Registers

    def __init__(self, cpu: str | None = None, **options: Unpack[Options]) -> None:
        self._initialise(_native.Settings({"cpu": cpu, **options}).build())

    @classmethod
    def load(
        cls,
        image: Path | Bytes,
        cpu: str | None = None,
        *,
        base: int | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """A machine that is about to run the first instruction of an image, given as a path or as bytes.

        It may be ELF, Intel HEX, S-records, UF2, DFU, a raw binary for the address `base`, or the path of a `.s`
        file. Initialised variables are already in place, so functions can be called before the start-up code
        has run.
        """
        settings = _native.Settings({"cpu": cpu, "base": base, **options})
        native = (
            settings.load(image)
            if isinstance(image, str | PathLike)
            else settings.load_bytes(as_bytes(image))
        )
        return cls.__new__(cls)._initialise(native)

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, **options: Unpack[Options]) -> Self:
        """A new machine in the state of `snapshot`.

        That settles the CPU, the board, the chip's registers, the arguments and the time of day, so `board`,
        `svd`, `set` and the like have no effect. The engine and what the guest may reach on the host are chosen anew.
        """
        return cls.__new__(cls)._initialise(_native.Settings(options).restore(snapshot))

    def _initialise(self, native: _native.Machine) -> Self:
        self._native = native
        self._callbacks: Callbacks = {}
        self._recordings = set()
        self.regs = Registers(native)
        return self

    def __repr__(self) -> str:
        return f"<Machine {self.cpu} at {self.regs.pc:#x} after {self.instructions} instructions>"

    @property
    def cpu(self) -> str:
        """The name of the CPU."""
        return self._native.cpu()

    @property
    def engine(self) -> str:
        """`jit`, or `interp` if that was asked for or the host does not allow the other."""
        return self._native.engine()

    @property
    def instructions(self) -> int:
        """How many instructions have completed, those whose condition failed included."""
        return self._native.instructions()

    @property
    def ticks(self) -> int:
        """Virtual time: one tick for each instruction, and those that passed in sleep."""
        return self._native.ticks()

    @property
    def clock_hz(self) -> int:
        """How many `ticks` make a second: the board's clock, or 100 MHz without a board."""
        return self._native.clock_hz()

    # Running

    def run(
        self, until: int | str | None = None, max_insns: int | None = None, timeout: float | None = None
    ) -> Stop:
        """Runs on from where the machine is, without the GIL, and says why it ended.

        It stops before the instruction at `until`, an address or a symbol; after exactly `max_insns`
        instructions; or soon after `timeout` seconds. A machine that is at `until` already stops at once,
        unless that is where its last run was to stop. A guest's fault is a `Stop` too, and not an exception.
        """
        address = self.symbol(until) if isinstance(until, str) else until
        return self._native.run((self, self._callbacks), address, (max_insns, timeout))

    def step(self) -> Stop:
        """Runs one instruction, in an IT block too."""
        return self._native.run((self, self._callbacks), None, (1, None))

    def stop(self) -> None:
        """Ends the run: before an instruction that has not begun, or after one that has.

        It is the one method that another thread may call during a run. Between runs it does nothing.
        """
        self._native.stop()

    def reset(self) -> None:
        """Resets the processor and the built-in devices.

        Time and hooks stay, and so does memory, but for the variables that the image loads straight into RAM.
        """
        self._native.reset()

    def call(
        self,
        function: int | str,
        *arguments: float | bytes | bytearray,
        argtypes: Sequence[Type] | None = None,
        returns: Type | None = "u32",
        max_insns: int | None = None,
        timeout: float | None = None,
    ) -> Any:
        """Calls a function, by symbol or address, under the procedure call standard. By default returns r0.

        Without `argtypes`, an `int` is passed in 32 bits and a `float` as a C `double`. For `bytes`, the
        function gets a pointer to a copy on its stack, which is the memory below `regs.sp`; a `bytearray` is
        also copied back. Once it has returned, the registers are put back, so that a program that was
        stopped can go on. Raises `CallError` if it stops before that, or faults into a handler that never
        returns.
        """
        types, limits = (argtypes, returns), (max_insns, timeout)
        result, stop = self._native.call((self, self._callbacks), function, arguments, types, limits)
        if stop:
            raise CallError(stop)
        return result

    def interrupt(
        self,
        line: int | Literal["nmi", "irq", "fiq"] = 0,
        *,
        level: bool | None = None,
        at: int | None = None,
    ) -> None:
        """Asks for one interrupt, which the guest takes once it has enabled and unmasked it.

        A number is a line of a Cortex-M's NVIC; on other profiles, any of 0 to 31 raises IRQ. With a `level`,
        the line stays at it. With `at`, this happens exactly when `ticks` reaches that, even in sleep.
        """
        self._native.signal(line, level, at)

    # Snapshots

    def snapshot(self) -> Snapshot:
        """Saves the whole state, at the cost of the pages that have changed since the last snapshot."""
        return self._native.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        """Goes back to a snapshot of any machine with the same CPU. Hooks and translated code stay."""
        self._native.restore(snapshot)

    # Memory

    def map(self, address: int, size: int, permissions: str = "rwx") -> None:
        """Adds memory that holds zeros, of any size and alignment. It costs nothing until it is used."""
        self._native.map(address, size, permissions)

    def map_io(
        self,
        address: int,
        size: int,
        read: Callable[[Self, int, int], int] | None = None,
        write: Callable[[Self, int, int, int], object] | None = None,
    ) -> None:
        """Has `read(m, address, size)` and `write(m, address, size, value)` serve a range.

        Addresses are absolute. Without a callback, reads give zero and writes are ignored. One that raises
        `BusError` faults the guest; after any other exception, resuming tries the instruction again. A
        snapshot keeps only the range, so map the device again in a machine that is made from one. A
        Cortex-M's own registers at 0xe0000000 cannot be replaced.
        """
        with self._register_hardware(f"device {address} {size}", read=read, write=write) as keys:
            self._native.map_io(address, size, *keys)

    def unmap(self, address: int, size: int) -> None:
        """Removes whatever is mapped in a range, which may be part of a region."""
        self._native.unmap(address, size)

    def protect(self, address: int, size: int, permissions: str) -> None:
        """Changes what the guest may do in a range, as in `rx`. The host may always read and write."""
        self._native.protect(address, size, permissions)

    @property
    def regions(self) -> list[Region]:
        """The memory map, in order of address."""
        return [Region(*fields) for fields in self._native.regions()]

    def read(self, address: int, size: int) -> bytes:
        """Reads memory, or a Cortex-M's own registers. No hook or device is called."""
        return self._native.read(address, size)

    def write(self, address: int, data: Bytes) -> None:
        """Writes memory, or a Cortex-M's own registers. Code that is overwritten takes effect at once."""
        self._native.write(address, as_bytes(data))

    def read_u32(self, address: int) -> int:
        """Reads a word in the guest's byte order."""
        return self._native.read_u32(address)

    def write_u32(self, address: int, value: int) -> None:
        """Writes a word in the guest's byte order."""
        self._native.write_u32(address, value)

    # Symbols

    def symbol(self, name: str) -> int:
        """The address of a symbol, without a Thumb bit."""
        return self._native.symbol(name)[0]

    def symbol_at(self, address: int) -> str | None:
        """The function or variable that holds `address`, or else the label before it."""
        return self._native.symbol_at(address)

    @property
    def symbols(self) -> dict[str, int]:
        """The address of every symbol."""
        return {name: self.symbol(name) for name in self._native.symbol_names()}

    # Hooks

    def on_code(
        self, callback: Callable[[Self, int], object], start: Start = None, end: int | None = None
    ) -> Hook:
        """Calls `callback(m, address)` before each instruction, whether or not its condition passes.

        As for every hook, the range is from `start` up to but not including `end`. With only a `start`, it
        is that one address, or all of that symbol; with neither, every address. Code outside the range runs
        at full speed. After a stop here, resuming does not call the hook again.
        """
        return self._hook("code", callback, start, end)

    def on_block(
        self, callback: Callable[[Self, int], object], start: Start = None, end: int | None = None
    ) -> Hook:
        """Calls `callback(m, address)` at each block, which starts after any branch, taken or not."""
        return self._hook("block", callback, start, end)

    def on_read(
        self, callback: Callable[[Self, int, int], object], start: Start = None, end: int | None = None
    ) -> Hook:
        """Calls `callback(m, address, size)` before each load that touches the range."""
        return self._hook("read", callback, start, end)

    def on_write(
        self, callback: Callable[[Self, int, int, int], object], start: Start = None, end: int | None = None
    ) -> Hook:
        """Calls `callback(m, address, size, value)` before each store that touches the range."""
        return self._hook("write", callback, start, end)

    def on_unmapped(
        self, callback: Callable[[Self, int, int, str], object], start: Start = None, end: int | None = None
    ) -> Hook:
        """Calls `callback(m, address, size, kind)` for a `read`, `write` or `fetch` of what is not mapped.

        If it maps something there, the access goes ahead. If it stops instead, resuming tries again.
        """
        return self._hook("unmapped", callback, start, end)

    def on_exception(
        self, callback: Callable[[Self, GuestException], object], start: Start = None, end: int | None = None
    ) -> Hook:
        """Calls `callback(m, exception)` for each exception or interrupt whose `pc` is in the range.

        If an instruction raises it, the callback comes before the processor takes it. Returning `True` or
        moving the PC hides it from the guest, which goes on after the instruction, or after an abort tries
        it again. For an interrupt, the callback comes once the PC is at the handler.
        """
        _check_callable(callback)
        return self._hook("exception", lambda m, fields: callback(m, GuestException(*fields)), start, end)

    def replace(
        self,
        function: int | str,
        callback: Callable[..., float | None],
        *,
        argtypes: Sequence[Type] | None = None,
        returns: Type | None = "u32",
    ) -> Hook:
        """Has `callback(m, *arguments)` run in place of a guest function, and give its result or `None`.

        Without `argtypes`, it gets an unsigned word for each parameter that it requires after `m`, or r0 to
        r3 if it takes any number.
        """
        _check_callable(callback)
        types = ["u32"] * _count_arguments(callback) if argtypes is None else argtypes
        with self._register(callback) as key:
            return Hook(
                self._native, self._native.replace(function, key, types, returns), self._callbacks, key
            )

    def set_coprocessor(
        self,
        number: int,
        *,
        read: Callable[[int, int, int, int], int] | None = None,
        write: Callable[[int, int, int, int, int], object] | None = None,
        process: Callable[[int, int, int, int, int], object] | None = None,
    ) -> None:
        """Serves MRC, MCR and CDP for one of the coprocessors 0 to 9 and 12 to 15.

        The callbacks are `read(opc1, crn, crm, opc2)`, `write(opc1, crn, crm, opc2, value)` and
        `process(opc1, crd, crn, crm, opc2)`, and cannot use the machine. An instruction is undefined if its
        callback is missing or raises `BusError`. 15 is asked only about the registers that the CPU lacks.
        """
        with self._register_hardware(
            f"coprocessor {number}", read=read, write=write, process=process
        ) as keys:
            self._native.set_coprocessor(number, *keys)

    def _hook(self, event: str, callback: Callable[..., object], start: Start, end: int | None) -> Hook:
        _check_callable(callback)
        if isinstance(start, str):
            first, size = self._native.symbol(start)
        else:
            first, size = (0, _END_OF_MEMORY) if start is None else (start, 1)
        end = first + max(size, 1) if end is None else end
        if end < first:
            raise MapError(f"the range from {first:#x} ends before it starts, at {end:#x}")
        with self._register(callback) as key:
            return Hook(self._native, self._native.add_hook(event, key, first, end), self._callbacks, key)

    @contextmanager
    def _register(self, callback: Callable[..., object]) -> Iterator[object]:
        """Gives a key for native code, and stores `callback` under it if the block succeeds."""
        key = object()
        yield key
        self._callbacks[key] = callback

    @contextmanager
    def _register_hardware(
        self, part: str, **roles: Callable[..., object] | None
    ) -> Iterator[list[str | None]]:
        """As `_register`, for a device or coprocessor. Its keys are fixed, so its old callbacks are freed."""
        given = {f"{part} {role}": callback for role, callback in roles.items()}
        kept = {key: callback for key, callback in given.items() if callback is not None}
        for callback in kept.values():
            _check_callable(callback)
        yield [key if key in kept else None for key in given]
        self._callbacks.update(kept.items())

    # The edge map

    def record_edges(self, record: bool = True) -> None:
        """Starts or stops filling `edges`, which translated code does by itself."""
        self._native.record_edges(record)

    @property
    def edges(self) -> bytes:
        """A copy of the 65,536 wrapping hit counts of the edges between blocks, as AFL keeps them."""
        return self._native.edges()

    def clear_edges(self) -> None:
        """Sets every count of `edges` to zero."""
        self._native.clear_edges()

    # Console

    def feed_input(self, data: Bytes) -> None:
        """Adds to what the guest reads from its console, by semihosting or a UART."""
        self._native.feed_input(as_bytes(data))

    def take_output(self) -> bytes:
        """What the guest has written to its console since the last call."""
        return self._native.take_output(errors=False)

    def take_error_output(self) -> bytes:
        """What the guest has written to its standard error since the last call."""
        return self._native.take_output(errors=True)


def _check_callable(callback: object) -> None:
    if not callable(callback):
        raise TypeError(f"a callback must be callable, and {callback!r} is not")


def _count_arguments(callback: Callable[..., object]) -> int:
    """How many guest arguments a replacement takes after the machine."""
    parameters = inspect.signature(callback).parameters.values()
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    required = sum(found.kind in positional and found.default is found.empty for found in parameters)
    takes_more = any(found.kind is found.VAR_POSITIONAL for found in parameters)
    return max(required - 1, _ARGUMENT_REGISTERS if takes_more else 0)
