"""Puts together what each part has: stm32-metapac's facts, with our corrections."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from . import corrections, dies, metapac
from .dies import matches
from .memories import Memory
from .metapac import Field, Register, Struct

# The bus gives each peripheral a multiple of this many bytes.
SLOT = 0x400
BLANK: Struct = dict.fromkeys(("registers", "rcc", "afio")) | dict.fromkeys(
    ("pins", "dma_channels", "triggers", "interrupts"), ()
)


def by_die() -> Iterator[list[Struct]]:
    """The parts, in groups that differ only in their pins and memories."""
    parts = {part["name"]: part for part in metapac.parts()}
    groups = defaultdict(list)
    for name, part in parts.items():
        groups[
            name[:9], dies.first(dies.IDCODES, name), str(part["interrupts"]), str(part["dma_channels"])
        ].append(part)
    for packages in groups.values():
        name = packages[0]["name"]
        peripherals = of_all_packages(packages)
        for pattern, peripheral, source in corrections.COPIED:
            if matches(pattern, name):
                peripherals[peripheral] = of_all_packages([parts[source]])[peripheral]
        correct(name, peripherals)
        buffers = take_buffers(peripherals)
        missing = [
            {"name": line, "number": n}
            for pattern, line, n in corrections.MISSING_INTERRUPTS
            if matches(pattern, name)
        ]
        interrupts = sorted(packages[0]["interrupts"] + missing, key=lambda line: line["number"])
        placed = on_the_bus(list(peripherals.values()))
        yield [
            part | {"peripherals": placed, "buffers": buffers, "interrupts": interrupts} for part in packages
        ]


def of_all_packages(packages: list[Struct]) -> dict[str, Struct]:
    """A die's peripherals, with all their pins. A small package leaves pins out, but the registers are there."""
    found: dict[str, Struct] = {}
    for part in sorted(packages, key=lambda part: -len(part["pins"])):
        for peripheral in part["peripherals"]:
            merged = found.setdefault(peripheral["name"], peripheral | {"signals": set(), "remaps": {}})
            merged["afio"] = merged["afio"] or peripheral["afio"]
            merged["signals"].update((pin["pin"], pin["signal"], pin["af"]) for pin in peripheral["pins"])
            for choice in peripheral["afio"]["values"] if peripheral["afio"] else []:
                merged["remaps"].setdefault(choice["value"], set()).update(choice["pins"])
            for key in "dma_channels", "triggers", "interrupts":
                merged[key] = merged[key] + [item for item in peripheral[key] if item not in merged[key]]
    return found


def correct(part: str, peripherals: dict[str, Struct]) -> None:
    def named(parts: str, pattern: str) -> list[Struct]:
        return [
            peripherals[name] for name in peripherals if matches(parts, part) and re.fullmatch(pattern, name)
        ]

    for parts, name, address in corrections.MISSING:
        if matches(parts, part):
            peripherals.setdefault(name, BLANK | {"name": name, "address": address, "signals": set()})
    for parts, pattern in corrections.DROPPED:
        for peripheral in named(parts, pattern):
            del peripherals[peripheral["name"]]
    for parts, pattern, change in corrections.CHANGED:
        for peripheral in named(parts, pattern):
            peripheral |= (
                {"rcc": peripheral["rcc"] | change}
                if change.keys() & {"enable", "reset", "kernel_clock"}
                else change
            )
    for parts, pattern, signal, function in corrections.ALTERNATE_FUNCTIONS:
        for peripheral in named(parts, pattern):
            pins = peripheral["signals"]
            peripheral["signals"] = {
                (p, s, function if (s, af) == (signal, None) else af) for p, s, af in pins
            }
    for parts, pattern, signal, line in corrections.MISSING_SIGNALS:
        for peripheral in named(parts, pattern):
            peripheral["interrupts"] = [*peripheral["interrupts"], {"signal": signal, "interrupt": line}]
    for parts, pattern, old, new in corrections.RENAMED_SIGNALS:
        for peripheral in named(parts, pattern):
            peripheral["signals"] = {
                (pin, new if s == old else s, af) for pin, s, af in peripheral["signals"]
            }
    for parts, pattern, stem, sources in corrections.TRIGGERS:
        given = {f"{stem}{number}": source for number, source in sources.items()}
        for peripheral in named(parts, pattern):
            kept = [trigger for trigger in peripheral["triggers"] if trigger["signal"] not in given]
            peripheral["triggers"] = kept + [
                {"signal": s, "source": source} for s, source in given.items() if source
            ]
    find_gates(peripherals)


def find_gates(peripherals: dict[str, Struct]) -> None:
    """Gives a peripheral that lacks its gate or its reset the field of RCC that is named after it."""
    fields: dict[str, Struct] = {}
    for register in layout_of(peripherals["RCC"]):
        for field in (
            register.fields if re.fullmatch(r"(A[HP]B\d?|GPIO)[LH]?(EN|RST)R\d?", register.name) else ()
        ):
            fields.setdefault(field.name, {"register": register.name, "field": field.name})
    for name, peripheral in peripherals.items():
        rcc = peripheral["rcc"]
        if rcc and name != "RTC":
            enable, reset = rcc["enable"] or fields.get(f"{name}EN"), rcc["reset"] or fields.get(f"{name}RST")
            peripheral["rcc"] = rcc | {"enable": enable, "reset": reset}


def take_buffers(peripherals: dict[str, Struct]) -> list[Memory]:
    """Removes the peripherals that are plain RAM, and returns them as that."""
    buffers: dict[str, Memory] = {}
    for name in sorted(peripherals):
        if found := re.fullmatch(corrections.BUFFERS, name):
            peripheral = peripherals.pop(name)
            buffer = buffers.setdefault(found[1], Memory(found[1], peripheral["address"], 0))
            buffer.size = slot_end(peripheral) - buffer.address
    return list(buffers.values())


def layout_of(peripheral: Struct) -> tuple[Register, ...]:
    registers = peripheral["registers"]
    return corrected_layout(registers["kind"], registers["version"], registers["block"]) if registers else ()


@functools.cache
def corrected_layout(kind: str, version: str, block: str) -> tuple[Register, ...]:
    registers = {register.name: register for register in metapac.layout(kind, version, block)}
    for name, field, bit in corrections.RCC_FIELDS.get(version, []) if kind == "rcc" else []:
        kept = [other for other in registers[name].fields if other.name != field and other.mask != 1 << bit]
        fields = sorted([*kept, Field(field, 1 << bit)], key=lambda field: field.mask)
        registers[name] = replace(registers[name], fields=tuple(fields))
    return tuple(registers.values())


def extent(peripheral: Struct) -> int:
    return int(peripheral.get("size") or max((r.offset + r.size for r in layout_of(peripheral)), default=1))


def slot_end(peripheral: Struct) -> int:
    return int(-(-(peripheral["address"] + extent(peripheral)) // SLOT) * SLOT)


def on_the_bus(peripherals: list[Struct]) -> list[Struct]:
    """Gives each its size, and leaves out those whose registers lie among another's."""
    outer: list[Struct] = []
    for peripheral in sorted(peripherals, key=lambda p: (p["address"], -extent(p))):
        if not outer or peripheral["address"] >= outer[-1]["address"] + extent(outer[-1]):
            outer.append(peripheral)
    limits = [peripheral["address"] for peripheral in outer[1:]] + [1 << 32]
    sized = [
        p | {"size": min(slot_end(p), limit) - p["address"]} for p, limit in zip(outer, limits, strict=True)
    ]
    return sorted(sized, key=lambda peripheral: natural(peripheral["name"]))


def natural(name: str) -> list[str]:
    """A key that sorts TIM2 before TIM10."""
    return [piece.zfill(4) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]
