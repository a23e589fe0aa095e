"""Compiling a circuit that was written without a device in mind."""

from collections.abc import Mapping
from typing import Any, TypeGuard

import cirq
import networkx as nx

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Objective
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.compiler.as_written import is_native
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset, pipeline_of
from cirq_nativeswap.compiler.layered import with_networks, with_shared_cnots
from cirq_nativeswap.compiler.pipeline import SIMPLIFYING, Pipeline, run_passes
from cirq_nativeswap.compiler.program import Program, checked_mapping
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.circuit import BlockCircuit, Placement
from cirq_nativeswap.ir.operations import Kept, Operation
from cirq_nativeswap.ir.readout_tags import with_tags_of
from cirq_nativeswap.ir.report import report
from cirq_nativeswap.ir.unrolling import controlled_on
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.route import route
from cirq_nativeswap.synthesis.approximation import checked_tolerance, round_blocks, round_gaps
from cirq_nativeswap.synthesis.target import Target

MAX_EFFORT = 1_000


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
    each qubit entering at `initial_mapping` and leaving at `final_mapping`. Measurements keep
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
    if not isinstance(context, cirq.TransformerContext | None):
        raise TypeError(f"context must be a cirq.TransformerContext. Got {context!r}.")
    ignored = context.tags_to_ignore if context else ()
    gateset = checked_gateset(device, gateset)
    goal, tolerance = Objective.named(objective), checked_tolerance(tolerance)
    pipeline = pipeline_of(gateset, cirq.TransformerContext(tags_to_ignore=ignored), goal)
    unplaced = read_unplaced(circuit, device, ignored)
    simple, bound = round_blocks(run_passes(SIMPLIFYING, unplaced), pipeline.target, tolerance)
    routed = place(
        simple,
        pipeline.target,
        initial_mapping=initial_mapping,
        effort=effort,
        seed=seed,
        objective=goal,
        unmerged=None if bound else unplaced,
    )
    options: dict[str, Any] = {"seed": int(seed), "effort": float(effort), "objective": goal}
    is_pinned = initial_mapping is not None
    shared = with_shared_cnots(routed, unplaced, pipeline.target, is_pinned=is_pinned, **options)
    routed, bound = shared, bound if shared is routed else 0.0  # Nothing was rounded in `unplaced`.
    native = pipeline.native(routed, _rival(circuit, unplaced, routed, pipeline))
    if native.is_as_written and pipeline.level == "standard":  # That level never looks further.
        both = native, pipeline.native(routed)
        native = min(both, key=lambda own: _duration_ns(pipeline.emit(own), pipeline))
    bound = 0.0 if native.is_as_written else bound
    if pipeline.level != "standard":
        native, more = round_gaps(native, pipeline.target, tolerance - bound)
        bound += more
    native = native.edited(operations=list(map(_with_saveable_conditions, native.operations)))
    assert native.placement is not None
    program = Program(
        circuit=with_tags_of(circuit, unplaced, pipeline.emit(native)),
        device=device,
        strategy=native.placement.strategy,
        initial_mapping=native.placement.initial,
        final_mapping=native.placement.final,
        error_bound=bound,
    )
    if goal is not Objective.DURATION:
        return program
    # The router's clocks know nothing of one-qubit gates, which can outweigh what it gains. Only
    # the native circuits tell whether the default objective's routing is the shorter.
    default = compile_circuit(
        circuit,
        device,
        gateset=gateset,
        initial_mapping=initial_mapping,
        effort=effort,
        seed=seed,
        context=context,
        tolerance=tolerance,
    )
    return min(default, program, key=lambda own: _duration_ns(own.circuit, pipeline))


def place(
    circuit: BlockCircuit,
    target: Target,
    *,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None,
    effort: float,
    seed: int,
    objective: Objective = Objective.FIDELITY,
    unmerged: BlockCircuit | None = None,
) -> BlockCircuit:
    """Checks the user's options, and then places and routes a circuit whose blocks are merged.

    `unmerged` is the same circuit as it was read, in which to look for commuting layers too.
    """
    seed = whole_number("seed", seed, 0, MAX_SEED)
    effort = real_number("effort", effort, 0, MAX_EFFORT)
    qubits, site, home = circuit.qubits, target.chip.site, None
    if pinned := initial_mapping is not None:
        mapping = checked_mapping("initial_mapping", initial_mapping, target.device)
        if missing := [qubit for qubit in qubits if qubit not in mapping]:
            raise ValueError(f"initial_mapping must place every qubit. It lacks {missing[0]!r}.")
        home = [site[mapping[qubit]] for qubit in qubits]
    elif all(qubit in site for qubit in qubits):
        home = [site[qubit] for qubit in qubits]
    options: dict[str, Any] = {"seed": seed, "effort": effort, "objective": objective}
    routed = route(circuit, target, home=home, pinned=pinned, **options)
    start = home if pinned else None
    return with_networks(routed, circuit, unmerged, target, start=start, **options)


def _duration_ns(native: cirq.Circuit, pipeline: Pipeline) -> float:
    """Leaves out the operations to ignore, which need not be native and so have no known length."""
    ignored = frozenset(pipeline.context.tags_to_ignore)
    known = (cirq.Moment(op for op in moment if ignored.isdisjoint(op.tags)) for moment in native)
    return report(cirq.Circuit(known) if ignored else native, pipeline.target.device).duration_ns


def _rival(
    circuit: cirq.AbstractCircuit, unplaced: BlockCircuit, routed: BlockCircuit, pipeline: Pipeline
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
    return rival.edited(placement=Placement(start, start, "direct"))


def _with_saveable_conditions(operation: Operation | None) -> Operation | None:
    """`cirq.read_json` forgets a KeyCondition's index, so a saved program must not rely on it."""
    if not isinstance(operation, Kept) or not any(map(_has_index, operation.op.classical_controls)):
        return operation
    op = operation.op
    conditions = [
        cirq.BitMaskKeyCondition(own.key, own.index) if _has_index(own) else own
        for own in sorted(op.classical_controls, key=repr)
    ]
    return Kept(controlled_on(op.without_classical_controls().with_tags(*op.tags), conditions))


def _has_index(condition: cirq.Condition) -> TypeGuard[cirq.KeyCondition]:
    return isinstance(condition, cirq.KeyCondition) and condition.index != -1
