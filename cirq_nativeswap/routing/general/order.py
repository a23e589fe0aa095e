"""Which items must wait for which.

On each wire, successive items that commute with the same Pauli form a group, and may run in any
order. A measurement key is a wire too, on which the operations that only read it commute.
"""

import functools
from collections.abc import Hashable
from typing import NamedTuple

import cirq

from cirq_nativeswap.devices.operations import bare, non_unitary_kind
from cirq_nativeswap.routing.general.blocks import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Item,
    Kind,
    Matrices,
    Placed,
)

#: A gate that a qubit has yet to play: its level, the node, the partner and the partner's weight.
Meeting = tuple[float, int, int, float]

_TOFFOLI_LEVELS = 2.0


class Order:
    """The items other than runs, as numbered nodes, in groups.

    Attributes:
        nodes: The items.
        groups: For each wire, its groups of nodes in order. Keys come after the qubits.
        links: For each node, its wires and keys.
        runs: For each qubit, the one-qubit gates before each group, and last those after all.
        group_of: For each node, the number of its group on each of its qubits.
    """

    def __init__(self, items: list[Item], n: int, matrices: Matrices) -> None:
        self.n = n
        self.nodes: list[Item] = []
        self.groups: list[list[list[int]]] = [[] for _ in range(n)]
        self.links: list[tuple[int, ...]] = []
        self.runs: list[list[list[Placed]]] = [[[]] for _ in range(n)]
        self.group_of: list[list[int]] = []
        self._axes = [0] * n
        self._keys: dict[Hashable, int] = {}
        for item in items:
            if item.kind is Kind.RUN:
                self.runs[item.wires[0]][-1] += item.ops
            else:
                self._add(item, matrices)

    def _add(self, item: Item, matrices: Matrices) -> None:
        node, links = len(self.nodes), item.wires
        for wire, axis in zip(item.wires, item.axes):
            shared = axis & self._axes[wire]
            run = self.runs[wire][-1]
            # A run that commutes with the group stays pending, and so moves behind it.
            if shared in (X_AXIS, Y_AXIS, Z_AXIS) and (not run or matrices.commutes(run, shared)):
                self.groups[wire][-1].append(node)
                self._axes[wire] = shared
            else:
                self.groups[wire].append([node])
                self.runs[wire].append([])
                self._axes[wire] = axis
        if item.kind is Kind.FENCE:
            op = item.ops[0][0]
            written = cirq.measurement_key_objs(op)
            for key in sorted(written | cirq.control_keys(op)):
                wire = self._keys.setdefault(key, len(self.groups))
                if wire == len(self.groups):
                    self.groups.append([])
                    self._axes.append(0)
                if key in written or not self._axes[wire]:
                    self.groups[wire].append([])
                self.groups[wire][-1].append(node)
                self._axes[wire] = key not in written
                links += (wire,)
        self.nodes.append(item)
        self.links.append(links)
        self.group_of.append([len(self.groups[wire]) - 1 for wire in item.wires])

    def runs_before(self, node: int, entered: list[int]) -> list[Placed]:
        """Returns the one-qubit gates due before a node. `entered` counts each qubit's groups."""
        due = []
        for wire, group in zip(self.nodes[node].wires, self.group_of[node]):
            if entered[wire] == group:
                due += self.runs[wire][group]
                entered[wire] += 1
        return due

    @functools.cached_property
    def coupled(self) -> list[tuple[int, ...]]:
        """For each node, the qubits that it needs side by side, if any."""
        return [node.wires if needs_neighbours(node) else () for node in self.nodes]

    @functools.cached_property
    def pairs(self) -> dict[tuple[int, int], float]:
        """How many gates each two qubits share."""
        counts: dict[tuple[int, int], float] = {}
        for wires in self.coupled:
            for a in wires:
                for b in wires:
                    if a < b:
                        counts[a, b] = counts.get((a, b), 0) + len(wires) - 1
        return counts

    def _depths(self, backwards: bool, commuting: bool) -> list[float]:
        """Returns how many gates come before each node, on the longest path to it."""
        reached = [0.0] * len(self.groups)
        floor, group = list(reached), [-1] * self.n
        depths = [0.0] * len(self.nodes)
        for node in range(len(depths))[:: -1 if backwards else 1]:
            links = self.links[node]
            if commuting:
                for wire, own in zip(links, self.group_of[node]):
                    if group[wire] != own:
                        group[wire], floor[wire] = own, reached[wire]
            depth = depths[node] = max([floor[wire] for wire in links], default=0.0)
            depth += (1e-3, 1e-3, 1.0, _TOFFOLI_LEVELS)[len(self.coupled[node])]
            for wire in links:
                reached[wire] = max(reached[wire], depth)
                if not commuting or wire >= self.n:
                    floor[wire] = depth
        return depths

    @functools.cached_property
    def _views(self) -> dict[tuple[bool, str], "View"]:
        return {}

    def view(self, backwards: bool, urgency: str) -> "View":
        """Returns the circuit as seen from one end. Lower levels are more urgent.

        With `urgency` "early" a node's level is its depth as written, with "commuting" its depth
        when groups run at once, and with "late" minus the depth of what follows it.
        """
        if (backwards, urgency) not in self._views:
            if urgency == "late":
                levels = [-depth for depth in self._depths(not backwards, False)]
            else:
                levels = self._depths(backwards, urgency == "commuting")
            meetings: list[list[Meeting]] = [[] for _ in range(self.n)]
            for node, wires in enumerate(self.coupled):
                weight = 1.0 if len(wires) == 2 else 0.7
                for a in wires:
                    meetings[a] += [(levels[node], node, b, weight) for b in wires if b != a]
            for own in meetings:
                own.sort()
            groups = [own[::-1] for own in self.groups] if backwards else self.groups
            self._views[backwards, urgency] = View(groups, levels, meetings)
        return self._views[backwards, urgency]


class View(NamedTuple):
    """The groups on each wire, the level of each node and the meetings of each qubit, in order."""

    groups: list[list[list[int]]]
    levels: list[float]
    meetings: list[list[Meeting]]


def needs_neighbours(item: Item) -> bool:
    """Whether an item entangles. Measurements, waits and channels work at any distance."""
    if item.kind is not Kind.FENCE:
        return True
    return len(item.wires) == 2 and non_unitary_kind(bare(item.ops[0][0]).gate) is None
