"""Twirling: drawing Pauli frames for a scheduled circuit, so that coherent errors cancel.

A frame is a Pauli before a native gate, made up for after it (`scheduling/pauli_frames.py`). It
leaves the ideal circuit alone, but negates each error term that it anticommutes with. Each port has
an X bit and a Z bit. A gap of two pulses has one more, its *branch*: there are two Euler
decompositions, whose middle Z rotations have opposite signs. So has a whole echoed cross-resonance
gate, whose two polarities turn too far in opposite directions.
"""

import numpy as np

from cirq_nativeswap.averaging.cancelling import Canceller, Term
from cirq_nativeswap.averaging.frames import REVERSED
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.native_gates import ECHO
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.scheduling.pauli_frames import (
    X_BIT,
    Z_BIT,
    components,
    paired_ports,
    pauli_rules,
    x_constraints,
)

#: Rounds in which bits that clash draw a new column. The cap keeps the work linear, and a clash
#: that is left only means that one error term does not cancel.
_RECOLOURINGS = 12


def set_sizes(count: int) -> list[int]:
    """Splits members into the sets within which frames are balanced: 8 or 12 where possible.

    >>> set_sizes(20), set_sizes(7)
    ([8, 12], [4, 2, 1])
    """
    sizes = [8] * (count // 8)
    rest = count % 8
    if sizes and rest >= 4:
        sizes[-1], rest = 12, rest - 4
    return sizes + [size for size in (4, 2, 1) if rest & size]


def _hadamard_bits(size: int) -> np.ndarray:
    """Returns `size` rows of bits whose columns, and the XORs of any two, are half ones.

    They are the columns of Paley's Hadamard matrix. Two rows have one such column, one row none.
    """
    if size < 4:
        return np.arange(size)[:, None]
    prime = size - 1
    is_residue = np.isin(np.arange(prime), np.arange(prime) ** 2 % prime)
    differences = np.subtract.outer(np.arange(prime), np.arange(prime)) % prime
    return np.vstack([np.zeros(prime, int), is_residue[differences]])


class Twirler:
    """Draws frames for one circuit.

    Ports whose X bits must be equal form a group, and so do those whose Z bits must. A bit is drawn
    for each group. That of port 0 is always 0, and holds the ports that can take no frame.

    Args:
        circuit: A circuit of native gates.
        keep_pulses: Whether frames must leave every gap with the pulses that it has.
    """

    def __init__(self, circuit: BlockCircuit, keep_pulses: bool = True) -> None:
        self._circuit, self._keep_pulses = circuit, keep_pulses
        not_gates = np.flatnonzero(circuit.code[circuit.node] < 0)
        # The circuit has its flips where they should be, so a constraint that binds asks for equal
        # bits, whatever its parity.
        p, q, _, gap = x_constraints(circuit)
        binds = (gap == 0) | keep_pulses
        self._x_group = self._groups(p[binds], q[binds], not_gates)
        # A symbolic Z takes no time, and has no error for a Z frame to negate.
        paired, is_virtual = paired_ports(circuit, Z_BIT), circuit.duration_ns[circuit.node] == 0
        unframed = np.concatenate([not_gates, np.flatnonzero(is_virtual)])
        self._z_group = self._groups(paired, paired + 1, unframed)

    def _groups(self, p: np.ndarray, q: np.ndarray, unframed: np.ndarray) -> np.ndarray:
        """Returns each port's group, if each p is with its q, and all `unframed` with port 0."""
        p, q = np.concatenate([p, unframed]), np.concatenate([q, np.zeros_like(unframed)])
        return components(len(self._circuit.node), p, q)

    def balanced(
        self, sizes: list[int], rng: np.random.Generator, terms: list[Term]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns frames and branches, by member and port, whose first-order errors cancel.

        They do so within each set of members, whose `sizes` are those that `set_sizes` gives.

        The sign of an error term is the XOR of one or two bits: a ZZ error has the two X bits of
        its gate, and an over-rotation those beside its pulse. Each bit follows one column of a
        Hadamard matrix from member to member, XOR a random constant. If two bits that meet in a
        term have different columns, its sign is + in exactly half of the members. So the columns
        are a graph colouring, which is found by drawing again wherever there is a clash. The
        freedom that is left goes to making `terms` small (`cancelling.py`).
        """
        circuit, ports = self._circuit, len(self._circuit.node)
        # All bits are numbered in one sequence. These arrays give the three of each port.
        x, z, branch = self._x_group, self._z_group + ports, np.arange(ports) + 2 * ports
        # The X after a gate's target is a bit of its own where the polarity can make up for it.
        targets, x_after = self._reversible_targets(), x.copy()
        x_after[targets] = 3 * ports + np.arange(len(targets))
        first, x_before = circuit.first[circuit.code >= 0], x_after[circuit.previous]
        size = 3 * ports + len(targets)
        meetings = [(x[first], x[first + 1]), (x, x_before), (x, z), (z[first], z[first + 1])]
        meetings.append((x[targets], x_after[targets]))
        a, b = np.concatenate([*meetings, (branch, x), (branch, x_before)], axis=1)
        can_differ = (a != b) & (a != x[0]) & (b != x[0]) & (b != z[0])
        a, b = a[can_differ], b[can_differ]

        canceller = None
        if terms:
            # The X bits beside a gap of two pulses may share a column: its branch has its own.
            binds = np.ones(len(can_differ), bool)
            binds[len(first) : len(first) + ports] = circuit.pulses() != 2
            canceller = Canceller(terms, x, (a[binds[can_differ]], b[binds[can_differ]]), size)

        sets = []
        for hadamard in map(_hadamard_bits, sizes):
            column = rng.integers(hadamard.shape[1], size=size)
            for _ in range(_RECOLOURINGS if len(hadamard) > 2 else 0):
                clash = column[a] == column[b]
                again = np.where(rng.random(clash.sum()) < 0.5, a[clash], b[clash])
                column[again] = rng.integers(hadamard.shape[1], size=len(again))
            constant = rng.integers(2, size=len(column))
            if canceller:
                canceller.choose(hadamard, column, constant)
            sets.append(hadamard.astype(np.int8)[:, column] ^ constant.astype(np.int8))
        bits = np.vstack(sets)
        bits[:, [x[0], z[0]]] = 0
        paulis = X_BIT * bits[:, x] + bits[:, z] + REVERSED * (bits[:, x] ^ bits[:, x_after])
        return paulis, bits[:, branch] == 1

    def _reversible_targets(self) -> np.ndarray:
        """Returns the target ports of the whole echoed gates after which a gap absorbs an X."""
        circuit = self._circuit
        is_whole = (circuit.code == ECHO.code) & (np.abs(circuit.angle) == np.pi / 2)
        targets = circuit.first[is_whole] + 1
        return targets[su2.folded_polar(circuit.gap[circuit.following[targets]]) >= su2.ATOL]

    def by_block(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Returns frames, by member and port, that pass a random Pauli through each block.

        These are symmetries 1 and 2 of Hashim et al. A new Pauli is drawn at the start of a block,
        and carried on through its native gates. If pulses are to be kept, it is also carried on
        across any gap that has no pulse to absorb it.
        """
        circuit, previous = self._circuit, self._circuit.previous
        gates = np.flatnonzero(circuit.code >= 0)
        gates = gates[np.argsort(circuit.level[gates], kind="stable")]
        first, before = circuit.first[gates], circuit.node[previous]
        is_drawn = (circuit.pulses(free_x=True) > 0) | (not self._keep_pulses)
        # A gate is inside a block if it follows one native gate on both of its wires.
        inside = first[(before[first] == before[first + 1]) & (circuit.code[before[first]] >= 0)]
        is_drawn[inside] = is_drawn[inside + 1] = False

        # Frames by port and member, carried on one level of gates at a time.
        across_gap, across_gate = _nearest_paulis(circuit.gap), pauli_rules(circuit).after
        entering = rng.integers(4, size=(len(is_drawn), size))
        leaving = np.zeros_like(entering)
        for level in np.split(gates, np.flatnonzero(np.diff(circuit.level[gates])) + 1):
            a, b = circuit.first[level], circuit.first[level] + 1
            carried = np.concatenate([a[~is_drawn[a]], b[~is_drawn[b]]])
            entering[carried] = across_gap[carried[:, None], leaving[previous[carried]]]
            pairs = across_gate[circuit.code[level, None], 4 * entering[a] + entering[b]]
            leaving[a], leaving[b] = np.divmod(pairs, 4)

        # In each group, the earliest port decides.
        entering[0] = 0
        groups = self._x_group, self._z_group
        x, z = (np.unique(group, return_index=True)[1][group] for group in groups)
        return ((entering[x] & X_BIT) | (entering[z] & Z_BIT)).T.astype(np.int8)


def _nearest_paulis(gates: np.ndarray) -> np.ndarray:
    """Returns, by gate G and Pauli P, the Pauli that is nearest to G·P·G†."""
    conjugated = su2.mul(gates[:, None], su2.PAULIS, su2.inverse(gates[:, None])).view(float)
    return np.abs(conjugated @ su2.PAULIS.view(float).T).argmax(axis=2)
