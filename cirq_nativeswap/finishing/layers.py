"""Aligned layers, for chips that run a circuit one moment at a time, as Google's do.

There a moment lasts as long as its longest gate, and every qubit waits for it. So:

1. Each run of Z rotations and pulses becomes one PhasedXZ (`phased_xz.py`).
2. Each moment gets one kind of operation: one-qubit gates, entanglers, or the rest.
3. A Z rotation that no PhasedXZ could take in joins a moment that is there anyway, if it can.
4. The terminal measurements come last.

Symbols may stay, so unlike the passes of `stage.py` this runs as soon as a circuit is emitted.
"""

import enum
from collections.abc import Hashable, Sequence

import cirq

from cirq_nativeswap.finishing.phased_xz import LoneZ, merge_to_phased_xz
from cirq_nativeswap.ir.measurements import readout_moments, terminal_measurements


class _Layer(enum.IntEnum):
    """What a moment holds."""

    PULSES = 0
    ENTANGLERS = 1
    OTHER = 2


def in_layers(circuit: cirq.Circuit, has_z: bool = True) -> cirq.Circuit:
    """Returns an emitted circuit as aligned layers.

    Args:
        circuit: What the emitter wrote.
        has_z: Whether the chip takes `cirq.ZPowGate`. If not, that too is written as a PhasedXZ.
    """
    ops = list(circuit.all_operations())
    terminal = terminal_measurements(ops)
    body, lone_zs = merge_to_phased_xz([op for k, op in enumerate(ops) if k not in terminal], has_z)
    kinds, waits_for = list(map(_layer_of, body)), _dependencies(body)
    layers = _fewest_layers(kinds, waits_for)
    moments = _with_lone_zs(body, layers, [kinds[layer[0]] for layer in layers], lone_zs)
    return cirq.Circuit.from_moments(*moments, *readout_moments(ops[k] for k in sorted(terminal)))


def _layer_of(op: cirq.Operation) -> _Layer:
    gate = op.gate
    if type(gate) is cirq.PhasedXZGate:
        return _Layer.PULSES
    if isinstance(gate, cirq.EigenGate) and len(op.qubits) < 3:
        return _Layer.PULSES if len(op.qubits) == 1 else _Layer.ENTANGLERS
    return _Layer.OTHER


def _dependencies(ops: Sequence[cirq.Operation]) -> list[list[int]]:
    """Returns, for each operation, those just before it on its qubits and measurement keys."""
    latest: dict[Hashable, int] = {}
    waits_for = []
    for index, op in enumerate(ops):
        wires: Sequence[Hashable] = op.qubits
        if _layer_of(op) is _Layer.OTHER:
            wires = (*wires, *cirq.measurement_keys_touched(op))
        waits_for.append([latest[wire] for wire in wires if wire in latest])
        latest.update(dict.fromkeys(wires, index))
    return waits_for


def _fewest_layers(kinds: list[_Layer], waits_for: list[list[int]]) -> list[list[int]]:
    """Step 2: returns the operations of each layer.

    The best order of kinds is a shortest common supersequence, which is hard to find. So a few
    greedy orders are tried, until one is as short as the longest chain of operations. Filling from
    the end wins a tie, since it leaves qubits in |0⟩ for longest.
    """
    awaited_by: list[list[int]] = [[] for _ in kinds]
    for index, earlier in enumerate(waits_for):
        for other in earlier:
            awaited_by[other].append(index)
    order = range(len(kinds))
    best: list[list[int]] = []
    for step, blockers, blocked in ((-1, awaited_by, waits_for), (1, waits_for, awaited_by)):
        chain = [0] * len(kinds)
        for index in order[::-step]:
            chain[index] = 1 + max([chain[other] for other in blocked[index]], default=0)
        for first in (None, _Layer.PULSES, _Layer.ENTANGLERS):
            layers = _greedy_layers(kinds, blockers, blocked, chain, first)[::step]
            if not best or len(layers) < len(best):
                best = layers
            if len(best) == max(chain, default=0):
                return best
    return best


def _greedy_layers(
    kinds: list[_Layer],
    blockers: list[list[int]],
    blocked: list[list[int]],
    chain: list[int],
    first: _Layer | None,
) -> list[list[int]]:
    """Returns layers that each take all the operations of one kind that are ready.

    The kinds take turns from `first`. If that is None, the next is always that of the ready
    operation with the longest `chain` of operations still behind it.
    """
    waiting = list(map(len, blockers))
    ready: list[list[int]] = [[] for _ in _Layer]
    for index, count in enumerate(waiting):
        if not count:
            ready[kinds[index]].append(index)
    layers, kind = [], int(first or 0)
    while any(ready):
        if first is None:
            kind = kinds[
                max((index for of_kind in ready for index in of_kind), key=chain.__getitem__)
            ]
        layer, ready[kind] = ready[kind], []
        for index in layer:
            for other in blocked[index]:
                waiting[other] -= 1
                if not waiting[other]:
                    ready[kinds[other]].append(other)
        if layer:
            layers.append(sorted(layer))
        kind = (kind + 1) % len(ready)
    return layers


def _with_lone_zs(
    body: list[cirq.Operation], layers: list[list[int]], kinds: list[_Layer], lone_zs: list[LoneZ]
) -> list[cirq.Moment]:
    """Step 3: returns the moments. A Z that finds no layer of pulses gets a new one."""
    place = {index: k for k, layer in enumerate(layers) for index in layer}
    ops = [[body[index] for index in layer] for layer in layers] + [[]]
    #: `added[k]` is a new moment, just before layer k.
    added: list[list[cirq.Operation]] = [[] for _ in ops]
    for stop, z in sorted(
        ((place.get(z.following, len(layers)), z) for z in lone_zs), key=lambda pair: pair[0]
    ):
        start = place.get(z.previous, -1) + 1
        homes = [ops[k] for k in range(start, stop) if kinds[k] is _Layer.PULSES]
        homes = homes or list(filter(None, added[start:stop])) or [added[stop]]
        homes[-1].append(z.op)
    return [cirq.Moment.from_ops(*layer) for pair in zip(added, ops) for layer in pair if layer]
