"""Writing ZZ rotations as gates that have a control and a target: echoed gates and CNOTs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.native_gates import CX, CX_REVERSED, NativeGate
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.synthesis.variants import GateBatch, Part, VariantBatch, on_qubit


class Directed(NamedTuple):
    """A native gate, and its cost for each row of a request, or None for that of the rotation."""

    gate: NativeGate
    cost: np.ndarray | None = None


def with_directed_gates(
    batch: VariantBatch, cycle: Sequence[Directed], first_turn: float = 0, last_turn: float = 0
) -> VariantBatch:
    """Returns the variants with their ZZ rotations played by the gates of `cycle` in turn.

    An echoed gate is followed by an X on the control, which undoes the echo. A CNOT plays only a
    full rotation, and is followed by the Z rotations by which that differs from CZ.

    On the target, H · Z(φ) goes before the gate and its inverse after, for any φ. The first gate
    has φ = `first_turn`. Each later one has the φ that makes the target's gap before it cheapest:
    free if the z axis of the gate before arrives on the equator, and else one pulse. The last has
    `last_turn` added to that.
    """
    return VariantBatch.from_parts(batch.rows, _parts(batch, cycle, first_turn, last_turn))


def _parts(
    batch: VariantBatch, cycle: Sequence[Directed], first_turn: float, last_turn: float
) -> Iterator[Part]:
    # For each qubit, the product of its one-qubit gates since its latest native gate.
    since_gate, played = [su2.IDENTITY, su2.IDENTITY], 0
    for k in range(batch.length):
        layer, rotation = batch.layer(k), batch.gate(k)
        yield layer
        since_gate = [su2.mul(*gates) for gates in zip(layer, since_gate)]
        if rotation.phase_qubit is not None:
            since_gate[rotation.phase_qubit] = su2.IDENTITY
            yield rotation
            continue
        gate, cost = cycle[played % len(cycle)]
        played += 1
        target = 0 if gate is CX_REVERSED else 1
        z, xy = su2.z_image(since_gate[target])
        turn = np.where(np.abs(z) < su2.ATOL, 0, np.pi / 2) - np.angle(xy)
        turn = np.where(np.abs(xy) < su2.ATOL, 0, turn) + last_turn * (k == batch.length - 1)
        to_x = su2.mul(su2.H, su2.rz(turn if k else first_turn))
        on_control, on_target = su2.X, su2.inverse(to_x)
        if gate in (CX, CX_REVERSED):
            on_control = su2.rz(rotation.angle)
            on_target = su2.mul(on_control, on_target)
        since_gate = [on_control, on_target] if target else [on_target, on_control]
        cost = rotation.cost if cost is None else cost[batch.rows]
        yield on_qubit(target, to_x)
        yield GateBatch(gate.code, rotation.angle, cost)
        yield since_gate[0], since_gate[1]
    yield batch.layer(-1)
