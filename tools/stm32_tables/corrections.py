"""Where stm32-metapac's peripherals are wrong or missing, going by ST's CMSIS headers and reference manuals.

A pattern is matched against the start of a part's name after STM32. Every row that matches counts, in order.
"""

from .metapac import Struct


def registers(kind: str, version: str, block: str) -> Struct:
    return {"registers": {"kind": kind, "version": version, "block": block}}


def clock(bus: str) -> Struct:
    """A peripheral that has this gets the gate and the reset that are named after it."""
    return {"rcc": {"bus_clock": bus, "kernel_clock": bus, "enable": None, "reset": None}}


def gate(register: str | None, field: str = "") -> Struct:
    return {"enable": register and {"register": register, "field": field}}


def reset(register: str, field: str) -> Struct:
    return {"reset": {"register": register, "field": field}}


# Parts, the peripheral's name, and its address.
MISSING = [
    ("F30[12]|F303.[B-E]|F3[159]8|F401|F4[0-3][57]|F41[1-3]|F423|F4.9", "I2S2EXT", 0x4000_3400),
    ("F30[12]|F303.[B-E]|F3[159]8|F401|F4[0-3][57]|F41[1-3]|F423|F4.9", "I2S3EXT", 0x4000_4000),
    ("F7[23]3|F730", "USBPHYC", 0x4001_7C00),
    ("H7[45][57]", "ART", 0x4002_4400),
    ("H7[^RS]", "FDCAN_CCU", 0x4000_A800),
    ("H7[^RS]", "AXI", 0x5100_0000),
    ("H7[RS]", "AXI", 0xBFF0_0000),
    ("H7[RS]7", "ICACHE", 0x5201_5000),
    ("H7R", "PKA", 0x4802_2000),
    ("H7[^AB]", "RAMECC1", 0x5200_9000),
    ("H7[2-5]", "RAMECC2", 0x4802_3000),
    ("H7[2-5]", "RAMECC3", 0x5802_7000),
    ("H7[RS]", "RAMECC2", 0x5802_7000),
    ("H7[AB]", "TAMP", 0x5800_4400),
    ("L0[5-8]|L4", "FIREWALL", 0x4001_1C00),
    ("L4[12PQ]", "TAMP", 0x4000_3400),
]

# Parts, the peripheral's name, and the part that it is copied from.
COPIED = [("F107", "I2C2", "STM32F105VC")]

# Parts, a pattern for the whole names of peripherals, and what to change.
CHANGED: list[tuple[str, str, Struct]] = [
    ("", "USB_OTG_.S", {"size": 0x4_0000}),
    ("F1", "UART[45]", registers("usart", "v1", "USART")),
    ("F2|L1", "UART[45]", registers("usart", "v2", "USART")),
    ("F2|F4|F7", r"ADC\d", reset("APB2RSTR", "ADCRST")),
    ("F401|F4[0-3][57]|F411|F446|F4.9|F7[45]|L4[78]", "RTC", gate(None)),
    ("F3", "DBGMCU", {"rcc": None}),
    ("G0[BC]", "GPIOE", clock("GPIO")),
    ("H7", "AXI", {"size": 0x10_0000}),
    ("H7", "GFXMMU", {"size": 0x3000}),
    ("H7", "COMP1", {"name": "COMP", "address": 0x5800_3800, "registers": None}),
    ("H7[AB]", "DFSDM1", {"size": 0x800}),
    ("H7[AB]", "CRC", clock("HCLK1")),
    ("H7[AB]", "HSEM", clock("HCLK2")),
    ("H7[AB]", "RTC", registers("rtc", "v3_base", "RTC")),
    ("H7[ABRS]|L4[12PQ]", "TAMP", registers("tamp", "g4", "TAMP")),
    ("L1", "UART[45]", clock("PCLK1")),
    ("L4[12]", r"ADC\d", {"kernel_clock": "SYS"}),
]

# Parts, and patterns for the names of what is no peripheral of theirs, or is covered by another.
DROPPED = [
    ("", "UID|VREFINTCAL"),
    ("C0", "ADC1_COMMON"),
    ("F0|F37|L1", "COMP2|OPAMP[23]"),
    ("H7", "COMP2|I3C1"),
]

# Peripherals that are plain RAM.
BUFFERS = r"(USBRAM|FDCANRAM)\d?"

# Parts, the name of a line of the NVIC, and its number.
MISSING_INTERRUPTS = [("F7[67]", f"DFSDM1_FLT{number}", 99 + number) for number in range(4)]

# Parts, a peripheral, a signal of it, and the line of the NVIC that it raises.
MISSING_SIGNALS = [
    ("C0[13]", "DMAMUX1", "OVR", "DMAMUX1"),
    ("C051", "RCC", "GLOBAL", "RCC"),
    ("F3", "EXTI", "EXTI2", "EXTI2_TSC"),
    ("G0[BC]1", "RCC", "GLOBAL", "RCC_CRS"),
    ("L4R", "CRS", "GLOBAL", "CRS"),
]

# Parts, a peripheral, a signal of it, and its alternate function on the pins where none is given.
ALTERNATE_FUNCTIONS = [
    ("F0", "I2C2", "SCL", 0),
    ("F0", "I2C2", "SDA", 0),
    ("L1", "TIM2", "ETR", 1),
    ("L1", "TIM5", "ETR", 2),
]

# Parts, peripherals, the name of a pin's signal, and the name that it has in the other families.
RENAMED_SIGNALS = [("C0|G0", r"TIM\d+", "BK", "BKIN"), ("C0|G0", r"TIM\d+", "BK2", "BKIN2")]

# Parts, peripherals, the name of their trigger inputs, and what drives those with some numbers.
TRIGGERS: list[tuple[str, str, str, dict[int, str | None]]] = [
    ("F334", "DAC1", "DAC_CHX_TRG", {6: "EXTI9_TRG"}),
    ("F37", r"DAC\d", "DAC_CHX_TRG", {5: "TIM4_TRGO", 6: "EXTI9_TRG"}),
    ("H7[23]", "DAC1", "DAC_CHX_TRG", {4: "TIM5_TRGO", 7: "TIM8_TRGO"}),
    ("L4[P-S]", "DAC1", "DAC_CHX_TRG", {0: None, 11: "LPTIM1_TRGO", 12: "LPTIM2_TRGO", 13: "EXTI9_TRG"}),
    (
        "L4[P-S]",
        "DAC1",
        "DAC_CHX_TRG",
        {n: f"TIM{t}_TRGO" for n, t in enumerate((1, 2, 4, 5, 6, 7, 8, 15), 1)},
    ),
]

# For each version of RCC: a register, a field's name and its bit. It replaces any field of that name or at that bit.
RCC_FIELDS = {
    "f2": [("APB1RSTR", "USART2RST", 17), ("APB1RSTR", "USART3RST", 18)],
    "g0x0": [("GPIOENR", "GPIOEEN", 4), ("GPIORSTR", "GPIOERST", 4), ("GPIOSMENR", "GPIOESMEN", 4)],
    "g0x1": [("GPIOENR", "GPIOEEN", 4), ("GPIORSTR", "GPIOERST", 4), ("GPIOSMENR", "GPIOESMEN", 4)],
    "h7ab": [
        ("AHB1ENR", "CRCEN", 9),
        ("AHB1RSTR", "CRCRST", 9),
        ("AHB2ENR", "HSEMEN", 2),
        ("AHB2RSTR", "HSEMRST", 2),
    ],
    "l1": [
        ("APB1ENR", "UART4EN", 19),
        ("APB1ENR", "UART5EN", 20),
        ("APB1RSTR", "WWDGRST", 11),
        ("APB2RSTR", "TIM10RST", 3),
        ("APB2RSTR", "TIM11RST", 4),
    ],
}
