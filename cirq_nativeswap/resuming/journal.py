"""What is written down while one call is under way.

A call is done in pieces: the parts of its batch, or the jobs of a service. Each is an `Entry`,
named by its content and by how often its parent has asked for that. Whatever sampler does the
work, at any depth of wrapping, finds the entry that it works for in `current_entry()`.
"""

import collections
import contextlib
import contextvars
import json
import pathlib
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap._sampler_protocol import Request, Results, points_of
from cirq_nativeswap._text import write_bytes
from cirq_nativeswap.resuming import storage
from cirq_nativeswap.resuming.fingerprints import fingerprint

_current: contextvars.ContextVar["Entry | None"] = contextvars.ContextVar("entry", default=None)


class Call(NamedTuple):
    """What the entries of one call share.

    Attributes:
        directory: Where their files are.
        disk: What writes them.
        token: Random digits, which tell this call's jobs from those of the same script elsewhere.
        mismatch: Is told how the run has stopped matching its folder, and warns or raises.
    """

    directory: pathlib.Path
    disk: storage.Disk
    token: str
    mismatch: Callable[[str], None]


class Entry:
    """A piece of work. Its outcome is kept in NAME.npz, and a note on its progress in NAME.json."""

    def __init__(self, call: Call, name: str, family: Collection[str] = ()) -> None:
        self.call, self.name = call, name
        #: The names of its parent's children so far, and of its own.
        self._family, self._children = family, set[str]()
        self._asked: collections.Counter[str] = collections.Counter()

    def child(self, kind: str, content: str) -> "Entry":
        """Returns the entry of the next piece that has this fingerprint."""
        self._asked[content] += 1
        parent, piece = fingerprint(self.name)[:8], fingerprint(content, str(self._asked[content]))
        self._children.add(name := f"{kind}-{parent}-{piece}")
        return Entry(self.call, name, self._children)

    def check_expected(self) -> None:
        """Objects to a new job if an earlier run of the same call submitted other ones."""
        notes = self.call.directory.glob(f"{self.name.rpartition('-')[0]}-*.json")
        others = [Entry(self.call, note.stem) for note in notes if note.stem not in self._family]
        if ids := [job_id for other in others if (job_id := (other.note() or {}).get("id"))]:
            self.call.mismatch(
                f"A call sends other circuits than before, for new shots, and leaves the jobs "
                f"{ids} unused. Has the device or a package changed?"
            )

    def path(self, suffix: str) -> pathlib.Path:
        """Returns one of its two files."""
        return self.call.directory / f"{self.name}.{suffix}"

    def note(self) -> dict[str, Any] | None:
        """Returns None if the work was never begun. A damaged note is an empty one."""
        try:
            return storage.load_json(self.path("json"))
        except FileNotFoundError:
            return None
        except ValueError:
            return {}

    def write_note(self, note: dict[str, Any], paid_for: str | None) -> None:
        """Saves a note. A full disk stops the run only if the note is on nothing paid for yet."""
        if paid_for:
            self.call.disk.keep(self.path("json"), storage.json_bytes(note), paid_for)
        else:
            self.call.disk.catch_up()
            write_bytes(self.path("json"), storage.json_bytes(note))

    def outcome(self, read: Callable[[storage.Arrays], Any] = dict) -> Any:
        """Returns what `read` makes of the arrays that were kept, or None if there are none."""
        path = self.path("npz")
        try:
            arrays = storage.load_npz(path)
            try:
                return read(arrays)
            except ValueError as error:
                raise ValueError(f"{path} is damaged ({error}).") from None
        except FileNotFoundError:
            return None
        except ValueError as error:
            storage.set_aside(path, error)
            return None

    def keep(self, arrays: storage.Arrays) -> None:
        """Saves the outcome."""
        self.call.disk.keep(self.path("npz"), storage.npz_bytes(arrays), "shots")

    def recalled(self, requests: Sequence[Request], generator: Any = None) -> Results | None:
        """Returns the results that were kept, if any, and moves a simulator's generator on."""

        def read(arrays: storage.Arrays) -> Results:
            results = storage.shots_from_arrays(arrays, [points_of(r.sweep) for r in requests])
            _move_on(generator, arrays.get("generator"), self.path("npz"))
            return results

        return self.outcome(read)

    def recorded(self, run: Callable[[], Results], generator: Any = None) -> Results:
        """Does the work as the current entry, and keeps its results."""
        before = _state(generator)
        with self._as_current():
            results = run()
        arrays = storage.shots_as_arrays(results)
        if before is not None:
            arrays["generator"] = np.array([fingerprint(before), _state(generator)], "S")
        self.keep(arrays)
        return results

    @contextlib.contextmanager
    def _as_current(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


def current_entry() -> Entry | None:
    """Returns the entry that is being worked on, or None if no folder keeps this run."""
    return _current.get()


def _state(generator: Any) -> str | None:
    """The module np.random, which an unseeded simulator holds, is not ours to save or to set."""
    if isinstance(generator, np.random.Generator):
        state: Any = generator.bit_generator.state
    elif isinstance(generator, np.random.RandomState):
        state = generator.get_state(legacy=False)
    else:
        return None
    return json.dumps(state, default=np.ndarray.tolist)


def _move_on(generator: Any, saved: np.ndarray | None, path: pathlib.Path) -> None:
    """Leaves a generator as if it had drawn the shots that were taken from the folder.

    Otherwise a seeded simulator would draw those shots again for the next request. If it is not
    where it was when it drew them, it goes to a new state instead.
    """
    if (now := _state(generator)) is None:
        return
    if saved is not None and saved[0].decode() == fingerprint(now):
        state = json.loads(saved[1])
    else:
        kind = getattr(np.random, json.loads(now)["bit_generator"])
        seed = int(fingerprint(now, path.parent.name, path.name), 16)
        state = json.loads(now) | kind(seed).state
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    else:
        generator.set_state(state)
