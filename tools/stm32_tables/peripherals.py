"""Makes the records of a part's peripherals."""

import functools
import re
from collections.abc import Iterable

from . import descriptions
from .metapac import Field, Register, Struct
from .parts import corrected_layout, layout_of
from .records import NOTHING, Tables

# Layouts serve the wiring of models. These kinds have none, and would take a third of the room.
WITHOUT_LAYOUT = "dsihost", "eth", "gfxmmu", "hrtim", "jpeg", "otg", "pka"


def pin_word(name: str) -> str:
    """`PB12` is `BC`. An H7's `PC2_C` counts as `PC2`."""
    return f"{name[1]}{int(name[2:].removesuffix('_C')):x}".upper()


def pin_words(names: Iterable[str]) -> str:
    return (
        "".join(sorted({pin_word(name) for name in names if re.fullmatch(r"P[A-Z]\d+(_C)?", name)}))
        or NOTHING
    )


@functools.cache
def layout_record(tables: Tables, kind: str, version: str, block: str) -> str:
    rows = []
    for register in () if kind in WITHOUT_LAYOUT else corrected_layout(kind, version, block):
        fields = [(field.name, field.mask) for field in register.fields]
        rows.append(
            (register.name, register.offset, tables.add_list("layouts", f"{kind}_{register.name}", fields))
        )
    return tables.add(
        "layouts", f"{kind}_{version}", kind, version, block, tables.add_list("layouts", kind, rows)
    )


class PeripheralWriter:
    def __init__(self, tables: Tables, part: Struct) -> None:
        self.tables = tables
        self.part = part["name"]
        self.layouts = {peripheral["name"]: layout_of(peripheral) for peripheral in part["peripherals"]}
        self.lines = {interrupt["name"]: interrupt["number"] for interrupt in part["interrupts"]}

    def record(self, peripheral: Struct) -> str:
        name, registers, add_list = peripheral["name"], peripheral["registers"], self.tables.add_list
        signals = {(pin_word(pin), signal, function) for pin, signal, function in peripheral["signals"]}
        triggers = [(trigger["signal"], trigger["source"]) for trigger in peripheral["triggers"]]
        interrupts = [
            (raised["signal"], self.lines[raised["interrupt"]]) for raised in peripheral["interrupts"]
        ]
        return self.tables.add(
            "peripherals",
            name,
            name,
            peripheral["address"],
            peripheral["size"],
            registers
            and layout_record(self.tables, registers["kind"], registers["version"], registers["block"]),
            descriptions.record(self.tables, self.part, peripheral),
            peripheral["rcc"] and self.clocking(name, peripheral["rcc"]),
            add_list("pins", f"{name}_pins", sorted(signals, key=str)),
            peripheral["afio"] and self.pin_remap(peripheral),
            add_list("dma", f"{name}_requests", map(self.request, peripheral["dma_channels"])),
            add_list("triggers", f"{name}_triggers", triggers),
            add_list("interrupts", f"{name}_lines", interrupts),
        )

    def find(self, owner: str, place: Struct) -> tuple[Register, Field]:
        """A field of RCC, SYSCFG or AFIO."""
        for register in self.layouts[owner]:
            if register.name == place["register"].upper():
                for field in register.fields:
                    if field.name == re.sub(r"[()]", "", place["field"]).upper():
                        return register, field
        raise LookupError(f"{owner} has no {place}")

    def field(self, owner: str, place: Struct | None) -> str:
        if place is None:
            return NOTHING
        register, field = self.find(owner, place)
        return self.tables.add("fields", field.name, register.name, field.name, register.offset, field.mask)

    def clocking(self, name: str, rcc: Struct) -> str:
        kernel = rcc["kernel_clock"]
        if isinstance(kernel, dict):
            choices = [(self.field("RCC", kernel),), *self.find("RCC", kernel)[1].choices]
            kernel = self.tables.add_list("clocks", f"{name}_kernel", choices)
        gates = self.field("RCC", rcc["enable"]), self.field("RCC", rcc["reset"])
        return self.tables.add("clocks", f"{name}_clock", rcc["bus_clock"], kernel, *gates)

    def pin_remap(self, peripheral: Struct) -> str:
        choices = [(value, pin_words(pins)) for value, pins in sorted(peripheral["remaps"].items())]
        field = self.field("AFIO", peripheral["afio"])
        return self.tables.add_list("pins", f"{peripheral['name']}_remap", [(field,), *choices])

    def request(self, request: Struct) -> tuple[object, ...]:
        remaps = [(self.field("SYSCFG", remap), remap["value"]) for remap in request["remap"]]
        target = request["channel"] or request["dmamux"] or request["dma"]
        return request["signal"], target, request["request"], self.tables.add_list("dma", "remap", remaps)
