import sys
from pathlib import Path

from . import memories, parts, peripherals
from .metapac import Struct
from .records import Tables, words


def add_part(tables: Tables, part: Struct) -> None:
    name = part["name"]
    line = name[5:9]
    writer = peripherals.PeripheralWriter(tables, part)
    interrupts = [(interrupt["name"], interrupt["number"]) for interrupt in part["interrupts"]]
    channels = [(c["name"], c["dma"], c["channel"], c["dmamux"], c["dmamux_channel"]) for c in part["dma_channels"]]
    references = [
        tables.add("pins", f"{line}_package", peripherals.pin_words(pin["name"] for pin in part["pins"])),
        *memories.records(tables, part),
        tables.add("sets", line, *map(writer.record, part["peripherals"])),
        tables.add_list("interrupts", f"{line}_nvic", interrupts),
        tables.add_list("dma", f"{line}_channels", channels),
    ]
    tables.parts.append(words(name, *references))


def main() -> None:
    tables = Tables()
    for part in parts.corrected_parts():
        add_part(tables, part)
    tables.write(Path(sys.argv[1]))


main()
