"""What a machine reports."""

from dataclasses import dataclass, fields
from typing import Any

from ._backtrace import Backtrace
from ._native import SavedStack


class _BacktraceSlot:
    """Gives `Stop` a slot that is not a field, so that equality, `repr`, `astuple` and the like ignore it."""

    __slots__ = ("_backtrace",)
    #: Native code stores a `SavedStack`, which becomes a `Backtrace` when it is first asked for.
    _backtrace: Backtrace | SavedStack


@dataclass(frozen=True, slots=True)
class Stop(_BacktraceSlot):
    """Why a run ended. The machine can be run again after any stop.

    `reason` is one of:

    - `until`, `max_insns`, `timeout`: that limit was reached.
    - `stopped`: a callback or another thread called `stop`, GDB killed the program, or a trace failed.
    - `exit`: the program exited by semihosting, with `status`.
    - `fault`: the instruction at `pc` faulted and the processor locked up, it has no handler, or (unless
      `run` has `max_insns`) its handler never returns. If an access failed, it was to `address`.
    - `asleep`: the processor sleeps, and only `interrupt` can wake it.
    - `stuck`: the program waits for ever at `pc` on the register at `address`, which has no model.
    - `failed`: the program's output could not be written.

    `message` says the same in words. Later releases may add reasons.
    """

    # Native code fills these in without calling `__init__`: see src/stop.rs.
    reason: str
    message: str
    pc: int
    status: int | None = None
    address: int | None = None

    def __str__(self) -> str:
        return self.message

    @property
    def backtrace(self) -> Backtrace:
        """The guest's calls when it stopped. After a fault, they start at the instruction that faulted.

        It stays the same when the machine runs on, and is empty in a `Stop` that no run gave.
        """
        backtrace = getattr(self, "_backtrace", None)
        if not isinstance(backtrace, Backtrace):
            backtrace = Backtrace(backtrace)
            object.__setattr__(self, "_backtrace", backtrace)
        return backtrace


def _get_stop_state(stop: Stop) -> list[Any]:
    """The fields, and then the backtrace as plain data, which a release without backtraces ignores."""
    state = [getattr(stop, field.name) for field in fields(stop)]
    return [*state, stop.backtrace.__getstate__()] if stop.backtrace else state


def _set_stop_state(stop: Stop, state: list[Any]) -> None:
    names = [field.name for field in fields(stop)]
    for name, value in zip(names, state, strict=False):
        object.__setattr__(stop, name, value)
    if len(state) > len(names):
        stop.backtrace.__setstate__(state[len(names)])


# In Python 3.10, `dataclass` would replace these if the class body defined them.
Stop.__getstate__ = _get_stop_state  # type: ignore
Stop.__setstate__ = _set_stop_state  # type: ignore


@dataclass(frozen=True, slots=True)
class GuestException:
    """What `Machine.on_exception` is told.

    `kind` is `svc`, `smc`, `breakpoint`, `undefined`, `data_abort`, `prefetch_abort` or `interrupt`. `pc` is
    the instruction that raised it, or the one that an interrupt comes before. `number` is the immediate of
    SVC or BKPT, or an interrupt's place in a Cortex-M vector table. `address` is what an abort is about.
    """

    kind: str
    message: str
    pc: int
    number: int | None = None
    address: int | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, slots=True)
class Region:
    """A part of the memory map. `permissions` is written as in `r-x`."""

    address: int
    size: int
    permissions: str
    is_device: bool
