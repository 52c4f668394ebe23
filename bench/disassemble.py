#!/usr/bin/env python3
"""Times decoding beside Capstone and yaxpeax-arm, and `opposable disasm` beside GNU objdump."""

import argparse
import json
import subprocess
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
RUNS = 7


def thumb_code(opposable: Path, elf: Path) -> bytes:
    """The Thumb instructions of a program, without the data between them."""
    lines = subprocess.check_output([opposable, "disasm", "--json", elf]).splitlines()
    records = (json.loads(line) for line in lines)
    return b"".join(bytes.fromhex(record["bytes"]) for record in records if record["state"] == "thumb")


def decoding_nanoseconds(code: bytes) -> dict[str, float]:
    manifest, target = HERE / "decode/Cargo.toml", HERE.parent / "target/decode-bench"
    command = [
        "cargo",
        "run",
        "--quiet",
        "--release",
        f"--manifest-path={manifest}",
        f"--target-dir={target}",
    ]
    lines = subprocess.check_output(command, input=code).decode().splitlines()
    return {name: float(nanoseconds) for name, nanoseconds in map(str.split, lines)}


def seconds(command: list[str | Path]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("opposable", type=Path)
    parser.add_argument("elf", type=Path, help="a Cortex-M program, such as sqlite.m4.elf")
    arguments = parser.parse_args()

    each = decoding_nanoseconds(thumb_code(arguments.opposable, arguments.elf))
    for name, nanoseconds in each.items():
        print(f"{name:24}{nanoseconds:8.1f} ns an instruction")

    commands = [
        [arguments.opposable, "disasm", arguments.elf],
        ["arm-none-eabi-objdump", "-d", arguments.elf],
    ]
    runs = [[seconds(command) for command in commands] for _ in range(RUNS)]
    ours, objdump = map(min, zip(*runs, strict=True))
    print(f"{'opposable disasm':24}{ours * 1000:8.1f} ms\n{'objdump -d':24}{objdump * 1000:8.1f} ms\n")

    print(f"over_capstone {each['capstone'] / each['opposable']:.1f}")
    print(f"over_capstone_with_details {each['capstone'] / each['opposable_with_details']:.1f}")
    print(f"over_yaxpeax {each['yaxpeax'] / each['opposable']:.2f}")
    print(f"over_objdump {objdump / ours:.1f}")


if __name__ == "__main__":
    main()
