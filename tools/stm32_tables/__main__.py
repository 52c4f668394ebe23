import sys
from pathlib import Path

from . import memories, parts, peripherals
from .metapac import Struct
from .records import Tables, words


def add_die(tables: Tables, packages: list[Struct]) -> None:
    die = packages[0]
    line = die["name"][5:9]
    interrupts = [(interrupt["name"], interrupt["number"]) for interrupt in die["interrupts"]]
    channels = [
        (c["name"], c["dma"], c["channel"], c["dmamux"], c["dmamux_channel"]) for c in die["dma_channels"]
    ]
    shared = [
        tables.add("sets", line, *map(peripherals.PeripheralWriter(tables, die).record, die["peripherals"])),
        tables.add_list("interrupts", f"{line}_nvic", interrupts),
        tables.add_list("dma", f"{line}_channels", channels),
    ]
    for part in packages:
        pins = tables.add(
            "pins", f"{line}_package", peripherals.pin_words(pin["name"] for pin in part["pins"])
        )
        tables.parts.append(words(part["name"], pins, *memories.records(tables, part), *shared))


def main() -> None:
    tables = Tables()
    for packages in parts.by_die():
        add_die(tables, packages)
    tables.write(Path(sys.argv[1]))


main()
