"""Menus for chips whose entanglers are controlled phases: CZ, CS, CT, and CPHASE of any angle."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.devices.aqt import CZ_POWERS, cphase_fraction
from cirq_nativeswap.ir.native_gates import ZZ
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.menus import GateCost
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.variants import (
    ENTANGLERS,
    LOSS,
    MISSING,
    NS,
    BlockRequest,
    GateBatch,
    Part,
    VariantBatch,
    least_price,
)
from cirq_nativeswap.synthesis.xx_decomposition import xx_variants
from cirq_nativeswap.synthesis.zz_variants import (
    FixedZZ,
    cz_variants,
    term_by_term_variants,
    with_playable_signs,
    zz_swap_variants,
)


class _Entangler(NamedTuple):
    """A controlled phase of fixed angle, by the `size` and `sign` of its `FixedZZ`."""

    size: float
    sign: int


class AQTTarget(Target):
    """Up to virtual Z, `CZ**t` is a ZZ rotation of size |t|·π/4."""

    DEVICE: ClassVar[Any] = AQTDevice
    HAS_SYMBOLIC_VARIANTS = True

    def entanglers(self, a: cirq.Qid, b: cirq.Qid) -> dict[Hashable, GateCost]:
        """Returns each fixed size that the pair can play, and "cphase" at the angle of CZ.

        Of two signs only the cheaper is used, unless they differ by less than a pulse's error.
        """
        gates = super().entanglers(a, b)
        cphase_ns, cphase_loss, _ = gates.get("cphase", MISSING)
        played = {}  # The device plays each power of CZ with its quickest gate.
        for name, power in CZ_POWERS.items():
            tuned = cphase_ns * cphase_fraction(power), cphase_loss * cphase_fraction(power), 1.0
            played[power] = min(tuned, gates.get(name, MISSING))
        played[-1] = played[1]
        pulse_loss = self.pulse(b)[LOSS]
        costs: dict[Hashable, GateCost] = {}
        for power in (1, 0.5, 0.25):
            plain, inverse = played[power], played[-power]
            if plain[NS] != inverse[NS] or abs(plain[LOSS] - inverse[LOSS]) > pulse_loss:
                sign = 1 if self.price(inverse) < self.price(plain) else -1
                costs[_Entangler(power * QUARTER, sign)] = inverse if sign > 0 else plain
            elif plain[NS] < math.inf:
                costs[_Entangler(power * QUARTER, 0)] = max(plain, inverse)
        if "cphase" in gates:
            costs["cphase"] = gates["cphase"]
        return costs

    def variants(self, request: BlockRequest) -> Iterable[VariantBatch]:
        """Tries one rotation for each term, then full rotations, then the XX decomposition."""
        gates = request.entanglers.items()
        fixed = [FixedZZ(*gate, cost) for gate, cost in gates if isinstance(gate, _Entangler)]

        def tunable(sizes: np.ndarray) -> np.ndarray:
            cost = request.entangler("cphase").copy()
            cost[:, :ENTANGLERS] *= cphase_fraction(sizes / QUARTER)[:, None]
            return cost

        batches = [*term_by_term_variants(request, fixed, tunable)]
        # A full rotation is made of the gate that turns most cheaply: CZ, two CS or four CT.
        cheapest = np.argmin([request.price(zz.cost) / zz.size for zz in fixed], axis=0)
        for index in np.unique(cheapest):
            found = _full_rotation_variants(request, fixed, fixed[index])
            batches += (batch.select(cheapest[batch.rows] == index) for batch in found)
        if not request.symbolic:
            batches += xx_variants(request, fixed, least_price(request, batches))
        return map(with_playable_signs, batches)

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        has_both_signs = self.duration_ns(gate, a, b) == self.duration_ns(gate**-1, a, b)
        return controlled_phase_form(gate, has_both_signs)


def controlled_phase_form(gate: Any, has_both_signs: bool) -> NativeForm:
    """Returns a power of CZ as a ZZ rotation and a Z rotation of each qubit."""
    if cirq.is_parameterized(gate):
        angle = -np.pi / 2 * gate.exponent
        return NativeForm(ZZ[0], angle, -angle)
    angle = -np.pi / 2 * math.remainder(gate.exponent, 2)
    return NativeForm(ZZ[0 if has_both_signs else int(np.sign(angle))], angle, -angle)


def _full_rotation_variants(
    request: BlockRequest, fixed: list[FixedZZ], piece: FixedZZ
) -> list[VariantBatch]:
    """Returns the circuits of full rotations, each of which is one or more `piece` in a row."""
    count = round(QUARTER / piece.size)
    full = FixedZZ(QUARTER, piece.sign, piece.cost * count)
    batches = [*cz_variants(request, full)]
    if count > 1:
        batches += term_by_term_variants(request, [full])
    if request.shape is Shape.ZZ_SWAP and not request.symbolic:
        for last in (zz for zz in fixed if zz.size < QUARTER):
            batches += zz_swap_variants(request, full, last)
    return [_split(batch, count) if count > 1 else batch for batch in batches if len(batch.rows)]


def _split(batch: VariantBatch, count: int) -> VariantBatch:
    """Returns the variants with each full rotation played as `count` equal ones."""
    parts: list[Part] = []
    for k in range(batch.length):
        pieces = count if abs(batch.angle[0, k]) == 2 * QUARTER else 1
        code, angle, cost = batch.gate(k)
        piece = GateBatch(code, angle / pieces, cost / pieces)
        parts += [batch.layer(k), *[piece] * pieces]
    return VariantBatch.from_parts(batch.rows, [*parts, batch.layer(-1)])
