"""Playing the Fourier transform, and whatever has its shape, on parities of the qubits.

In a *cascade* each of m qubits has one *turn*, a one-qubit gate. Before it the qubit has ZZ
rotations with the qubits that have had theirs, and after it with those that have not. The QFT, its
inverse and phase estimation are cascades. A SWAP network takes three CNOTs a pair for one. This
network, after Klaver et al. (arXiv:2408.10907), takes two, and m² - 1 in all.

Let xᵢ be the bit of the qubit with the i-th turn, and x₋₁ = 0. Before that turn, a row of wires
holds these parities:

    xᵢ₋₁⊕xᵢ,  xᵢ₋₁⊕xᵢ₊₁,  …,  xᵢ₋₁⊕xₘ₋₁,  xᵢ₋₁,  …,  x₀

1. The turn is Rz · Rx · Rz. Only the first wire holds xᵢ, so Rx is played there. The Rz commute
   with ZZ, and are played before and after the whole cascade.
2. The first wire's parity moves along the row, by two CNOTs a step, and is added to each that it
   passes. That one becomes xᵢ⊕xⱼ, on which the ZZ rotation of the qubits i and j is a Z rotation.
3. It stops beside xᵢ₋₁, from which one more CNOT makes it xᵢ.

So the row ends in reverse order.
"""

import cmath
import collections
import functools
import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.commutation import diagonal_half_turns
from cirq_nativeswap.ir.operations import CNOT, Block, Instruction, SymbolicZ
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.one_qubit_gates import OneQubitGates
from cirq_nativeswap.routing.sabre.replacing import Replacement, with_parts_replaced

#: With fewer qubits, m² - 1 CNOTs are no fewer than SWAPs need on a line.
_LEAST_QUBITS = 5
#: A cascade may lack some rotations. It is tried while it takes at most this many CNOTs for each
#: that it has, which is about what the general router takes for a dense circuit on heavy-hex.
_MOST_CNOTS_PER_ROTATION = 4.5
#: A qubit has a turn only if it then meets more than this share of the qubits that wait for theirs.
#: This ends the search at once in a circuit of another shape.
_LEAST_SHARE_MET = 1 / 3


class CascadeRotation(NamedTuple):
    """A ZZ rotation as one of its qubits sees it. `group` is its commuting group on the partner."""

    gate: int
    qubit: int
    partner: int
    group: int


class Cascade(NamedTuple):
    """Some gates of a circuit that form a cascade.

    Attributes:
        qubits: Its qubits, in the order of their turns.
        rotations: For each gate, its qubit that has had its turn, and the one that has not.
        turns: The commuting groups that a turn opens.
    """

    qubits: list[int]
    rotations: dict[int, tuple[int, int]]
    turns: list[int]


def cascades_on_parities(gates: Dependencies) -> BlockCircuit | None:
    """Returns the circuit with a parity network for each cascade, or None if it has none.

    The result's `placement.final` says on whose wire each qubit now ends.
    """
    cascades = [] if gates.circuit.holds(SymbolicZ) else _find_cascades(gates)
    parts = [
        Replacement(c.rotations, c.turns, functools.partial(_network, gates, c)) for c in cascades
    ]
    return with_parts_replaced(gates, parts)


def _find_cascades(gates: Dependencies) -> Iterator[Cascade]:
    """Yields the largest cascade, then the largest of what is left, and so on."""
    links = gates.links
    if np.diff(links.group_start).max(initial=0) < _LEAST_QUBITS - 1:
        return
    rotations_in: dict[int, list[CascadeRotation]] = {}
    group_at = links.wire_group.tolist()
    for gate, (operation, start) in enumerate(zip(gates.operations, links.wire_start.tolist())):
        if isinstance(operation, Block) and operation.zz_half_turns is not None:
            (u, v), g, h = gates.qubits[gate], group_at[start], group_at[start + 1]
            rotations_in.setdefault(g, []).append(CascadeRotation(gate, u, v, h))
            rotations_in.setdefault(h, []).append(CascadeRotation(gate, v, u, g))

    while cascade := max(
        _dense(rotations_in), key=lambda found: len(found.rotations), default=None
    ):
        yield cascade
        # No other cascade may have one of its gates or turns.
        rotations_in = {
            group: left
            for group, rotations in rotations_in.items()
            if group not in cascade.turns
            and (
                left := [
                    rotation for rotation in rotations if rotation.gate not in cascade.rotations
                ]
            )
        }


def _dense(rotations_in: dict[int, list[CascadeRotation]]) -> Iterator[Cascade]:
    """Grows a cascade from each large commuting group, and yields those that are dense enough."""
    turns: set[int] = set()  # From one of these would grow only a part of an earlier cascade.
    for start, rotations in rotations_in.items():
        if len(rotations) >= _LEAST_QUBITS - 1 and start not in turns:
            cascade = _grown_from(start, rotations_in)
            size, count = len(cascade.qubits), len(cascade.rotations)
            if size >= _LEAST_QUBITS and size**2 <= _MOST_CNOTS_PER_ROTATION * count:
                turns.update(cascade.turns)
                yield cascade


def _grown_from(start: int, rotations_in: dict[int, list[CascadeRotation]]) -> Cascade:
    """Returns the cascade whose first qubit has the rotations of the group `start`.

    A qubit joins when it first shares a rotation with one that has had its turn. Its own turn is
    then the end of the group that the rotation is in. Turns come in the order of the circuit.
    """
    cascade = Cascade([], {}, [])
    # Each qubit's group before its turn, or None once it has had that.
    before: dict[int, int | None] = {}
    # The first gate after each qubit's turn, the qubit, and the group of that gate.
    waiting: list[tuple[float, int, int]] = []

    def meets_the_waiting(group: int) -> bool:
        met = sum(
            before.get(rotation.partner) == rotation.group
            for rotation in rotations_in.get(group, ())
        )
        return met > _LEAST_SHARE_MET * len(waiting)

    def add(qubit: int, rotations: list[CascadeRotation]) -> None:
        before[qubit] = None
        cascade.qubits.append(qubit)
        for gate, _, partner, group in rotations:
            if partner not in before:
                before[partner], after = group, rotations_in.get(group + 1)
                turn = after[0].gate if after and after[0].qubit == partner else math.inf
                heapq.heappush(waiting, (turn, partner, group + 1))
            if before[partner] == group:
                cascade.rotations[gate] = qubit, partner

    add(rotations_in[start][0].qubit, rotations_in[start])
    while waiting:
        time, qubit, opened = heapq.heappop(waiting)
        if time < math.inf and meets_the_waiting(opened):
            # A qubit whose first rotation has merged with another gate has not joined yet.
            for early in rotations_in.get(opened - 1, ()):
                if early.partner not in before and meets_the_waiting(early.group):
                    add(early.partner, rotations_in[early.group])
            cascade.turns.append(opened)
            add(qubit, rotations_in[opened])
        elif cascade.turns:
            add(qubit, [])
        else:
            return Cascade([], {}, [])
    return cascade


def _network(
    gates: Dependencies, cascade: Cascade, name: list[int], one_qubit_gates: OneQubitGates
) -> list[Instruction]:
    """Returns the network at the top of this file, and renames the qubits' wires to match."""
    row = [name[qubit] for qubit in cascade.qubits]
    for qubit, wire in zip(cascade.qubits, row[::-1]):
        name[qubit] = wire
    # Each qubit plays all rotations on one side of its turn as if they were at one port.
    port_after: dict[int, int] = {}
    port_before: dict[int, int] = {}
    half_turns: dict[tuple[int, int], float] = collections.defaultdict(float)
    is_flipped = gates.commuting.is_flipped
    for gate, pair in cascade.rotations.items():
        angle = diagonal_half_turns(gates.operations[gate])
        for port_of, qubit in zip((port_after, port_before), pair):
            port = gates.circuit.first[gates.nodes[gate]] + gates.qubits[gate].index(qubit)
            if is_flipped[port] != is_flipped[port_of.setdefault(qubit, port)]:
                angle = -angle
        half_turns[pair] += angle

    opening: list[Instruction] = []
    network: list[Instruction] = []
    for i, qubit in enumerate(cascade.qubits):
        ports = [port_of[qubit] for port_of in (port_before, port_after) if qubit in port_of]
        (arrival,), (turn,) = (one_qubit_gates.up_to(qubit, ports[k]) for k in (0, -1))
        first_z, x, last_z = _z_x_z(turn)
        opening.append((su2.times(first_z, arrival), (row[i],)))
        network.append((x, (row[0],)))
        for left, right, partner in zip(row, row[1:], cascade.qubits[i + 1 :]):
            rotation = su2.z_gate(half_turns[qubit, partner])
            network += (CNOT, (right, left)), (rotation, (left,)), (CNOT, (left, right))
        if i > 0:
            network.append((CNOT, (row[-i], row[-i - 1])))
        network.append((last_z, (row[-i - 1],)))
    return opening + network


def _z_x_z(gate: su2.Gate) -> tuple[su2.Gate, su2.Gate, su2.Gate]:
    """Returns a gate as rotations about z, x and z, in the order in which they are played."""
    alpha, beta = gate
    mean, half_difference = -cmath.phase(alpha) / math.pi, cmath.phase(1j * beta) / math.pi
    x = complex(abs(alpha)), -1j * abs(beta)
    return su2.z_gate(mean - half_difference), x, su2.z_gate(mean + half_difference)
