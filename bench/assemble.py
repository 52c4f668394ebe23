#!/usr/bin/env python3
"""Times opposable-as beside GNU as, on GCC's output for SQLite and on inputs of growing size."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from compiled import assembly_of

GNU = Path("arm-none-eabi-as")
TARGET = ["-mthumb", "-mcpu=cortex-m4", "-mfloat-abi=hard"]
SMALL_INPUT = 50_000


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    mebibytes: float


def cost(assembler: Path, source: Path, folder: Path, runs: int) -> Cost:
    """The least processor time of some runs. GNU time gives the peak, which here would start at Python's."""
    costs = []
    for _ in range(runs):
        command: list[str | Path] = [assembler, *TARGET, source, "-o", folder / "out.o"]
        child = subprocess.Popen(["time", "--format=%M", "--output", folder / "peak", *command])
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"{assembler} failed on {source}")
        costs.append(Cost(usage.ru_utime + usage.ru_stime, int((folder / "peak").read_text()) / 1024))
    return min(costs)


def straight_code(count: int) -> str:
    return "".join(f"f{n}: adds r0, #{n % 256}; ldr r1, [r0, #4]; bl f{n // 2}\n" for n in range(count))


def far_branches(count: int) -> str:
    return "".join(f"l{n}: beq l{min(n + 1000, count)}\n" for n in range(count)) + f"l{count}:\n"


def chained_branches(count: int) -> str:
    """Each branch is widened only by the widening of the next."""
    links = "".join(f"beq l{n + 1}; .space 126; l{n}: nop\n" for n in range(count))
    return f"{links}.space 400; l{count}:\n"


SHAPES: dict[str, Callable[[int], str]] = {
    "straight code": straight_code,
    "far branches": far_branches,
    "chained branches": chained_branches,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assembler", type=Path, help="the path of opposable-as")
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for flags in (["-O2", "-g"], ["-O2", "-g0"], ["-O0", "-g"]):
            source = assembly_of("sqlite", [*TARGET, *flags])[-1]
            gnu, ours = (cost(assembler, source, folder, args.runs) for assembler in (GNU, args.assembler))
            print(
                f"sqlite {' '.join(flags):8} GNU {gnu.seconds:.3f} s {gnu.mebibytes:4.0f} MiB"
                f"   ours {ours.seconds:.3f} s {ours.mebibytes:4.0f} MiB"
                f"   speed {gnu.seconds / ours.seconds:.1f}x   memory {ours.mebibytes / gnu.mebibytes:.2f}x"
            )
        for shape, generate in SHAPES.items():
            times = []
            for count in (SMALL_INPUT, 10 * SMALL_INPUT):
                (folder / "in.s").write_text(f".syntax unified\n{generate(count)}")
                times.append(cost(args.assembler, folder / "in.s", folder, args.runs).seconds)
            small, large = times
            print(f"{shape:17}{small:.3f} s   ten times the input {large:.3f} s   {large / small:.1f}x")


if __name__ == "__main__":
    main()
