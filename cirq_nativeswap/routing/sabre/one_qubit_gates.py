"""The one-qubit gates that travel with a qubit while its two-qubit gates are reordered."""

import collections
import itertools
from typing import Any

import numpy as np

from cirq_nativeswap.ir.circuit import PHASE
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.sabre.dependencies import Dependencies


class OneQubitGates:
    """Gives the one-qubit gates between a qubit's ports, in whatever order those are played.

    With F(p) the product of all gaps on a wire up to the port p, the gate that leads from p to q is
    `F(q) F(p)†`. That holds also where a commuting group is played out of order. A symbolic Z is
    played as late as it can be: when its qubit leaves its group.
    """

    def __init__(self, gates: Dependencies) -> None:
        self._circuit = circuit = gates.circuit
        self._gap: list[su2.Gate] = [(a, b) for a, b in circuit.gap.tolist()]
        self._previous, self._group = circuit.previous.tolist(), gates.commuting.group.tolist()
        self._at = [0] * gates.size
        self._product = [su2.NO_GATE]
        for gap, previous in itertools.islice(zip(self._gap, self._previous), 1, None):
            self._product.append(su2.times(gap, self._product[previous]))
        self._symbolic: list[collections.deque[int]] = [collections.deque() for _ in self._at]
        for port in np.flatnonzero(circuit.code[circuit.node] == PHASE).tolist():
            self._symbolic[circuit.wire[port]].append(port)

    def up_to(self, qubit: int, port: int) -> list[Any]:
        """Returns what a qubit must play to get from its last port to this one."""
        circuit, symbolic = self._circuit, self._symbolic[qubit]
        played: list[Any] = []
        while symbolic and self._group[symbolic[0]] < self._group[port]:
            phase = symbolic.popleft()
            played += (
                self._move(qubit, phase),
                circuit.operations[circuit.operation[circuit.node[phase]]],
            )
        return [*played, self._move(qubit, port)]

    def _move(self, qubit: int, port: int) -> su2.Gate:
        last, self._at[qubit] = self._at[qubit], port
        if last == self._previous[port]:
            return self._gap[port]
        return su2.times(self._product[port], su2.adjoint(self._product[last]))
