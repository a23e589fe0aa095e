"""Two-qubit gates as points in the Weyl chamber."""

import itertools
from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes

from cirq_nativeswap.linalg.kak import kak

#: In units of π/4.
_CORNERS = {"I": (0, 0, 0), "CZ": (1, 0, 0), "iSWAP": (1, 1, 0), "SWAP": (1, 1, 1)}
_LANDMARKS = _CORNERS | {"√iSWAP": (0.5, 0.5, 0), "B": (1, 0.5, 0)}
#: Where each name stands, and which of its sides is there: outside the chamber's outline, where no
#: dot can be.
_NAMES_AT = {
    "I": ((-0.04, 0, 0), "right"),
    "CZ": ((1.07, -0.03, -0.02), "left"),
    "iSWAP": ((1.07, 1, 0), "left"),
    "SWAP": ((1.07, 1, 1), "left"),
    "√iSWAP": ((0.2, 0.5, 0.38), "right"),
    "B": ((1.08, 0.5, 0), "left"),
}
#: The name of each coordinate, beside the edge along which it alone grows.
_COORDINATES_AT = {"XX": (0.55, -0.1, -0.05), "YY": (1.16, 0.2, -0.02), "ZZ": (1.1, 1, 0.5)}
#: Whole-number values get a legend and not a colour bar, if there are no more than this.
_MOST_CLASSES = 6


def weyl_chamber(
    gates: Iterable[Any],
    values: Iterable[float] | None = None,
    *,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draws two-qubit gates in the Weyl chamber and returns the axes.

    A gate that equals `exp(i(x XX + y YY + z ZZ))` up to one-qubit gates, with
    `π/4 ≥ x ≥ y ≥ |z|`, is the point (x, y, |z|), in units of π/4. So a gate and its inverse
    share a point. The edges from I to CZ, on to iSWAP and up to SWAP are the three axes.

    Args:
        gates: Gates, operations or circuits on two qubits, or 4 by 4 unitaries.
        values: A number for each gate, such as its duration, which gives its colour.
        label: What the values are.
        ax: Axes with `projection="3d"`; new ones by default.
    """
    points = _points(gates)
    numbers = None if values is None else np.array(list(values))
    if numbers is not None and (numbers.shape != (len(points),) or numbers.dtype.kind not in "iuf"):
        raise ValueError(
            f"values must hold one number for each of the {len(points)} gates. "
            f"Got {numbers.dtype} of shape {numbers.shape}."
        )
    axes: Any = ax or plt.figure(figsize=(6, 4.5)).add_subplot(projection="3d")
    if axes.name != "3d":
        raise ValueError(f'ax must have projection="3d". Got {axes.name!r}.')
    _draw_chamber(axes)
    style = {"s": 12, "depthshade": False}
    if numbers is None:
        axes.scatter(*points.T, **style)
    elif numbers.dtype.kind in "iu" and 0 < len(set(numbers)) <= _MOST_CLASSES:
        for number in sorted(set(numbers)):
            own = points[numbers == number]
            axes.scatter(*own.T, label=str(number), color=f"C{number % 10}", **style)
        axes.legend(title=label, loc="upper left", frameon=False)
    else:
        dots = axes.scatter(*points.T, c=numbers, **style)
        axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.6, pad=0.05)
    return axes


def _points(gates: Iterable[Any]) -> np.ndarray:
    matrices = []
    for gate in gates:
        matrix = gate if isinstance(gate, np.ndarray) else cirq.unitary(gate, None)
        if matrix is None or matrix.shape != (4, 4) or not cirq.is_unitary(matrix, atol=1e-6):
            raise ValueError(f"Only a two-qubit unitary has a point. Got {gate!r:.80}.")
        matrices.append(matrix)
    if not matrices:
        return np.zeros((0, 3))
    vectors = kak(np.array(matrices, complex)).coords
    return np.abs(vectors) / (np.pi / 4)


def _draw_chamber(ax: Any) -> None:
    for edge in itertools.combinations(_CORNERS.values(), 2):
        ax.plot(*zip(*edge), color="0.3", linewidth=0.8)
    ax.computed_zorder = False  # Or else Matplotlib puts the dots above all lines and names.
    for name, point in _LANDMARKS.items():
        ax.plot(*point, "k.", zorder=10)
        place, side = _NAMES_AT[name]
        ax.plot(*zip(point, place), color="black", linewidth=0.5, zorder=10)
        ax.text(*place, name, size=9, weight="bold", ha=side, va="center", zorder=10)
    for name, place in _COORDINATES_AT.items():
        ax.text(*place, name, size=9, color="0.4", ha="center", va="center", zorder=10)
    ax.set(xlim=(0, 1.2), ylim=(0, 1.2), zlim=(0, 1))
    ax.set_box_aspect((1, 1, 0.85), zoom=1.2)
    ax.set_axis_off()
    ax.view_init(elev=22, azim=-68)
