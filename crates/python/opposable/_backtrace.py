"""The guest's call stack."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import Any, overload

from ._native import SavedStack


@dataclass(frozen=True, slots=True)
class Frame:
    """A function that has not returned.

    `pc` is where it goes on: for a caller, the instruction after the call, while `line` is that of the call.
    `function` needs a symbol, and `file` and `line` need an image built with `-g`. `inlined` says that the
    compiler has put it into the next frame's function, whose `pc` it then shares.
    """

    pc: int
    function: str | None = None
    file: str | None = None
    line: int | None = None
    inlined: bool = False


class Backtrace(Sequence[Frame]):
    """A sequence of frames, from the innermost, through exception handlers too. See `Machine.backtrace`.

    `str()` gives the text of a fault report. It holds a copy of the stack, and unwinds that when it is first
    read. It can be pickled, and equals another that has the same frames.
    """

    __slots__ = ("_contents",)

    def __init__(self, stack: SavedStack | None = None) -> None:
        self._contents: SavedStack | tuple[tuple[Frame, ...], str] = ((), "") if stack is None else stack

    def _frames_and_text(self) -> tuple[tuple[Frame, ...], str]:
        contents = self._contents
        if isinstance(contents, SavedStack):
            contents = self._contents = _parse(contents.unwind())
        return contents

    @property
    def _frames(self) -> tuple[Frame, ...]:
        return self._frames_and_text()[0]

    @overload
    def __getitem__(self, index: int) -> Frame: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Frame, ...]: ...

    def __getitem__(self, index: int | slice) -> Frame | tuple[Frame, ...]:
        return self._frames[index]

    def __iter__(self) -> Iterator[Frame]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def __eq__(self, other: object) -> bool:
        return self._frames == other._frames if isinstance(other, Backtrace) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._frames)

    def __str__(self) -> str:
        return self._frames_and_text()[1]

    def __repr__(self) -> str:
        return f"<Backtrace [{', '.join(frame.function or hex(frame.pc) for frame in self)}]>"

    def __getstate__(self) -> tuple[list[Any], str]:
        return [astuple(frame) for frame in self], str(self)

    def __setstate__(self, state: tuple[list[Any], str]) -> None:
        self._contents = _parse(state)


def _parse(state: tuple[list[Any], str]) -> tuple[tuple[Frame, ...], str]:
    """Makes frames of the tuples that native code gives and that a pickle holds."""
    frames, text = state
    return tuple(Frame(*fields) for fields in frames), text
