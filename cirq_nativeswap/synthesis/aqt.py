"""Menus for chips whose entanglers are controlled phases."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.devices.aqt import CZ_POWERS, cphase_fraction
from cirq_nativeswap.ir.native_gates import ZZ
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.templates import NativeBatch, Request, Template, least_duration
from cirq_nativeswap.synthesis.xx_decomposition import xx_templates
from cirq_nativeswap.synthesis.zz_templates import (
    Strength,
    cz_templates,
    product_templates,
    with_playable_signs,
    zz_swap_templates,
)


class AQTTarget(Target):
    """A layout lists the (size, sign) of each fixed entangler. The last number is CPHASE's."""

    DEVICE = AQTDevice

    def describe(self, a: cirq.Qid, b: cirq.Qid) -> tuple[Hashable, tuple[float, ...]]:
        gates = self.gates(a, b)
        tunable = gates["cphase"].duration_ns if "cphase" in gates else math.inf
        times = {power: tunable * cphase_fraction(power) for power in CZ_POWERS.values()}
        for name, power in CZ_POWERS.items():
            if name in gates:
                times[power] = min(times[power], gates[name].duration_ns)
        times[-1] = times[1]
        layout, numbers = [], []
        for power in (1, 0.5, 0.25):
            up, down = times[power], times[-power]
            if min(up, down) < math.inf:
                layout.append((power * QUARTER, (up > down) - (up < down)))
                numbers.append(min(up, down))
        return tuple(layout), (*numbers, tunable)

    def templates(self, request: Request) -> Iterable[Template]:
        layout: Any = request.layout
        fixed = [Strength(size, sign, ns) for (size, sign), ns in zip(layout, request.numbers.T)]
        longest = request.numbers[:, -1]
        found = list(
            product_templates(
                request, fixed, lambda sizes: longest * cphase_fraction(sizes / QUARTER)
            )
        )
        # A full rotation may also be several smaller ones in a row.
        part = min(fixed, key=lambda strength: strength.ns.sum() / strength.size)
        count = round(QUARTER / part.size)
        full = Strength(QUARTER, part.sign, part.ns * count)
        whole = [
            *cz_templates(request, full),
            *(product_templates(request, [full], None) if count > 1 else ()),
        ]
        if request.shape is Shape.ZZ_SWAP and not request.symbolic:
            for last in (strength for strength in fixed if strength.size < QUARTER):
                whole += zz_swap_templates(request, full, last)
        found += [_split(template, count) for template in whole if len(template.rows)]
        if not request.symbolic:
            found += xx_templates(request, fixed, least_duration(request, found))
        return map(with_playable_signs, found)

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        if cirq.is_parameterized(gate):
            angle = -np.pi / 2 * gate.exponent
            return NativeForm(ZZ[0], angle, -angle)
        angle = -np.pi / 2 * math.remainder(gate.exponent, 2)
        either = self.duration_ns(gate, a, b) == self.duration_ns(gate**-1, a, b)
        return NativeForm(ZZ[0 if either else int(np.sign(angle))], angle, -angle)


def _split(template: Template, count: int) -> Template:
    """Returns the circuits with each full rotation played in `count` equal parts."""
    if count == 1:
        return template
    parts = []
    for part in template.parts():
        if isinstance(part, NativeBatch) and abs(part.angle[0]) == 2 * QUARTER:
            parts += [NativeBatch(part.step, part.angle / count, part.ns / count)] * count
        else:
            parts.append(part)
    return Template.of(template.rows, parts)
