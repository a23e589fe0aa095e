"""Steps 5 and 6 of `scheduler.py`: commuting rotations through blocks, to save pulses beside them.

A ZZ rotation commutes with any Z rotation on either wire. A ZZ-SWAP (a ZZ rotation and a SWAP)
passes it to the other wire, and a SWAP passes any gate at all. So a gate R† may be put before such
a block and R after it. This is symmetry 5 of Hashim et al., widened.

R is chosen for one port after another, in time order, from four axes on the Bloch sphere:

    arriving = G·A'·z         the z axis of the native gate before the block, at the block's start
    entry    = B⁻¹·z          the z axis of the block's first native gate, at the block's start
    leaving  = A·z            the z axis of its last native gate, at the block's end
    ahead    = (B'·G')⁻¹·z    the z axis of the next native gate, at the block's end

    ──■──A'──G──[ R†──B──■ ··· ■──A──R ]──G'──B'──■──

B and A are the block's outer gates, G and G' its gaps, and A' and B' its neighbours' outer gates.
The gap before the block takes no pulse if |arriving · R entry| = 1, and one if it is 0. The gap
after it depends in the same way on |ahead · R leaving|.

- A Z rotation has one angle. It makes the gap before the block free if it can, or else one pulse.
  If it can do neither, or makes no difference there, it does the same for the gap after.
- An arbitrary gate has three. Two make one of the gaps free, and the third serves the other.

If Z rotations commute with the next block too, that block will turn its own entry axis on a cone
about z. Then it is enough to reach the cone: `ahead` is G'⁻¹·z, and the gap is free if
|ahead · R leaving| is the cosine of the cone's half-angle.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.linalg import su2

#: Cosines this close are equal, up to rounding. Solving for an angle between them would turn that
#: rounding into its square root, which is more than `su2.ATOL` and would cost pulses.
_COSINE_ATOL = 1e-13
#: A run of cross-resonance targets with fewer pulses per gap has too little to gain to be tried.
_LEAST_PULSES_PER_GAP = 0.5

#: A unit vector on the Bloch sphere, as (z, x + iy). A turn by φ about z multiplies x + iy by
#: exp(iφ). It is a plain tuple because the loop over ports makes several for each.
Axis = tuple[float, complex]


class Commuting(NamedTuple):
    """For each port, what commutes through its node.

    Attributes:
        passes_z: Whether Z rotations do.
        passes_any: Whether every one-qubit gate does.
        outlet: The port at which they come out.
        favours_next: Whether it is better to empty the gap after the outlet than the port's own.
    """

    passes_z: np.ndarray
    passes_any: np.ndarray
    outlet: np.ndarray
    favours_next: np.ndarray


def commute_rotations(
    circuit: BlockCircuit, before: np.ndarray, after: np.ndarray, commuting: Commuting
) -> tuple[np.ndarray, np.ndarray]:
    """Returns B·R† and R·A for each port, given its outer gates B (`before`) and A (`after`)."""
    passes_z, passes_any, outlet, favours_next = commuting
    entry_z, entry_xy = su2.z_image(su2.inverse(before))
    leaving_z, leaving_xy = su2.z_image(after)
    # A Z rotation changes nothing where both of the block's axes are z itself.
    is_tilted = (np.abs(entry_xy) > su2.ATOL) | (np.abs(leaving_xy[outlet]) > su2.ATOL)
    ports = np.flatnonzero(passes_any | (passes_z & is_tilted))
    sources, outlets = circuit.previous[ports], outlet[ports]
    nexts = circuit.following[outlets]

    # In a row of SWAPs each empties the gap before it, which carries all gates to the row's end.
    is_lone_swap = passes_any[ports] & ~passes_any[nexts] & ~passes_any[sources]
    frees_next = favours_next[ports] & is_lone_swap
    to_cone = passes_z[nexts] & ~frees_next
    next_outer = np.where(to_cone[:, None], su2.IDENTITY, before[nexts])
    aheads = _pairs(*su2.z_image(su2.inverse(su2.mul(next_outer, circuit.gap[nexts]))))
    cosines = np.where(to_cone, np.abs(entry_z[nexts]), 1)

    gaps, entries = _pairs(*circuit.gap[ports].T), _pairs(entry_z[ports], entry_xy[ports])
    leavings: list[Axis] = list(_pairs(leaving_z, leaving_xy))
    columns = (column.tolist() for column in (sources, outlets, cosines, passes_any[ports]))
    rotations: list[su2.Gate] = []
    is_always_one_pulse = circuit.available_pulses is su2.Pulses.ANY
    for gap, entry, ahead, is_for_next, source, out, cosine, is_swap in zip(
        gaps, entries, aheads, frees_next.tolist(), *columns
    ):
        arriving, leaving = leavings[source], leavings[out]
        if gap[1]:
            arriving = _rotate(gap, arriving)
        else:  # A short cut for Z rotations, which most gaps are.
            arriving = arriving[0], arriving[1] / (gap[0] * gap[0])
        if is_swap:
            if is_for_next:
                rotation = _align_and_turn(leaving, ahead, entry, arriving, 1)
            else:
                rotation = _align_and_turn(entry, arriving, leaving, ahead, cosine)
            leavings[out] = _rotate(rotation, leaving)
        else:
            turn, helps = _best_turn(entry, arriving, 1)
            if helps and is_always_one_pulse:  # Then only an empty gap is a gain.
                overlap = entry[0] * arriving[0] + (entry[1] * turn * arriving[1].conjugate()).real
                helps = abs(overlap) > 0.5
            if not helps and ahead[1]:
                turn, _ = _best_turn(leaving, ahead, cosine)
            rotation = cmath.sqrt(turn).conjugate(), 0
            leavings[out] = leaving[0], leaving[1] * turn
        rotations.append(rotation)

    gates = np.array(rotations, complex).reshape(-1, 2)
    before, after = before.copy(), after.copy()
    before[ports] = su2.mul(before[ports], su2.inverse(gates))
    after[outlets] = su2.mul(gates, after[outlets])
    return before, after


def commute_through_targets(circuit: BlockCircuit) -> BlockCircuit:
    """Commutes X rotations through the target qubits of cross-resonance gates, to save pulses.

    This is section IV B of Gokhale et al., arXiv:2109.13199. Between Hadamards an X rotation is a Z
    rotation. So each target is taken as a block that passes Z, with Hadamards for outer gates.

    The gaps around successive targets on a wire form a *run*. A rotation changes the gaps on both
    sides, so a run is changed as a whole, and only if it ends with fewer pulses.
    """
    is_target = circuit.flags("x_commutes")
    is_target[circuit.first] = False
    if not is_target.any():
        return circuit
    order = circuit.along_wires
    run = np.empty_like(order)
    run[order] = np.cumsum(~is_target[circuit.previous[order]])
    run_pulses = np.bincount(run, circuit.pulses(free_x=True))
    is_target &= (run_pulses >= _LEAST_PULSES_PER_GAP * np.bincount(run))[run]

    outer, nowhere = np.where(is_target[:, None], su2.H, su2.IDENTITY), np.zeros_like(is_target)
    z_basis = circuit.edited(gap=su2.mul(outer, circuit.gap, outer[circuit.previous]))
    commuting = Commuting(is_target, nowhere, np.arange(len(run)), nowhere)
    before, after = commute_rotations(z_basis, outer, outer, commuting)
    commuted = circuit.edited(gap=su2.mul(before, z_basis.gap, after[circuit.previous]))
    saves = np.bincount(run, commuted.pulses(free_x=True)) < run_pulses
    return circuit.edited(gap=np.where(saves[run, None], commuted.gap, circuit.gap))


def _pairs(first: np.ndarray, second: np.ndarray) -> zip:
    """Returns axes or gates one by one, from the arrays of their two entries."""
    return zip(first.tolist(), second.tolist())


def _rotate(gate: su2.Gate, axis: Axis) -> Axis:
    """Returns where a gate takes an axis."""
    (alpha, beta), (z, xy) = gate, axis
    alpha_star, cross = alpha.conjugate(), beta * xy.conjugate()
    return (
        (2 * (alpha * alpha_star).real - 1) * z - 2 * (alpha * cross).real,
        alpha_star * (2 * beta * z + alpha_star * xy) - beta * cross,
    )


def _best_turn(axis: Axis, aim: Axis, cosine: float) -> tuple[complex, bool]:
    """Returns exp(iφ) for the best turn of `axis` about z, and whether that turn saves a pulse.

    After the turn, axis · aim = offset + reach · cos(φ - φ₀). Here `offset` is the product of their
    z parts, `reach` that of the lengths of their xy parts, and φ₀ lines those parts up. The best
    value is ±`cosine`, which makes the gap free. Next comes 0, for one pulse. If that is out of
    reach too, or if no turn changes anything, nothing is saved, and the result comes nearest to 0.
    """
    offset = axis[0] * aim[0]
    line_up = aim[1] * axis[1].conjugate()
    reach = abs(line_up)
    if reach < su2.ATOL and min(abs(aim[1]), abs(axis[1])) < su2.ATOL / 10:
        return 1, False
    line_up /= reach
    for needed in (cosine - offset, -cosine - offset, -offset):
        spare = reach - abs(needed)
        if spare > _COSINE_ATOL:
            ratio = needed / reach
            return line_up * complex(ratio, math.sqrt(1 - ratio * ratio)), True
        if spare > -_COSINE_ATOL:
            break
    # The value is at an end of the range or beyond it, so φ - φ₀ is 0 or π.
    is_parallel = needed > 0 if abs(needed) > _COSINE_ATOL else offset > 0
    return (line_up if is_parallel else -line_up), spare > -su2.ATOL


def _from_z(axis: Axis) -> su2.Gate:
    """Returns a gate that takes z to an axis. Of two formulas, each fails at one pole."""
    z, xy = axis
    alpha, beta = (1 + z, xy) if z > -0.5 else (xy.conjugate(), 1 - z)
    norm = math.hypot(abs(alpha), abs(beta))
    return complex(alpha / norm), complex(beta / norm)


def _align_and_turn(first: Axis, onto: Axis, second: Axis, aim: Axis, cosine: float) -> su2.Gate:
    """Returns the gate that takes `first` to `onto`, with the best turn of `second` about that."""
    to_z, from_z = su2.adjoint(_from_z(first)), _from_z(onto)
    turn, _ = _best_turn(_rotate(to_z, second), _rotate(su2.adjoint(from_z), aim), cosine)
    return su2.times(from_z, su2.times((cmath.sqrt(turn).conjugate(), 0j), to_z))
