"""Angles for many layers from the best angles for one.

As multiples of the best angles for one layer, those for p layers hardly depend on the problem.
"""

import numpy as np

#: Those multiples of γ and of β, for MaxCut on the infinite tree of degree 5. From degree 3 to the
#: complete graph they change by a few percent. `test_transfer.py` checks them against `Tree`.
MULTIPLES = (
    ((1.0,), (1.0,)),
    ((0.774, 1.391), (1.335, 0.710)),
    ((0.672, 1.215, 1.397), (1.473, 1.038, 0.558)),
    ((0.598, 1.099, 1.244, 1.426), (1.521, 1.180, 0.878, 0.465)),
    ((0.551, 1.022, 1.119, 1.272, 1.447), (1.563, 1.249, 1.025, 0.787, 0.402)),
    ((0.513, 0.966, 1.049, 1.145, 1.298, 1.465), (1.584, 1.293, 1.103, 0.941, 0.705, 0.351)),
)
#: The multiples at the start and at the end of a ramp: straight lines through the last row above,
#: but for β, which must reach 0 so that a long ramp ends in an eigenstate of H.
_RAMP = ((0.5, 1.55), (1.7, 0.0))


def transferred(one_layer: np.ndarray, layers: int) -> np.ndarray:
    """Returns the table's angles, or past its end a linear ramp, scaled to a problem."""
    if layers <= len(MULTIPLES):
        return one_layer * MULTIPLES[layers - 1]
    times = (np.arange(layers) + 0.5) / layers
    return one_layer * [start + (end - start) * times for start, end in _RAMP]


def stretched(angles: np.ndarray, layers: int) -> np.ndarray:
    """Returns the same schedule in another number of layers, by linear interpolation."""
    old, new = np.linspace(0, 1, angles.shape[1]), np.linspace(0, 1, layers)
    return np.array([np.interp(new, old, row) for row in angles])
