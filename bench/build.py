#!/usr/bin/env python3
"""Builds the workloads into a folder, each with the output that it must give."""

import argparse
import fcntl
import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from workloads import ROOT, TARGETS, WORKLOADS, Library, program_path

FLAGS = "-O2 -g -w -ffp-contract=off -funsigned-char -ffunction-sections"
OBJECTS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "opposable/objects"


def output_of(*command: str | Path) -> str:
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        sys.exit(f"{done.stdout}status {done.returncode} from {' '.join(map(str, command))}")
    return done.stdout


@cache
def folder_of(library: Library) -> Path:
    return Path(output_of(ROOT / "tools/fetch", *library.package.split()).strip()) / library.folder


@cache
def version_of(compiler: str) -> str:
    return output_of(compiler, "--version")


def compile_once(command: list[str], source: Path) -> Path:
    """Packages never change, so their objects are shared by all builds."""
    key = hashlib.sha256(repr((version_of(command[0]), command, source)).encode()).hexdigest()[:16]
    built = OBJECTS / f"{source.stem}-{key}.{'s' if '-S' in command else 'o'}"
    with built.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not built.exists():
            output_of(*command, "-c", source, "-o", built.with_suffix(".part"))
            built.with_suffix(".part").rename(built)
    return built


def build(folder: Path, name: str, target_name: str, quick: bool) -> None:
    workload, target = WORKLOADS[name], TARGETS[target_name]
    command = f"{target.compiler} {FLAGS} {target.flags} {workload.flags}".split()
    for library in workload.libraries:
        command += f"{library.flags} {library.quick_flags if quick else ''}".split()
        command += [f"-I{folder_of(library) / include}" for include in library.includes.split()]
    if quick and target_name == "native":
        command += ["-O0", "-g0"]

    inputs = [ROOT / "bench/programs" / workload.program, *filter(None, [target.start_file])]
    for library in workload.libraries:
        inputs += [
            compile_once(command, min(folder_of(library).rglob(f"{f}.c"))) for f in library.files.split()
        ]
    command += ["-DQUICK"] if quick else []
    program = program_path(folder, name, target_name)
    output_of(*command, *inputs, *target.link_flags.split(), "-Wl,--gc-sections", "-lm", "-o", program)

    if target_name == workload.targets[0]:
        (folder / f"{name}.expected").write_text(output_of(*target.qemu.split(), program))


def build_peer(folder: Path) -> None:
    unicorn = next((ROOT / "target/venv/lib").glob("*/site-packages/unicorn"), None)
    if unicorn is None:
        sys.exit("the peers are missing; install them with tools/install")
    flags = ["-std=c++20", "-O2", f"-I{unicorn}/include", f"-Wl,-rpath,{unicorn}/lib"]
    libraries = [f"{unicorn}/lib/libunicorn.so.2", "-ldynarmic"]
    output_of("g++", *flags, ROOT / "bench/peer.cpp", *libraries, "-o", folder / "peer")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=WORKLOADS, help="these workloads, and not the peers")
    parser.add_argument("--quick", action="store_true", help="with little work to do, as the tests run them")
    args = parser.parse_args()

    folder = args.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    OBJECTS.mkdir(parents=True, exist_ok=True)
    if not args.only:
        build_peer(folder)
    builds = [(name, target) for name in args.only or WORKLOADS for target in WORKLOADS[name].targets]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for job in [pool.submit(build, folder, name, target, args.quick) for name, target in builds]:
            job.result()


if __name__ == "__main__":
    main()
