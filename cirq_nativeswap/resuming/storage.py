"""The files of a run's folder: JSON and NumPy's .npz, each written whole or not at all."""

import contextlib
import io
import json
import os
import pathlib
import sys
import time
import urllib.parse
import warnings
import weakref
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO, Any

import cirq
import numpy as np

from cirq_nativeswap._sampler_protocol import Results
from cirq_nativeswap._text import write_bytes

Arrays = dict[str, np.ndarray]

#: How long to wait for another process that is making the same call.
_LOCK_SECONDS = 10.0


class Disk:
    """Writes a folder's files. What has been paid for stays in memory while the disk is full."""

    def __init__(self) -> None:
        self._unsaved: dict[pathlib.Path, bytes] = {}
        weakref.finalize(self, _last_try, self._unsaved)

    def keep(self, path: pathlib.Path, data: bytes, what: str) -> None:
        """Writes a file, or warns and holds it back."""
        try:
            write_bytes(path, data)
        except OSError as error:
            self._unsaved[path] = data
            warnings.warn(
                f"Could not save {what} in {path}: {error.strerror}. This call goes on, and no "
                "other is made until the file has been saved. Make room before this process ends.",
                stacklevel=2,
            )
        else:
            self._unsaved.pop(path, None)

    def catch_up(self) -> None:
        """Writes what was held back, or raises the OSError."""
        for path, data in list(self._unsaved.items()):
            write_bytes(path, data)
            self._unsaved.pop(path, None)


def _last_try(unsaved: dict[pathlib.Path, bytes]) -> None:
    for path, data in unsaved.items():
        with contextlib.suppress(OSError):
            write_bytes(path, data)


def json_bytes(data: Any) -> bytes:
    """Returns the content of a JSON file."""
    return json.dumps(data).encode() + b"\n"


def load_json(path: pathlib.Path) -> dict[str, Any]:
    """Returns the object in a JSON file, or raises a ValueError if the file is damaged."""
    try:
        data = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged ({error}).") from None
    if not isinstance(data, dict):
        raise ValueError(f"{path} is damaged (it holds no JSON object).")
    return data


def npz_bytes(arrays: Mapping[str, np.ndarray]) -> bytes:
    """Returns what `np.savez_compressed` would write, but several times sooner."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    return content.getvalue()


def load_npz(path: pathlib.Path) -> Arrays:
    """Returns the arrays in a file, or raises a ValueError if it is damaged. Nothing is run."""
    content = io.BytesIO(path.read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(
                    io.BytesIO(archive.read(name)), allow_pickle=False
                )
                for name in archive.namelist()
            }
    except Exception as error:  # Zip, zlib and NumPy's header parser each have their own.
        raise ValueError(f"{path} is damaged ({error}).") from None


def shots_as_arrays(results: Results) -> Arrays:
    """Returns each key's record under the name "request/point/key"."""
    arrays = {"points": np.array([len(sweep) for sweep in results], int)}
    for request, sweep in enumerate(results):
        for point, result in enumerate(sweep):
            for key, bits in result.records.items():
                arrays[f"{request}/{point}/{urllib.parse.quote(key, safe='(),: ')}"] = bits
    arrays["arrays"] = np.array(len(arrays) - 1)
    return arrays


def shots_from_arrays(arrays: Arrays, points: list[list[cirq.ParamResolver]]) -> Results:
    """Undoes `shots_as_arrays`, or raises a ValueError if the arrays are not for these points."""
    records: list[list[Arrays]] = [[{} for _ in sweep] for sweep in points]
    names = [name for name in arrays if "/" in name]
    try:
        if arrays["points"].tolist() != list(map(len, points)) or arrays["arrays"] != len(names):
            raise ValueError("it has the wrong number of results")
        for name in names:
            request, point, key = name.split("/")
            if arrays[name].ndim != 3:
                raise ValueError(f"{name} has the wrong shape")
            records[int(request)][int(point)][urllib.parse.unquote(key)] = arrays[name]
    except LookupError as error:
        raise ValueError(f"it has no place for {error}") from None
    return [
        [cirq.ResultDict(params=point, records=bits) for point, bits in zip(*sweep)]
        for sweep in zip(points, records)
    ]


def set_aside(path: pathlib.Path, error: ValueError) -> None:
    """Renames a damaged file, so that it can be made anew, and says so."""
    os.replace(path, path.with_name(f"{path.name}.damaged"))
    warnings.warn(f"{error} It is set aside, and will be made again.", stacklevel=2)


@contextlib.contextmanager
def locked(directory: pathlib.Path) -> Iterator[None]:
    """Keeps other processes out of a directory. The system frees the lock if this one dies."""
    with (directory / "lock").open("ab") as file:
        deadline = time.monotonic() + _LOCK_SECONDS
        while not _set_lock(file, True):
            if time.monotonic() > deadline:
                raise BlockingIOError(
                    f"Another process is making this very call, in {directory}. Nothing was sent "
                    "from here. Run again when that process has ended, and its shots are used."
                )
            time.sleep(0.05)
        try:
            yield
        finally:
            _set_lock(file, False)


def _set_lock(file: IO[bytes], held: bool) -> bool:
    """Returns False if another process has the lock. Some network disks have no locks at all."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        if held:
            warnings.warn(f"{file.name} cannot be locked, so run one process only.", stacklevel=2)
    return True
