#!/usr/bin/env python3
"""Times the built workloads beside their peers. A run whose output is wrong stops the comparison."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import geometric_mean

from workloads import HEADLINE, TARGETS, WORKLOADS, program_path

Command = list[str | Path]
Row = dict[str, float]

COLUMNS = ("native", "ours r5", "qemu-arm", "dynarmic", "unicorn", "ours m", "qemu-system", "interpreter")
SHORT_RUN_SECONDS = 0.1
SHORT_RUN_REPEATS = 5


def commands(product: Path, folder: Path, name: str) -> dict[str, Command]:
    found: dict[str, Command] = {}
    for target in WORKLOADS[name].targets:
        program = program_path(folder, name, target)
        qemu: Command = [*TARGETS[target].qemu.split(), program]
        if target == "native":
            found["native"] = [program]
        elif target == "r5":
            found |= {"ours r5": [product, "run", program], "qemu-arm": qemu}
            found |= {peer: [folder / "peer", peer, program] for peer in ("dynarmic", "unicorn")}
        else:
            found |= {"ours m": [product, "run", program], "qemu-system": qemu}
            found["interpreter"] = [product, "run", "--engine", "interp", program]
    return found


def run(command: Command, expected: bytes) -> subprocess.CompletedProcess[bytes]:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode or done.stdout != expected:
        sys.exit(f"wrong result (status {done.returncode}) from {' '.join(map(str, command))}")
    return done


def seconds(command: Command, expected: bytes) -> float:
    """Short runs are the noisiest, and the cheapest to repeat."""
    times: list[float] = []
    while not times or (times[0] < SHORT_RUN_SECONDS and len(times) < SHORT_RUN_REPEATS):
        start = time.perf_counter()
        run(command, expected)
        times.append(time.perf_counter() - start)
    return min(times)


def peak_mebibytes(command: Command, expected: bytes) -> float:
    """A child of this process would start with Python's own peak, so GNU time stands between."""
    return int(run(["time", "--format=%M", *command], expected).stderr.split()[-1]) / 1024


def print_row(title: str, cells: Iterable[str]) -> None:
    print(f"{title:12}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def ratios(rows: Iterable[Row], above: str, below: str) -> list[float]:
    return [row[above] / row[below] for row in rows if above in row and below in row]


def summarise(title: str, rows: list[Row]) -> None:
    lead = [min(row["qemu-arm"], row["dynarmic"]) / row["ours r5"] for row in rows if "ours r5" in row]
    over_qemu = ratios(rows, "qemu-arm", "ours r5") + ratios(rows, "qemu-system", "ours m")
    interpreter = ratios(rows, "interpreter", "qemu-system")
    figures: list[tuple[str, Callable[[list[float]], float], list[float]]] = [
        ("lead", geometric_mean, lead),
        ("worst_lead", min, lead),
        ("lead_m4", geometric_mean, ratios(rows, "qemu-system", "ours m")),
        ("times_native", geometric_mean, ratios(rows, "ours r5", "native")),
        ("worst_over_qemu", min, over_qemu),
        ("interpreter", geometric_mean, interpreter),
        ("worst_interpreter", max, interpreter),
    ]
    if rows:
        print(f"{title}:", *(f"{name}={reduce(values):.2f}" for name, reduce, values in figures if values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("product", type=Path, help="the opposable command")
    parser.add_argument("folder", type=Path, help="what bench/build.py built")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--interpreter", action="store_true", help="also time our interpreter")
    parser.add_argument("--unicorn", action="store_true", help="also time Unicorn, which takes minutes")
    args = parser.parse_args()
    columns = [column for column in COLUMNS if getattr(args, column, True)]

    rows: dict[str, Row] = {}
    memory: dict[str, list[float]] = {}
    print_row("seconds", columns)
    for name in args.only:
        expected = (args.folder / f"{name}.expected").read_bytes()
        todo = {key: c for key, c in commands(args.product, args.folder, name).items() if key in columns}
        runs = [{key: seconds(c, expected) for key, c in todo.items()} for _ in range(args.runs)]
        rows[name] = {key: min(times[key] for times in runs) for key in todo}
        print_row(name, (f"{rows[name][key]:.4f}" if key in todo else "-" for key in columns))
        if name in ("hello", "sqlite"):
            memory[name] = [peak_mebibytes(todo[key], expected) for key in ("ours r5", "qemu-arm")]

    if memory:
        print_row("\npeak MiB    ", ("ours r5", "qemu-arm"))
    for name, peaks in memory.items():
        print_row(name, (f"{peak:.1f}" for peak in peaks))
    print()
    summarise("headline", [row for name, row in rows.items() if name in HEADLINE])
    summarise("others", [row for name, row in rows.items() if name not in (*HEADLINE, "hello")])


if __name__ == "__main__":
    main()
