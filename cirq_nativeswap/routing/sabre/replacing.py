"""Replacing parts of a circuit, each by a network that is played in one go."""

import graphlib
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import Instruction
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.one_qubit_gates import OneQubitGates
from cirq_nativeswap.routing.sabre.swap_elision import renamed


class Replacement(NamedTuple):
    """Some gates of a circuit, and what is to stand for them.

    Attributes:
        gates: The gates.
        turns: The commuting groups that open within the part.
        network: Returns the new instructions, given the wire of each qubit and the one-qubit gates.
            It updates those wires if it moves qubits.
    """

    gates: Collection[int]
    turns: Collection[int]
    network: Callable[[list[int], OneQubitGates], list[Instruction]]


def with_parts_replaced(gates: Dependencies, parts: Sequence[Replacement]) -> BlockCircuit | None:
    """Returns the new circuit, or None if there is no part, or another gate cuts through one.

    The result's `placement.final` says on whose wire each qubit now ends.
    """
    if not parts or (order := _playing_order(gates, parts)) is None:
        return None
    circuit, one_qubit_gates, name = gates.circuit, OneQubitGates(gates), list(range(gates.size))
    out: list[Instruction] = []
    for step in order:
        if isinstance(step, Replacement):
            out += step.network(name, one_qubit_gates)
            continue
        for port, qubit in enumerate(gates.qubits[step], circuit.first[gates.nodes[step]]):
            out += [(gate, (name[qubit],)) for gate in one_qubit_gates.up_to(qubit, port)]
        operation = gates.operations[step]
        assert operation is not None
        out.append((operation, tuple(name[qubit] for qubit in gates.qubits[step])))
    for qubit, port in enumerate(circuit.first[-gates.size :]):  # The nodes that end the wires.
        out += [(gate, (name[qubit],)) for gate in one_qubit_gates.up_to(qubit, port)]
    return renamed(circuit, out, name)


def _playing_order(
    gates: Dependencies, parts: Sequence[Replacement]
) -> list[int | Replacement] | None:
    """Returns the parts and the other gates in an order, or None if a gate cuts through one.

    A gate comes after the opening of its group on each wire, and before that of the next group.
    Steps are numbered: first the gates, then the openings, then the parts. A part's number
    stands for all its gates and turns.
    """
    links, count = gates.links, len(gates.nodes)
    groups = len(links.group_start) - 1
    step = list(range(count + groups))
    for number, part in enumerate(parts, count + groups):
        for member in (*part.gates, *(count + group for group in part.turns)):
            step[member] = number
    order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    opens_a_wire = {*links.first_group.tolist()}
    for group, members in enumerate(np.split(links.member, links.group_start[1:-1])):
        for gate in members.tolist():
            chain = [count + group, gate] + [count + group + 1] * (group + 1 not in opens_a_wire)
            for earlier, later in zip(chain, chain[1:]):
                if step[earlier] != step[later]:
                    order.add(step[later], step[earlier])
    try:
        steps = [k for k in order.static_order() if not count <= k < count + groups]
    except graphlib.CycleError:
        return None
    return [k if k < count else parts[k - count - groups] for k in steps]
