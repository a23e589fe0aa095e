"""Steps of the compiler that are of use alone."""

from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_nativeswap.compiler.gatesets import AQTGateset, gateset_for
from cirq_nativeswap.compiler.pipeline import operations
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.emitting import Emitter
from cirq_nativeswap.ir.reading import Reader, collect
from cirq_nativeswap.ir.symbolic import Numeric, Rotation, on_pair, pair_runs
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.scheduling.scheduler import tidied
from cirq_nativeswap.synthesis.menus import Block, interactions
from cirq_nativeswap.synthesis.templates import Shape


@cirq.transformer
def merge_pulses(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    device: NativeDevice | None = None,
) -> cirq.Circuit:
    """Rewrites the one-qubit gates as the fewest pulses, and keeps every larger gate.

    Z rotations and X flips pass through native entanglers, which may change their sign.

    Args:
        circuit: The circuit.
        context: Tags to ignore, and whether sub-circuits stay whole.
        device: Whose pulses and entanglers are native. By default those of `AQTGateset()`.

    >>> a, b = cirq.LineQubit.range(2)
    >>> print(merge_pulses(cirq.Circuit(cirq.X(a), cirq.CZ(a, b), cirq.X(a))))
    0: ───@───────
          │
    1: ───@───Z───
    """
    family = (AQTGateset() if device is None else gateset_for(device))._family

    def merged(part: cirq.AbstractCircuit) -> cirq.Circuit:
        reader = Reader(family, context or cirq.TransformerContext(), merged, as_written=True)
        track = collect(reader.items(operations(part)), family)
        return (
            Emitter()
            .circuit(min(track, tidied(track), key=BlockCircuit.cost))
            .with_tags(*part.tags)
        )

    return merged(circuit)


@cirq.transformer(add_deep_support=True)
def merge_zz_swaps(
    circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
) -> cirq.Circuit:
    """Replaces each run of gates on a pair that is a ZZ-SWAP by a `ZZSwapGate`.

    One-qubit gates are put around it where they are needed. Symbolic angles stay symbolic.

    >>> a, b = cirq.LineQubit.range(2)
    >>> print(merge_zz_swaps(cirq.Circuit(cirq.SWAP(a, b), cirq.ZZ(a, b) ** 0.25)))
    0: ───ZZSwap(0.25π)───
          │
    1: ───ZZSwap(0.25π)───
    """
    ignored = frozenset(context.tags_to_ignore if context else ())

    def joins(op: cirq.Operation) -> bool:
        if op.gate is None or cirq.qid_shape(op) not in ((2,), (2, 2)) or ignored & set(op.tags):
            return False
        symbolic = isinstance(op.gate, cirq.EigenGate | ZZSwapGate) and cirq.is_parameterized(op)
        return symbolic or (cirq.has_unitary(op) and not non_unitary_kind(op.gate))

    result: list[cirq.Operation] = []
    for run in pair_runs(operations(circuit), joins):
        end = max(k + 1 for k, op in enumerate(run) if k == 0 or len(op.qubits) == 2)
        items = _as_zz_swap(run[:end]) if len(run[0].qubits) == 2 and joins(run[0]) else None
        result += run if items is None else [*_operations(items), *run[end:]]
    return cirq.Circuit(result, tags=circuit.tags)


def _as_zz_swap(run: list[cirq.Operation]) -> list[Any] | None:
    if len(run) == 1 and isinstance(run[0].gate, ZZSwapGate):
        return None
    pair = run[0].qubits
    items: list[Any] = Reader(AQTGateset()._family, cirq.TransformerContext(), cirq.Circuit).items(
        run
    )
    if any(isinstance(item, Rotation) for item in items):
        wide = [item for item in items if len(item.qubits) == 2]
        return items if len(wide) == 1 and getattr(wide[0], "swaps", False) else None
    matrix = np.eye(4)
    for item in items:
        matrix = on_pair(item.matrix, tuple(map(pair.index, item.qubits))) @ matrix
    p, q, r, s = phases = matrix[[0, 2, 1, 3], range(4)]
    if np.abs(matrix - np.diag(phases)[[0, 2, 1, 3]]).max() < su2.ATOL:
        angle = np.angle(q * r / (p * s)) / 2
        if (r / p * np.exp(-1j * angle)).real < 0:
            angle -= np.copysign(np.pi, angle)
        before = su2.rz(np.angle([r / p, q / p]) - angle)
        after = np.array([su2.IDENTITY] * 2)
    else:
        (coords,), (shape,), _, (before,), (after,) = interactions([Block(matrix)])
        if shape < Shape.ZZ_SWAP:
            return None
        angle = np.pi / 2 - 2 * coords[2]
    first, last = (
        [Numeric((q,), m) for q, m in zip(pair, su2.to_matrix(g))] for g in (before, after)
    )
    return [*first, Rotation(pair, round(float(angle / np.pi), 14) + 0.0, swaps=True), *last]


def _operations(items: list[Any]) -> Iterator[cirq.Operation]:
    for item in items:
        if isinstance(item, Numeric):
            gates = cirq.single_qubit_matrix_to_phased_x_z(item.matrix, atol=su2.ATOL)
            yield from (gate.on(*item.qubits) for gate in gates)
        elif item.swaps:
            pi = sympy.pi if cirq.is_parameterized(item.half_turns) else np.pi
            yield ZZSwapGate(item.half_turns * pi).on(*item.qubits)
        else:
            yield cirq.ZPowGate(exponent=item.half_turns).on(*item.qubits)
