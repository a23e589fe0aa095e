"""Menus for chips with CZ, and perhaps a fractional gate whose length is the same at any angle."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import CZDevice, GateCalibration
from cirq_nativeswap.ir.native_gates import RZZ, ZZ
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.synthesis.aqt import controlled_phase_form
from cirq_nativeswap.synthesis.target import Calibration, NativeForm, Target
from cirq_nativeswap.synthesis.templates import Request, Template
from cirq_nativeswap.synthesis.zz_templates import (
    FixedZZ,
    cz_templates,
    term_by_term_templates,
    with_playable_signs,
)


class CZTarget(Target):
    """The variants are the closed forms of `zz_templates.py`, as on AQT's chips."""

    DEVICE = CZDevice

    def calibration(self, a: cirq.Qid, b: cirq.Qid) -> Calibration:
        return diagonal_calibration(self.gates(a, b))

    def templates(self, request: Request) -> Iterable[Template]:
        return diagonal_templates(request, *request.parameters.T)

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        return diagonal_form(gate)


def diagonal_calibration(gates: Mapping[str, GateCalibration]) -> Calibration:
    """Returns which of cz, cphase and rzz a pair has. The parameters are the lengths of all three,
    with infinity for a missing one.
    """
    names = CZDevice.ENTANGLERS
    lengths = tuple(gates[name].duration_ns if name in gates else math.inf for name in names)
    return Calibration(tuple(name for name in names if name in gates), lengths)


def diagonal_form(gate: Any) -> NativeForm:
    """Returns a power of CZ or of ZZ as a native gate."""
    if isinstance(gate, cirq.ZZPowGate):
        return NativeForm(RZZ, math.pi * gate.exponent)
    return controlled_phase_form(gate, has_both_signs=True)


def diagonal_templates(
    request: Request, cz_ns: np.ndarray, cphase_ns: np.ndarray, rzz_ns: np.ndarray
) -> list[Template]:
    """Returns the variants of one rotation for each term, and those of full rotations.

    No one rzz serves every value of a symbol, since its angle must stay in (0, π/2]. So without
    cphase a symbolic rotation is a virtual Z between full ones.
    """
    cz_ns = np.minimum(cz_ns, cphase_ns)
    fraction_ns = cphase_ns if request.symbolic else np.minimum(cphase_ns, rzz_ns)
    full = FixedZZ(QUARTER, 0, np.minimum(cz_ns, rzz_ns))
    templates = [
        *term_by_term_templates(request, [full], lambda _: fraction_ns),
        *cz_templates(request, full),
    ]
    if "rzz" not in request.entanglers:
        return templates

    def with_rzz(template: Template) -> Template:
        """Plays as rzz each rotation that no power of CZ plays as quickly."""
        is_full, rows = np.abs(template.angle) == 2 * QUARTER, template.rows[:, None]
        is_slower = np.where(is_full, cz_ns[rows], cphase_ns[rows]) > template.duration_ns
        code = np.where((template.code == ZZ[0].code) & is_slower, RZZ.code, template.code)
        return with_playable_signs(dataclasses.replace(template, code=code))

    return [with_rzz(template) for template in templates]
