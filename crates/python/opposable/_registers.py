"""The registers of a machine."""

import struct
from collections.abc import Iterator

from ._native import Machine


class Registers:
    """Every register of the CPU, as an attribute or by name: `regs.r0`, `regs["primask"]`.

    Iterating gives the names. There are `r0` to `r12`, `sp`, `lr` and `pc`; `s0` and `d0` on; the status,
    special and banked registers of the profile; and the fields `thumb`, `itstate`, `n`, `z`, `c`, `v`, `q`
    and `ge`. Values read as unsigned, and may be written signed. Floating-point registers read as their
    bits, or through `as_float`, and take either bits or a `float`.

    Writing `pc` ignores bit 0 and never changes the instruction set; `thumb` does. It leaves an IT block,
    unless the new address is further on in that block.
    """

    __slots__ = ("_native",)
    _native: Machine

    def __init__(self, native: Machine) -> None:
        object.__setattr__(self, "_native", native)

    def __getitem__(self, name: str) -> int:
        return self._native.register(name)

    def __setitem__(self, name: str, value: float) -> None:
        self._native.set_register(name, value)

    def __getattr__(self, name: str) -> int:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._native.register(name)

    def __setattr__(self, name: str, value: float) -> None:
        self._native.set_register(name, value)

    @property
    def thumb(self) -> bool:
        """Whether the processor is in Thumb state, and not in ARM state."""
        return bool(self["thumb"])

    @thumb.setter
    def thumb(self, thumb: bool) -> None:
        self["thumb"] = thumb

    def as_float(self, name: str) -> float:
        """The number in an S or D register; any other register is taken as single precision."""
        is_double = name[:1] in "dD" and name[1:].isdigit()
        layout = "<d" if is_double else "<f"
        return float(struct.unpack(layout, self[name].to_bytes(struct.calcsize(layout), "little"))[0])

    def keys(self) -> list[str]:
        """The names, so that `dict(regs)` has every register."""
        return self._native.register_names()

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        core = [*(f"r{number}" for number in range(13)), "sp", "lr", "pc"]
        return f"<Registers {' '.join(f'{name}={self[name]:#x}' for name in core)}>"
