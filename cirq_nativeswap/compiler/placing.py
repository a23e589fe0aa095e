"""Compiling a circuit that was written without a device in mind."""

import functools
from collections.abc import Mapping
from typing import TypeGuard

import cirq
import networkx as nx

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.as_written import is_native
from cirq_nativeswap.compiler.gatesets import NativeGateset, routing_pipeline
from cirq_nativeswap.compiler.lending import with_ancillas_as_spares
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.program import Program
from cirq_nativeswap.compiler.routed import best_route, unplaced_work
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.circuit import BlockCircuit, Placement
from cirq_nativeswap.ir.operations import Kept, Operation
from cirq_nativeswap.ir.readout_tags import with_tags_of
from cirq_nativeswap.ir.unrolling import controlled_on
from cirq_nativeswap.routing.sabre.dependencies import Dependencies


@garbage_collector_paused()
def compile_circuit(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    *,
    gateset: NativeGateset | None = None,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None = None,
    effort: float = 1.0,
    seed: int = 0,
    context: cirq.TransformerContext | None = None,
    objective: str = "fidelity",
    tolerance: float = 0.0,
) -> Program:
    """Places a circuit on a device, routes it and compiles it to native gates.

    The native circuit does what `circuit` does, on any input state and up to global phase, with
    each qubit entering at `initial_mapping` and leaving at `final_mapping`. It may borrow other
    qubits of the device, which must be in |0⟩ unless you give `initial_mapping`. Measurements keep
    their keys and their order of bits, symbols stay symbolic, and the circuit keeps its tags.

    Args:
        circuit: A circuit on any two-level qubits.
        device: The device.
        gateset: A gateset of this device. By default, the optimising one.
        initial_mapping: The device qubit on which each qubit must start. By default the placement
            is searched.
        effort: Scales the search for a short routing, from 0 to 1,000.
        seed: Seeds the search.
        objective: What to minimise: "fidelity" for the estimated error, "gates" for the number of
            two-qubit gates, or "duration".
        tolerance: How far the result may be from `circuit`, in operator norm, from 0 to 2. Within
            it, rotations that cost more error than they are worth are dropped or rounded. The
            program's `error_bound` says how much of it was used.
        context: An operation with one of its `tags_to_ignore` is routed whole: its qubits are
            brought together, and it is otherwise left as it is. Other sub-circuits are unrolled,
            whatever `deep` says, since their gates must be routed.

    Returns:
        A program whose strategy is "direct" if it needed no SWAP or bridge, and otherwise "routed".

    Raises:
        ValueError: The circuit does not fit the device, or an operation cannot be compiled.

    >>> from cirq_nativeswap import AQTDevice
    >>> a, b, c = cirq.NamedQubit.range(3, prefix="q")
    >>> circuit = cirq.Circuit(cirq.X(a), cirq.CX(a, b), cirq.CX(a, c), cirq.measure(c, key="m"))
    >>> program = compile_circuit(circuit, AQTDevice.line(3))
    >>> program.strategy, program.initial_mapping[a]
    ('direct', cirq.LineQubit(1))
    >>> print(program.decode(cirq.Simulator().run(program.circuit, repetitions=4)))
    m=1111
    """
    options = Options.checked(
        objective=objective,
        effort=effort,
        seed=seed,
        tolerance=tolerance,
        initial_mapping=initial_mapping,
        context=context,
    )
    return compiled(circuit, routing_pipeline(device, gateset, options))


def compiled(circuit: cirq.AbstractCircuit, pipeline: Pipeline) -> Program:
    """Returns what `compile_circuit` does, once its options are checked."""
    device = pipeline.target.device
    read = read_unplaced(circuit, device, pipeline.context.tags_to_ignore, pipeline.options)
    as_written = functools.partial(_as_written, circuit, read, pipeline)
    native, error_bound = best_route(unplaced_work(read, pipeline), pipeline, as_written).native
    native = native.edited(operations=list(map(_with_saveable_conditions, native.operations)))
    native = with_ancillas_as_spares(native)
    assert native.placement is not None
    return Program(
        circuit=with_tags_of(circuit, read, pipeline.emit(native)),
        device=device,
        strategy=native.placement.strategy,
        initial_mapping=native.placement.initial,
        final_mapping=native.placement.final,
        error_bound=error_bound,
    )._compiled_as(native, pipeline)


def _as_written(
    circuit: cirq.AbstractCircuit, unplaced: BlockCircuit, pipeline: Pipeline, routed: BlockCircuit
) -> BlockCircuit | None:
    """Returns the circuit as written, if it is native on the qubits where the routed one starts."""
    assert routed.placement is not None
    start, chip = routed.placement.initial, pipeline.target.chip

    def placed(op: cirq.Operation) -> cirq.Operation:
        qubits = tuple(start[qubit] for qubit in op.qubits)
        return op if qubits == op.qubits else op.with_qubits(*qubits)

    if not is_native(map(placed, circuit.all_operations()), pipeline.target, pipeline.context):
        return None
    sites = [chip.site[start[qubit]] for qubit in unplaced.qubits]
    for wires in filter(None, set(Dependencies(unplaced).coupled)):
        if not nx.is_connected(chip.graph.subgraph(sites[wire] for wire in wires)):
            return None
    rival = pipeline.as_written(list(map(placed, circuit.all_operations())))
    if pipeline.level == "standard" and _is_wasteful(rival, pipeline.native(routed), pipeline):
        return None  # That level takes a native circuit as it is, and never looks further.
    return rival.edited(placement=Placement(start, start, "direct"))


def _is_wasteful(as_written: BlockCircuit, textbook: BlockCircuit, pipeline: Pipeline) -> bool:
    return pipeline.target.cost(textbook).entanglers < pipeline.target.cost(as_written).entanglers


def _with_saveable_conditions(operation: Operation | None) -> Operation | None:
    """`cirq.read_json` forgets a KeyCondition's index, so a saved program must not rely on it."""
    if not isinstance(operation, Kept) or not any(map(_has_index, operation.op.classical_controls)):
        return operation
    op = operation.op
    conditions = [
        cirq.BitMaskKeyCondition(control.key, control.index) if _has_index(control) else control
        for control in sorted(op.classical_controls, key=repr)
    ]
    return Kept(controlled_on(op.without_classical_controls().with_tags(*op.tags), conditions))


def _has_index(condition: cirq.Condition) -> TypeGuard[cirq.KeyCondition]:
    return isinstance(condition, cirq.KeyCondition) and condition.index != -1
