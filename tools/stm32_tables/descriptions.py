"""Makes the records that name the registers of each peripheral, and give their reset values."""

import re
from dataclasses import replace

from . import dies, stm32_rs
from .metapac import Struct
from .parts import layout_of
from .records import Tables
from .stm32_rs import Field, Register

# These lie among the registers of SYSCFG or of each other, under names that do not tell whose they are.
GUESTS = r"COMP\d*|OPAMP\d*|VREFBUF"
# If stm32-metapac has more registers than this besides, they are those of a larger variant of the peripheral.
MOST_OMISSIONS = 16


def record(tables: Tables, part: str, peripheral: Struct) -> str:
    stem = peripheral["name"].rstrip("0123456789")
    rows = []
    for register in registers(part, peripheral):
        fields = [(field.name, field.lowest_bit, field.width, field.access) for field in register.fields]
        hint = f"{stem}:{register.name.rpartition('.')[2]}"
        offset = register.address - peripheral["address"]
        rows.append(
            (register.name, offset, register.size, register.reset, tables.add_list("bits", hint, fields))
        )
    return tables.add_list("registers", f"{stem}_registers", rows)


def registers(part: str, peripheral: Struct) -> list[Register]:
    start, end = peripheral["address"], peripheral["address"] + peripheral["size"]
    found: dict[str, Register] = {}
    described = stm32_rs.peripherals(stm32_rs.module_name(part))
    for owner in sorted(described, key=lambda owner: (owner != peripheral["name"], owner)):
        taken = {register.address for register in found.values()}
        for register in described[owner]:
            if start <= register.address <= end - register.size and register.address not in taken:
                is_guest = re.fullmatch(GUESTS, owner) and owner[:4] not in peripheral["name"] + register.name
                name = register.name
                if is_guest or name in found:
                    name = f"{owner.removeprefix(peripheral['name'].rstrip('0123456789') + '_')}_{name}"
                found[name] = replace(register, name=name)
    covered = {register.address + byte for register in found.values() for byte in range(register.size)}
    lacking = [register for register in from_metapac(peripheral) if register.address not in covered]
    if not found or len(lacking) <= MOST_OMISSIONS:
        found = {register.name: register for register in lacking} | found
    if peripheral["name"] == "DBGMCU":
        found = {name: register for name, register in found.items() if register.address != start}
        fields = Field("DEV_ID", 0, 12, "r"), Field("RESERVED", 12, 4, "r"), Field("REV_ID", 16, 16, "r")
        found["IDCODE"] = Register("IDCODE", start, 4, dies.first(dies.IDCODES, part), fields)
    return sorted(found.values(), key=lambda register: register.address)


def from_metapac(peripheral: Struct) -> list[Register]:
    """It has no reset values, but a few registers that the other source lacks."""
    found = []
    for register in layout_of(peripheral):
        runs = [
            (field.name, (field.mask & -field.mask).bit_length() - 1, field.mask) for field in register.fields
        ]
        whole = [
            (name, low, mask.bit_count())
            for name, low, mask in runs
            if mask.bit_length() - low == mask.bit_count()
        ]
        fields = tuple(Field(*field, "-") for field in whole)
        if register.offset + register.size <= peripheral["size"]:
            found.append(
                Register(register.name, peripheral["address"] + register.offset, register.size, 0, fields)
            )
    return found
