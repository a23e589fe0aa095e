"""The folder of a run. docs/resuming.md describes its files."""

import contextlib
import datetime
import itertools
import pathlib
import secrets
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import cirq

from cirq_nativeswap._sampler_protocol import Request, Results, Traits, traits_of, without_folder
from cirq_nativeswap._sampling import run_as_given
from cirq_nativeswap._serial import check_version
from cirq_nativeswap._text import Path, as_path, write_bytes
from cirq_nativeswap.io import read_device, write_device
from cirq_nativeswap.resuming import storage
from cirq_nativeswap.resuming.fingerprints import plain_fingerprint, plain_requests
from cirq_nativeswap.resuming.journal import Call, Entry

_FORMAT, VERSION = "cirq_nativeswap run", 1
MARKER, DEVICE, CIRCUITS, CALLS = "run.json", "device.json", "circuits", "calls"
#: In a call's directory: what was asked, and with ".npz" what came back.
REQUEST, SHOTS = "request.json", "shots"


class RunFolder:
    """Answers each call from a folder if it can, and otherwise has it run and writes it down."""

    def __init__(self, path: Path, strict: bool) -> None:
        self.path, self._strict = as_path(path).absolute(), strict
        self._disk, self._lock = storage.Disk(), threading.Lock()
        self._warned: set[str] = set()
        #: The calls of this run so far, by the names of their directories.
        self._made: set[str] = set()
        if self.path.exists() and not self.path.is_dir():
            raise NotADirectoryError(f"folder must be a directory. Got the file {self.path}.")
        self.path.mkdir(parents=True, exist_ok=True)
        if (marker := _intact(self.path / MARKER)) is None:
            marker = {"format": _FORMAT, "version": VERSION}
            write_bytes(self.path / MARKER, storage.json_bytes(marker))
        check_marker(marker, self.path)
        self._earlier = {call.name for call in self.path.glob(f"{CALLS}/*") if _was_begun(call)}

    def answer(
        self,
        sampler: cirq.Sampler,
        requests: Sequence[Request],
        run: Callable[[cirq.Sampler, Sequence[Request]], Results] = run_as_given,
        treatment: str = "",
    ) -> Results:
        """Returns the results of one call. `treatment` is what `run` adds to the sampler's.

        1. The call is named by its content, and by how often this run has made it.
        2. If the folder has its shots, they are the answer.
        3. Otherwise the request is written down, which shows that the disk has room.
        4. `run` does the work. It notes each job and keeps each piece, or finds them in the folder.
        5. The shots are kept, and the pieces deleted. The jobs' IDs stay.
        """
        sampler = without_folder(sampler)
        traits = traits_of(sampler)
        treatment = ", ".join(filter(None, [treatment, traits.treatment]))
        asked = {"treatment": treatment, "requests": plain_requests(requests)}
        with self._named(plain_fingerprint(asked)) as directory:

            def entry() -> Entry:
                token = self._described(directory, asked, requests, traits)
                return Entry(Call(directory, self._disk, token, self._mismatch), SHOTS)

            if (directory / f"{SHOTS}.npz").exists():
                if (results := entry().recalled(requests, traits.generator)) is not None:
                    return results
            elif not _was_begun(directory):
                self._check_still_matches(traits)
            self._disk.catch_up()
            directory.mkdir(parents=True, exist_ok=True)
            with storage.locked(directory):
                call = entry()  # Another process may have finished it meanwhile.
                if (results := call.recalled(requests, traits.generator)) is None:
                    results = call.recorded(lambda: run(sampler, requests), traits.generator)
                if call.path("npz").exists():
                    for piece in directory.glob("*-*.npz"):
                        piece.unlink(missing_ok=True)
            return results

    @contextlib.contextmanager
    def _named(self, content: str) -> Iterator[pathlib.Path]:
        """Gives a call's directory. A call that fails does not count, so it may be made again."""
        with self._lock:
            names = (f"{content}-{count}" for count in itertools.count(1))
            self._made.add(name := next(name for name in names if name not in self._made))
        try:
            yield self.path / CALLS / name
        except BaseException:
            self._made.discard(name)
            raise

    def _described(
        self,
        directory: pathlib.Path,
        asked: dict[str, Any],
        requests: Sequence[Request],
        traits: Traits,
    ) -> str:
        """Writes down a call, unless that has been done, and returns its token."""
        saved = _intact(directory / REQUEST)
        if saved and "token" in saved and _was_begun(directory):
            if saved.get("sampler") != traits.name:
                self._mismatch(
                    f"Its shots are from {saved.get('sampler')}, and will be used, though this "
                    f"run is on {traits.name}."
                )
            return str(saved["token"])
        if traits.device is not None and not (self.path / DEVICE).exists():
            with contextlib.suppress(TypeError):  # A user's own kind of device has no file.
                write_device(traits.device, self.path / DEVICE)
        (self.path / CIRCUITS).mkdir(exist_ok=True)
        circuits = {plain["circuit"]: r.circuit for plain, r in zip(asked["requests"], requests)}
        for name, circuit in circuits.items():
            if not (path := self.path / CIRCUITS / f"{name}.json").exists():
                write_bytes(path, _circuit_json(circuit))
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="microseconds")
        about = {"time": now, "sampler": traits.name, "token": secrets.token_hex(8)}
        write_bytes(directory / REQUEST, storage.json_bytes(about | asked))
        return about["token"]

    def _check_still_matches(self, traits: Traits) -> None:
        """A script that is run again makes all its earlier calls before it makes a new one."""
        if not (unused := self._earlier - self._made):
            return
        cause = "Has the script, a seed, the device or a package changed?"
        with contextlib.suppress(OSError, ValueError):
            if traits.device not in (None, read_device(self.path / DEVICE)):
                cause = (
                    "The device is not the one that it began with. To resume, compile for "
                    f"read_device({str(self.path / DEVICE)!r})."
                )
        self._mismatch(
            f"It makes a new call, for new shots, and leaves {len(unused)} of the folder's "
            f"{len(self._earlier)} unused. {cause}",
            once="new call",
        )

    def _mismatch(self, how: str, once: str | None = None) -> None:
        message = f"This run no longer matches its folder {self.path}."
        if self._strict:
            raise ValueError(
                f"{message} {how} So it was stopped. For a new run, use another folder."
            )
        if (once or how) not in self._warned:
            warnings.warn(f"{message} {how}", stacklevel=5)
            self._warned.add(once or how)

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A ResumableSampler cannot be copied to another process, since every copy would take "
            "the same shots from the folder. Make one there, with a folder of its own."
        )


def check_marker(marker: dict[str, Any], folder: pathlib.Path) -> None:
    """Refuses a folder that a later release or another program wrote."""
    if marker.get("format") != _FORMAT:
        raise ValueError(f"{folder / MARKER} is not from a ResumableSampler. Use another folder.")
    check_version("run", marker.get("version"), VERSION)


def _intact(path: pathlib.Path) -> dict[str, Any] | None:
    """Returns the content of a file that can be made again, or None if it must be."""
    try:
        return storage.load_json(path)
    except FileNotFoundError:
        return None
    except ValueError as error:
        storage.set_aside(path, error)
        return None


def _was_begun(directory: pathlib.Path) -> bool:
    """Whether anything was sent for a call. One that was refused leaves only its request."""
    return any(directory.glob("*.npz")) or any(directory.glob("job-*.json"))


def _circuit_json(circuit: cirq.AbstractCircuit) -> bytes:
    try:
        return cirq.to_json(circuit, indent=None).encode()
    except (TypeError, ValueError):  # A user's own gate, or a formula that Cirq cannot save.
        return storage.json_bytes({"repr": repr(circuit)})
