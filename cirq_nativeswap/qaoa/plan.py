"""Plans: all that placement and routing decide about a QAOA circuit. They hold no angles."""

from collections.abc import Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.qaoa.problem import Angles, Problem
from cirq_nativeswap.routing.networks.parity import parity_layer
from cirq_nativeswap.routing.networks.swap_schedule import (
    NO_SPIN,
    Instruction,
    Kind,
    Route,
    swap_layer,
)

_FIXED = {Kind.H: cirq.H, Kind.SWAP: cirq.SWAP, Kind.CNOT: cirq.CNOT}
_POWERS = {
    Kind.X: cirq.XPowGate,
    Kind.Z: cirq.ZPowGate,
    Kind.XX: cirq.XXPowGate,
    Kind.ZZ: cirq.ZZPowGate,
}


class Layer(NamedTuple):
    """The gates of one QAOA layer, and the spins whose parity each wire holds after them."""

    gates: list[Instruction]
    held: list[tuple[int, ...]]


class Plan(NamedTuple):
    """A route, and the site of each wire: first the route's, then one for each isolated spin."""

    strategy: str
    route: Route
    sites: tuple[int, ...]

    def layers(self, problem: Problem, count: int) -> list[Layer]:
        """Returns the layers. Every second one takes the route backwards."""
        keys = [(k % 2 == 1, k == 0, k == count - 1) for k in range(count)]
        distinct = {key: self._layer(problem, *key) for key in set(keys)}
        return [distinct[key] for key in keys]

    def _layer(self, problem: Problem, backwards: bool, first: bool, last: bool) -> Layer:
        route = self.route.backwards() if backwards else self.route
        own = dict(enumerate(problem.isolated, len(self.sites) - len(problem.isolated)))
        held: list[tuple[int, ...]]
        if self.strategy == "parity" and route.order:
            reference = len(problem.nodes)
            gates, pairs = parity_layer(
                route, problem.weights_with_reference, reference, first=first, last=last
            )
            held = [tuple(sorted(set(pair) - {reference})) for pair in pairs]
            started = list(range(len(self.sites)))
        else:
            gates, order = swap_layer(route, problem.weights), route.final_order()
            held = [() if spin == NO_SPIN else (spin,) for spin in order]
            started = [*(wire for wire, spin in enumerate(route.order) if spin != NO_SPIN), *own]
            own |= {wire: spin for wire, spin in enumerate(order) if spin != NO_SPIN}
        for wire, spin in own.items():
            if problem.fields[spin]:
                gates.append((Kind.Z, wire, wire, problem.fields[spin]))
            gates.append((Kind.X, wire, wire, 1.0))
        if first:
            gates[:0] = [(Kind.H, wire, wire, 0.0) for wire in started]
        return Layer(gates, held + [(spin,) for spin in problem.isolated])


def gate_for(kind: Kind, angle: cirq.TParamVal) -> cirq.Gate:
    """Returns the gate of a kind: `exp(-i angle P)` for a Pauli product P, up to global phase."""
    if kind in _FIXED:
        return _FIXED[kind]
    if isinstance(angle, float) and not abs(angle) < 1e12:
        raise ValueError(f"An angle times a weight must be smaller than 1e12. Got {angle}.")
    if kind is Kind.ZZ_SWAP:
        return ZZSwapGate(2 * angle)
    return _POWERS[kind](exponent=angle * (2 / np.pi))


def as_moments(
    layers: Sequence[list[Instruction]], qubits: Sequence[cirq.Qid], gammas: Angles, betas: Angles
) -> list[cirq.Moment]:
    """Returns the gates of the layers, each as early as it can go. Equal ones are shared."""
    moments: list[list[cirq.Operation]] = []
    free = [0] * len(qubits)
    for instructions, gamma, beta in zip(layers, gammas, betas):
        gates: dict[tuple[Kind, float], cirq.Gate] = {}
        known: dict[Instruction, cirq.Operation] = {}
        for instruction in instructions:
            kind, a, b, weight = instruction
            if (op := known.get(instruction)) is None:
                if (gate := gates.get((kind, weight))) is None:
                    angle = weight * (beta if kind in (Kind.X, Kind.XX) else gamma)
                    gate = gates[kind, weight] = gate_for(kind, angle)
                targets = (qubits[a],) if a == b else (qubits[a], qubits[b])
                op = known[instruction] = cirq.GateOperation(gate, targets)
            level = free[a] if free[a] > free[b] else free[b]
            free[a] = free[b] = level + 1
            if level == len(moments):
                moments.append([])
            moments[level].append(op)
    return [cirq.Moment.from_ops(*ops) for ops in moments]
