"""Run, assemble and disassemble Arm Thumb-2 code.

>>> import opposable
>>> m = opposable.Machine("cortex-m3")
>>> m.map(0x1000, 0x1000)
>>> m.write(0x1000, opposable.asm("muls r0, r1; bx lr"))
>>> m.call(0x1000, 6, 7)
42
"""

from ._backtrace import Backtrace, Frame
from ._code import asm, disasm
from ._debugging import GdbServer
from ._errors import (
    AsmError,
    AsmWarning,
    BusError,
    BusyError,
    CallError,
    Error,
    GuestWarning,
    ImageError,
    MapError,
    RegisterError,
    SetupError,
    SnapshotError,
    SymbolError,
    UnmappedError,
)
from ._hooks import Hook
from ._machine import Machine
from ._native import VERSION as __version__
from ._native import Instruction, MemoryAccess, Snapshot
from ._records import GuestException, Region, Stop
from ._registers import Registers

__all__ = [
    "AsmError",
    "AsmWarning",
    "Backtrace",
    "BusError",
    "BusyError",
    "CallError",
    "Error",
    "Frame",
    "GdbServer",
    "GuestException",
    "GuestWarning",
    "Hook",
    "ImageError",
    "Instruction",
    "Machine",
    "MapError",
    "MemoryAccess",
    "Region",
    "RegisterError",
    "Registers",
    "SetupError",
    "Snapshot",
    "SnapshotError",
    "Stop",
    "SymbolError",
    "UnmappedError",
    "__version__",
    "asm",
    "disasm",
]

# Tracebacks and pickles then use the public names, which every later release keeps.
_MODULES = [f"{__name__}.{_name}" for _name in ("_backtrace", "_debugging", "_errors", "_records")]
for _exported in [globals()[_name] for _name in __all__]:
    if getattr(_exported, "__module__", None) in _MODULES:
        _exported.__module__ = __name__
