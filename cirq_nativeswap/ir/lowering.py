"""Breaking operations down until each acts on one or two qubits, or is no unitary at all."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cirq
import networkx as nx
import numpy as np
import sympy

from cirq_nativeswap.devices.operations import bare, is_finite, non_unitary_kind
from cirq_nativeswap.ir.controls import Loan, controlled_parts
from cirq_nativeswap.ir.unrolling import MAX_NESTING, flat_operations

#: The most qubits of a gate that gives only its matrix. Such a gate takes about 4**n CNOTs.
MAX_MATRIX_QUBITS = 8
_MOST_CHECKED_QUBITS = 4
_MAX_DEPTH = 4 * MAX_NESTING

_KEEP_IT = (
    "Give it a unitary or a decomposition, or to leave it as it is, tag it and name the tag in "
    "cirq.TransformerContext(tags_to_ignore=...)."
)

#: For X and Y, by Cirq's number for them, a gate that takes the axis to z, and its inverse.
_TO_Z = {1: (cirq.H, cirq.H), 2: (cirq.X**0.5, cirq.X**-0.5)}

Coupled = Callable[[cirq.Qid, cirq.Qid], bool]


class OpaqueError(ValueError):
    """An operation has neither a unitary nor a decomposition."""


def check_levels(op: cirq.Operation) -> None:
    """Refuses an operation on anything but qubits."""
    for qubit in op.qubits:
        if qubit.dimension != 2:
            raise ValueError(
                f"{op} acts on {qubit!r}, which has {qubit.dimension} levels. Use qubits."
            )


def not_finite(op: cirq.Operation) -> ValueError:
    """Returns the error for an operation with NaN or infinity in it."""
    return ValueError(f"{op!r} has an angle that is not finite. Give it a number or a symbol.")


def unitary_of(op: cirq.Operation) -> np.ndarray | None:
    """Returns an operation's matrix, or None if it has none. Refuses one that is not unitary."""
    exponent = getattr(op.gate, "exponent", 0)
    if isinstance(exponent, float | sympy.Basic) and not is_finite(exponent):
        raise not_finite(op)
    if isinstance(exponent, sympy.Expr) and exponent.is_number and not exponent.is_real:
        raise ValueError(f"{op!r} has a complex exponent. Give it a real one.")
    try:
        with np.errstate(invalid="ignore"):
            matrix = cirq.unitary(op, None)
            if matrix is not None and not isinstance(op.gate, cirq.EigenGate | cirq.MatrixGate):
                # `cirq.unitary` misreads control values that are bools. Simulators take this route.
                matrix = cirq.Circuit(op).unitary(op.qubits)
    except RecursionError:
        raise ValueError(f"{op!r} decomposes without end. {_KEEP_IT}") from None
    if matrix is None:
        return None
    if not np.isfinite(matrix).all():
        raise not_finite(op)
    error = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if error > 1e-4:
        raise ValueError(f"The matrix of {op} must be unitary. It is off by {error:.2g}.")
    if error > 1e-13:
        left, _, right = np.linalg.svd(matrix.astype(complex))
        return left @ right
    return matrix.astype(complex)


def lower(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """Returns the operations, with sub-circuits unrolled and large gates decomposed.

    Measurements, resets, waits and channels stay whole. Global phase is dropped.
    """
    return [part for op in flat_operations(circuit) for part in lowered(op)]


def lowered(op: cirq.Operation, depth: int = 0) -> Iterator[cirq.Operation]:
    """Yields the parts of one operation, as `lower` does."""
    inner = bare(op)
    if inner.gate is not None and 0 < len(op.qubits) < 3 and not _is_compound(inner.gate):
        yield op
    elif non_unitary_kind(inner.gate):
        yield op
    else:
        for part in decomposed(inner, depth=depth):
            yield from lowered(part.with_classical_controls(*op.classical_controls), depth + 1)


def _is_compound(gate: cirq.Gate) -> bool:
    return not isinstance(gate, cirq.EigenGate | cirq.MeasurementGate) and cirq.is_measurement(gate)


def decomposed(
    op: cirq.Operation,
    coupled: Coupled | None = None,
    depth: int = 0,
    borrow: Callable[[cirq.Operation], Loan | None] = lambda op: None,
) -> list[Any]:
    """Returns simpler operations that equal an untagged one, up to global phase.

    With `coupled`, a gate whose qubits are connected is broken down to coupled pairs. A gate with
    many controls asks `borrow` for another qubit.
    """
    check_levels(op)
    if depth > _MAX_DEPTH:
        raise ValueError(f"{op} still decomposes after {_MAX_DEPTH} steps. {_KEEP_IT}")
    gate: Any = op.gate
    if isinstance(gate, cirq.GlobalPhaseGate):
        return []
    if isinstance(gate, cirq.IdentityGate):
        return list(cirq.I.on_each(op.qubits))
    if not is_finite(getattr(gate, "exponent", 0)):
        raise not_finite(op)
    if isinstance(gate, cirq.ControlledGate) and _is_symbolic_phase(gate.sub_gate):
        phase: Any = gate.sub_gate
        log = sympy.expand_log(sympy.log(phase.coefficient), force=True)
        return [_controlled_diagonal(op, [sympy.expand(log.evalf() / sympy.I)])]
    if isinstance(gate, cirq.ControlledGate):
        simpler = gate.sub_gate.controlled(gate.num_controls(), gate.control_values)
        if not isinstance(simpler, cirq.ControlledGate):
            return [simpler.on(*op.qubits)]
        gate = simpler if _has_many_controls(simpler) else gate
    if isinstance(gate, cirq.ControlledGate) and _is_symbolic_turn(gate.sub_gate):
        parts: Any = _controlled_turn_parts(op)
    elif _has_many_controls(gate):
        matrix: Any = unitary_of(gate.sub_gate.on(op.qubits[-1]))
        values = next(iter(gate.control_values.expand()))
        parts = controlled_parts(matrix, values, op.qubits, borrow(op))
    elif isinstance(gate, cirq.CCZPowGate | cirq.CCXPowGate | cirq.CSwapGate):
        parts = _three_qubit_parts(op, coupled)
    elif is_pauli_rotation(gate):
        parts = _pauli_rotation_parts(gate, op.qubits)
    elif gate is not None and len(op.qubits) > 2:
        parts = _own_parts(op)
    else:
        parts = cirq.decompose_once(op, None)
    if parts is None and len(op.qubits) > 2 and cirq.has_unitary(op):
        parts = _matrix_parts(op)
    if parts is None:
        if not op.qubits and cirq.has_unitary(op):
            return []
        raise OpaqueError(f"{op!r} is opaque: it has no unitary and no decomposition. {_KEEP_IT}")
    return list(parts if coupled is None else _on_pairs(parts, op, coupled))


def _has_many_controls(gate: cirq.Gate | None) -> bool:
    """Whether it is a one-qubit unitary, played for one setting of three controls or more."""
    return (
        isinstance(gate, cirq.ControlledGate)
        and gate.num_controls() > 2
        and cirq.num_qubits(gate.sub_gate) == 1
        and len(list(itertools.islice(gate.control_values.expand(), 2))) == 1
        and cirq.has_unitary(gate.sub_gate)
    )


def is_pauli_rotation(gate: cirq.Gate | None) -> bool:
    """Whether a gate is a `cirq.PauliStringPhasorGate` with X, Y or Z on each of its qubits."""
    if not isinstance(gate, cirq.PauliStringPhasorGate):
        return False
    mask = gate.dense_pauli_string.pauli_mask
    return bool(len(mask) and mask.all())


def _pauli_rotation_parts(gate: Any, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Gathers the parity on the first qubit, as Cirq does, but in gates that are quick to read."""
    half_turns = gate.exponent_neg - gate.exponent_pos
    changes = [
        (_TO_Z[pauli], qubit)
        for pauli, qubit in zip(gate.dense_pauli_string.pauli_mask.tolist(), qubits)
        if pauli in _TO_Z
    ]
    if len(qubits) == 2:
        core = [cirq.ZZPowGate(exponent=half_turns).on(*qubits)]
    else:
        parity = [cirq.CNOT(qubit, qubits[0]) for qubit in qubits[1:]]
        core = [*parity, cirq.ZPowGate(exponent=half_turns).on(qubits[0]), *parity[::-1]]
    return [*(to.on(q) for (to, _), q in changes), *core, *(back.on(q) for (_, back), q in changes)]


def _own_parts(op: Any) -> list[cirq.Operation] | None:
    """Returns a large gate's own decomposition, unless it has none or that is not its matrix.

    It is taken on qubits in a row, because some of Cirq's gates go wrong on any others.
    """
    row = cirq.LineQubit.range(len(op.qubits))
    model = op.gate.on(*row)
    if isinstance(op.gate, cirq.MatrixGate):
        model = cirq.MatrixGate(unitary_of(op)).on(*row)  # type: ignore[arg-type]
    parts = cirq.decompose_once(model, None)
    if parts is None:
        return None
    whole = cirq.Circuit(parts)
    if len(row) <= _MOST_CHECKED_QUBITS and whole.all_qubits() <= set(row):
        if cirq.has_unitary(whole) and (matrix := unitary_of(model)) is not None:
            if not cirq.allclose_up_to_global_phase(whole.unitary(row), matrix, atol=1e-6):
                return None
    place: dict[cirq.Qid, cirq.Qid] = dict(zip(row, op.qubits))
    return [part.transform_qubits(lambda qubit: place.get(qubit, qubit)) for part in parts]


def _check_width(op: cirq.Operation) -> None:
    if len(op.qubits) > MAX_MATRIX_QUBITS:
        raise ValueError(
            f"A gate that is decomposed from its matrix may act on {MAX_MATRIX_QUBITS} qubits. "
            f"{type(op.gate).__name__} acts on {len(op.qubits)}. Give it a decomposition."
        )


def _is_symbolic_phase(gate: cirq.Gate) -> bool:
    return isinstance(gate, cirq.GlobalPhaseGate) and cirq.is_parameterized(gate)


def _is_symbolic_turn(gate: cirq.Gate) -> bool:
    return (
        isinstance(gate, cirq.EigenGate)
        and cirq.num_qubits(gate) == 1
        and cirq.is_parameterized(gate)
    )


def _controlled_turn_parts(op: Any) -> list[cirq.Operation]:
    """Cirq's own decomposition of these ends in a controlled phase that it cannot take further."""
    turn, target = op.gate.sub_gate, op.qubits[-1]
    generator = sum((value + turn.global_shift) * part for value, part in turn._eigen_components())
    values, vectors = np.linalg.eigh(generator)
    diagonal = _controlled_diagonal(op, [float(np.pi * value) * turn.exponent for value in values])
    frame = cirq.MatrixGate(vectors)
    return [frame(target) ** -1, diagonal, frame(target)]


def _controlled_diagonal(op: Any, angles: list[Any]) -> cirq.Operation:
    """Returns a controlled operation with a diagonal gate of these phases in place of its own."""
    _check_width(op)
    active = set(op.gate.control_values.expand())
    angles = [angle if cirq.parameter_names(angle) else complex(angle).real for angle in angles]
    states = itertools.product((0, 1), repeat=op.gate.num_controls())
    phases = [angle if bits in active else 0.0 for bits in states for angle in angles]
    return cirq.DiagonalGate(phases).on(*op.qubits)


def _matrix_parts(op: cirq.Operation) -> Iterable[cirq.Operation]:
    _check_width(op)
    matrix: Any = unitary_of(op)
    return cirq.flatten_to_ops(cirq.quantum_shannon_decomposition(list(op.qubits), matrix))


def _three_qubit_parts(op: cirq.Operation, coupled: Coupled | None) -> list[cirq.Operation]:
    a, b, c = op.qubits
    gate: Any = op.gate
    if isinstance(gate, cirq.CSwapGate):
        if coupled and coupled(a, b) and not coupled(b, c):
            return [cirq.SWAP(a, b), gate.on(b, a, c), cirq.SWAP(a, b)]
        return [cirq.CNOT(c, b), cirq.CCX(a, b, c), cirq.CNOT(c, b)]
    if isinstance(gate, cirq.CCXPowGate):
        return [cirq.H(c), cirq.CCZPowGate(exponent=gate.exponent).on(a, b, c), cirq.H(c)]
    half, quarter = cirq.CZPowGate(exponent=gate.exponent / 2), cirq.Z ** (gate.exponent / 4)
    back = quarter**-1
    return [
        *(cirq.CNOT(b, c), back(c), cirq.CNOT(a, c), quarter(c)),
        *(cirq.CNOT(b, c), back(c), cirq.CNOT(a, c), quarter(c), half(a, b)),
    ]


def _on_pairs(
    parts: Iterable[cirq.Operation], whole: cirq.Operation, coupled: Coupled
) -> Iterator[cirq.Operation]:
    """Swaps the qubits of each part together and back, among the qubits of the whole gate."""
    graph = None
    for part in parts:
        qubits = part.qubits
        if len(qubits) < 2 or len(whole.qubits) < 3 or non_unitary_kind(bare(part).gate):
            yield part
            continue
        if graph is None:
            graph = nx.empty_graph(whole.qubits)
            graph.add_edges_from(p for p in itertools.combinations(whole.qubits, 2) if coupled(*p))
        if not set(qubits) <= set(graph) or nx.is_connected(graph.subgraph(qubits)):
            yield part
        elif len(qubits) > 2:
            yield from _on_pairs(lowered(part), whole, coupled)
        elif not nx.has_path(graph, *qubits):
            raise ValueError(
                f"{whole} joins {qubits[0]} and {qubits[1]}, which are not coupled on the device. "
                "Route the circuit first: compile_circuit does that."
            )
        else:
            path = nx.shortest_path(graph, *qubits)
            swaps = [cirq.SWAP(*pair) for pair in zip(path, path[1:-1])]
            yield from (*swaps, part.with_qubits(*path[-2:]), *swaps[::-1])
