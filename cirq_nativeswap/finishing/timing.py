"""Reading and writing a native circuit, for a pass that must know when everything in it runs."""

import cirq

from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.finishing.frame_tracking import TRACKED
from cirq_nativeswap.ir.measurements import readout_moments, terminal_measurements
from cirq_nativeswap.ir.readout_tags import with_order_of
from cirq_nativeswap.ir.timeline import Timed, timeline
from cirq_nativeswap.ir.unrolling import flat_operations

#: The tag of a circuit that makes up for static ZZ. Doing so again would bring the error back.
COMPENSATED = "zz_compensated"


def ignored_tags(context: cirq.TransformerContext | None) -> frozenset[object]:
    """Returns the tags of the operations that are to stay as they are."""
    return frozenset(context.tags_to_ignore if context else ())


def fixed_timeline(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    context: cirq.TransformerContext | None,
    name: str,
) -> list[Timed]:
    """Returns a circuit's timeline, or says why the pass `name` cannot rely on it.

    The operations of a sub-circuit that is to be ignored get its tags.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    if TRACKED in circuit.tags:
        raise ValueError(f"{name} must come before track_frames. This circuit is tracked already.")
    if COMPENSATED in circuit.tags:
        raise ValueError(
            f"{name} must start from the ideal circuit. This one is tagged {COMPENSATED!r}: it "
            "makes up for static ZZ already. Run it on the chip's own sampler, as it is."
        )
    if ignored := ignored_tags(context):

        def opened(op: cirq.Operation, _: int) -> cirq.OP_TREE:
            if ignored.isdisjoint(op.tags) or not isinstance(bare(op), cirq.CircuitOperation):
                return op
            return [part.with_tags(*op.tags) for part in flat_operations(cirq.Circuit(op))]

        circuit = cirq.map_operations_and_unroll(circuit, opened)
    try:
        timed = timeline(circuit, device)
    except ValueError as error:
        raise ValueError(f"{name} needs to know when every operation runs. {error}") from None
    if symbolic := symbolic_lengths(timed):
        raise ValueError(
            f"{name} needs the length of {symbolic[0]}, which has symbols. "
            "Call cirq.resolve_parameters first."
        )
    return timed


def symbolic_lengths(timed: list[Timed]) -> list[cirq.Operation]:
    """Returns the waits and entanglers that have symbols."""
    ops = (entry.op for entry in timed if entry.kind in (Kind.WAIT, Kind.ENTANGLER))
    return [op for op in ops if cirq.is_parameterized(bare(op))]


def rewritten(circuit: cirq.AbstractCircuit, ops: list[cirq.Operation]) -> cirq.Circuit:
    """Returns operations as a circuit, with the tags and global phase of the one they replace."""
    terminal = terminal_measurements(ops)
    phases = [op for op in flat_operations(circuit) if not op.qubits]
    body = cirq.Circuit(phases, [op for index, op in enumerate(ops) if index not in terminal])
    readout = readout_moments(ops[index] for index in sorted(terminal))
    return with_order_of(circuit, cirq.Circuit.from_moments(*body, *readout))
