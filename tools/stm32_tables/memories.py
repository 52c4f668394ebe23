"""Makes the records of a part's processor and memories."""

from .metapac import Struct
from .records import Tables

CORES = {"C0": "m0plus", "G0": "m0plus", "L0": "m0plus", "F0": "m0", "F1": "m3", "F2": "m3", "L1": "m3", "F7": "m7", "H7": "m7"}


def records(tables: Tables, part: Struct) -> list[str]:
    line = part["name"][5:9]
    core = CORES.get(line[:2], "m4")
    fpu = {"m4": "single", "m7": "single" if line < "F76" else "double"}.get(core)
    lines = max(interrupt["number"] for interrupt in part["interrupts"]) + 1
    regions = part["memory"][0]
    banks = [r for r in regions if r["name"].startswith("BANK")]
    size = banks[-1]["address"] + banks[-1]["size"] - 0x0800_0000
    rows = [("FLASH", 0x0800_0000, size, "flash", banks[0]["settings"]["erase_value"], None)]
    rows += [(r["name"], r["address"], r["size"], "ram", 0, None) for r in regions if r["kind"] == "Ram"]
    flash = [(r["name"], r["address"], r["size"], *r["settings"].values()) for r in regions if r["settings"]]
    processor = "cortex-" + core, fpu, lines, part["nvic_priority_bits"], 0 if core == "m0" else 8, int(core in ("m3", "m4"))
    return [
        tables.add("memories", f"{line}_core", *processor, 0x0800_0000 if line[:2] == "H7" else 0, 8, 0),
        tables.add_list("memories", f"{line}_map", rows),
        tables.add_list("memories", f"{line}_aliases", [] if line[:2] == "H7" else [(0, size, 0x0800_0000)]),
        tables.add_list("memories", f"{line}_sectors", flash),
    ]
