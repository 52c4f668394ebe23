#!/usr/bin/env python3
"""Compiles a workload to assembly source with `-g`, and prints the paths of the files."""

import argparse
from pathlib import Path

from build import FLAGS, OBJECTS, compile_once, folder_of
from workloads import ROOT, WORKLOADS


def assembly_of(name: str, flags: list[str]) -> list[Path]:
    workload = WORKLOADS[name]
    program = ROOT / "bench/programs" / workload.program
    command = ["arm-none-eabi-gcc", *FLAGS.split(), *workload.flags.split(), *flags]
    sources = []
    for library in workload.libraries:
        command += library.flags.split()
        command += [f"-I{folder_of(library) / include}" for include in library.includes.split()]
        sources += [min(folder_of(library).rglob(f"{file}.c")) for file in library.files.split()]
    OBJECTS.mkdir(parents=True, exist_ok=True)
    # Unlike a package, the program may change, so its time of change goes into the key of the cache.
    own = compile_once([*command, "-S", f"-DCHANGED={program.stat().st_mtime_ns}"], program)
    return [own, *(compile_once([*command, "-S"], source) for source in sources)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("flags", nargs=argparse.REMAINDER, help="for GCC")
    args = parser.parse_args()
    print(*assembly_of(args.workload, args.flags), sep="\n")


if __name__ == "__main__":
    main()
