"""Reads the parts and the register layouts of the crate stm32-metapac."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import sources

FAMILIES = ["C0", "F0", "F1", "F2", "F3", "F4", "F7", "G0", "G4", "H7", "L0", "L1", "L4"]

# One of the crate's structs, with the keys of its src/metadata.rs.
Struct = dict[str, Any]


@dataclass(frozen=True)
class Field:
    name: str
    mask: int
    choices: tuple[tuple[int, str], ...] = ()


@dataclass(frozen=True)
class Register:
    name: str
    offset: int
    size: int
    fields: tuple[Field, ...]


def folder() -> Path:
    return sources.crate("stm32-metapac", "21.0.0") / "src"


def parts() -> Iterator[Struct]:
    """Each part's METADATA. Parts share the lists in it, so those must not be changed."""
    for chip in sorted((folder() / "chips").glob("stm32*")):
        if chip.name[5:7].upper() in FAMILIES and not chip.name.endswith("-cm4"):
            source = (chip / "metadata.rs").read_text()
            shared = re.findall(r"metadata_\d+\.rs", source)[0]
            name = chip.name.removesuffix("-cm7").upper()
            yield sources.static(source, "METADATA") | shared_lists(shared) | {"name": name}


@functools.cache
def shared_lists(file: str) -> Struct:
    source = (folder() / "chips" / file).read_text()
    return {
        name.lower(): sources.static(source, name)
        for name in ("PERIPHERALS", "INTERRUPTS", "DMA_CHANNELS", "PINS")
    }


@functools.cache
def definitions(kind: str, version: str) -> dict[str, dict[str, Struct]]:
    """The blocks, the field sets and the enums of one version of a peripheral, each by name."""
    source = (folder() / "registers" / f"{kind}_{version}.rs").read_text()
    groups = sources.static(source, "REGISTERS").items()
    return {group: {plain(item["name"]): item for item in items} for group, items in groups}


def plain(name: str) -> str:
    return name.replace("_", "").upper()


@functools.cache
def layout(kind: str, version: str, block: str) -> tuple[Register, ...]:
    """A block's registers by offset, with arrays and inner blocks spelled out."""
    known = definitions(kind, version)
    registers: list[Register] = []
    for item in inherited(known["blocks"], block, "items"):
        inner = item["inner"]
        for name, step in elements(item):
            offset = item["byte_offset"] + step
            if "block" in inner:
                members = layout(kind, version, inner["block"])
                registers += [
                    Register(f"{name}_{r.name}", offset + r.offset, r.size, r.fields) for r in members
                ]
            else:
                registers.append(
                    Register(name, offset, inner["bit_size"] // 8, fields(kind, version, inner["fieldset"]))
                )
    return tuple(sorted(registers, key=lambda register: register.offset))


@functools.cache
def fields(kind: str, version: str, fieldset: str | None) -> tuple[Field, ...]:
    known = definitions(kind, version)
    found = []
    for field in inherited(known["fieldsets"], fieldset, "fields"):
        position = field["bit_offset"]
        pieces = position.get("ranges") or [range(position["offset"], position["offset"] + field["bit_size"])]
        mask = sum(1 << bit for piece in pieces for bit in piece)
        variants = known["enums"][plain(field["enumm"])]["variants"] if field["enumm"] else []
        choices = tuple((variant["value"], variant["name"]) for variant in variants)
        found += [Field(name, mask << shift, choices) for name, shift in elements(field)]
    return tuple(field for field in found if field.mask < 1 << 32)


def inherited(group: dict[str, Struct], name: str | None, key: str) -> list[Struct]:
    """The members of a block or field set, with those that it takes over from the one that it extends."""
    if name is None:
        return []
    item = group[plain(name)]
    members = inherited(group, item["extends"], key) + item[key]
    return list({member["name"]: member for member in members}.values())


def elements(item: Struct) -> list[tuple[str, int]]:
    """The name of each element of what may be an array, and its distance from the start."""
    name, array = item["name"].upper().rstrip("_"), item["array"]
    if array is None:
        return [(name, 0)]
    steps = array.get("offsets") or [index * array["stride"] for index in range(array["len"])]
    return [(f"{name}{index}", step) for index, step in enumerate(steps)]
