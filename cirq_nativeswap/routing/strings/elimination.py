"""Giving one wire its outputs for good, so that the rest is a smaller problem.

This is one step of Gaussian elimination along Steiner trees, in which any wire may take any qubit:
the PermRowCol method of Meijer-van de Griend and Li (arXiv:2205.00724), for Clifford frames. It
always works, and takes more moves than the search where that does. A frame of CNOTs gets CNOTs.
"""

from collections.abc import Sequence

import networkx as nx

from cirq_nativeswap.routing.strings.frames import CliffordMove, String, Tableau, X, Z

#: So many qubits are tried, those whose outputs are on the fewest wires.
_QUBITS_TRIED = 8


def finish_one_wire(graph: nx.Graph, outputs: Sequence[String]) -> tuple[int, list[CliffordMove]]:
    """Returns a wire, and moves after which one qubit's two outputs are on it alone.

    Args:
        graph: Connected wires. They stay so without the wire that is returned.
        outputs: The strings that must become Z and X, for each qubit in turn.
    """
    roots = sorted(set(graph).difference(nx.articulation_points(graph)))
    qubits = [(z.support | x.support, z, x) for z, x in zip(outputs[::2], outputs[1::2])]
    qubits = [qubit for qubit in qubits if any(qubit[0] >> root & 1 for root in roots)]
    options = []
    for support, z, x in sorted(qubits, key=lambda qubit: qubit[0].bit_count())[:_QUBITS_TRIED]:
        for root in (root for root in roots if support >> root & 1):
            branches = list(nx.bfs_edges(graph, root))[::-1]
            tableau = Tableau([z, x], len(outputs) // 2)
            moves = _gathered(branches, tableau, 0)
            options.append((root, moves + _gathered(branches, tableau, 1)))
    return min(options, key=lambda option: len(option[1]))


def _gathered(branches: list[tuple[int, int]], tableau: Tableau, row: int) -> list[CliffordMove]:
    """Brings a row onto a tree's root, and returns the moves. Branches come leaves first."""

    def pauli(wire: int, row: int = row) -> int:
        return (tableau.x[wire] >> row & 1) | (tableau.z[wire] >> row & 1) << 1

    def against(wire: int) -> int:
        """Returns a Pauli that anticommutes with the row, and leaves a gathered row alone."""
        return (row and pauli(wire, 0)) or (X if pauli(wire) == Z else Z)

    moves = []
    for parent, child in branches:
        if held := pauli(child):
            if not pauli(parent):
                moves.append(CliffordMove(child, parent, against(child), held))
                tableau.apply(moves[-1])
            moves.append(CliffordMove(parent, child, against(parent), held))
            tableau.apply(moves[-1])
    return moves
