"""Menus for chips whose entanglers are controlled phases: CZ, CS, CT, and CPHASE of any angle."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.devices.aqt import CZ_POWERS, cphase_fraction
from cirq_nativeswap.ir.native_gates import ZZ
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.target import Calibration, NativeForm, Target
from cirq_nativeswap.synthesis.templates import NativeBatch, Part, Request, Template, least_duration
from cirq_nativeswap.synthesis.xx_decomposition import xx_templates
from cirq_nativeswap.synthesis.zz_templates import (
    FixedZZ,
    cz_templates,
    term_by_term_templates,
    with_playable_signs,
    zz_swap_templates,
)


class _Entangler(NamedTuple):
    """A controlled phase of fixed angle, by the `size` and `sign` of its `FixedZZ`."""

    size: float
    sign: int


class AQTTarget(Target):
    """Up to virtual Z, `CZ**t` is a ZZ rotation of size |t|·π/4."""

    DEVICE: ClassVar[Any] = AQTDevice
    cphase_fraction = staticmethod(cphase_fraction)

    def calibration(self, a: cirq.Qid, b: cirq.Qid) -> Calibration:
        """Returns the sizes that the pair can play. The parameters are their lengths, and last the
        length of CPHASE at the angle of CZ, or infinity. Of two signs, only the quicker is used.
        """
        gates = self.gates(a, b)
        cphase_ns = gates["cphase"].duration_ns if "cphase" in gates else math.inf
        power_ns = {power: cphase_ns * self.cphase_fraction(power) for power in CZ_POWERS.values()}
        for name, power in CZ_POWERS.items():
            if name in gates:
                power_ns[power] = min(power_ns[power], gates[name].duration_ns)
        power_ns[-1] = power_ns[1]
        lengths = {}
        for power in (1, 0.5, 0.25):
            plain_ns, inverse_ns = power_ns[power], power_ns[-power]
            if min(plain_ns, inverse_ns) < math.inf:
                sign = (plain_ns > inverse_ns) - (plain_ns < inverse_ns)
                lengths[_Entangler(power * QUARTER, sign)] = min(plain_ns, inverse_ns)
        return Calibration(tuple(lengths), (*lengths.values(), cphase_ns))

    def templates(self, request: Request) -> Iterable[Template]:
        """Tries one rotation for each term, then full rotations, then the XX decomposition."""
        *fixed_ns, cphase_ns = request.parameters.T
        fixed = [FixedZZ(own.size, own.sign, ns) for own, ns in zip(request.entanglers, fixed_ns)]

        def tunable_ns(sizes: np.ndarray) -> np.ndarray:
            return cphase_ns * self.cphase_fraction(sizes / QUARTER)

        templates = [*term_by_term_templates(request, fixed, tunable_ns)]
        templates += _full_rotation_templates(request, fixed)
        if not request.symbolic:
            templates += xx_templates(request, fixed, least_duration(request, templates))
        return map(with_playable_signs, templates)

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


def _full_rotation_templates(request: Request, fixed: list[FixedZZ]) -> list[Template]:
    """Returns the circuits of full rotations, each made of the gate that turns fastest.

    That is CZ itself, or else two CS or four CT in a row.
    """
    fastest = min(fixed, key=lambda zz: zz.duration_ns.sum() / zz.size)
    count = round(QUARTER / fastest.size)
    full = FixedZZ(QUARTER, fastest.sign, fastest.duration_ns * count)
    templates = [*cz_templates(request, full)]
    if count > 1:
        templates += term_by_term_templates(request, [full])
    if request.shape is Shape.ZZ_SWAP and not request.symbolic:
        for last in (zz for zz in fixed if zz.size < QUARTER):
            templates += zz_swap_templates(request, full, last)
    return [_split(own, count) if count > 1 else own for own in templates if len(own.rows)]


def _split(template: Template, count: int) -> Template:
    """Returns the variants with each full rotation played as `count` equal ones."""
    parts: list[Part] = []
    for k in range(template.length):
        pieces = count if abs(template.angle[0, k]) == 2 * QUARTER else 1
        code, angle, duration_ns = template.gate(k)
        piece = NativeBatch(code, angle / pieces, duration_ns / pieces)
        parts += [template.layer(k), *[piece] * pieces]
    return Template.from_parts(template.rows, [*parts, template.layer(-1)])
