"""Assembling and disassembling."""

from collections.abc import Mapping
from itertools import islice
from typing import Literal

from . import _native
from ._native import Instruction

Bytes = bytes | bytearray | memoryview


def as_bytes(data: Bytes) -> bytes:
    """Unlike `bytes(data)`, this does not take a number for a length."""
    return data if type(data) is bytes else memoryview(data).tobytes()


def asm(
    source: str,
    cpu: str | None = None,
    base: int = 0,
    *,
    arm: bool = False,
    symbols: Mapping[str, int] | None = None,
    format: Literal["bin", "elf", "object"] = "bin",
    implicit_it: bool = False,
    allow_unpredictable: bool = False,
) -> bytes:
    """Assembles unified syntax, with line breaks or `;` between statements, for the address `base`.

    Labels, literal pools, macros and GNU's directives all work. Without a `cpu`, every instruction is
    accepted. `arm` starts in ARM state, and `symbols` are defined before the first line. `format` may also
    ask for an ELF executable, which `Machine.load` takes with its labels, or a relocatable object.
    `implicit_it` adds missing IT instructions. Raises `AsmError`; it never gives wrong or partial bytes.

    >>> asm("movs r0, #1; bx lr").hex(" ")
    '01 20 70 47'
    """
    settings = {
        "cpu": cpu,
        "base": base,
        "arm": arm,
        "symbols": dict(symbols or {}),
        "format": format,
        "implicit_it": implicit_it,
        "allow_unpredictable": allow_unpredictable,
    }
    return _native.assemble(source, settings)


def disasm(
    code: Bytes,
    cpu: str | None = None,
    base: int = 0,
    *,
    arm: bool = False,
    it_state: int = 0,
    count: int | None = None,
) -> list[Instruction]:
    """Decodes all of `code`, which starts at the address `base`, or its first `count` instructions.

    Bytes that are no instruction of the `cpu` give one whose `verdict` is `undefined`, and decoding goes on.
    Nothing is kept from one call to the next: to start inside an IT block, give its `it_state`.

    >>> [insn.text for insn in disasm(bytes.fromhex("01207047"))]
    ['movs r0, #1', 'bx lr']
    """
    return list(islice(_native.Instructions(as_bytes(code), cpu, base, arm, it_state), count))
