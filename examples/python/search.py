"""Runs many inputs from one snapshot, in several processes, until one faults: `python search.py`."""

import multiprocessing
import random
import tempfile
from functools import partial
from pathlib import Path

import firmware
import opposable

WORKERS = 2
ATTEMPTS = 100_000


def search(start: opposable.Snapshot, seed: int) -> str:
    """Changes one byte of an input at a time, and keeps the inputs that take a new path."""
    m = opposable.Machine.from_snapshot(start)
    m.replace("transmit", lambda m: None)
    m.record_edges()
    rng, corpus, paths = random.Random(seed), [b"...."], set()
    for attempt in range(ATTEMPTS):
        packet = bytearray(rng.choice(corpus))
        packet[rng.randrange(len(packet))] = rng.randrange(256)
        m.restore(start)
        m.clear_edges()
        try:
            m.call("handle", bytes(packet), len(packet), max_insns=10_000)
        except opposable.CallError as error:
            return f"input {attempt}, {bytes(packet)!r}: {error.stop}"
        if (path := m.edges) not in paths:
            paths.add(path)
            corpus.append(bytes(packet))
    return "no fault"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        start = opposable.Machine.load(firmware.build(Path(folder))).snapshot()
    with multiprocessing.Pool(WORKERS) as pool:
        print(*pool.map(partial(search, start), range(WORKERS)), sep="\n")


if __name__ == "__main__":
    main()
