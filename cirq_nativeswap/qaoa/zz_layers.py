"""Routing the commuting layers of a user's own circuit through SWAP networks on a line.

The layers are found and played as in `compile_circuit`, by `routing.layers`. This transformer fixes
the line and the network, and writes the result in Cirq's gates, not yet native.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of
from cirq_nativeswap.compiler.unplaced import UnplacedReader
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import join_rotations
from cirq_nativeswap.ir.commutation import diagonal_half_turns, split_diagonal
from cirq_nativeswap.ir.operations import SWAP, Block, Instruction, Kept, SymbolicBlock, zz_power
from cirq_nativeswap.ir.symbolic import recognise_symbolic_zz
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.layers.moves import Moves
from cirq_nativeswap.routing.layers.stages import find_layers, in_stages
from cirq_nativeswap.routing.layout.line import as_line
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.swap_schedule import (
    Meeting,
    SwapSchedule,
    brickwork_slots,
    full_network,
    trim_end,
)
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.records import RoutingAction
from cirq_nativeswap.routing.sabre.routed_circuit import routed_circuit

#: Angles are written to this many decimals, which takes off the noise of multiplying matrices.
_DECIMALS = 12


@cirq.transformer
def route_zz_layers(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    qubits: Iterable[cirq.Qid] | None = None,
    strategy: str = "full",
) -> cirq.Circuit:
    """Puts a circuit on a line, with a SWAP network for each layer of commuting gates.

    A layer holds diagonal gates, such as ZZ, controlled phases, and CNOT, Z, CNOT. They come out as
    ZZ rotations, and one-qubit gates in a row as their product. A layer that needs only neighbours
    gets no network. Any other two-qubit gate gets the SWAPs that it needs, and sub-circuits and
    larger gates are decomposed first.

    Gates and measurements follow their qubits along the line, so results need no decoding. If a
    moved qubit is not measured at the end, SWAPs put all back in order: the unitary stays the
    same, up to global phase.

    Args:
        circuit: The circuit.
        context: An operation with one of its `tags_to_ignore` is moved, and otherwise left as is.
        qubits: The line. By default the circuit's qubits in sorted order.
        strategy: "full" for the network of Hashim et al., or "trimmed" to leave out the SWAPs that
            no later gate of the layer needs.

    >>> a, b, c = cirq.LineQubit.range(3)
    >>> layer = [cirq.ZZ(*pair) ** 0.25 for pair in ((a, b), (a, c), (b, c))]
    >>> print(route_zz_layers(cirq.Circuit(layer, cirq.measure(a, b, c, key="m"))))
    0: ───ZZSwap(0.25π)───────────────────ZZSwap(0.25π)───M────────
          │                               │               │
    1: ───ZZSwap(0.25π)───ZZSwap(0.25π)───ZZSwap(0.25π)───M────────
                          │                               │
    2: ───────────────────ZZSwap(0.25π)───────────────────M('m')───
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    one_of("strategy", strategy, ("full", "trimmed"))
    used = circuit.all_qubits()
    line = as_line(sorted(used) if qubits is None else qubits)
    if missing := sorted(used.difference(line)):
        raise ValueError(f"qubits must hold every qubit of the circuit. It lacks {missing[0]!r}.")
    reader = _Reader(context, line)
    read = join_rotations(recognise_symbolic_zz(reader.read(circuit.all_operations())))
    gates = Dependencies(rebuild(read, _with_zz_rotations(read)))
    moves = Moves(range(len(line)), spare_is_zero=False)
    for others, layer in in_stages(gates, find_layers(gates.circuit).number):
        for gate in others:
            _play_alone(moves, gates, gate)
        _play_layer(moves, gates, layer, trimmed=strategy == "trimmed")
    measured = {line[wire] for _, wires in read.readout for wire in wires}
    moved = {line[wire] for wire, site in enumerate(moves.site_of) if site != wire}
    if not measured or not moved.isdisjoint(used - measured):
        _restore(moves)

    routed = routed_circuit(gates, moves.routing(), line)
    body = cirq.Circuit(_written(routed, reader.gate_of))
    readout = cirq.Circuit(kept.on(tuple(line[k] for k in wires)) for kept, wires in routed.readout)
    body.append(map(cirq.I, sorted(used - measured - body.all_qubits())))
    return (body + readout).with_tags(*circuit.tags)


class _Reader(UnplacedReader):
    """Decomposes Toffolis too, and notes the user's gates in `gate_of`, to write them back."""

    def __init__(self, context: cirq.TransformerContext | None, line: list[cirq.Qid]) -> None:
        super().__init__(line, context.tags_to_ignore if context else ())
        self.gate_of: dict[Any, Any] = {SWAP: cirq.SWAP}

    def _read_toffoli(self, op: Any) -> bool:
        return False

    def _remember(self, op: cirq.Operation, unitary: Block | su2.Gate) -> Block | su2.Gate:
        self.gate_of.setdefault(_key(unitary), op.gate)
        return super()._remember(op, unitary)


def _key(unitary: Block | su2.Gate) -> Any:
    return unitary if isinstance(unitary, Block) else tuple(np.round(unitary, _DECIMALS))


def _with_zz_rotations(circuit: BlockCircuit) -> Iterator[Instruction]:
    """Yields the instructions with each diagonal block as Z and ZZ rotations.

    Canonical blocks would do, but they change the signs of the user's angles.
    """
    for operation, wires in circuit.instructions():
        if isinstance(operation, Block) and (parts := split_diagonal(operation.matrix)):
            angle, phases = parts
            yield from ((tuple(gate), (wire,)) for gate, wire in zip(phases.tolist(), wires))
            operation = zz_power(round(angle / np.pi, _DECIMALS))
        yield operation, wires


def _play_alone(moves: Moves, gates: Dependencies, gate: int) -> None:
    """The two qubits of a gate walk towards each other first."""
    if len(gates.coupled[gate]) == 2:
        low, high = sorted(moves.site_of[qubit] for qubit in gates.coupled[gate])
        middle = (low + high) // 2
        for a in (*range(low, middle), *range(high - 1, middle, -1)):
            moves.swap(a, a + 1)
    moves.play(RoutingAction(gate))


def _play_layer(moves: Moves, gates: Dependencies, layer: list[int], *, trimmed: bool) -> None:
    """Plays a network over the stretch of the line that the layer spans."""
    ends = ([moves.site_of[qubit] for qubit in gates.qubits[gate]] for gate in layer)
    pairs = {(min(pair), max(pair)) for pair in ends}
    sites = range(len(moves.site_of))
    if all(b - a == 1 for a, b in pairs):
        meetings = (Meeting(a, b, True, False) for a, b in in_rounds(sorted(pairs)))
        schedule = SwapSchedule(tuple(sites), tuple(meetings))
    else:
        sites = range(min(pairs)[0], max(b for _, b in pairs) + 1)
        schedule = full_network(sites, pairs)
    moves.play_network(trim_end(schedule) if trimmed else schedule, sites, gates, layer)


def _restore(moves: Moves) -> None:
    """Sorts the qubits back to their own sites, in rounds of SWAPs."""
    for slots in brickwork_slots(len(moves.site_of), len(moves.site_of)):
        for a in slots:
            if moves.qubit_at(a) > moves.qubit_at(a + 1):
                moves.swap(a, a + 1)


def _written(routed: BlockCircuit, gate_of: dict[Any, Any]) -> list[cirq.Operation]:
    """Returns the operations in Cirq's terms. A ZZ rotation and a SWAP after it become one."""
    ops: list[cirq.Operation] = []
    operation: Any
    for operation, wires in routed.instructions():
        qubits = tuple(routed.qubits[wire] for wire in wires)
        last = ops[-1].gate if ops and set(ops[-1].qubits) == set(qubits) else None
        if operation is SWAP and isinstance(last, cirq.ZZPowGate) and not ops[-1].tags:
            ops[-1] = ZZSwapGate(np.pi * last.exponent).on(*qubits)
        elif isinstance(operation, Kept):
            ops.append(operation.on(qubits))
        else:
            ops += (gate.on(*qubits) for gate in _gates(operation, len(wires), gate_of))
    return ops


def _gates(operation: Any, width: int, gate_of: dict[Any, Any]) -> list[cirq.Gate]:
    if isinstance(operation, SymbolicBlock) and operation.swaps:
        return [ZZSwapGate(np.pi * operation.zz)]
    if (half_turns := diagonal_half_turns(operation)) is not None:
        return [(cirq.ZPowGate if width == 1 else cirq.ZZPowGate)(exponent=half_turns)]
    if (known := gate_of.get(_key(operation))) is not None:
        return [known]
    if isinstance(operation, Block):
        return [cirq.MatrixGate(operation.matrix)]
    return [*cirq.single_qubit_matrix_to_phased_x_z(su2.to_matrix(np.array(operation)), su2.ATOL)]
