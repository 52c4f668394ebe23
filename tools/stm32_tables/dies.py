"""What stm32-metapac does not say about each die: its identity, its RAM, its processor and its calibration.

The facts are from ST's reference manuals, data sheets and CMSIS headers. A pattern is matched against the start of a
part's name after STM32, and the first row that matches counts.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
K = 1024


def matches(pattern: str, name: str) -> bool:
    return re.match(pattern, name.removeprefix("STM32")) is not None


def first(rows: Iterable[tuple[str, T]], name: str) -> T:
    return next(value for pattern, value in rows if matches(pattern, name))


# DBGMCU_IDCODE: the revision, a 6, and the device ID.
IDCODES = [
    ("C011", 0x1001_6443),
    ("C031", 0x1001_6453),
    ("C051", 0x1000_644C),
    ("C071", 0x1001_6493),
    ("C09", 0x1000_644D),
    ("F030.C|F09", 0x1000_6442),
    ("F030.8|F05", 0x2000_6440),
    ("F070.6|F04", 0x1000_6445),
    ("F03", 0x1000_6444),
    ("F07", 0x2001_6448),
    ("F100.[CDE]", 0x1000_6428),
    ("F100", 0x1001_6420),
    ("F10[57]", 0x1001_6418),
    ("F10..[46]", 0x1000_6412),
    ("F10..[8B]", 0x2003_6410),
    ("F10..[CDE]", 0x1003_6414),
    ("F10..[FG]", 0x1000_6430),
    ("F2", 0x2003_6411),
    ("F301|F302.[68]|F318", 0x1001_6439),
    ("F303.[68]|F328|F334", 0x1001_6438),
    ("F30..[BC]|F358", 0x1003_6422),
    ("F30..[DE]|F398", 0x1003_6446),
    ("F37", 0x2000_6432),
    ("F401.[BC]", 0x1000_6423),
    ("F401", 0x1001_6433),
    ("F4[01][57]", 0x1007_6413),
    ("F410", 0x1000_6458),
    ("F411", 0x1000_6431),
    ("F412", 0x3000_6441),
    ("F4[12]3", 0x1000_6463),
    ("F4[23][79]", 0x2001_6419),
    ("F446", 0x1000_6421),
    ("F4[67]9", 0x1000_6434),
    ("F7[23]", 0x1000_6452),
    ("F7[45]", 0x1001_6449),
    ("F7[67]", 0x1001_6451),
    ("G0[34]", 0x1001_6466),
    ("G0[56]", 0x1001_6456),
    ("G0[78]", 0x2000_6460),
    ("G0[BC]", 0x1001_6467),
    ("G4[34]", 0x2003_6468),
    ("G4[78]", 0x2003_6469),
    ("G4[9A]", 0x1001_6479),
    ("H7[23]", 0x1001_6483),
    ("H7[45]", 0x2003_6450),
    ("H7[AB]", 0x1001_6480),
    ("H7[RS]", 0x1003_6485),
    ("L010.4|L0[12]1", 0x1008_6457),
    ("L010.6|L0[34]", 0x2008_6425),
    ("L010.8|L0[56]", 0x1038_6417),
    ("L0", 0x2008_6447),
    ("L1...[68B]-A", 0x1018_6429),
    ("L1...[68B]", 0x1008_6416),
    ("L1...(E|D-X)", 0x1008_6437),
    ("L1..([QZ]C|.C-A|.D)", 0x1018_6436),
    ("L1", 0x10F8_6427),
    ("L4[12]", 0x1000_6464),
    ("L4[34]", 0x1001_6435),
    ("L4[56]", 0x2001_6462),
    ("L4[78]", 0x1007_6415),
    ("L4[9A]", 0x2000_6461),
    ("L4[PQ]", 0x1001_6471),
    ("L4[RS]", 0x1003_6470),
]


@dataclass(frozen=True)
class Core:
    name: str
    fpu: str | None
    mpu_regions: int
    # SYST_CALIB.
    calibration: int


CORES = [
    ("C0|G0", Core("cortex-m0plus", None, 8, 0x4000_03E8)),
    ("F0", Core("cortex-m0", None, 0, 0x4000_1770)),
    ("F10..[FG]", Core("cortex-m3", None, 8, 0x4000_2328)),
    ("F1", Core("cortex-m3", None, 0, 0x4000_2328)),
    ("F2", Core("cortex-m3", None, 8, 0x4000_3A98)),
    ("F3...[468]", Core("cortex-m4", "single", 0, 0x4000_2328)),
    ("F3", Core("cortex-m4", "single", 8, 0x4000_2328)),
    ("F401|F41[0-3]|F423", Core("cortex-m4", "single", 8, 0x4000_2904)),
    ("F4", Core("cortex-m4", "single", 8, 0x4000_493E)),
    ("F7[2-5]", Core("cortex-m7", "single", 8, 0x4000_493E)),
    ("F7", Core("cortex-m7", "double", 8, 0x4000_493E)),
    ("G4", Core("cortex-m4", "single", 8, 0x4000_03E8)),
    ("H7", Core("cortex-m7", "double", 16, 0x4000_03E8)),
    ("L0[1-4]", Core("cortex-m0plus", None, 0, 0x4000_0FA0)),
    ("L0", Core("cortex-m0plus", None, 8, 0x4000_0FA0)),
    ("L1", Core("cortex-m3", None, 8, 0x4000_0FA0)),
    ("L4", Core("cortex-m4", "single", 8, 0x4000_270F)),
]

# Where main flash shows a second time, and where the processor finds its vector table, with the factory's options.
BOOT = [("F7", (0x0020_0000, 0x0020_0000)), ("H7", (None, 0x0800_0000)), ("", (0, 0))]

# RAM that stm32-metapac lacks, or has with another size or name: each replaces what starts at its address.
# All rows that match count. The sizes are those that the factory's options give.
RAM = [
    ("F2|F4([0-3][579]|46|[67]9)|F7", "BKPSRAM", 0x4002_4000, 4 * K),
    # The manual has a gap after a smaller SRAM1, but ST's linker scripts reach into it, and the die has RAM there.
    ("F205", "SRAM", 0x2000_0000, 112 * K),
    ("F7", "ITCM", 0, 16 * K),
    ("H7", "BKPSRAM", 0x3880_0000, 4 * K),
    ("H7[AB]", "SRDSRAM", 0x3800_0000, 32 * K),
    ("H7[RS]", "ITCM", 0, 64 * K),
    ("H7[RS]", "DTCM", 0x2000_0000, 64 * K),
]

# RAM that shows a second time: where, how much, and its first address.
RAM_ALIASES = [
    ("H7[45][57]", 0x1000_0000, 288 * K, 0x3000_0000),
    ("L4[PQ]", 0x1000_0000, 64 * K, 0x2002_0000),
    ("L4[RS]", 0x1000_0000, 64 * K, 0x2003_0000),
]

# The bytes of EEPROM, where stm32-metapac has too many.
EEPROM_SIZES = [("L100.C", 4 * K), ("L100", 2 * K), ("", None)]

# The parts that have two arrangements of their flash, and leave the factory with two banks.
DUAL_BANK = "G0|G4|L4"

# The address and the size of the ROM that holds ST's boot loader. Ours is blank.
BOOT_ROMS = [
    ("C0[13]", (0x1FFF_0000, 6 * K)),
    ("C0", (0x1FFF_0000, 14 * K)),
    ("F030.C|F09|F3", (0x1FFF_D800, 8 * K)),
    ("F070.6|F04", (0x1FFF_C400, 13 * K)),
    ("F07", (0x1FFF_C800, 12 * K)),
    ("F0", (0x1FFF_EC00, 3 * K)),
    ("F10[57]", (0x1FFF_B000, 18 * K)),
    ("F10..[FG]", (0x1FFF_E000, 6 * K)),
    ("F1", (0x1FFF_F000, 2 * K)),
    ("F2|F4", (0x1FFF_0000, 30 * K)),
    ("F7[23]", (0x1FF0_0000, 30 * K)),
    ("F7", (0x1FF0_0000, 60 * K)),
    ("G0[3-6]", (0x1FFF_0000, 8 * K)),
    ("G0|G4|L4", (0x1FFF_0000, 28 * K)),
    ("H7", (0x1FF0_0000, 128 * K)),
    ("L010.B|L0[78]|L1...[CDE]", (0x1FF0_0000, 8 * K)),
    ("L0|L1", (0x1FF0_0000, 4 * K)),
]


@dataclass(frozen=True)
class Signature:
    """The addresses of what the factory has written."""

    # The start and the end of the ROM that holds it, unless the boot ROM does.
    area: tuple[int, int] | None
    unique_id: int
    flash_size: int
    package: int | None = None
    vrefint: int | None = None
    # The temperature sensor's readings: at 30 degrees, and hot.
    cool: int | None = None
    hot: int | None = None


SIGNATURES = [
    ("C0", Signature((0x1FFF7400, 0x1FFF7800), 0x1FFF7550, 0x1FFF75A0, 0x1FFF7500, 0x1FFF756A, 0x1FFF7568)),
    ("F0|F3", Signature(None, 0x1FFFF7AC, 0x1FFFF7CC, None, 0x1FFFF7BA, 0x1FFFF7B8, 0x1FFFF7C2)),
    ("F1", Signature(None, 0x1FFFF7E8, 0x1FFFF7E0)),
    ("F2", Signature((0x1FFF7A10, 0x1FFF7C00), 0x1FFF7A10, 0x1FFF7A22)),
    ("F4", Signature((0x1FFF7A10, 0x1FFF7C00), 0x1FFF7A10, 0x1FFF7A22, 0x1FFF7BF0, 0x1FFF7A2A, 0x1FFF7A2C, 0x1FFF7A2E)),
    ("F7[23]", Signature((0x1FF07A10, 0x1FF07C00), 0x1FF07A10, 0x1FF07A22, 0x1FF07BF0, 0x1FF07A2A, 0x1FF07A2C, 0x1FF07A2E)),
    ("F7", Signature((0x1FF0F420, 0x1FF0F800), 0x1FF0F420, 0x1FF0F442, 0x1FF0F7E0, 0x1FF0F44A, 0x1FF0F44C, 0x1FF0F44E)),
    ("G0|G4|L4", Signature((0x1FFF7400, 0x1FFF7800), 0x1FFF7590, 0x1FFF75E0, 0x1FFF7500, 0x1FFF75AA, 0x1FFF75A8, 0x1FFF75CA)),
    ("H7[AB]", Signature((0x08FFF800, 0x08FFFA00), 0x08FFF800, 0x08FFF80C, 0x08FFF80E, 0x08FFF810, 0x08FFF814, 0x08FFF818)),
    ("H7[RS]", Signature((0x08FFF800, 0x08FFFA00), 0x08FFF800, 0x08FFF80C, None, 0x08FFF810, 0x08FFF814, 0x08FFF818)),
    ("H7", Signature(None, 0x1FF1E800, 0x1FF1E880, None, 0x1FF1E860, 0x1FF1E820, 0x1FF1E840)),
    ("L0", Signature((0x1FF80020, 0x1FF80080), 0x1FF80050, 0x1FF8007C, None, 0x1FF80078, 0x1FF8007A, 0x1FF8007E)),
    ("L1...[68B]", Signature((0x1FF80020, 0x1FF80080), 0x1FF80050, 0x1FF8004C, None, 0x1FF80078, 0x1FF8007A, 0x1FF8007E)),
    ("L1", Signature((0x1FF800A0, 0x1FF80100), 0x1FF800D0, 0x1FF800CC, None, 0x1FF800F8, 0x1FF800FA, 0x1FF800FE)),
]  # fmt: skip

# The package word, by the letter for the number of pins. Where several packages share one, it is that of the LQFP.
PACKAGES = [
    ("C011", {"J": 1, "D": 2, "F": 4}),
    ("C0[35]", {"F": 2, "G": 3, "K": 4, "C": 5}),
    ("C0", {"F": 3, "G": 5, "K": 7, "C": 9, "R": 0xB}),
    ("F4", {"V": 0x100, "A": 0x100, "I": 0x200, "O": 0x200, "M": 0x200, "Z": 0x300, "B": 0x500, "N": 0x500}),
    ("F7", {"V": 0x100, "Z": 0x200, "I": 0x300, "A": 0x300, "B": 0x400, "N": 0x400}),
    ("G0[3-6]", {"J": 1, "Y": 2, "F": 3, "G": 4, "K": 5, "C": 7}),
    ("G0[78]", {"K": 4, "C": 8, "R": 0xC}),
    ("G0", {"K": 1, "C": 4, "N": 6, "R": 7, "M": 0xB}),
    ("G4", {"V": 2, "M": 5, "Q": 7, "P": 7, "K": 9, "C": 0xB}),
    ("H7", {"V": 1, "Q": 4, "Z": 5, "A": 7, "I": 8, "N": 0xC, "L": 0xE}),
    ("L4", {"V": 2, "Q": 3, "Z": 4, "J": 4, "K": 8, "C": 0xB, "A": 0x10}),
]


@dataclass(frozen=True)
class Sensor:
    """The data sheet's typical temperature sensor, and how the factory measures it."""

    microvolts_at_30: int
    microvolts_per_degree: int
    hot_degrees: int = 110
    reference_microvolts: int = 3_300_000
    bits: int = 12


SENSORS = [
    ("C0", Sensor(760_000, 2530, 130, 3_000_000)),
    ("F0", Sensor(1_430_000, -4300)),
    ("F100", Sensor(1_388_500, -4300)),
    ("F1|F3", Sensor(1_408_500, -4300)),
    ("F2|F4|F7", Sensor(772_500, 2500)),
    ("L4[78]", Sensor(760_000, 2500, 110, 3_000_000)),
    ("G0|G4|L4", Sensor(760_000, 2500, 130, 3_000_000)),
    ("H7[23RS]", Sensor(620_000, 2000, 130)),
    ("H7", Sensor(620_000, 2000, 130, bits=16)),
    ("L0", Sensor(509_000, 1610, 130, 3_000_000)),
    ("L1", Sensor(498_000, 1610, 110, 3_000_000)),
]

# As in crates/chips/src/stm32/part.rs.
VREFINT_MICROVOLTS = 1_212_000
