"""Builds packet.c for a Cortex-M4, with the GNU Arm toolchain."""

import subprocess
from pathlib import Path

FLAGS = "-g -O2 -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -nostdlib -Wl,-e,handle"


def build(folder: Path) -> Path:
    source, program = Path(__file__).with_name("packet.c"), folder / "packet.elf"
    subprocess.run(["arm-none-eabi-gcc", *FLAGS.split(), str(source), "-o", str(program)], check=True)
    return program
