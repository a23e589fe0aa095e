"""Square and heavy-hex chips with CZ alone, and how circuits on them are measured."""

import functools
from collections.abc import Iterable
from typing import Any

import cirq
import networkx as nx

import cirq_nativeswap as ns


@functools.cache
def chip(name: str) -> ns.AQTDevice:
    """Returns the uniform "square" chip of 121 qubits, or the "heavy-hex" one of 127."""
    if name == "square":
        graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(11, 11))
    else:
        graph = nx.Graph((a.x, b.x) for a, b in ns.CRDevice.heavy_hex(6, 3).pairs)
    return ns.AQTDevice.from_graph(graph, ("cz",))


def gates_and_depth(circuit: Any) -> tuple[int, int]:
    """Returns the two-qubit gates of a Cirq or a Qiskit circuit, and their depth."""
    pairs: Iterable[Any]
    if isinstance(circuit, cirq.AbstractCircuit):
        pairs = (op.qubits for op in circuit.all_operations() if not cirq.is_measurement(op))
    else:
        pairs = (step.qubits for step in circuit.data if step.name != "barrier")
    depth: dict[Any, int] = {}
    gates = 0
    for qubits in pairs:
        if len(qubits) == 2:
            depth.update(dict.fromkeys(qubits, 1 + max(depth.get(q, 0) for q in qubits)))
            gates += 1
    return gates, max(depth.values(), default=0)
