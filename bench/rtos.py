#!/usr/bin/env python3
"""Times context switches, with and without the MPU, and an idle hour of an RTOS, beside qemu-system-arm."""

import argparse
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from build import output_of
from workloads import ROOT

PLATFORM = ROOT / "crates/opposable/tests/programs/freertos"
BOARD = "mps2-an386"
QEMU = f"qemu-system-arm -M {BOARD} -display none -serial none -semihosting-config enable=on,userspace=on"
FLAGS = "-O2 -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -nostartfiles --specs=nano.specs"
KERNEL_FILES = ("tasks.c", "queue.c", "list.c", "timers.c", "portable/MemMang/heap_4.c")


@dataclass(frozen=True)
class Benchmark:
    program: str
    output: str
    with_mpu: bool = False
    qemu_flags: str = ""


BENCHMARKS = {
    "bare": Benchmark("bare_switch.S", "thousands of switches: 4000\n"),
    "bare-mpu": Benchmark("bare_switch.S", "thousands of switches: 4000\n", with_mpu=True),
    "switch": Benchmark("rtos_switch.c", "thousands of switches: 1000\n"),
    "switch-mpu": Benchmark("rtos_switch.c", "thousands of switches: 1000\n", with_mpu=True),
    # Without these flags QEMU takes the hour.
    "idle-hour": Benchmark("rtos_idle.c", "seconds: 3600\n", qemu_flags="-icount shift=0,sleep=off"),
}


def freertos(with_mpu: bool) -> list[str | Path]:
    """What the compiler needs to put the kernel under a program."""
    package = output_of(ROOT / "tools/fetch", "crate", "freertos-next", "0.12.0").strip()
    kernel = Path(package) / "FreeRTOS-Kernel"
    port = kernel / "portable/GCC" / ("ARM_CM4_MPU" if with_mpu else "ARM_CM4F")
    sources = [PLATFORM / "platform.c", *(kernel / name for name in KERNEL_FILES), *sorted(port.glob("*.c"))]
    if with_mpu:
        sources.append(kernel / "portable/Common/mpu_wrappers_v2.c")
    includes = [f"-I{folder}" for folder in (PLATFORM, kernel / "include", port)]
    return [*sources, *includes, "-T", PLATFORM / "firmware.ld"]


def build(benchmark: Benchmark, program: Path) -> None:
    source = ROOT / "bench/programs" / benchmark.program
    flags = FLAGS.split() + (["-DWITH_MPU"] if benchmark.with_mpu else [])
    rest = ["-Ttext=0"] if source.suffix == ".S" else freertos(benchmark.with_mpu)
    output_of("arm-none-eabi-gcc", *flags, source, *rest, "-o", program)


def seconds(command: list[str | Path], output: str) -> float:
    start = time.perf_counter()
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    # QEMU prints semihosting's text on standard error.
    if done.returncode or output not in done.stdout + done.stderr:
        sys.exit(f"wrong result (status {done.returncode}) from {' '.join(map(str, command))}")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("product", type=Path, help="the opposable command")
    parser.add_argument("folder", type=Path, help="where to build the programs")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)

    print(f"{'seconds':12}{'ours':>12}{'qemu-system':>12}{'lead':>12}")
    for name in args.only:
        benchmark, program = BENCHMARKS[name], args.folder / f"rtos-{name}.elf"
        build(benchmark, program)
        commands = (
            [args.product, "run", "--board", BOARD, program],
            [*QEMU.split(), *benchmark.qemu_flags.split(), "-kernel", program],
        )
        runs = [[seconds(command, benchmark.output) for command in commands] for _ in range(args.runs)]
        ours, qemu = map(min, zip(*runs, strict=True))
        print(f"{name:12}{ours:12.3f}{qemu:12.3f}{qemu / ours:12.2f}", flush=True)


if __name__ == "__main__":
    main()
