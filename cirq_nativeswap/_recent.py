"""Remembering a few results whose keys are circuits, which Cirq can compare but not always hash."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Recent(Generic[T]):
    """The values that were asked for last. In another process it starts empty."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._items: list[tuple[Any, T]] = []

    def get(self, key: Any, make: Callable[[], T]) -> T:
        """Returns the value of an equal key, or else a new one."""
        items = self._items  # It is replaced and never changed, so threads need no lock.
        found = next((item for item in items if item[0] == key), None) or (key, make())
        self._items = [found, *(item for item in items if item is not found)][: self._size]
        return found[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Recent, (self._size,)
