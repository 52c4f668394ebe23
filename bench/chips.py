#!/usr/bin/env python3
"""Times firmware on an STM32F407 at 168 MHz, beside the time that the real chip would take."""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

from build import output_of
from compare import Command, print_row, seconds
from workloads import ROOT

CHIP = ("--chip", "STM32F407VG")
FLAGS = "-O2 -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -nostdlib"
LAYOUT = "-Wl,-n,-e,reset,--section-start=.vectors=0x08000000,-Ttext=0x08000200,-Tbss=0x20000000"
START_UP_RUNS = 50

# Each function of the program, and for how many virtual seconds it runs.
WORK = {
    "busy": 20,
    "busy_fast_uart": 20,
    "poll_timer": 5,
    "poll_flag": 5,
    "poll_uart": 5,
    "poll_spi": 5,
    "poll_systick": 5,
    "idle": 3600,
}


def build(folder: Path, name: str, duration: int) -> Path:
    program = folder / f"stm32f4-{name}-{duration}.elf"
    flags = [*FLAGS.split(), LAYOUT, f"-DWORK={name}", f"-DSECONDS={duration}"]
    output_of("arm-none-eabi-gcc", *flags, ROOT / "bench/programs/stm32f4.c", "-o", program)
    return program


def real_and_virtual_seconds(product: Path, program: Path) -> tuple[float, float]:
    command: Command = [product, "run", *CHIP, "--stats=brief", program]
    start = time.perf_counter()
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    real = time.perf_counter() - start
    virtual = re.search(r"virtual time: (\S+) s", done.stderr)
    if done.returncode or not virtual or "warning" in done.stderr:
        sys.exit(f"{done.stderr}wrong result (status {done.returncode}) from {' '.join(map(str, command))}")
    return real, float(virtual[1])


def print_start_up(product: Path, folder: Path) -> None:
    """A program that exits at once, on the chip and on plain memory."""
    program = folder / "exit.s"
    program.write_text(
        ".syntax unified; .cpu cortex-m4; .thumb; .word 0x20001000, _start\n"
        ".global _start; .thumb_func; _start: movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab\n"
    )
    image = program.with_suffix(".elf")
    output_of("arm-none-eabi-gcc", "-nostdlib", "-Wl,-n,-Ttext=0x08000000", program, "-o", image)
    commands: list[Command] = [[product, "run", *CHIP, image], [product, "run", image]]
    runs = [[seconds(command, b"") for command in commands] for _ in range(START_UP_RUNS)]
    print_row("ms", ("with chip", "without"))
    print_row("start-up", (f"{1000 * min(times):.2f}" for times in zip(*runs, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("product", type=Path, help="the opposable command")
    parser.add_argument("folder", type=Path, help="where to build the programs")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)

    print_row("seconds", ("ours", "the chip", "lead"))
    for name, duration in WORK.items():
        program = build(args.folder, name, duration)
        real, virtual = min(real_and_virtual_seconds(args.product, program) for _ in range(args.runs))
        print_row(name, (f"{real:.3f}", f"{virtual:.3f}", f"{virtual / real:.2f}"))
    print_start_up(args.product, args.folder)


if __name__ == "__main__":
    main()
