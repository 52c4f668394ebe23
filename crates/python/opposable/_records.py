"""What a machine reports."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Stop:
    """Why a run ended. The machine can be run again after any stop.

    `reason` is one of:

    - `until`, `max_insns`, `timeout`: that limit was reached.
    - `stopped`: a callback or another thread called `stop`.
    - `exit`: the program exited by semihosting, with `status`.
    - `fault`: the instruction at `pc` faulted and the processor locked up, it has no handler, or (unless
      `run` has `max_insns`) its handler never returns. If an access failed, it was to `address`.
    - `asleep`: the processor sleeps, and only `interrupt` can wake it.
    - `stuck`: the program waits for ever at `pc` on the register at `address`, which has no model.
    - `failed`: the program's output could not be written.

    `message` says the same in words. Later releases may add reasons.
    """

    reason: str
    message: str
    pc: int
    status: int | None = None
    address: int | None = None

    def __str__(self) -> str:
        return self.message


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
