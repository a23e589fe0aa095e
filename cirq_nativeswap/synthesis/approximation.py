"""Leaving out rotations that cost more error than they are worth, within a tolerance.

The *distance* of two circuits is the least operator norm ‖U - e^{iφ} V‖ over the global phase φ.
It bounds how far any state can end from where it should, and so the total variation distance of
any measurement. The distances of successive changes add up, at worst.

Rounding the coordinates of a block by a ≥ b ≥ c multiplies it by an interaction whose eigenphases
span 2 (a + b). So it moves the circuit by

    distance = 2 sin((a + b) / 2),        and adds        infidelity ≈ a² + b² + c².

It is *worthwhile* if it saves entanglers whose calibrated loss is more than that infidelity. Of the
worthwhile roundings, those with the least distance for their gain are made while the tolerance
lasts. A one-qubit gate is likewise rounded to a tilt that takes fewer pulses.
"""

import itertools
import logging
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._options import MAX_DISTANCE
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.operations import Block
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.linalg.kak import QUARTER, interaction
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: A coordinate is rounded to a multiple of the size of CZ or of CS.
_GRIDS = (QUARTER, QUARTER / 2)


class Approximation(NamedTuple):
    """A circuit, and a bound on its distance from the one that it stands for."""

    circuit: BlockCircuit
    error_bound: float


def checked_tolerance(tolerance: Any) -> float:
    """Returns a user's tolerance, or says why it is none."""
    return real_number("tolerance", tolerance, 0, MAX_DISTANCE)


def rotation_distance(angle: np.ndarray) -> np.ndarray:
    """Returns the distance of `exp(i angle P)` from the identity, for a product of Paulis P."""
    return 2 * np.sin(np.abs(angle - np.pi * np.rint(angle / np.pi)) / 2)


def within(tolerance: float, distance: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Returns the indices of the changes to make: the best that gain, while the tolerance lasts."""
    order = np.flatnonzero(gain > 0)
    order = order[np.argsort(distance[order] / gain[order], kind="stable")]
    chosen, total = [], 0.0
    for index, step in zip(order.tolist(), distance[order].tolist()):
        # The margin lets no other order of summing come out over the tolerance.
        if total + step <= tolerance * (1 - 1e-9):
            chosen.append(index)
            total += step
    return np.array(chosen, int)


def round_blocks(circuit: BlockCircuit, target: Target, tolerance: float) -> Approximation:
    """Rounds canonical blocks to cheaper ones or to nothing. They need not be placed yet."""
    used = [k for k, block in enumerate(circuit.operations) if isinstance(block, Block)]
    if not tolerance or not used or not target.chip.pair_loss:
        return Approximation(circuit, 0.0)
    blocks: list[Any] = [circuit.operations[k] for k in used]
    coords = np.array([block.coords for block in blocks])

    # Arrays run over trials, then over the distinct blocks. Trial 0 changes nothing.
    values = np.array([coords, *(np.rint(coords / grid) * grid for grid in _GRIDS)])
    picks = np.array(list(itertools.product(range(len(values)), repeat=3)))
    trials = np.stack([values[picks[:, axis], :, axis] for axis in range(3)], axis=-1)
    moves = np.sort(np.abs(trials - coords), axis=-1)
    distance = rotation_distance(moves[..., 1] + moves[..., 2])
    entanglers, loss = _prices(trials, target)
    gain = loss[0] - loss - (moves**2).sum(axis=-1)
    gain[(entanglers >= entanglers[0]) | (distance > tolerance)] = 0
    best = gain.argmax(axis=0), np.arange(len(used))

    nodes = np.flatnonzero(np.isin(circuit.operation, used))
    row = np.searchsorted(used, circuit.operation[nodes])
    chosen = within(tolerance, distance[best][row], gain[best][row])
    if not len(chosen):
        return Approximation(circuit, 0.0)
    rows, new = np.unique(row[chosen], return_inverse=True)
    operation = circuit.operation.copy()
    operation[nodes[chosen]] = len(circuit.operations) + new
    operations = [*circuit.operations, *map(Block, interaction(trials[best][rows]))]
    bound = float(distance[best][row[chosen]].sum())
    _log.debug("Rounded %d blocks, by a distance of at most %g.", len(chosen), bound)
    rounded = circuit.edited(operation=operation, operations=operations)
    return Approximation(merge_blocks(rounded), bound)


def _prices(coords: np.ndarray, target: Target) -> np.ndarray:
    """Returns the entanglers and the loss of interactions, less any SWAP, which routing absorbs."""
    cells = weyl.cells(coords.reshape(-1, 3))
    prices = {}
    for cell in set(cells):
        cost = target.block_cost(weyl.with_swap(cell) if cell[:2] == weyl.SWAP_CELL[:2] else cell)
        prices[cell] = cost.entanglers, cost.loss
    return np.array([prices[cell] for cell in cells]).T.reshape(2, *coords.shape[:-1])


def round_gaps(native: BlockCircuit, target: Target, tolerance: float) -> Approximation:
    """Rounds the tilt of one-qubit gates in a scheduled circuit to 0, π/2 or π."""
    if tolerance <= 0:
        return Approximation(native, 0.0)
    tilt = su2.polar(native.gap)
    aim = np.rint(tilt / (np.pi / 2)) * (np.pi / 2)
    # The Z rotations on both sides stay, so the gate changes by a rotation of `aim - tilt`.
    gap = np.exp(1j * np.angle(native.gap)) * np.stack([np.cos(aim / 2), np.sin(aim / 2)], axis=1)
    saved = native.pulses() - native.edited(gap=gap).pulses()
    pulse_loss = np.zeros(len(native.wires))
    sites = [target.chip.site[qubit] for qubit in native.qubits]
    pulse_loss[: len(sites)] = np.array(target.chip.pulse_loss)[sites]
    angle = (aim - tilt) / 2
    distance = rotation_distance(angle)
    chosen = within(tolerance, distance, saved * pulse_loss[native.wire] - angle**2)
    rounded = native.gap.copy()
    rounded[chosen] = gap[chosen]
    return Approximation(native.edited(gap=rounded), float(distance[chosen].sum()))
