"""Steps of the compiler that are of use alone."""

from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.gatesets import AQTGateset, gateset_for, pipeline_of
from cirq_nativeswap.compiler.pipeline import operations
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.commutation import split_diagonal
from cirq_nativeswap.ir.emitting import emit
from cirq_nativeswap.ir.operations import SWAP, SymbolicBlock, SymbolicZ
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.ir.symbolic import pair_matrix, pair_runs, recognise_symbolic_zz
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.scheduling.scheduler import commute_through_native_gates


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
    gateset = AQTGateset() if device is None else gateset_for(device)
    pipeline = pipeline_of(gateset, Options.checked(context=context))

    def merged(part: cirq.AbstractCircuit) -> cirq.Circuit:
        written = pipeline.as_written(operations(part), compile_alone=merged)
        best = min(written, commute_through_native_gates(written), key=BlockCircuit.length)
        return pipeline.laid_out(emit(best)).with_tags(*part.tags)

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

    ops = operations(circuit)
    result: list[cirq.Operation] = []
    for indices in pair_runs((op.qubits for op in ops), map(joins, ops)):
        run = [ops[index] for index in indices]
        end = max(k + 1 for k, op in enumerate(run) if k == 0 or len(op.qubits) == 2)
        found = _as_zz_swap(run[:end]) if len(run[0].qubits) == 2 and joins(run[0]) else None
        result += run if found is None else [*found, *run[end:]]
    return cirq.Circuit(result, tags=circuit.tags)


def _as_zz_swap(run: list[cirq.Operation]) -> list[cirq.Operation] | None:
    """Returns gates on one pair as a `ZZSwapGate` between one-qubit gates, if they are that."""
    if len(run) == 1 and isinstance(run[0].gate, ZZSwapGate):
        return None
    pair = run[0].qubits
    read = recognise_symbolic_zz(Reader(qubits=pair).read(run))
    if read.holds(SymbolicZ | SymbolicBlock):
        wide = [operation for operation, wires in read.instructions() if len(wires) == 2]
        if len(wide) != 1 or not isinstance(wide[0], SymbolicBlock) or not wide[0].swaps:
            return None
        return [op for step, wires in read.instructions() for op in _written(step, wires, pair)]
    matrix = pair_matrix(read.instructions(), (0, 1))
    if parts := split_diagonal(SWAP.matrix @ matrix):
        angle, before = parts
        after = np.array([su2.IDENTITY] * 2)
    else:
        coords, (before,), (after,) = weyl.interactions(matrix[None])
        if weyl.shapes(coords)[0] < weyl.Shape.ZZ_SWAP:
            return None
        angle = np.pi / 2 - 2 * coords[0, 2]
    first, last = (
        [op for wire in (0, 1) for op in _written(layer[wire], (wire,), pair)]
        for layer in (before, after)
    )
    return [*first, ZZSwapGate((round(float(angle / np.pi), 14) + 0.0) * np.pi).on(*pair), *last]


def _written(
    operation: Any, wires: tuple[int, ...], pair: tuple[cirq.Qid, ...]
) -> Iterator[cirq.Operation]:
    """Yields the Cirq operations of a symbolic ZZ-SWAP, a symbolic Z or a one-qubit gate."""
    qubits = [pair[wire] for wire in wires]
    if isinstance(operation, SymbolicBlock):
        yield ZZSwapGate(operation.zz * sympy.pi).on(*qubits)
    elif isinstance(operation, SymbolicZ):
        yield cirq.ZPowGate(exponent=operation.half_turns).on(*qubits)
    else:
        matrix = su2.to_matrix(np.array(operation))
        yield from (g.on(*qubits) for g in cirq.single_qubit_matrix_to_phased_x_z(matrix, su2.ATOL))
