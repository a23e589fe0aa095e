"""The one progress bar: on a terminal or in a notebook, once work has taken a few seconds."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY_SECONDS = 3.0

#: The packages whose stream stands in for standard error in a notebook.
_NOTEBOOKS = ("ipykernel", "marimo", "pyodide_kernel", "xeus_python_shell")


def _is_watched() -> bool:
    """Whether standard error is shown to a person. A log would keep every state of a bar."""
    if type(sys.stderr).__module__.startswith(_NOTEBOOKS):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is none, or it is closed.
        return False


def _bar(items: Any = None, **options: Any) -> tqdm:
    if not _is_watched():  # Otherwise tqdm reads this from TQDM_DISABLE.
        options["disable"] = True
    return tqdm(items, delay=_DELAY_SECONDS, leave=False, **options)


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Yields `items`, with a bar if that takes long. `TQDM_DISABLE=1` turns it off."""
    return _bar(items, desc=description, total=total)


@contextlib.contextmanager
def stages(count: int, description: str) -> Iterator[Callable[[], object]]:
    """Gives a function to call after each stage of one piece of work. With 0 there is no bar."""
    if not count:
        yield lambda: None
        return
    with _bar(desc=description, total=count) as bar:
        yield bar.update


@contextlib.contextmanager
def elapsed(description: str) -> Iterator[None]:
    """Shows the time taken by work that has no steps to count."""
    done = threading.Event()

    def tick() -> None:
        with _bar(desc=description, bar_format="{desc}: {elapsed}") as bar:
            while not done.wait(1.0):
                bar.update()

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()
