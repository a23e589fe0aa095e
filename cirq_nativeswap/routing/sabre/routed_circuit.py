"""From a routing back to a `BlockCircuit`, now on the device's qubits."""

import collections
from collections.abc import Sequence
from typing import Any

import cirq

from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit, Placement
from cirq_nativeswap.ir.commutation import diagonal_half_turns
from cirq_nativeswap.ir.operations import CNOT, CZ, SWAP, Instruction
from cirq_nativeswap.ir.toffoli import ccz_instructions
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.one_qubit_gates import OneQubitGates
from cirq_nativeswap.routing.sabre.records import NEW_SWAP, Routing


def routed_circuit(
    gates: Dependencies, routing: Routing, device_qubits: Sequence[cirq.Qid]
) -> BlockCircuit:
    """Returns the circuit that a forward routing describes. Its SWAPs are not merged yet."""
    circuit, size = gates.circuit, gates.size
    # The output has a wire for each site that a qubit starts on, and then for each that one visits.
    sites = list(routing.sites[:size])
    wire_of: dict[int, int] = dict(enumerate(range(size)))
    one_qubit_gates, first = OneQubitGates(gates), circuit.first.tolist()
    nodes = gates.nodes.tolist()
    out: list[Instruction] = []

    def arrive(qubit: int, port: int) -> None:
        out.extend([(gate, (wire_of[qubit],)) for gate in one_qubit_gates.up_to(qubit, port)])

    def is_zero(qubit: int) -> bool:
        return routing.spare_is_zero and qubit >= size

    def wires_of(qubits: Sequence[int]) -> tuple[int, ...]:
        for qubit in qubits:
            if qubit not in wire_of:  # A spare qubit, which has not moved before.
                wire_of[qubit] = len(sites)
                sites.append(routing.sites[qubit])
        return tuple([wire_of[qubit] for qubit in qubits])

    for action in routing.actions:
        if action.gate == NEW_SWAP:
            wires = wires_of(action.qubits)
            if is_zero(max(action.qubits)):  # Copy the other qubit there, and clear where it was.
                full, empty = wires[:: 1 if is_zero(action.qubits[1]) else -1]
                out += (CNOT, (full, empty)), (CNOT, (empty, full))
            else:
                out.append((SWAP, wires))
            wire_of.update(zip(action.qubits[::-1], wires))
            continue
        qubits = gates.qubits[action.gate]
        for port, qubit in enumerate(qubits, first[nodes[action.gate]]):
            arrive(qubit, port)
        operation: Any = gates.operations[action.gate]
        if not action.qubits:
            out.append((operation, wires_of(qubits)))
        elif action.recipe is None:
            (a, b), (middle,) = wires_of(qubits), wires_of(action.qubits)
            out += _bridge(operation, a, middle, b, is_zero(action.qubits[0]))
        else:
            moves = action.recipe.moves[:: -1 if action.is_reversed else 1]
            out += ccz_instructions(operation, moves, row := wires_of(action.qubits))
            wire_of.update(zip(action.row_after(), row))
    for qubit, port in enumerate(first[len(first) - size :]):  # The nodes that end the wires.
        arrive(qubit, port)

    placed = [device_qubits[site] for site in sites]
    final = {qubit: placed[wire_of[i]] for i, qubit in enumerate(circuit.qubits)}
    if circuit.placement is not None:  # The user's SWAPs were elided.
        final = {qubit: final[end] for qubit, end in circuit.placement.final.items()}
    spares = [qubit for qubit in wire_of if qubit >= size]
    placement = Placement(
        initial=dict(zip(circuit.qubits, placed)),
        final=final,
        strategy="direct" if routing.is_direct else "routed",
        swaps=_count_swaps(gates, routing),
        spares=tuple((device_qubits[routing.sites[i]], placed[wire_of[i]]) for i in spares),
    )
    readout = [(kept, wires_of(qubits)) for kept, qubits in circuit.readout]
    return build(placed, out, readout, placement)


def _count_swaps(gates: Dependencies, routing: Routing) -> int:
    """Counts SWAPs and bridges. A pass may take a SWAP back, and then those two will cancel."""
    count = 0
    # For each qubit, the numbers of the SWAPs that it has had since its last gate.
    latest: dict[int, list[int]] = collections.defaultdict(list)
    for number, action in enumerate(routing.actions):
        if action.gate != NEW_SWAP:
            count += len(action.qubits) == 1
            for qubit in (*gates.qubits[action.gate], *action.qubits):
                latest.pop(qubit, None)
            continue
        one, other = (latest[qubit] for qubit in action.qubits)
        if one and one[-1:] == other[-1:]:
            del one[-1], other[-1]
            count -= 1
        else:
            one.append(number)
            other.append(number)
            count += 1
    return count


def _bridge(rotation: Any, a: int, middle: int, b: int, is_zero: bool) -> list[Instruction]:
    """Returns a ZZ rotation of the wires a and b, from gates between each and the middle one.

    In each case a CNOT adds a's bit to the middle wire m, and the rotation is played from there.
    """
    add_a, turn = (CNOT, (a, middle)), (rotation, (middle, b))
    if is_zero:
        return [add_a, turn, add_a]
    if diagonal_half_turns(rotation) == -0.5:
        # A canonical CZ is CZ and S† on each qubit. CZ(m ⊕ a, b) · CZ(m, b) is CZ(a, b).
        s_dagger, cz = su2.z_gate(-0.5), (CZ, (middle, b))
        return [cz, add_a, cz, add_a, (s_dagger, (a,)), (s_dagger, (b,))]
    add_m = CNOT, (middle, b)  # Then m's own bit is in both, and drops out of their parity.
    return [add_m, add_a, turn, add_a, add_m]
