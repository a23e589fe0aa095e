"""The Weyl chamber: which interaction a two-qubit gate is, once one-qubit gates are set aside.

An interaction is `A(x, y, z) = exp(i(x XX + y YY + z ZZ))`. Here its axes are turned so that the
axis of any symmetry is z, which is the axis of the hardware's free rotations.
"""

import enum
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, kak

#: A coordinate within `su2.ATOL` of a multiple of this, the size of CT, is taken to be on it.
_GRID = QUARTER / 4


class Shape(enum.IntEnum):
    """The kinds of interaction, by the symmetry that they have."""

    GENERIC = 0
    #: A(x, 0, z), with z ≥ x > 0.
    PLANAR = 1
    #: A(0, 0, z). A Z rotation passes along each wire.
    ZZ = 2
    #: A(π/4, π/4, z). A Z rotation passes to the other wire.
    ZZ_SWAP = 3
    #: A(π/4, π/4, π/4). Any one-qubit gate passes to the other wire.
    SWAP = 4


class Interactions(NamedTuple):
    """Gates as `after · A(coords) · before`. `before` and `after` have a gate for each qubit."""

    coords: np.ndarray
    before: np.ndarray
    after: np.ndarray


def interactions(unitaries: np.ndarray) -> Interactions:
    """Decomposes 4×4 unitaries, each to the one A of its class that `Shape` describes."""
    coords, before, after = kak(unitaries)
    nearest = np.rint(coords / _GRID) * _GRID
    coords = np.where(np.abs(coords - nearest) < su2.ATOL, nearest, coords) + 0.0
    # Unless the gate swaps, its largest term becomes the ZZ term.
    cycled = coords[:, 1] != QUARTER
    coords[cycled] = coords[cycled][:, [1, 2, 0]]
    turn = su2.CYCLES[cycled.astype(int)][:, None]
    before, after = su2.mul(su2.inverse(turn), before), su2.mul(after, turn)
    # XX commutes with A. Use it to keep the first qubit upright, as a diagonal gate has it.
    flip = su2.PAULIS[2 * (su2.polar(before[:, :1]) > 2)]
    before, after = su2.mul(flip, before), su2.mul(after, flip)
    swaps = (coords == QUARTER).all(axis=1)
    after[swaps] = su2.mul(after[swaps], before[swaps, ::-1])
    before[swaps] = su2.IDENTITY
    return Interactions(coords, before, after)


def shapes(coords: np.ndarray) -> np.ndarray:
    """Returns the `Shape` of each row of the coordinates that `interactions` gives."""
    x, y, z = coords.T
    swapping = Shape.ZZ_SWAP + (z == QUARTER)
    return np.where(y == QUARTER, swapping, (y == 0) * (Shape.PLANAR + (x == 0)))


#: A cell of the chamber, within which gates cost about the same. It gives the sizes of the three
#: coordinates, largest first, each as 0 (zero), 1 (below π/8), 2 (π/8), 3 (above) or 4 (π/4).
Cell = tuple[int, int, int]
CZ_CELL: Cell = (4, 0, 0)
SWAP_CELL: Cell = (4, 4, 4)
GENERIC_CELL: Cell = (3, 3, 1)


def cells(coords: np.ndarray) -> list[Cell]:
    """Returns the cell of each row of the coordinates that `interactions` gives."""
    eighths = np.sort(np.abs(coords), axis=1)[:, ::-1] / (QUARTER / 2)
    levels = (np.floor(eighths) + np.ceil(eighths)).astype(int)
    return [(x, y, z) for x, y, z in levels.tolist()]


def with_swap(cell: Cell) -> Cell:
    """Returns the cell of a gate once a SWAP has joined it."""
    return 4 - cell[2], 4 - cell[1], 4 - cell[0]
