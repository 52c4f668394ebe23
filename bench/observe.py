#!/usr/bin/env python3
"""Times the built workloads with --coverage and with --profile, beside plain runs."""

import argparse
import tempfile
from pathlib import Path
from statistics import geometric_mean

from compare import Command, print_row, seconds
from workloads import HEADLINE, WORKLOADS, program_path

RECORDINGS = ("coverage", "profile")


def costs(product: Path, program: Path, expected: bytes, runs: int) -> dict[str, float]:
    """The time of a plain run, and for each recording how many times that it takes."""
    with tempfile.TemporaryDirectory() as folder:
        todo: dict[str, Command] = {"plain": [product, "run", program]}
        todo |= {kind: [product, "run", f"--{kind}", Path(folder, kind), program] for kind in RECORDINGS}
        times = [{key: seconds(command, expected) for key, command in todo.items()} for _ in range(runs)]
    best = {key: min(run[key] for run in times) for key in todo}
    return {"plain": best["plain"]} | {kind: best[kind] / best["plain"] for kind in RECORDINGS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("product", type=Path, help="the opposable command")
    parser.add_argument("folder", type=Path, help="what bench/build.py built")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, default=list(HEADLINE))
    args = parser.parse_args()

    rows = []
    print_row("", ("target", "seconds", *RECORDINGS))
    for name in args.only:
        expected = (args.folder / f"{name}.expected").read_bytes()
        for target in WORKLOADS[name].targets:
            if target != "native":
                row = costs(args.product, program_path(args.folder, name, target), expected, args.runs)
                print_row(name, (target, f"{row['plain']:.4f}", *(f"{row[kind]:.2f}" for kind in RECORDINGS)))
                rows.append(row)
    print()
    for kind in RECORDINGS:
        ratios = [row[kind] for row in rows]
        print(f"{kind}={geometric_mean(ratios):.2f} worst_{kind}={max(ratios):.2f}")


if __name__ == "__main__":
    main()
