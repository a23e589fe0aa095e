"""Step 6 of `scheduler.py`: Pauli frames, and absorbing bit flips with them.

A *frame* is a Pauli put before a native gate, on one of its ports. Another Pauli after the gate
makes up for it, and the gate's angle may change sign (`NativeGate.pauli_rule`). Both Paulis merge
into the gaps, so the circuit stays the same unitary. On CZ this is symmetry 1 of Hashim et al. On
cross-resonance it is the polarity of Gokhale et al., arXiv:2109.13199.

The Z part of a frame is virtual. Its X part takes a gap's polar angle θ to π - θ. So a gap of one
pulse (θ = π/2) or of a general angle absorbs an X at no cost, but an empty gap (θ = 0) becomes a
*flip* (θ = π), which takes pulses, and a flip becomes empty.

Let x[p] be 1 if the frame on port p has an X. For a gap, let q be the port after it, and p the port
whose X comes out into it. Then the pulses are fewest if these all hold:

    x[p] ⊕ x[q] = 0    across an empty gap
    x[p] ⊕ x[q] = 1    across a flip
    x[p] = 0           on the control of a CNOT, which would copy its X to the target, if the gap
                       after the target is empty or a flip
    x[p] ⊕ x[q] = 0    for the two ports of a gate whose angle one X would negate, if the pair
                       cannot play the negated gate (CS without its inverse, for example)
    x[p] = 0           on any node that is no native gate.

The last two kinds must hold. Where the others contradict each other, some flip has to stay.
"""

import logging
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.native_gates import ECR, NATIVE_GATES
from cirq_nativeswap.linalg import su2

_log = logging.getLogger(__name__)

#: The bits of an index into `su2.PAULIS`. A pair of Paulis has the index 4 · first + second.
X_BIT, Z_BIT = 2, 1


class PauliRules(NamedTuple):
    """How Pauli pairs pass through the native gates of a circuit.

    Attributes:
        nodes: The nodes that are native gates.
        after: `after[code, pair]` is the pair after the gate that makes up for `pair` before it.
        sign: The factor that the gate's angle then takes, or 0 if the hardware has no such gate.
    """

    nodes: np.ndarray
    after: np.ndarray
    sign: np.ndarray


class Constraints(NamedTuple):
    """Equations `x[p] ⊕ x[q] = parity`. Port 0, with x = 0, stands for all that take no frame.

    `gap` is the gap that is empty if the equation holds, or 0 if the equation must hold.
    """

    p: np.ndarray
    q: np.ndarray
    parity: np.ndarray
    gap: np.ndarray


def pauli_rules(circuit: BlockCircuit) -> PauliRules:
    """Returns the rules of the native gates that a circuit has."""
    nodes = np.flatnonzero(circuit.code >= 0)
    after, sign = np.zeros((2, len(NATIVE_GATES), 16), int)
    for code in np.flatnonzero(np.bincount(circuit.code[nodes])):
        after[code], sign[code] = NATIVE_GATES[code].pauli_rule
    return PauliRules(nodes, after, sign)


def paired_ports(circuit: BlockCircuit, bit: int) -> np.ndarray:
    """Returns the first port of each gate that takes `X_BIT` (or `Z_BIT`) on both ports or none."""
    nodes, _, sign = pauli_rules(circuit)
    return circuit.first[nodes[sign[circuit.code[nodes], 4 * bit] == 0]]


def x_constraints(circuit: BlockCircuit) -> Constraints:
    """Returns the equations above."""
    nodes, after, _ = pauli_rules(circuit)
    # For each port, whose X goes in there and whose comes out. Gates like iSWAP exchange the two.
    goes_in = np.arange(len(circuit.node)) * (circuit.code[circuit.node] >= 0)
    comes_out, x_on_first = goes_in.copy(), 4 * X_BIT
    swapping = circuit.first[nodes[after[circuit.code[nodes], x_on_first] & x_on_first == 0]]
    comes_out[swapping], comes_out[swapping + 1] = swapping + 1, swapping

    paired = paired_ports(circuit, X_BIT)
    gaps = np.flatnonzero((su2.folded_polar(circuit.gap) < su2.ATOL) & (circuit.pulse_ns > 0))
    is_flip, zeros = np.abs(circuit.gap[gaps, 1]) > 0.5, np.zeros_like(paired)
    controls = _copying_ports(circuit, nodes, after)[circuit.previous[gaps]]
    controls, copied_into = controls[controls > 0], gaps[controls > 0]
    return Constraints(
        p=np.concatenate([paired, comes_out[circuit.previous[gaps]], controls]),
        q=np.concatenate([paired + 1, goes_in[gaps], np.zeros_like(controls)]),
        parity=np.concatenate([zeros, is_flip, np.zeros_like(controls)]),
        gap=np.concatenate([zeros, gaps, copied_into]),
    )


def _copying_ports(circuit: BlockCircuit, nodes: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Returns, for the target port of each CNOT, its control port. Any other port gets 0."""
    control_of, on_both = np.zeros_like(circuit.node), 4 * X_BIT + X_BIT
    for side, x_alone in enumerate((4 * X_BIT, X_BIT)):
        first = circuit.first[nodes[after[circuit.code[nodes], x_alone] & on_both == on_both]]
        control_of[first + 1 - side] = first + side
    return control_of


def components(size: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Returns the connected component of each of `size` vertices, given the edges a[k]-b[k]."""
    graph = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(size, size))
    return csgraph.connected_components(graph, directed=False)[1]


def with_frames(circuit: BlockCircuit, frames: np.ndarray) -> BlockCircuit:
    """Returns the circuit with a frame on each port of a native gate, as in `su2.PAULIS`."""
    nodes, after, sign = pauli_rules(circuit)
    first, code = circuit.first[nodes], circuit.code[nodes]
    pair = 4 * frames[first] + frames[first + 1]
    if not sign[code, pair].all():
        raise RuntimeError("A Pauli frame would need a gate that the pair does not have.")
    entering, leaving = np.zeros((2, len(frames)), int)
    entering[first], entering[first + 1] = frames[first], frames[first + 1]
    leaving[first], leaving[first + 1] = np.divmod(after[code, pair], 4)
    angle = circuit.angle.copy()
    angle[nodes] *= sign[code, pair]
    gap = su2.mul(su2.PAULIS[entering], circuit.gap, su2.PAULIS[leaving[circuit.previous]])
    return circuit.edited(gap=gap, angle=angle)


def absorb_flips(circuit: BlockCircuit) -> BlockCircuit:
    """Returns the circuit with each flip passed along to a gap that absorbs it, if any does.

    Equations that contradict each other are taken in order of priority, and one that disagrees with
    those before it leaves a flip in its gap. Three orders are tried, and the cheapest result wins:

    1. Empty gaps before flips, so that flips stay where they are; then least slack first.
    2. Least slack first, so that flips end where they delay nothing; then empty gaps before flips.
    3. Least slack first; then flips before empty gaps.

    A gap after the target of a service's ecr needs no equation: see `_reversing_polarity`.
    """
    constraints = x_constraints(circuit)
    if not constraints.parity.any():
        return circuit
    is_needed = ~_after_ecr_target(circuit)[constraints.gap]
    p, q, parity, gap = constraints = Constraints(*(column[is_needed] for column in constraints))
    x, contradictory = _solve(constraints, len(circuit.node))
    _log.debug("%d flips; %d constraints are in contradictions.", parity.sum(), len(contradictory))
    if not len(contradictory):
        return _reversing_polarity(with_frames(circuit, X_BIT * x))

    gap_ns = circuit.pulses(free_x=True) * circuit.pulse_ns
    slack, is_optional = circuit.timing(gap_ns, circuit.duration_ns).slack_ns[gap], gap > 0
    candidates = []
    for major, minor in ((parity, slack), (slack, parity), (slack, 1 - parity)):
        keys = [key[contradictory] for key in (minor, major, is_optional)]
        order = contradictory[np.lexsort(keys)]
        solution = _solve_in_order(p[order], q[order], parity[order])
        x[list(solution)] = list(solution.values())
        candidates.append(_reversing_polarity(with_frames(circuit, X_BIT * x)))
    return min(candidates, key=BlockCircuit.length)


def _after_ecr_target(circuit: BlockCircuit) -> np.ndarray:
    """Returns, for each gap, whether it follows the target of a service's ecr."""
    is_target = circuit.code[circuit.node] == ECR.code
    is_target[circuit.first] = False
    return is_target[circuit.previous]


def _reversing_polarity(circuit: BlockCircuit) -> BlockCircuit:
    """Returns the circuit without the flips that follow the target of an ecr.

    The two polarities differ by a rotation of π about ZX. That is a virtual Z on the control, and
    an X on the target, which cancels the flip.
    """
    flips = np.flatnonzero(_after_ecr_target(circuit) & (su2.polar(circuit.gap) > np.pi - su2.ATOL))
    if not len(flips):
        return circuit
    targets, gap, angle = circuit.previous[flips], circuit.gap.copy(), circuit.angle.copy()
    for gaps, bit in ((flips, X_BIT), (circuit.following[targets - 1], Z_BIT)):
        gap[gaps] = su2.mul(gap[gaps], su2.PAULIS[bit])
    angle[circuit.node[targets]] *= -1
    return circuit.edited(gap=gap, angle=angle)


def _solve(constraints: Constraints, ports: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns x for each port, and the equations of the connected sets that have no solution.

    In a graph, vertex 2p stands for x[p] = 0 and 2p + 1 for x[p] = 1, and an equation joins those
    that imply each other. A port whose two vertices are connected is in a contradiction. Any other
    takes the value whose component has the lower label, or the higher if that gives x[0] = 0.
    """
    a, b = 2 * constraints.p, 2 * constraints.q + constraints.parity
    label = components(2 * ports, np.concatenate([a, a + 1]), np.concatenate([b, b ^ 1]))
    if_zero, if_one = label[::2], label[1::2]
    x = (if_zero > if_one) ^ (if_zero[0] > if_one[0])
    return x, np.flatnonzero((if_zero == if_one)[constraints.p])


def _solve_in_order(p: np.ndarray, q: np.ndarray, parity: np.ndarray) -> dict[int, int]:
    """Returns x by port, to meet each equation that the earlier ones do not rule out.

    This is union-find with parities. The root of a set is its lowest port and has x = 0.
    """
    parent: dict[int, tuple[int, int]] = {}  # A port's parent, and x[port] ⊕ x[parent].

    def find(port: int) -> tuple[int, int]:
        """Returns the root of a port and x[port], and halves the path between them."""
        x = 0
        while port in parent:
            above, differs = parent[port]
            if above in parent:
                above, differs = parent[port] = parent[above][0], differs ^ parent[above][1]
            port, x = above, x ^ differs
        return port, x

    for one, other, wanted in zip(p.tolist(), q.tolist(), parity.tolist()):
        (low_root, low_x), (high_root, high_x) = sorted([find(one), find(other)])
        if low_root != high_root:
            parent[high_root] = low_root, low_x ^ high_x ^ wanted
    return {port: find(port)[1] for port in {*p.tolist(), *q.tolist()}}
