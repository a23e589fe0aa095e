"""Unrolling sub-circuits, within limits that are checked first."""

from collections.abc import Iterable, Iterator

import cirq

from cirq_nativeswap.devices.control_flow import RUN_TIME_OPERATIONS
from cirq_nativeswap.devices.operations import bare

MAX_OPERATIONS = 20_000_000
MAX_NESTING = 50


def has_fixed_repetitions(op: cirq.CircuitOperation) -> bool:
    """Whether it is known before the run how often a sub-circuit repeats."""
    return op.repeat_until is None and not cirq.is_parameterized(op.repetitions)


def check_size(ops: Iterable[cirq.Operation], unrolled: bool = True) -> None:
    """Refuses sub-circuits that nest too deeply, or together unroll to too many operations."""
    sizes: dict[int, int] = {}

    def size(sub: cirq.CircuitOperation, depth: int) -> int:
        if depth > MAX_NESTING:
            raise ValueError(f"Sub-circuits may nest {MAX_NESTING} deep. These nest deeper.")
        if id(sub.circuit) not in sizes:
            sizes[id(sub.circuit)] = sum(
                size(inner, depth + 1) if isinstance(inner, cirq.CircuitOperation) else 1
                for inner in map(bare, sub.circuit.all_operations())
            )
        repetitions = abs(int(sub.repetitions)) if has_fixed_repetitions(sub) else 1
        return max(1, sizes[id(sub.circuit)]) * repetitions

    inner_ops = (bare(op) for op in ops if type(op) is not cirq.GateOperation)
    total = sum(size(op, 1) for op in inner_ops if isinstance(op, cirq.CircuitOperation))
    if total > MAX_OPERATIONS and unrolled:
        raise ValueError(
            f"Sub-circuits may unroll to {MAX_OPERATIONS:,} operations in all. These have "
            f"{total:,}. Lower their repetitions, or compile them in place, by a gateset with "
            "deep=True."
        )


def check_unrolled(ops: Iterable[cirq.Operation], context: cirq.TransformerContext | None) -> None:
    """Is `check_size` for the sub-circuits that compiling in this context unrolls."""
    if not (context and context.deep):
        ignored = frozenset(context.tags_to_ignore if context else ())
        check_size(op for op in ops if not ignored or ignored.isdisjoint(op.tags))


def check_static(ops: Iterable[cirq.Operation]) -> None:
    """Refuses `cirq.While` and `cirq.SetVariable` at any depth, whatever their tags."""
    if RUN_TIME_OPERATIONS:
        check_size(ops, unrolled=False)  # It takes `bare` of everything, which refuses them.


def unroll(op: cirq.CircuitOperation) -> Iterator[cirq.Operation]:
    """Yields the operations of a sub-circuit, with its maps and repetitions, one level deep."""
    if not has_fixed_repetitions(op):
        raise ValueError(
            "A sub-circuit must repeat a fixed number of times here. Got repetitions="
            f"{op.repetitions}, repeat_until={op.repeat_until}."
        )
    check_size([op])
    return op.mapped_circuit(deep=False).all_operations()


def controlled_on(op: cirq.Operation, conditions: Iterable[cirq.Condition]) -> cirq.Operation:
    """Returns an operation under classical conditions. It keeps its tags, which Cirq would drop."""
    return op.untagged.with_classical_controls(*conditions).with_tags(*op.tags)


def flat_operations(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """Returns a circuit's operations in order, with every sub-circuit unrolled."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    check_size(circuit.all_operations())
    flat: list[cirq.Operation] = []

    def add(op: cirq.Operation) -> None:
        inner = bare(op)
        if not isinstance(inner, cirq.CircuitOperation):
            flat.append(op)
            return
        for part in unroll(inner):
            add(controlled_on(part, op.classical_controls))

    for operation in circuit.all_operations():
        add(operation)
    return flat
