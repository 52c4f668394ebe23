#!/usr/bin/env python3
"""Times loops that poll a device, beside qemu-system-arm."""

import argparse
from pathlib import Path

from build import output_of
from compare import Command, print_row, seconds
from workloads import ROOT, TARGETS

BOARD = "mps2-an386"
EXPECTED = b"polls: 20000000\n"

# The address of each register, and a bit of it that stays clear.
REGISTERS = {
    "uart": (0x4000_4004, 2),
    "timer": (0x4000_0004, 1 << 31),
    "storage": (0x4002_F000, 2),
}


def build(name: str, program: Path) -> None:
    target = TARGETS["m4"]
    address, bit = REGISTERS[name]
    flags = f"-O2 {target.flags} {target.link_flags} -DSTATUS={address} -DBUSY={bit}u".split()
    sources = [source for source in (ROOT / "bench/programs/polling.c", target.start_file) if source]
    output_of(target.compiler, *flags, *sources, "-o", program)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("product", type=Path, help="the opposable command")
    parser.add_argument("folder", type=Path, help="where to build the programs")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)

    print_row("seconds", ("ours", "qemu-system", "lead"))
    for name in REGISTERS:
        program = args.folder / f"polling-{name}.elf"
        build(name, program)
        commands: list[Command] = [
            [args.product, "run", "--board", BOARD, program],
            [*TARGETS["m4"].qemu.split(), program],
        ]
        runs = [[seconds(command, EXPECTED) for command in commands] for _ in range(args.runs)]
        ours, qemu = map(min, zip(*runs, strict=True))
        print_row(name, (f"{ours:.3f}", f"{qemu:.3f}", f"{qemu / ours:.2f}"))


if __name__ == "__main__":
    main()
