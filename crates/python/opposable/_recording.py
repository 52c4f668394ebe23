"""Traces, coverage and profiles."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike

from . import _native
from ._errors import GuestWarning

Path = str | PathLike[str]

_MAX_COUNT = (1 << 64) - 1
#: The `stacklevel` of the user's `with` statement, beyond a generator and `contextlib`.
_WITH_STATEMENT = 3


class RecordingMethods:
    """The methods of `Machine` that record its runs in files."""

    _native: _native.Machine
    _recordings: set[str]

    @contextmanager
    def _only_one(self, recording: str) -> Iterator[None]:
        if recording in self._recordings:
            raise ValueError(f"{recording} is already being recorded")
        self._recordings.add(recording)
        try:
            yield
        finally:
            self._recordings.remove(recording)

    @contextmanager
    def trace(
        self, path: Path, *, functions: str | Iterable[str] | None = None, instructions: range | None = None
    ) -> Iterator[None]:
        """In a `with` statement, writes a line for each instruction that runs, with what it changed.

        `functions` limits it to the code of one or several functions, and `instructions` to the time when
        `Machine.instructions` is in that range. Other code runs at full speed.

        As for `coverage` and `profile`, a path that cannot be written raises `OSError` on entering, and the
        file is complete on leaving, even if the block raised. A trace is written as it grows: if that fails,
        the run ends as `stopped`, and leaving puts back the old file and raises `OSError`.
        """
        names, counts = _function_names(functions), _count_bounds(instructions)
        with self._only_one("a trace"):
            recording = _native.start_trace(self._native, path, names, *counts)
            try:
                yield
            finally:
                _native.finish_trace(self._native, recording)

    @contextmanager
    def coverage(self, path: Path) -> Iterator[None]:
        """In a `with` statement, counts the lines, functions and branches that run, for a file in lcov's format.

        The image must be built with `-g`, or else the file is empty and there is a `GuestWarning`.
        """
        with self._only_one("coverage"):
            recording = _native.start_coverage(self._native, path)
            try:
                yield
            finally:
                if not _native.finish_coverage(self._native, recording):
                    message = (
                        f"the image has no source lines, so the coverage in {recording.path} is empty; "
                        "build it with -g, and do not strip it"
                    )
                    warnings.warn(message, GuestWarning, stacklevel=_WITH_STATEMENT)

    @contextmanager
    def profile(self, path: Path) -> Iterator[None]:
        """In a `with` statement, counts the instructions that run in each call stack.

        The file is a flame graph if its name ends in `.svg`, and otherwise has a line for each stack.
        """
        with self._only_one("a profile"):
            recording = _native.start_profile(self._native, path)
            try:
                yield
            finally:
                _native.finish_profile(self._native, recording)


def _function_names(functions: str | Iterable[str] | None) -> list[str]:
    """The names for native code, to which none means all code."""
    if functions is None:
        return []
    names = [functions] if isinstance(functions, str) else list(functions)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"functions is a name or several names, not {functions!r}")
    if not names:
        raise ValueError("functions is empty; leave it out to trace all code")
    return names


def _count_bounds(instructions: range | None) -> tuple[int, int]:
    if instructions is None:
        return 0, _MAX_COUNT
    if not isinstance(instructions, range):
        raise TypeError(f"instructions is a range, such as range(1000, 2000), not {instructions!r}")
    if instructions.step != 1 or min(instructions.start, instructions.stop) < 0:
        raise ValueError(f"instructions needs a step of 1 and no negative count, not {instructions!r}")
    end = min(instructions.stop, _MAX_COUNT)
    return min(instructions.start, end), end
