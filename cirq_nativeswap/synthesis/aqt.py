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
from cirq_nativeswap.synthesis.target import Target, Written
from cirq_nativeswap.synthesis.templates import Cores, Play, Request, shortest
from cirq_nativeswap.synthesis.xx_decomposition import peeled_cores
from cirq_nativeswap.synthesis.zz_templates import (
    Strength,
    cz_cores,
    product_cores,
    with_playable_signs,
    zz_swap_cores,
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

    def cores(self, request: Request) -> Iterable[Cores]:
        layout: Any = request.layout
        fixed = [Strength(size, sign, ns) for (size, sign), ns in zip(layout, request.numbers.T)]
        longest = request.numbers[:, -1]
        found = list(
            product_cores(request, fixed, lambda sizes: longest * cphase_fraction(sizes / QUARTER))
        )
        # A full rotation may also be several smaller ones in a row.
        part = min(fixed, key=lambda strength: strength.ns.sum() / strength.size)
        count = round(QUARTER / part.size)
        full = Strength(QUARTER, part.sign, part.ns * count)
        whole = [
            *cz_cores(request, full),
            *(product_cores(request, [full], None) if count > 1 else ()),
        ]
        if request.shape is Shape.ZZ_SWAP and not request.symbolic:
            for last in (strength for strength in fixed if strength.size < QUARTER):
                whole += zz_swap_cores(request, full, last)
        found += [_split(cores, count) for cores in whole if len(cores.rows)]
        if not request.symbolic:
            found += peeled_cores(request, fixed, shortest(request, found))
        return map(with_playable_signs, found)

    def written(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> Written:
        if cirq.is_parameterized(gate):
            angle = -np.pi / 2 * gate.exponent
            return Written(ZZ[0], angle, -angle)
        angle = -np.pi / 2 * math.remainder(gate.exponent, 2)
        either = self.duration_ns(gate, a, b) == self.duration_ns(gate**-1, a, b)
        return Written(ZZ[0 if either else int(np.sign(angle))], angle, -angle)


def _split(cores: Cores, count: int) -> Cores:
    """Returns the circuits with each full rotation played in `count` equal parts."""
    if count == 1:
        return cores
    parts = []
    for part in cores.parts():
        if isinstance(part, Play) and abs(part.angle[0]) == 2 * QUARTER:
            parts += [Play(part.step, part.angle / count, part.ns / count)] * count
        else:
            parts.append(part)
    return Cores.of(cores.rows, parts)
