"""NumPy's `.npy` and `.npz`, and SciPy's sparse `.npz`. Nothing is unpickled."""

import io
import zipfile
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

from cirq_nativeswap import _text
from cirq_nativeswap.io.limits import check_entries, check_nodes
from cirq_nativeswap.io.problems import attributes, layouts, matrices
from cirq_nativeswap.io.problems.graphs import build
from cirq_nativeswap.io.problems.matrices import Matrix
from cirq_nativeswap.io.problems.source import Source, too_large


def _loaded(load: Callable[[], Any]) -> Any:
    try:
        return load()
    except Exception as error:  # NumPy, SciPy and zipfile each have their own kinds.
        if "allow_pickle" in str(error):
            raise ValueError("this array holds pickled objects. Save it as floats.") from None
        raise ValueError(f"this is not a valid NumPy file ({error!s:.100}).") from None


def _real(array: Any, name: str = "an array") -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers. Got dtype {array.dtype}.")
    check_entries(array.size, "entries")
    return array.astype(float, copy=False)


def _table(array: np.ndarray, source: Source) -> nx.Graph | Matrix:
    """Reads a square array as a matrix, and one of two or three columns as edges."""
    square = array.ndim == 2 and array.shape[0] == array.shape[1]
    if square and (source.layout == "matrix" or (source.layout is None and len(array) != 3)):
        source.layout = "matrix"
        return matrices.from_array(array, source)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(
            f"an array must be square, or have an edge on each row. Got shape {array.shape}."
        )
    return layouts.read_lists(array.tolist(), source)


def read_npy(source: Source) -> nx.Graph | Matrix:
    """Reads one array."""
    array = _loaded(lambda: np.lib.format.read_array(io.BytesIO(source.data), allow_pickle=False))
    return _table(_real(array), source)


def read_npz(source: Source) -> nx.Graph | Matrix:
    """Reads a sparse matrix, or one array with perhaps `h` and `offset`. `Q` is a QUBO."""
    members = _loaded(lambda: zipfile.ZipFile(io.BytesIO(source.data)).infolist())
    names = [member.filename for member in members]
    if not names or not all(name.endswith(".npy") for name in names):
        raise ValueError("this is a zip archive, but not one of NumPy. Unpack it.")
    if sum(member.file_size for member in members) > _text.MAX_BYTES:
        raise ValueError(too_large())
    if {"format.npy", "shape.npy", "data.npy"} <= set(names):
        return _sparse(source)
    loaded = _loaded(lambda: dict(np.load(io.BytesIO(source.data), allow_pickle=False)))
    if not all(isinstance(array, np.ndarray) for array in loaded.values()):
        raise ValueError("this is not a valid NumPy file.")
    fields, offset = (attributes.take(loaded, name, "the arrays") for name in ("h", "offset"))
    if len(loaded) != 1:
        raise ValueError(
            "an .npz file must hold one matrix, and perhaps h and offset. "
            f"Got {', '.join(name.removesuffix('.npy') for name in names):.80}."
        )
    [(name, array)] = loaded.items()
    if name.lower() in ("q", "qubo") and source.kind is None:
        source.kind = "qubo"
    if name.lower() in ("q", "qubo", "j") or fields is not None or offset is not None:
        source.layout = "matrix"
    found = _table(_real(array, repr(name)), source)
    if not isinstance(found, Matrix):
        return found
    if fields is not None:
        fields = _real(fields, "h")
        if fields.shape != (len(array),) or not np.isfinite(fields).all():
            raise ValueError(f"h must hold {len(array):,} finite numbers. Got {fields!s:.60}.")
        found = found._replace(values=found.values + np.diag(fields))
    if offset is not None:
        found = found._replace(offset=attributes.number(offset.squeeze().tolist(), "the offset"))
    return found


def _sparse(source: Source) -> nx.Graph:
    matrix = _loaded(lambda: scipy.sparse.load_npz(io.BytesIO(source.data)))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"a matrix must be square. Got shape {matrix.shape}.")
    check_nodes(matrix.shape[0])
    _real(matrix.data)
    if hasattr(matrix, "check_format"):  # SciPy's loops trust the indices.
        _loaded(lambda: matrix.check_format(full_check=True))
    entries = scipy.sparse.coo_array(matrix, dtype=float)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    edges = (
        (f"entry ({i}, {j})", i, j, attributes.number(weight, f"entry ({i}, {j})"))
        for i, j, weight in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist())
    )
    return build(((node, 0.0) for node in range(matrix.shape[0])), edges, source, diagonal=True)
