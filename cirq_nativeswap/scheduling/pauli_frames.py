"""Pauli frames: a Pauli before a step, and the one after it that makes up for it.

A gap of one or two pulses takes an X on either side at no cost. A gap that is empty, or is a bare
X, ties the frames on its two sides together. On CZ this is symmetry 1 of Hashim et al.; on
cross-resonance it is the polarity of Gokhale et al.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.native_gates import NATIVE_GATES
from cirq_nativeswap.linalg import su2

# Indices of the Pauli pairs X⊗I and Z⊗I.
_XI, _ZI = 8, 4


class Ties(NamedTuple):
    """Conditions `x[a] ^ x[b] == odd` on the X part of the frames. Port 0 has no X.

    `gap` is the port whose gap is empty if a condition holds, or 0 if it must hold.
    """

    a: np.ndarray
    b: np.ndarray
    odd: np.ndarray
    gap: np.ndarray


def pauli_rules(track: BlockCircuit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the nodes that are steps, and the `pauli_rule` of the steps that occur, by code."""
    nodes = np.flatnonzero(track.code >= 0)
    after, sign = np.zeros((2, len(NATIVE_GATES), 16), int)
    for code in np.flatnonzero(np.bincount(track.code[nodes])):
        after[code], sign[code] = NATIVE_GATES[code].pauli_rule
    return nodes, after, sign


def paired_ports(track: BlockCircuit, pauli: str) -> np.ndarray:
    """Returns the first ports of the steps that take "x" (or "z") on both qubits or on neither."""
    nodes, _, sign = pauli_rules(track)
    return track.first[nodes[sign[track.code[nodes], _XI if pauli == "x" else _ZI] == 0]]


def ties(track: BlockCircuit) -> Ties:
    """Returns the conditions under which frames leave the fewest pulses."""
    nodes, after, _ = pauli_rules(track)
    ports = np.arange(len(track.node))
    entering = ports * (track.code[track.node] >= 0)
    leaving = entering.copy()
    crossed = track.first[nodes[after[track.code[nodes], _XI] & _XI == 0]]
    leaving[crossed], leaving[crossed + 1] = crossed + 1, crossed
    paired = paired_ports(track, "x")
    gaps = np.flatnonzero((su2.folded_polar(track.gap) < su2.ATOL) & (track.pulse_ns > 0))
    zeros = np.zeros_like(paired)
    return Ties(
        np.concatenate([paired, leaving[track.previous[gaps]]]),
        np.concatenate([paired + 1, entering[gaps]]),
        np.concatenate([zeros, np.abs(track.gap[gaps, 1]) > 0.5]),
        np.concatenate([zeros, gaps]),
    )


def components(size: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Returns a label for each of `size` points that is the same where edges a-b join them."""
    graph = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1]


def framed(track: BlockCircuit, paulis: np.ndarray) -> BlockCircuit:
    """Returns the track with a frame on each port of a step: an index into `su2.PAULIS`."""
    nodes, after, sign = pauli_rules(track)
    first, code = track.first[nodes], track.code[nodes]
    entering, leaving = np.zeros((2, len(paulis)), int)
    entering[first], entering[first + 1] = paulis[first], paulis[first + 1]
    both = 4 * paulis[first] + paulis[first + 1]
    leaving[first], leaving[first + 1] = np.divmod(after[code, both], 4)
    if not sign[code, both].all():
        raise RuntimeError("A Pauli frame would need a gate that the pair does not have.")
    angle = track.angle.copy()
    angle[nodes] *= sign[code, both]
    gap = su2.mul(su2.PAULIS[entering], track.gap, su2.PAULIS[leaving[track.previous]])
    return track.edited(gap=gap, angle=angle)


def absorb_flips(track: BlockCircuit) -> BlockCircuit:
    """Hands every bare X on through the steps to a gap that takes it at no cost, if any does."""
    tie, size = ties(track), len(track.node)
    if not tie.odd.any():
        return track
    # Point 2p stands for x[p] = 0 and 2p + 1 for x[p] = 1.
    a, b = 2 * tie.a, 2 * tie.b + tie.odd
    label = components(2 * size, np.concatenate([a, a + 1]), np.concatenate([b, b ^ 1]))
    even, odd = label[::2], label[1::2]
    flips = (even > odd) ^ (even[0] > odd[0])
    clashes = np.flatnonzero((even == odd)[tie.a])
    if not len(clashes):
        return framed(track, 2 * flips)

    # Some X must stay. Try leaving each where it is, and in the gap that can best afford it.
    slack = track.slack(track.pulses(free_x=True) * track.pulse_ns, track.duration_ns)[tie.gap]
    tracks = []
    for keys in ((slack, tie.odd), (tie.odd, slack), (1 - tie.odd, slack)):
        order = clashes[np.lexsort([key[clashes] for key in (*keys, tie.gap > 0)])]
        solved = _meet_in_order(tie.a[order], tie.b[order], tie.odd[order])
        flips[list(solved)] = list(solved.values())
        tracks.append(framed(track, 2 * flips))
    return min(tracks, key=BlockCircuit.cost)


def _meet_in_order(a: np.ndarray, b: np.ndarray, odd: np.ndarray) -> dict[int, int]:
    """Returns bits that meet each condition unless earlier ones rule it out. Bit 0 is 0."""
    parent: dict[int, tuple[int, int]] = {}

    def find(port: int) -> tuple[int, int]:
        parity = 0
        while port in parent:
            above, step = parent[port]
            if above in parent:
                above, step = parent[port] = parent[above][0], step ^ parent[above][1]
            port, parity = above, parity ^ step
        return port, parity

    for one, other, wanted in zip(a.tolist(), b.tolist(), odd.tolist()):
        (low, low_parity), (high, high_parity) = sorted([find(one), find(other)])
        if low != high:
            parent[high] = low, low_parity ^ high_parity ^ wanted
    return {port: find(port)[1] for port in {*a.tolist(), *b.tolist()}}
