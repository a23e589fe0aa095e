"""Passing one-qubit rotations through blocks, so that the gaps beside them take fewer pulses.

This is symmetry 5 of Hashim et al., widened: a ZZ rotation passes any Z rotation along its wire, a
ZZ-SWAP passes it to the other wire, and a SWAP passes any gate at all.

A gap is free if it lines up the z axes of the steps beside it, and one pulse if it sets them at
right angles. So the work is on Bloch vectors, held as z and x + iy, one block after another.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.linalg import su2

_EXACT = 1e-13

Vector = tuple[float, complex]
Gate = tuple[complex, complex]


class Passages(NamedTuple):
    """For each port, what can pass through its node.

    Attributes:
        turns: Whether Z rotations pass.
        anything: Whether any gate passes.
        outlet: The port at which they come out.
        late: Whether the gap before the port can better afford a pulse than that after the outlet.
    """

    turns: np.ndarray
    anything: np.ndarray
    outlet: np.ndarray
    late: np.ndarray


def spin(
    track: BlockCircuit, before: np.ndarray, after: np.ndarray, passages: Passages
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the gates `before` and `after` each port, with the best rotations passed through."""
    turns, anything, outlet, late = passages
    entry_z, entry_w = su2.z_image(su2.inverse(before))
    exit_z, exit_w = su2.z_image(after)
    tilted = (np.abs(entry_w) > su2.ATOL) | (np.abs(exit_w[outlet]) > su2.ATOL)
    ports = np.flatnonzero(anything | (turns & tilted))
    outlets = outlet[ports]
    nexts = track.following[outlets]

    # What the next node wants: an axis, and the cosine with it at which the gap is free.
    outward = late[ports] & anything[ports] & ~anything[nexts] & ~anything[track.previous[ports]]
    swings = turns[nexts] & ~outward
    axes = np.where(swings[:, None], su2.IDENTITY, before[nexts])
    aim_z, aim_w = su2.z_image(su2.inverse(su2.mul(axes, track.gap[nexts])))
    cosine = np.where(swings, np.abs(entry_z[nexts]), 1)

    exits = list(zip(exit_z.tolist(), exit_w.tolist()))
    columns = (
        *(track.previous[ports], outlets, track.gap[ports, 0], track.gap[ports, 1]),
        *(entry_z[ports], entry_w[ports], aim_z, aim_w, cosine, anything[ports] * 1 + outward),
    )
    passed: list[Gate] = []
    for source, out, a, b, z, w, to_z, to_w, wanted, kind in zip(*(c.tolist() for c in columns)):
        arrives = exits[source]
        arrives = _apply((a, b), arrives) if b else (arrives[0], arrives[1] / (a * a))
        leaves = exits[out]
        if kind == 0:
            turn, helps = _turn((z, w), arrives, 1)
            if not helps and to_w:
                turn = _turn(leaves, (to_z, to_w), wanted)[0]
            exits[out] = leaves[0], leaves[1] * turn
            passed.append((cmath.sqrt(turn).conjugate(), 0))
        else:
            if kind == 1:
                gate = _pinned((z, w), arrives, leaves, (to_z, to_w), wanted)
            else:
                gate = _pinned(leaves, (to_z, to_w), (z, w), arrives, 1)
            exits[out] = _apply(gate, leaves)
            passed.append(gate)

    gates = np.array(passed, complex).reshape(-1, 2)
    before, after = before.copy(), after.copy()
    before[ports] = su2.mul(before[ports], su2.inverse(gates))
    after[outlets] = su2.mul(gates, after[outlets])
    return before, after


def commute_targets(track: BlockCircuit) -> BlockCircuit:
    """Moves X rotations through the targets of cross-resonance steps (Gokhale et al., IV B)."""
    targets = track.flags("x_commutes")
    targets[track.first] = False
    if not targets.any():
        return track
    # A run of targets on a wire is changed as a whole, and only if that saves pulses.
    order = track.along_wires
    run = np.empty_like(order)
    run[order] = np.cumsum(~targets[track.previous[order]])
    pulses = np.bincount(run, track.pulses(free_x=True))
    targets &= (2 * pulses >= np.bincount(run))[run]  # Below one in two, there is little to gain.

    frame, never = np.where(targets[:, None], su2.H, su2.IDENTITY), np.zeros_like(targets)
    turned = track.edited(gap=su2.mul(frame, track.gap, frame[track.previous]))
    before, after = spin(turned, frame, frame, Passages(targets, never, np.arange(len(run)), never))
    moved = track.edited(gap=su2.mul(before, turned.gap, after[track.previous]))
    saves = np.bincount(run, moved.pulses(free_x=True)) < pulses
    return track.edited(gap=np.where(saves[run, None], moved.gap, track.gap))


def _apply(gate: Gate, vector: Vector) -> Vector:
    (a, b), (z, w) = gate, vector
    conjugate, mirrored = a.conjugate(), b * w.conjugate()
    return (
        (2 * (a * conjugate).real - 1) * z - 2 * (a * mirrored).real,
        conjugate * (2 * b * z + conjugate * w) - b * mirrored,
    )


def _turn(vector: Vector, aim: Vector, cosine: float) -> tuple[complex, bool]:
    """Returns the turn about z that brings a vector's cosine with `aim` to ±`cosine`, or else as
    near to 0 as it gets; and whether it is this turn that makes the cosine ±`cosine` or 0.
    """
    offset = vector[0] * aim[0]
    turn = aim[1] * vector[1].conjugate()
    reach = abs(turn)
    if reach < su2.ATOL and min(abs(aim[1]), abs(vector[1])) < su2.ATOL / 10:
        return 1, False
    turn /= reach
    for needed in (cosine - offset, -cosine - offset, -offset):
        spare = reach - abs(needed)
        if spare > _EXACT:
            ratio = needed / reach
            return turn * complex(ratio, math.sqrt(1 - ratio * ratio)), True
        if spare > -_EXACT:
            break
    ahead = needed > 0 if abs(needed) > _EXACT else offset > 0
    return (turn if ahead else -turn), spare > -su2.ATOL


def _frame(vector: Vector) -> Gate:
    """Returns a gate that takes the z axis to a vector."""
    z, w = vector
    a, b = (1 + z, w) if z > -0.5 else (w.conjugate(), 1 - z)
    norm = math.hypot(abs(a), abs(b))
    return complex(a / norm), complex(b / norm)


def _pinned(pin: Vector, place: Vector, vector: Vector, aim: Vector, cosine: float) -> Gate:
    """Returns a gate that takes `pin` to `place` and, within that, turns `vector` like `_turn`."""
    (a, b), (c, d) = _frame(place), _frame(pin)
    c, d = c.conjugate(), -d
    turn = _turn(_apply((c, d), vector), _apply((a.conjugate(), -b), aim), cosine)[0]
    half = cmath.sqrt(turn)
    c, d = c * half.conjugate(), d * half
    return a * c - b.conjugate() * d, b * c + a.conjugate() * d
