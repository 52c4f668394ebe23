"""Makes the records of a part's processor and memories."""

import struct
from dataclasses import dataclass, field

from . import dies
from .dies import first, matches
from .metapac import Struct
from .records import Tables

FLASH = 0x0800_0000
# The position on the wafer, the wafer's number, and the lot's name in ASCII.
UNIQUE_ID = struct.pack("<HHB7s", 0x2A, 0x1F, 7, b"Q425163")
# Banks of RAM that adjoin are joined, under these names.
RAM_NAMES = {0x1000_0000: "CCMRAM", 0x2000_0000: "SRAM", 0x2400_0000: "AXISRAM", 0x3000_0000: "AHBSRAM"}
# These keep their names, and are joined to nothing.
DISTINCT_RAM = "ITCM", "DTCM", "BKPSRAM"


@dataclass
class Memory:
    name: str
    address: int
    size: int
    kind: str = "ram"
    fill: int = 0
    contents: dict[int, bytes] = field(default_factory=dict)

    @property
    def end(self) -> int:
        return self.address + self.size


def records(tables: Tables, part: Struct) -> list[str]:
    name, line = part["name"], part["name"][5:9]
    regions = factory_regions(part)
    sectors = [
        (r["name"], r["address"], r["size"], *r["settings"].values()) for r in regions if r["settings"]
    ]
    main = main_flash(name, regions)
    flash_size = sum(region["size"] for region in regions if region["name"].startswith("BANK"))
    ram, aliases = ram_and_aliases(name, regions)
    second_view, vector_table = first(dies.BOOT, name)
    if second_view is not None:
        aliases.append((second_view, main[0].size, FLASH))
    memories = main + eeprom(regions) + ram + part["buffers"] + system_memory(name, flash_size)

    def row(memory: Memory) -> tuple[object, ...]:
        contents = [(address, data.hex()) for address, data in sorted(memory.contents.items())]
        written = tables.add_list("memories", f"{line}_signature", contents)
        return memory.name, memory.address, memory.size, memory.kind, memory.fill, written

    core, sensor = first(dies.CORES, name), first(dies.SENSORS, name)
    lines = max(interrupt["number"] for interrupt in part["interrupts"]) + 1
    has_bit_banding = core.name in ("cortex-m3", "cortex-m4")
    processor = core.name, core.fpu, lines, part["nvic_priority_bits"], core.mpu_regions, has_bit_banding
    analogue = sensor.microvolts_at_30, sensor.microvolts_at_30 + 100 * sensor.microvolts_per_degree
    return [
        tables.add("memories", f"{line}_die", first(dies.IDCODES, name), *analogue),
        tables.add("memories", f"{line}_core", *processor, vector_table, core.calibration),
        tables.add_list(
            "memories", f"{line}_map", map(row, sorted(memories, key=lambda memory: memory.address))
        ),
        tables.add_list("memories", f"{line}_aliases", sorted(aliases)),
        tables.add_list("memories", f"{line}_sectors", sectors),
    ]


def factory_regions(part: Struct) -> list[Struct]:
    """The memories in the arrangement that the factory's option bytes choose."""
    name = part["name"]

    def has_factory_banks(regions: list[Struct]) -> bool:
        return any(region["name"].startswith("BANK_2") for region in regions) == matches(dies.DUAL_BANK, name)

    regions: list[Struct] = max(part["memory"], key=has_factory_banks)
    size = first(dies.EEPROM_SIZES, name)
    return [region | {"size": size} if size and region["kind"] == "Eeprom" else region for region in regions]


def joined(memories: list[Memory]) -> list[Memory]:
    result: list[Memory] = []
    for memory in sorted(memories, key=lambda memory: memory.address):
        if (
            result
            and result[-1].end == memory.address
            and {result[-1].name, memory.name}.isdisjoint(DISTINCT_RAM)
        ):
            result[-1].size += memory.size
        else:
            result.append(memory)
    return result


def main_flash(name: str, regions: list[Struct]) -> list[Memory]:
    banks = [region for region in regions if region["name"].startswith("BANK")]
    erased = banks[0]["settings"]["erase_value"]
    flash = joined([Memory("FLASH", bank["address"], bank["size"], "flash", erased) for bank in banks])
    if len(flash) > 1 and matches("G4", name):
        # The manual has a gap between the banks, but ST's linker scripts fill it, and the die has flash there.
        return [Memory("FLASH", FLASH, flash[1].end - FLASH, "flash", erased)]
    for bank in flash[1:]:
        bank.name = "FLASH_BANK_2"
    return flash


def eeprom(regions: list[Struct]) -> list[Memory]:
    return joined(
        [Memory("EEPROM", r["address"], r["size"], "flash") for r in regions if r["kind"] == "Eeprom"]
    )


def ram_and_aliases(name: str, regions: list[Struct]) -> tuple[list[Memory], list[tuple[int, int, int]]]:
    banks = {r["name"]: Memory(r["name"], r["address"], r["size"]) for r in regions if r["kind"] == "Ram"}
    aliases = [
        (address, size, target)
        for pattern, address, size, target in dies.RAM_ALIASES
        if matches(pattern, name)
    ]
    # Data is much more often used at the address that follows the rest of the RAM, so the other is the alias.
    for code, data in ("CCMRAM_ICODE", "CCMRAM_DCODE"), ("SRAM2_ICODE", "SRAM2"):
        if code in banks and data in banks:
            aliases.append((banks.pop(code).address, banks[data].size, banks[data].address))
    by_address = {bank.address: bank for bank in banks.values()}
    by_address |= {
        at: Memory(bank, at, size) for pattern, bank, at, size in dies.RAM if matches(pattern, name)
    }
    ram = joined(list(by_address.values()))
    for bank in ram:
        if bank.name.endswith("_ICODE"):
            bank.name = bank.name.removesuffix("_ICODE")
        elif bank.name not in DISTINCT_RAM:
            bank.name = RAM_NAMES.get(bank.address, bank.name)
    return ram, aliases


def system_memory(name: str, flash_size: int) -> list[Memory]:
    boot_rom = Memory("SYSTEM", *first(dies.BOOT_ROMS, name), "rom")
    area = first(dies.SIGNATURES, name).area
    holder = Memory("SIGNATURE", area[0], area[1] - area[0], "rom") if area else boot_rom
    holder.contents = signature(name, flash_size)
    return [boot_rom, holder] if area else [boot_rom]


def signature(name: str, flash_size: int) -> dict[int, bytes]:
    where, sensor = first(dies.SIGNATURES, name), first(dies.SENSORS, name)

    def reading(microvolts: int) -> int:
        return round(microvolts * ((1 << sensor.bits) - 1) / sensor.reference_microvolts)

    kilobytes = flash_size // dies.K
    if first(dies.IDCODES, name) & 0xFFF == 0x436:
        # This die of the L1 tells only which of its two sizes it has.
        kilobytes = int(kilobytes == 256)
    halfwords = {
        where.flash_size: kilobytes,
        where.package: where.package and first(dies.PACKAGES, name).get(name[9], 0),
        where.vrefint: reading(dies.VREFINT_MICROVOLTS),
        where.cool: reading(sensor.microvolts_at_30),
        where.hot: reading(
            sensor.microvolts_at_30 + (sensor.hot_degrees - 30) * sensor.microvolts_per_degree
        ),
    }
    contents = {address: struct.pack("<H", value) for address, value in halfwords.items() if address}
    last_word = 0x14 if matches("L0|L1", name) else 8
    return contents | {where.unique_id: UNIQUE_ID[:8], where.unique_id + last_word: UNIQUE_ID[8:]}
