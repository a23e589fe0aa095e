"""A circuit as Pauli transfer matrices, fused into blocks on two wires.

A transfer matrix takes the means of I, X, Y and Z before a gate or an error to those after it. On
two wires the index is 4 · (the first wire's Pauli) + (the second's).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

#: The means of I, X, Y and Z in |0⟩.
GROUND = np.array([1.0, 0.0, 0.0, 1.0])

_IDENTITY = np.eye(4)
_SWAPPED = np.arange(16).reshape(4, 4).T.ravel()


class Channel(NamedTuple):
    """A gate or an error on one or two wires, with its transfer matrix."""

    wires: tuple[int, ...]
    matrix: np.ndarray
    is_error: bool = False


class Blocks(NamedTuple):
    """A whole circuit as channels on two wires, in time order. Every wire is in one at least.

    Attributes:
        wire_count: The number of wires.
        wires: The two wires of each block.
        matrices: The transfer matrix of each.
        has_gate: Whether each holds a two-qubit gate, and not only errors such as static ZZ.
        has_errors: Whether there is any error in the circuit.
    """

    wire_count: int
    wires: np.ndarray
    matrices: np.ndarray
    has_gate: np.ndarray
    has_errors: bool


def side_by_side(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Returns the matrices on two wires, given those on each."""
    product = first[..., :, None, :, None] * second[..., None, :, None, :]
    return product.reshape(*first.shape[:-2], 16, 16)


def fused(channels: Iterable[Channel], wire_count: int) -> Blocks:
    """Joins all that happens on a pair between its contacts with other wires.

    A wire that meets no other gets a spare wire as its partner.
    """
    pending = [_IDENTITY] * wire_count
    latest: list[int | None] = [None] * wire_count
    pairs: list[tuple[int, ...]] = []
    matrices: list[np.ndarray] = []
    has_gate: list[bool] = []
    has_errors = False
    for wires, matrix, is_error in channels:
        has_errors = has_errors or is_error
        if len(wires) == 1:
            pending[wires[0]] = matrix.dot(pending[wires[0]])
            continue
        if wires[0] > wires[1]:
            wires, matrix = wires[::-1], matrix[_SWAPPED][:, _SWAPPED]
        a, b = wires
        if pending[a] is not _IDENTITY or pending[b] is not _IDENTITY:
            matrix = matrix.dot(side_by_side(pending[a], pending[b]))
            pending[a] = pending[b] = _IDENTITY
        if (block := latest[a]) is not None and block == latest[b]:
            matrices[block] = matrix.dot(matrices[block])
            has_gate[block] |= not is_error
        else:
            latest[a] = latest[b] = len(pairs)
            pairs.append(wires)
            matrices.append(matrix)
            has_gate.append(not is_error)
    has_spare = None in latest
    for wire, block in enumerate(latest):
        if block is None:
            pairs.append((wire, wire_count))
            matrices.append(side_by_side(pending[wire], _IDENTITY))
            has_gate.append(False)
        else:
            ends = [pending[wire] if other == wire else _IDENTITY for other in pairs[block]]
            matrices[block] = side_by_side(*ends).dot(matrices[block])
    return Blocks(
        wire_count + has_spare,
        np.array(pairs, np.int64).reshape(-1, 2),
        np.reshape(matrices, (-1, 16, 16)),
        np.array(has_gate, bool),
        has_errors,
    )


def all_means(blocks: Blocks) -> np.ndarray:
    """Returns the mean of every Pauli string, with an axis for each wire. Only for few wires."""
    means = np.ones([1] * blocks.wire_count)
    for wires, matrix in zip(blocks.wires.tolist(), blocks.matrices):
        tensor = matrix.reshape(4, 4, 4, 4)
        for axis, wire in enumerate(wires, 2):
            if means.shape[wire] == 1:  # The wire is still in |0⟩.
                tensor = np.expand_dims(np.tensordot(tensor, GROUND, (axis, 0)), axis)
        means = np.moveaxis(np.tensordot(tensor, means, ((2, 3), wires)), (0, 1), wires)
    return means
