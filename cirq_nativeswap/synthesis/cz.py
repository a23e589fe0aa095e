"""Menus for chips with CZ, and perhaps a fractional gate whose length is the same at any angle."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices import CZDevice
from cirq_nativeswap.ir.native_gates import RZZ, ZZ
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.synthesis.aqt import controlled_phase_form
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.variants import BlockRequest, VariantBatch, price_weights
from cirq_nativeswap.synthesis.zz_variants import (
    FixedZZ,
    cz_variants,
    term_by_term_variants,
    with_playable_signs,
)


class CZTarget(Target):
    """The variants are the closed forms of `zz_variants.py`, as on AQT's chips."""

    DEVICE = CZDevice
    HAS_SYMBOLIC_VARIANTS = True

    def variants(self, request: BlockRequest) -> Iterable[VariantBatch]:
        return diagonal_variants(request)

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        return diagonal_form(gate)


def diagonal_form(gate: Any) -> NativeForm:
    """Returns a power of CZ or of ZZ as a native gate."""
    if isinstance(gate, cirq.ZZPowGate):
        return NativeForm(RZZ, math.pi * gate.exponent)
    return controlled_phase_form(gate, has_both_signs=True)


def diagonal_variants(request: BlockRequest) -> list[VariantBatch]:
    """Returns the variants of one rotation for each term, and those of full rotations.

    No one rzz serves every value of a symbol, since its angle must stay in (0, π/2]. So without
    cphase a symbolic rotation is a virtual Z between full ones.
    """
    cz, cphase, rzz = map(request.entangler, CZDevice.ENTANGLERS)
    # The device plays CZ with the quicker gate, and of two as quick with the better.
    by_duration = price_weights(Objective.DURATION)
    cz = np.where((cphase @ by_duration < cz @ by_duration)[:, None], cphase, cz)
    full_is_rzz = (request.price(rzz) < request.price(cz))[:, None]
    fraction_is_rzz = (request.price(rzz) < request.price(cphase))[:, None] & (not request.symbolic)
    full = FixedZZ(QUARTER, 0, np.where(full_is_rzz, rzz, cz))
    batches = [
        *term_by_term_variants(request, [full], lambda _: np.where(fraction_is_rzz, rzz, cphase)),
        *cz_variants(request, full),
    ]
    if "rzz" not in request.entanglers:
        return batches

    def with_rzz(batch: VariantBatch) -> VariantBatch:
        is_full = np.abs(batch.angle) == 2 * QUARTER
        is_rzz = np.where(is_full, full_is_rzz[batch.rows], fraction_is_rzz[batch.rows])
        code = np.where((batch.code == ZZ[0].code) & is_rzz, RZZ.code, batch.code)
        return with_playable_signs(dataclasses.replace(batch, code=code))

    return [with_rzz(batch) for batch in batches]
