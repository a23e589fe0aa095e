"""QAOA written as CNOT, Rz, CNOT: what `compile_circuit` makes of it, over `compile_qaoa`."""

import itertools

import networkx as nx

import cirq_nativeswap as ns
from benchmarks import circuits, lattices

TITLE = 'QAOA as a circuit, against compile_qaoa(strategy="sparse")'


def rows(quick: bool) -> list[dict]:
    """One layer, on the square and the heavy-hex chip."""
    graphs = {
        **{f"3-regular, {n}": nx.random_regular_graph(3, n, seed=n) for n in (60, 100)},
        **{f"complete, {n}": nx.complete_graph(n) for n in (20, 60, 120)},
    }
    if quick:
        graphs = {"complete, 5": nx.complete_graph(5)}
    table = []
    for chip, (name, graph) in itertools.product(("square", "heavy-hex"), graphs.items()):
        device = lattices.chip(chip)
        written = ns.compile_circuit(circuits.qaoa(graph, 0.4, 0.3), device)
        built = ns.compile_qaoa(graph, device, 0.4, 0.3, strategy="sparse")
        gates, depth = lattices.gates_and_depth(written.circuit)
        built_gates, built_depth = lattices.gates_and_depth(built.circuit)
        table.append(
            {
                "chip": chip,
                "graph": name,
                "two-qubit gates": gates,
                "their depth": depth,
                "gates / compile_qaoa": round(gates / built_gates, 2),
                "depth / compile_qaoa": round(depth / built_depth, 2),
            }
        )
    return table
