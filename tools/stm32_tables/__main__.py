import sys
from pathlib import Path

from . import corrections, memories, metapac, peripherals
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
    parts = list(metapac.parts())
    for part in parts:
        part["die"] = part["name"][:9], str(part["interrupts"])
        part["peripherals"] = peripherals.on_the_bus(corrections.corrected(part))
    peripherals.share_pins(parts)
    tables = Tables()
    for part in parts:
        add_part(tables, part)
    tables.write(Path(sys.argv[1]))


main()
