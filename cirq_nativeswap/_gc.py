"""Holding off Python's cycle collector while the compiler runs."""

import contextlib
import gc
import threading
from collections.abc import Iterator

_lock = threading.Lock()
_holders = 0
_was_enabled = False


@contextlib.contextmanager
def garbage_collector_paused() -> Iterator[None]:
    """Pauses the collector until the last thread that asked for that has finished.

    It can double a compile's time, by scanning all of Cirq and SymPy for the sake of short-lived
    lists that hold no cycles.
    """
    global _holders, _was_enabled
    with _lock:
        if not _holders:
            _was_enabled = gc.isenabled()
            gc.disable()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders and _was_enabled:
                gc.enable()
