"""Compiling a circuit that was written without a device in mind."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeGuard

import cirq

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset, gateset_for, to_native
from cirq_nativeswap.compiler.program import Program, checked_mapping
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import Chip, chip_of
from cirq_nativeswap.devices.operations import Kind, is_finite, non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.lowering import decomposed, lowered, unitary_of
from cirq_nativeswap.ir.timeline import end_ns, timeline
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.routing.general import blocks
from cirq_nativeswap.routing.general.layout import typical_pair
from cirq_nativeswap.routing.general.route import Price, Routed, route

MAX_ROUTED_QUBITS = 2_000
MAX_EFFORT = 1_000

_GAP_PULSES = 1.3
_SIMPLE = (cirq.EigenGate, cirq.MatrixGate, ZZSwapGate)


def compile_circuit(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    *,
    gateset: NativeGateset | None = None,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Program:
    """Places a circuit on a device, routes it and compiles it to native gates.

    The native circuit does what `circuit` does, on any input state and up to global phase, with
    each qubit entering at `initial_mapping` and leaving at `final_mapping`. Measurements keep
    their keys and their order of bits, and symbols stay symbolic.

    Args:
        circuit: A circuit on any two-level qubits.
        device: The device.
        gateset: A gateset of this device. By default, the optimising one.
        initial_mapping: The device qubit on which each qubit must start. By default the placement
            is searched.
        effort: Scales the search for a short routing, from 0 to 1,000.
        seed: Seeds the search.

    Returns:
        A program whose strategy is "direct" if no qubit had to move, and otherwise "routed".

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
    gateset = checked_gateset(device, gateset)
    flat = flat_operations(circuit)
    qubits = sorted(circuit.all_qubits())
    check_qubits(qubits, device)
    ops = routable_operations(flat)
    routed = place(ops, qubits, device, initial_mapping=initial_mapping, effort=effort, seed=seed)
    sites = chip_of(device).qubits
    return Program(
        circuit=to_native(cirq.Circuit(placed_operations(routed, device)), gateset),
        device=device,
        strategy=routed.strategy,
        initial_mapping={qubit: sites[site] for qubit, site in zip(qubits, routed.initial)},
        final_mapping={qubit: sites[site] for qubit, site in zip(qubits, routed.final)},
    )


def check_qubits(qubits: Sequence[cirq.Qid], device: NativeDevice) -> None:
    """Refuses qudits, and more qubits than can be placed."""
    room = len(chip_of(device).qubits)
    for qubit in qubits:
        if qubit.dimension != 2:
            raise ValueError(f"{qubit!r} has {qubit.dimension} levels. Use qubits.")
    if len(qubits) > room:
        raise ValueError(f"The circuit has {len(qubits):,} qubits, but the device only {room:,}.")
    whole_number("The number of qubits to place", len(qubits), 0, MAX_ROUTED_QUBITS)


def routable_operations(flat: Iterable[cirq.Operation]) -> list[cirq.Operation]:
    """Returns operations lowered to two qubits, except for Toffolis, which the router lays out."""
    return [part for op in flat for part in _routable(op)]


def _routable(op: cirq.Operation, depth: int = 0) -> Iterator[cirq.Operation]:
    gate, width = op.gate, len(op.qubits)
    if isinstance(gate, _SIMPLE) and width in (1, 2):
        yield op
    elif isinstance(gate, cirq.CCXPowGate | cirq.CCZPowGate) and is_finite(gate.exponent):
        yield op
    elif width > 2 and gate is not None and non_unitary_kind(gate) is None:
        for part in decomposed(op.untagged, depth=depth):
            yield from _routable(part, depth + 1)
    else:
        yield from map(_plain, lowered(op, depth))


def _plain(op: cirq.Operation) -> cirq.Operation:
    """Turns an uncommon gate into its checked matrix, which is what the router will read."""
    if any(map(_has_index, op.classical_controls)):
        conditions = [
            cirq.BitMaskKeyCondition(own.key, own.index) if _has_index(own) else own
            for own in sorted(op.classical_controls, key=repr)
        ]
        return (
            op.without_classical_controls().with_classical_controls(*conditions).with_tags(*op.tags)
        )
    if op.gate is None or isinstance(op.gate, _SIMPLE) or non_unitary_kind(op.gate):
        return op
    matrix = unitary_of(op.untagged)
    return op if matrix is None else cirq.MatrixGate(matrix).on(*op.qubits).with_tags(*op.tags)


def _has_index(condition: cirq.Condition) -> TypeGuard[cirq.KeyCondition]:
    """`cirq.read_json` forgets a KeyCondition's index, so a saved program must not rely on it."""
    return isinstance(condition, cirq.KeyCondition) and condition.index != -1


def place(
    ops: Sequence[cirq.Operation],
    qubits: Sequence[cirq.Qid],
    device: NativeDevice,
    *,
    initial_mapping: Mapping[cirq.Qid, cirq.Qid] | None,
    effort: float,
    seed: int,
) -> Routed:
    """Places and routes the result of `routable_operations`. Qubit i is `qubits[i]`."""
    chip = chip_of(device)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    effort = real_number("effort", effort, 0, MAX_EFFORT)
    index = {qubit: i for i, qubit in enumerate(qubits)}
    if extra := sorted({qubit for op in ops for qubit in op.qubits}.difference(index)):
        raise ValueError(
            f"A gate's decomposition needs the extra qubit {extra[0]!r}. Decompose it first."
        )
    home = None
    if initial_mapping is not None:
        mapping = checked_mapping("initial_mapping", initial_mapping, device)
        if missing := [qubit for qubit in qubits if qubit not in mapping]:
            raise ValueError(f"initial_mapping must place every qubit. It lacks {missing[0]!r}.")
        home = [chip.site[mapping[qubit]] for qubit in qubits]
    elif all(qubit in chip.site for qubit in qubits):
        home = [chip.site[qubit] for qubit in qubits]
    return route(
        [(op, tuple([index[qubit] for qubit in op.qubits])) for op in ops],
        len(qubits),
        chip,
        _price_list(chip, device),
        seed=seed,
        effort=effort,
        home=home,
        pinned=initial_mapping is not None,
    )


@functools.lru_cache(maxsize=8)
def _price_list(chip: Chip, device: NativeDevice) -> Price:
    """Returns the length of a block of each shape, from compiling one on the typical pair."""

    @functools.cache
    def price(shape: blocks.Shape) -> float:
        pair = [chip.qubits[site] for site in typical_pair(chip)]
        native = to_native(cirq.Circuit(blocks.example(shape).on(*pair)), gateset_for(device))
        played = [entry for entry in timeline(native, device) if entry.kind is Kind.ENTANGLER]
        # A block shares the pulses at its ends with its neighbours.
        gap = _GAP_PULSES * device.qubits[pair[0]].pulse_ns
        return end_ns(played) - played[0].start_ns + gap if played else 0.0

    return price


def placed_operations(routed: Routed, device: NativeDevice) -> list[cirq.Operation]:
    """Returns the operations of a routed circuit on the device's qubits. Equal ones are shared."""
    qubits = chip_of(device).qubits
    made: dict[tuple[int, tuple[int, ...]], Any] = {}
    out = []
    for source, sites in routed.ops:
        maker: Any = source.gate if isinstance(source, cirq.GateOperation) else source
        if (op := made.get((id(maker), sites))) is None:
            make = maker.on if isinstance(maker, cirq.Gate) else maker.with_qubits
            op = made[id(maker), sites] = make(*[qubits[site] for site in sites])
        out.append(op)
    return out
