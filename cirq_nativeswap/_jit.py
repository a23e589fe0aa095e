"""Search loops that run as plain Python while they are short, and under Numba once that pays.

Importing Numba and loading a loop from its cache on disk takes most of a second, and compiling it,
once after installing, several more. So a small job never touches Numba. One source serves both
ways and gives the same result, provided that it keeps to these rules:

- It takes numbers, arrays of int64, float64 or `Fields`, and NamedTuples of those. It allocates
  nothing: the caller makes all arrays, and results are written to them or returned as numbers.
- It reads arrays one index at a time, as `table[i][j]`, since Python gets them as nested lists.
- Whole numbers stay below 2⁶³, and random ones come from `uniform` and `below`.
- It calls only `math`, built-ins and functions marked `@inner`, of its own directory or this file.

Ctrl-C returns at once from a long call, which ends in the background. A loop that can run for many
seconds should take an `Interrupt`, so that it ends soon.
"""

import contextlib
import functools
import hashlib
import inspect
import itertools
import logging
import os
import pathlib
import re
import threading
import types
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from cirq_nativeswap._parallel import in_threads
from cirq_nativeswap._progress import elapsed

_log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

#: A loop is compiled once it would have spent this many seconds as Python, in all its calls. That
#: is about what loading it costs: the first figure if Numba must be imported, or else the second.
_SECONDS_BEFORE_IMPORT, _SECONDS_BEFORE_LOAD = 0.7, 0.03
# Without reference counts (`_nrt`), handing a tuple of arrays to a function costs nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
#: A call that Python would finish in this time is not worth starting a thread for.
_SECONDS_FOR_THREADS = 0.2

_lock = threading.RLock()
_unregistered: list[Callable[..., Any]] = []
_numba: Any = None


def inner(function: F) -> F:
    """Marks a function that a `Loop` calls. It stays a plain function."""
    _unregistered.append(function)
    return function


class Fields:
    """Describes named numbers that a loop can change in place, as it cannot those of a NamedTuple.

    A subclass only annotates them, each as `int`, `float`, or a `tuple` of one of those. The loop
    gets NumPy records under Numba and plain objects otherwise, so it copies them field by field.
    A NamedTuple that holds one may be passed to a function, but not returned.

    >>> class Tally(Fields):
    ...     gates: int
    ...     price: float
    >>> Tally.zeros(2)["gates"]
    array([0, 0])
    """

    @classmethod
    def zeros(cls, count: int) -> np.ndarray:
        """Returns an array of so many records, with every field 0."""
        return np.zeros(count, cls.dtype())

    @classmethod
    @functools.cache
    def dtype(cls) -> np.dtype:
        """Returns NumPy's type for these records."""

        def numpy_type(kind: Any) -> Any:
            if parts := getattr(kind, "__args__", None):
                return numpy_type(parts[0]), len(parts)
            return {int: np.int64, float: np.float64}[kind]

        return np.dtype([(name, numpy_type(kind)) for name, kind in cls.__annotations__.items()])


class Interrupt(Fields):
    """If `Interrupt.zeros(1)` is an argument of a loop, Ctrl-C sets it. No result is then read."""

    is_set: int


class Loop:
    """Decorates the outermost function of a search."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.__doc__ = function.__doc__
        self._seconds = 0.0
        self._compiled: Callable[..., Any] | None = None

    def run(self, *arguments: Any, seconds: float) -> Any:
        """Calls the function. `seconds` is a guess at how long that takes as plain Python."""
        return self.run_each([arguments], seconds=seconds)[0]

    def run_each(self, calls: Sequence[tuple[Any, ...]], *, seconds: float) -> list[Any]:
        """Calls the function on each tuple of arguments, in threads if it is compiled.

        No two calls may write to one array. `seconds` is the guess for all of them together.
        """
        self._seconds += seconds
        is_short = self._seconds < (_SECONDS_BEFORE_LOAD if _numba else _SECONDS_BEFORE_IMPORT)
        if is_short or not calls or (compiled := self._ready_for(calls[0])) is None:
            return [self.interpreted(*arguments) for arguments in calls]
        if seconds < _SECONDS_FOR_THREADS:
            return [compiled(*arguments) for arguments in calls]
        try:
            return in_threads(lambda arguments: compiled(*arguments), calls)
        except BaseException:
            for argument in itertools.chain.from_iterable(calls):
                if isinstance(argument, np.ndarray) and argument.dtype == Interrupt.dtype():
                    argument["is_set"] = 1
            raise

    def interpreted(self, *arguments: Any) -> Any:
        """Calls the function as plain Python, on lists, which it reads far faster than arrays."""
        lists: dict[int, tuple[np.ndarray, list[Any]]] = {}

        def plain(value: Any) -> Any:
            if isinstance(value, np.void):  # One record, which is a view into an array of them.
                return plain(np.asarray(value).reshape(1))[0]
            if isinstance(value, np.ndarray):
                return lists.setdefault(id(value), (value, _as_list(value)))[1]
            if isinstance(value, tuple):
                return getattr(value, "_make", tuple)(map(plain, value))
            return value.item() if isinstance(value, np.generic) else value

        result = self.function(*map(plain, arguments))
        for array, values in lists.values():
            if array.size and array.flags.writeable:
                is_records = array.dtype.names is not None
                array[...] = [tuple(vars(row).values()) for row in values] if is_records else values
        return result

    def compiled(self) -> Callable[..., Any]:
        """Returns the function under Numba, cached on disk if there is anywhere to write."""
        global _numba
        with _lock:
            if self._compiled is None:
                import numba.extending

                from cirq_nativeswap._numba_inner import InnerCompiler

                _numba, options = numba, _OPTIONS | {"pipeline_class": InnerCompiler}
                while _unregistered:
                    numba.extending.register_jitable(**options)(_unregistered.pop())
                _log.info("Loading %s under Numba.", self.function.__name__)
                try:
                    self._compiled = self._jitted(cache=True)
                except RuntimeError:  # Neither the package nor the user's cache can be written to.
                    self._compiled = self._jitted(cache=False)
            return self._compiled

    def _ready_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
        """Returns the function with its machine code made or loaded, or None if Numba is off."""
        with _lock:
            compiled: Any = self.compiled()
            if _numba.config.DISABLE_JIT:
                return None
            if compiled.signatures:
                return compiled
            signature = tuple(map(_numba.typeof, arguments))
            with elapsed("Compiling a search with Numba, once after installing"):
                try:
                    in_threads(compiled.compile, [signature])  # LLVM too is deaf to Ctrl-C.
                except Exception as error:  # A full disk, or a damaged cache. Any other recurs.
                    _log.info("Doing without Numba's cache: %r.", error)
                    if not compiled.signatures:
                        with contextlib.suppress(OSError):
                            compiled.recompile()  # Empties the cache, for the next process to fill.
                        compiled = self._compiled = self._jitted(cache=False)
                        compiled.compile(signature)
            return compiled

    def _jitted(self, *, cache: bool) -> Any:
        return _numba.njit(nogil=True, cache=cache, **_OPTIONS)(self._stamped())

    def _stamped(self) -> Callable[..., Any]:
        """Returns the function under a name that changes with any source that it can call.

        Numba itself renews its cache only when the outermost function's file changes.
        """
        digest = hashlib.sha256()
        for path in (inspect.getfile(self.function), __file__):
            digest.update(b"".join(_sources(pathlib.Path(path))))
        copy = types.FunctionType(self.function.__code__, self.function.__globals__)
        copy.__qualname__ = f"{self.function.__name__}_{digest.hexdigest()[:12]}"
        return copy


def _as_list(array: np.ndarray) -> list[Any]:
    if (names := array.dtype.names) is None:
        return array.tolist()
    rows = zip(*(array[name].tolist() for name in names))
    return [types.SimpleNamespace(**dict(zip(names, row))) for row in rows]


def _sources(first: pathlib.Path) -> Iterator[bytes]:
    """Yields the text of a file, and of those in its directory that it imports, at any remove."""
    paths = [first]
    for path in filter(os.path.isfile, paths):
        yield (text := path.read_bytes())
        imports = b" ".join(re.findall(rb"^(?:from|import) [^(\n]*(?:\([^)]*)?", text, re.M))
        for word in re.findall(r"\w+", imports.decode()):
            if (other := path.with_name(f"{word}.py")) not in paths:
                paths.append(other)


def random_state(*seeds: int) -> np.ndarray:
    """Returns the state from which `uniform` and `below` draw, for some whole numbers."""
    return np.random.SeedSequence(seeds).generate_state(1).astype(np.int64) | 1


@inner
def _next(state: Any) -> int:
    """Returns the next 32 bits of Marsaglia's xorshift generator (J. Stat. Softw. 8, 14, 2003)."""
    bits = state[0]
    bits ^= (bits << 13) & 0xFFFFFFFF
    bits ^= bits >> 17
    bits ^= (bits << 5) & 0xFFFFFFFF
    state[0] = bits
    return bits


@inner
def uniform(state: Any) -> float:
    """Returns a random number above 0 and below 1."""
    return _next(state) / 4294967296.0


@inner
def below(state: Any, stop: int) -> int:
    """Returns a random whole number from 0 to `stop` - 1, for a `stop` under 2³¹."""
    return (_next(state) * stop) >> 32
