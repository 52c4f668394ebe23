"""Checks the paths of recordings before any time is spent on a run."""

import errno
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

Path = str | os.PathLike[str]

_ELF_MAGIC = b"\x7fELF"


class OutputFiles:
    """The files that one machine is recording to, and those that it was made from and must not overwrite."""

    def __init__(self, *inputs: object) -> None:
        """Ignores any input that is not the path of a file, such as bytes or a built-in board's name."""
        paths = [path for path in inputs if isinstance(path, str | os.PathLike)]
        self._inputs = [_absolute(path) for path in paths if os.path.isfile(path)]
        self._outputs: dict[str, str] = {}

    @contextmanager
    def reserve(self, recording: str, path: Path, *, is_replaced: bool) -> Iterator[str]:
        """Gives the absolute path, once it is known to be writable and not in use. It changes no file.

        `is_replaced` says that a new file will be renamed over it, which needs a writable directory too.
        """
        if recording in self._outputs:
            raise ValueError(f"{recording} is already being recorded")
        file = _absolute(path)
        try:
            self._check(file, is_replaced)
        except OSError as error:
            # The error may be about a temporary file, or about the target of a link.
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        self._outputs[recording] = file
        try:
            yield file
        finally:
            del self._outputs[recording]

    def _check(self, file: str, is_replaced: bool) -> None:
        try:
            mode = os.stat(file).st_mode
        except FileNotFoundError:
            self._check_not_in_use(file)
            _check_can_create(file)
            return
        if stat.S_ISREG(mode):
            self._check_not_in_use(file)
            os.close(os.open(file, os.O_WRONLY))
            if is_replaced:
                tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(file))).close()
        elif stat.S_ISDIR(mode):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        # We do not open a pipe or a device to test it: closing a pipe would end its reader's input.
        elif not os.access(file, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))

    def _check_not_in_use(self, file: str) -> None:
        if any(_is_same_file(file, other) for other in self._inputs):
            problem = "The machine was made from this file"
        elif any(_is_same_file(file, other) for other in self._outputs.values()):
            problem = "Another recording goes to this file"
        # A machine that was made from bytes or from a snapshot does not know the path of its image.
        elif _is_elf(file):
            problem = "This file is an ELF image"
        else:
            return
        raise OSError(errno.EEXIST, f"{problem}; choose another name")


def _absolute(path: Path) -> str:
    """The program may change directory later. Unlike `abspath`, this keeps the meaning of `link/..`."""
    name = os.fsdecode(path)
    with suppress(FileNotFoundError):  # The current directory may have been removed.
        return os.path.join(os.getcwd(), name) if name else name
    return name


def _check_can_create(file: str) -> None:
    target = os.path.realpath(file) if os.path.islink(file) else file
    os.close(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL))
    os.remove(target)


def _is_same_file(first: str, second: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _is_elf(file: str) -> bool:
    with suppress(OSError), open(file, "rb") as stream:
        return stream.read(len(_ELF_MAGIC)) == _ELF_MAGIC
    return False
