"""The one progress bar: on standard error, and only once work has taken a few seconds."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY_SECONDS = 3.0


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Yields `items`, with a bar if that takes long. `TQDM_DISABLE=1` turns it off."""
    return tqdm(items, desc=description, total=total, delay=_DELAY_SECONDS, leave=False)


@contextlib.contextmanager
def stages(count: int, description: str) -> Iterator[Callable[[], object]]:
    """Gives a function to call after each stage of one piece of work. With 0 there is no bar."""
    if not count:
        yield lambda: None
        return
    with tqdm(desc=description, total=count, delay=_DELAY_SECONDS, leave=False) as bar:
        yield bar.update


@contextlib.contextmanager
def elapsed(description: str) -> Iterator[None]:
    """Shows the time taken by work that has no steps to count."""
    done = threading.Event()

    def tick() -> None:
        layout = "{desc}: {elapsed}"
        with tqdm(desc=description, bar_format=layout, delay=_DELAY_SECONDS, leave=False) as bar:
            while not done.wait(1.0):
                bar.update()

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()
