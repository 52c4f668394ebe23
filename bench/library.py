#!/usr/bin/env python3
"""Times the library beside Unicorn's, from native code and from Python.

Run it with a Python that has both packages, on a folder that bench/build.py has filled.
"""

import argparse
import importlib
import json
import statistics
import struct
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import opposable
from build import output_of
from workloads import HEADLINE, ROOT

# Imported by name, because its partial type annotations do not pass a strict check.
unicorn = importlib.import_module("unicorn")
arm = importlib.import_module("unicorn.arm_const")

CODE, CODE_SIZE = 0x1000, 0x1000
RETURN = CODE + CODE_SIZE - 2
RAM, RAM_SIZE = 0x2000_0000, 0x2000
PROGRAM_RAM_SIZE = 128 << 20
WORD = 0xFFFF_FFFF

#: The seconds that something took, and a result on which both sides must agree.
Timing = tuple[float, object]


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    function: str
    native_amount: int
    python_amount: int


SCENARIOS = [
    Scenario("block", "a hook on every block", "work", 10_000, 200),
    Scenario("code", "a hook on every instruction", "work", 3_000, 50),
    Scenario("restore", "restore, then call", "brief", 20_000, 20_000),
    Scenario("create", "create, call and free", "brief", 500, 500),
]


class Ours:
    def __init__(self, code: bytes) -> None:
        self.machine = opposable.Machine("cortex-m4")
        self.machine.map(CODE, CODE_SIZE, "rx")
        self.machine.map(RAM, RAM_SIZE, "rw")
        self.machine.write(CODE, code)
        self.machine.regs.sp = RAM + RAM_SIZE
        self.call: Callable[[int, int], int] = self.machine.call

    def save(self) -> Callable[[], None]:
        return partial(self.machine.restore, self.machine.snapshot())

    def hook(self, event: str, seen: list[int]) -> None:
        def count(machine: opposable.Machine, address: int) -> None:
            seen[0] += 1

        (self.machine.on_block if event == "block" else self.machine.on_code)(count)


class Theirs:
    def __init__(self, code: bytes) -> None:
        self.uc = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, arm.UC_CPU_ARM_CORTEX_M4)
        self.uc.mem_map(CODE, CODE_SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self.uc.mem_map(RAM, RAM_SIZE, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self.uc.mem_write(CODE, code)
        self.uc.reg_write(arm.UC_ARM_REG_SP, RAM + RAM_SIZE)

    def call(self, function: int, r0: int) -> int:
        self.uc.reg_write(arm.UC_ARM_REG_R0, r0)
        self.uc.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        self.uc.emu_start(function | 1, RETURN)
        return int(self.uc.reg_read(arm.UC_ARM_REG_R0))

    def save(self) -> Callable[[], None]:
        context, ram = self.uc.context_save(), bytes(self.uc.mem_read(RAM, RAM_SIZE))

        def restore() -> None:
            self.uc.context_restore(context)
            self.uc.mem_write(RAM, ram)

        return restore

    def hook(self, event: str, seen: list[int]) -> None:
        def count(uc: object, address: int, size: int, data: object) -> None:
            seen[0] += 1

        self.uc.hook_add(unicorn.UC_HOOK_BLOCK if event == "block" else unicorn.UC_HOOK_CODE, count)


def in_python(side: type[Ours | Theirs], scenario: Scenario, code: bytes, function: int) -> Timing:
    machine, result, start = side(code), 0, time.perf_counter()
    if scenario.name == "create":
        result = sum(side(code).call(function, number) for number in range(scenario.python_amount))
    elif scenario.name == "restore":
        restore = machine.save()
        for number in range(scenario.python_amount):
            restore()
            result += machine.call(function, number)
    else:
        machine.hook(scenario.name, [0])
        result = machine.call(function, scenario.python_amount)
    return time.perf_counter() - start, result


def natively(program: Path, scenario: Scenario, code: Path, function: int) -> Timing:
    seconds, result = output_of(
        program, scenario.name, code, str(function), str(scenario.native_amount)
    ).split()
    return float(seconds), result


def timed(run: Callable[[], object]) -> Timing:
    start = time.perf_counter()
    result = run()
    return time.perf_counter() - start, result


def our_program(path: Path) -> bytes:
    machine = opposable.Machine.load(path)
    machine.run()
    return machine.take_output()


def their_program(path: Path) -> bytes:
    """As bench/peer.cpp does it, with just enough semihosting to print and exit."""
    uc = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    uc.mem_map(0, PROGRAM_RAM_SIZE)
    elf, output = path.read_bytes(), bytearray()
    entry, table, header_size, headers = struct.unpack_from("<24xII10xHH", elf)
    for header in range(table, table + headers * header_size, header_size):
        kind, offset, address, _, size = struct.unpack_from("<5I", elf, header)
        if kind == 1:
            uc.mem_write(address, elf[offset : offset + size])

    def semihost(*_: object) -> None:
        operation, block = uc.reg_read(arm.UC_ARM_REG_R0), uc.reg_read(arm.UC_ARM_REG_R1)
        first, second, third = struct.unpack("<3I", uc.mem_read(block, 12))
        result, quarter = 0, PROGRAM_RAM_SIZE // 4
        match operation:
            case 0x01:  # SYS_OPEN
                result = 1 if uc.mem_read(first, 4) == b":tt\0" else WORD
            case 0x05:  # SYS_WRITE
                output.extend(uc.mem_read(second, third))
            case 0x16:  # SYS_HEAPINFO
                uc.mem_write(first, struct.pack("<4I", quarter, 3 * quarter, 4 * quarter, 3 * quarter))
            case 0x18:  # SYS_EXIT
                uc.emu_stop()
        uc.reg_write(arm.UC_ARM_REG_R0, result)

    uc.hook_add(unicorn.UC_HOOK_INTR, semihost)
    uc.reg_write(arm.UC_ARM_REG_FPEXC, 1 << 30)
    uc.reg_write(arm.UC_ARM_REG_SP, PROGRAM_RAM_SIZE)
    uc.emu_start(entry, WORD - 1)
    return bytes(output)


def compare(title: str, runs: int, ours: Callable[[], Timing], theirs: Callable[[], Timing]) -> float:
    """Prints the best of interleaved runs, and returns our speed over Unicorn's."""
    pairs = [(ours(), theirs()) for _ in range(runs)]
    if len({result for pair in pairs for _, result in pair}) != 1:
        raise SystemExit(f"{title}: the results differ: {pairs}")
    our_time, their_time = (min(pair[side][0] for pair in pairs) for side in (0, 1))
    print(f"{title:40}{our_time:10.3f}{their_time:10.3f}{their_time / our_time:9.1f}x", flush=True)
    return their_time / our_time


def build(folder: Path, profile: str) -> tuple[Path, Path]:
    """Builds the guest, and returns the two native programs."""
    flags = f"-O2 -mthumb -mcpu=cortex-m4 -nostdlib -Wl,-e,work,-Ttext={CODE:#x},-Tbss={RAM:#x}".split()
    output_of("arm-none-eabi-gcc", *flags, ROOT / "bench/programs/library.c", "-o", folder / "library.elf")
    output_of("arm-none-eabi-objcopy", "-Obinary", "-j.text", folder / "library.elf", folder / "library.bin")
    package = Path(unicorn.__path__[0])
    flags = ["-O2", f"-I{package}/include", f"-Wl,-rpath,{package}/lib", f"{package}/lib/libunicorn.so.2"]
    output_of("gcc", ROOT / "bench/unicorn.c", *flags, "-o", folder / "unicorn")
    cargo = f"cargo build -p opposable --bench library --profile {profile} --message-format json-render-diagnostics"
    messages = map(json.loads, output_of(*cargo.split(), "--manifest-path", ROOT / "Cargo.toml").splitlines())
    ours = next(found["executable"] for found in messages if found.get("target", {}).get("kind") == ["bench"])
    return Path(ours), folder / "unicorn"


def compare_programs(folder: Path, names: list[str], runs: int, native: Path, with_hooks: bool) -> None:
    leads: dict[str, list[float]] = {}
    for name in names:
        path = folder / f"{name}.r5.elf"
        ours, theirs = partial(output_of, native, path), partial(output_of, folder / "peer", "unicorn", path)
        sides: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
            "native, no hooks": (ours, theirs),
            "Python, no hooks": (partial(our_program, path), partial(their_program, path)),
        }
        for event in ("block", "code") if with_hooks else ():
            sides[f"native, a {event} hook"] = (partial(ours, event), partial(theirs, event))
        for title, pair in sides.items():
            lead = compare(f"{title}: {name}", runs, partial(timed, pair[0]), partial(timed, pair[1]))
            leads.setdefault(title, []).append(lead)
    for title, ratios in leads.items():
        print(f"{title + ': geometric mean':60}{statistics.geometric_mean(ratios):9.1f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--workloads", nargs="*", default=HEADLINE, help="to run whole")
    parser.add_argument("--workload-runs", type=int, default=1)
    parser.add_argument("--hooks", action="store_true", help="run the workloads with native hooks too")
    parser.add_argument("--profile", default="release", help="Cargo's, for our native side")
    args = parser.parse_args()

    folder = args.folder.resolve()
    ours, theirs = build(folder, args.profile)
    code, symbols = folder / "library.bin", opposable.Machine.load(folder / "library.elf").symbols
    print(f"{'seconds':40}{'ours':>10}{'Unicorn':>10}{'lead':>10}")
    for scenario in SCENARIOS:
        function = symbols[scenario.function]
        native = [partial(natively, program, scenario, code, function) for program in (ours, theirs)]
        compare(f"native: {scenario.title}", args.runs, *native)
        python = [partial(in_python, side, scenario, code.read_bytes(), function) for side in (Ours, Theirs)]
        compare(f"Python: {scenario.title}", args.runs, *python)
    if args.workloads:
        compare_programs(folder, args.workloads, args.workload_runs, ours, args.hooks)


if __name__ == "__main__":
    main()
