"""Giving one wire its output for good, so that the rest is a smaller problem.

This is one step of Gaussian elimination along Steiner trees, in which any wire may take any output:
the PermRowCol method of Meijer-van de Griend and Li (arXiv:2205.00724). It always works, and takes
more CNOTs than the search where that does.
"""

from collections.abc import Mapping

import networkx as nx

from cirq_nativeswap.routing.strings.parities import Cnot, mask, members


def finish_one_wire(
    graph: nx.Graph, held: Mapping[int, int], sums: Mapping[int, int]
) -> tuple[int, list[Cnot]]:
    """Returns a wire, and CNOTs after which it holds an output that no other wire's parity has.

    Args:
        graph: Connected wires. They stay so without the wire that is returned.
        held: For each wire, the outputs whose sum it holds.
        sums: For each output, the wires whose sum it is.
    """
    cuts = set(nx.articulation_points(graph))
    flips = {output: mask(w for w in graph if held[w] >> output & 1) for output in sums}
    options = []
    for root in (wire for wire in graph if wire not in cuts):
        branches = list(nx.bfs_edges(graph, root))[::-1]
        for output in members(held[root]):
            cnots, flip = _gathered(branches, sums[output]), flips[output]
            for control, target in cnots:
                flip ^= (flip >> control & 1) << target
            # A CNOT acts on a flip as the opposite CNOT does on a sum.
            options.append((root, cnots + [own[::-1] for own in _gathered(branches, flip)]))
    return min(options, key=lambda option: len(option[1]))


def _gathered(branches: list[tuple[int, int]], support: int) -> list[Cnot]:
    """Returns CNOTs that bring a sum of wires onto a tree's root. Branches come leaves first."""
    cnots = []
    for parent, child in branches:
        if support >> child & 1:
            cnots += [(parent, child)] * (1 - (support >> parent & 1)) + [(child, parent)]
            support |= 1 << parent
    return cnots
