"""Menus for chips with any of CZ, iSWAP, SWAP, bSWAP, √iSWAP and B.

1. √iSWAP and B have closed forms of their own (`partial_swaps.py`).
2. An iSWAP is a full ZZ rotation and a SWAP, and a bSWAP is an iSWAP between two X. So a circuit of
   full rotations can play any of them as an iSWAP, if it exchanges the qubits of all that follows.
   An even number of exchanges leaves the circuit as it was, and an odd number adds a SWAP. So the
   circuits for A and for SWAP · A both lead to variants of A.
3. √iSWAP or B with one gate of another kind is solved for numerically (`numerical.py`).
"""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Iterator

import cirq
import numpy as np

from cirq_nativeswap.devices import ExchangeDevice
from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.ir.native_gates import EXCHANGE, ZZ
from cirq_nativeswap.ir.operations import SWAP
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER, interaction
from cirq_nativeswap.linalg.weyl import Shape, interactions, shapes
from cirq_nativeswap.synthesis.menus import GateCost
from cirq_nativeswap.synthesis.numerical import two_gate_variants
from cirq_nativeswap.synthesis.partial_swaps import partial_swap_variants
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.variants import (
    BlockRequest,
    GateBatch,
    Part,
    VariantBatch,
    least_price,
    on_both,
    on_qubit,
)
from cirq_nativeswap.synthesis.zz_variants import (
    FixedZZ,
    cz_variants,
    term_by_term_variants,
    three_cz_variants,
    two_cz_variants,
)

_NATIVE_GATES = {"cz": ZZ[0], **EXCHANGE}
#: The angle at which `ZZ[0]` is CZ, up to virtual Z. The other gates ignore their angle.
_CZ_ANGLE = -np.pi / 2
#: The two gates of each circuit that is solved for numerically. The first is slotted.
_MIXES = [("sqrt_iswap", "b"), *itertools.product(ExchangeDevice.SLOTTED, ("cz", "iswap", "bswap"))]


class ExchangeTarget(Target):
    """Every entangler has a fixed angle."""

    DEVICE = ExchangeDevice

    def entanglers(self, a: cirq.Qid, b: cirq.Qid) -> dict[Hashable, GateCost]:
        """Of iSWAP and bSWAP, which make the same blocks, leaves out the dearer."""
        costs = super().entanglers(a, b)
        if "iswap" in costs and "bswap" in costs:
            del costs[max("bswap", "iswap", key=lambda name: self.price(costs[name]))]
        return costs

    def variants(self, request: BlockRequest) -> Iterable[VariantBatch]:
        gates = {
            name: GateBatch(gate.code, _CZ_ANGLE, request.entanglers[name])
            for name, gate in _NATIVE_GATES.items()
            if name in request.entanglers
        }
        prices = {name: request.price(gate.cost) for name, gate in gates.items()}
        batches = list(partial_swap_variants(request, gates))
        for adds_swap in (False, True):
            for batch in _full_rotation_variants(request, adds_swap):
                batches += _with_iswaps(batch, adds_swap, gates, prices)

        # Solving is slow, so a mix is tried only where it would be the cheapest, with its slot.
        # One that has an unslotted end saves a slot there, and is let off a third of this one.
        slot = SLOT_PULSES * request.price(request.pulse_layer)
        mixes = [mix for mix in _MIXES if set(mix) <= set(gates)]
        for first, second in sorted(mixes, key=lambda mix: sum(prices[n].sum() for n in mix)):
            discount = 0 if gates[second].gate.slotted else slot / 3
            price = prices[first] + prices[second] + slot - discount
            if len(rows := np.flatnonzero(price < least_price(request, batches))):
                batches += two_gate_variants(request, rows, gates[first], gates[second])
        return batches

    def native_form(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        (name,) = self.DEVICE._entangler_names(gate)
        if name == "cz":
            return NativeForm(ZZ[0], _CZ_ANGLE, -_CZ_ANGLE)
        return NativeForm(EXCHANGE[name])


def _full_rotation_variants(request: BlockRequest, adds_swap: bool) -> Iterator[VariantBatch]:
    """Yields circuits of zero to three full rotations that equal A, or SWAP · A if `adds_swap`."""
    matrices = interaction(request.coords)
    all_coords, before, after = interactions(SWAP.matrix @ matrices if adds_swap else matrices)
    all_shapes = shapes(all_coords)
    for shape in map(Shape, np.unique(all_shapes)):
        rows = np.flatnonzero(all_shapes == shape)
        coords, z = all_coords[rows], all_coords[rows, 2]
        part = dataclasses.replace(request, coords=coords, shape=shape)
        full = FixedZZ(QUARTER, 0, np.zeros_like(coords))  # `_with_iswaps` sets the costs.
        batches = [*term_by_term_variants(part, [full]), *cz_variants(part, full)]
        # Longer circuits can still win, because the number of iSWAPs must be odd, or even.
        if shape is Shape.ZZ:
            batches.append(VariantBatch.from_parts(part.rows[(z == 0) & adds_swap], []))
            batches.append(two_cz_variants(part.rows[z == QUARTER], coords[z == QUARTER], full))
        needs_fewer = (shape in (Shape.ZZ, Shape.PLANAR)) | ((shape is Shape.ZZ_SWAP) & (z == 0))
        batches.append(three_cz_variants(part.rows[needs_fewer], coords[needs_fewer], full))
        for batch in batches:
            if len(served := rows[batch.rows]):
                first, last = ((layer[served, 0], layer[served, 1]) for layer in (before, after))
                yield VariantBatch.from_parts(served, [first, batch, last])


def _with_iswaps(
    batch: VariantBatch, adds_swap: bool, gates: dict[str, GateBatch], prices: dict[str, np.ndarray]
) -> Iterator[VariantBatch]:
    """Yields a circuit of full rotations with its first k as iSWAPs and the rest as CZ.

    A native SWAP follows if k is odd and `adds_swap` is not set, or the other way round. Each row
    takes the k whose gates are cheapest in sum, and is dropped if the pair has the gates for none.
    """
    iswap = "bswap" if "bswap" in gates else "iswap"
    flip = on_qubit(0, su2.X if iswap == "bswap" else su2.IDENTITY)
    total = np.zeros((batch.length + 1, len(batch.rows)))
    for k in range(batch.length + 1):
        for name in ["cz"] * (batch.length - k) + [iswap] * k + ["swap"] * ((k + adds_swap) % 2):
            total[k] += prices[name][batch.rows] if name in prices else np.inf
    best_k = np.where(np.isfinite(total.min(axis=0)), total.argmin(axis=0), -1)

    for k in np.unique(best_k[best_k >= 0]).tolist():
        chosen = batch.select(best_k == k)
        their_gates = {name: gate.select(chosen.rows) for name, gate in gates.items()}
        parts: list[Part] = [chosen.layer(0)]
        for place in range(chosen.length):
            if place < k:  # ZZ takes a full rotation of one sign to that of the other.
                sign_fix = on_both(su2.PAULIS[1 * (chosen.angle[:, place] < 0)])
                parts += [sign_fix, flip, their_gates[iswap], flip]
            else:
                parts.append(chosen.gate(place)._replace(cost=their_gates["cz"].cost))
            layer, is_exchanged = chosen.layer(place + 1), min(place + 1, k) % 2
            parts.append(layer[::-1] if is_exchanged else layer)
        if (k + adds_swap) % 2:
            parts.append(their_gates["swap"])
        result = VariantBatch.from_parts(chosen.rows, parts)
        yield result
        if 0 < k < chosen.length:
            yield result.reversed()
