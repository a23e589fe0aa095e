"""The one progress bar: on standard error, and only once work has taken a few seconds."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY_SECONDS = 3.0


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Yields `items`, with a bar if that takes long. `TQDM_DISABLE=1` turns it off."""
    return tqdm(items, desc=description, total=total, delay=_DELAY_SECONDS, leave=False)
