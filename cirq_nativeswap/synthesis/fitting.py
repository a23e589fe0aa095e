"""The last pass before scheduling, which tells a placed circuit about its hardware."""

import dataclasses

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import BLOCK, KEPT, PHASE, BlockCircuit, Wire
from cirq_nativeswap.ir.native_gates import PHASES
from cirq_nativeswap.ir.operations import Kept
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.synthesis.target import Target


def fit_to_target(circuit: BlockCircuit, target: Target) -> BlockCircuit:
    """Returns the circuit with all that its timing depends on.

    1. Each block's ports take the order of its pair, for which the menus are built. A canonical
       block is the same both ways round.
    2. Wires get the length of their pulses, and kept operations theirs.
    3. Further wires order the operations that share a measurement key, and make a classically
       controlled one wait for its result.
    4. A symbolic Z becomes a native gate. Those have two ports, so it gets an idle second one.
    """
    qubits = circuit.qubits
    first = circuit.first[circuit.code == BLOCK]
    size = len(circuit.wires)
    pairs, pair = np.unique(circuit.wire[first] * size + circuit.wire[first + 1], False, True)
    is_listed = [target.is_listed(qubits[k // size], qubits[k % size]) for k in pairs.tolist()]
    turned, order = first[~np.array(is_listed, bool)[pair]], np.arange(len(circuit.wire))
    order[turned], order[turned + 1] = turned + 1, turned

    wires = [Wire(qubit, target.pulse_ns(qubit)) for qubit in qubits] + circuit.wires[len(qubits) :]
    duration_ns = circuit.duration_ns.copy()
    new_ports: list[tuple[int, int]] = []

    def new_wire(*nodes: int, timed: bool = True) -> int:
        new_ports.extend((node, len(wires)) for node in nodes)
        wires.append(Wire(timed=timed))
        return len(wires) - 1

    wire_of: dict[cirq.MeasurementKey, int] = {}
    writer_of: dict[cirq.MeasurementKey, int] = {}
    for node in np.flatnonzero(circuit.code == KEPT).tolist():
        kept = circuit.operations[circuit.operation[node]]
        assert isinstance(kept, Kept)
        op = kept.on(tuple(qubits[wire] for wire in circuit.node_wires[node]))
        duration_ns[node] = target.kept_ns(op)
        written, read = cirq.measurement_key_objs(op), cirq.control_keys(op)
        for key in sorted(written | read):
            if key not in wire_of:
                wire_of[key] = new_wire(timed=False)
            new_ports.append((node, wire_of[key]))
            if key in read and key in writer_of:
                new_wire(writer_of[key], node)
        writer_of.update(dict.fromkeys(written, node))

    is_phase = circuit.code == PHASE
    for node in np.flatnonzero(is_phase).tolist():
        new_wire(node)

    new_nodes, new_wires = np.array(new_ports, int).reshape(-1, 2).T
    nodes = np.concatenate([circuit.node, new_nodes])
    by_node = np.argsort(nodes, kind="stable")
    gap = np.concatenate([circuit.gap[order], np.tile(su2.IDENTITY, (len(new_ports), 1))])
    return dataclasses.replace(
        circuit,
        wires=wires,
        wire=np.concatenate([circuit.wire[order], new_wires])[by_node],
        node=nodes[by_node],
        gap=gap[by_node],
        code=np.where(is_phase, PHASES[0].code, circuit.code),
        angle=np.where(is_phase, 1.0, circuit.angle),
        duration_ns=duration_ns,
        available_pulses=target.available_pulses,
    )
