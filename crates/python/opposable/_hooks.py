"""The handle by which a hook is removed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from . import _native

if TYPE_CHECKING:
    from typing_extensions import Self

Callbacks = dict[object, Callable[..., object]]


class Hook:
    """A hook or a replacement. In a `with` statement, it lasts until the end of the block."""

    def __init__(
        self, native: _native.Machine, hook: _native.HookId, callbacks: Callbacks, key: object
    ) -> None:
        self._native = native
        self._hook = hook
        self._callbacks = callbacks
        self._key = key

    def remove(self) -> None:
        """Removes it, even from within itself. Removing it again does nothing."""
        self._native.remove_hook(self._hook)
        self._callbacks.pop(self._key, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.remove()
