"""Menus for chips whose entanglers are controlled phases."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import AQTDevice
from cirq_nativeswap.devices.aqt import CZ_POWERS, cphase_fraction
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.synthesis.cores import Cores, Request, Shape
from cirq_nativeswap.synthesis.family import CNOT, Family, Written, shortest
from cirq_nativeswap.synthesis.peeling import peeled_cores
from cirq_nativeswap.synthesis.steps import ZZ
from cirq_nativeswap.synthesis.zz_cores import (
    Strength,
    cz_cores,
    product_cores,
    with_playable_signs,
    zz_swap_cores,
)


class AQTFamily(Family):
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
        if fixed[0].size == QUARTER:
            for last in (
                fixed[1:] if request.shape is Shape.ZZ_SWAP and not request.symbolic else []
            ):
                found += zz_swap_cores(request, fixed[0], last)
            found += cz_cores(request, fixed[0])
        if not request.symbolic:
            found += peeled_cores(request, fixed, shortest(request, found))
        return map(with_playable_signs, found)

    def parity_gate(self, a: cirq.Qid, b: cirq.Qid) -> np.ndarray | None:
        return None if {"cz", "cphase"} & set(self.gates(a, b)) else CNOT

    def written(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> Written:
        if cirq.is_parameterized(gate):
            angle = -np.pi / 2 * gate.exponent
            return Written(ZZ[0], angle, -angle)
        angle = -np.pi / 2 * math.remainder(gate.exponent, 2)
        either = self.duration_ns(gate, a, b) == self.duration_ns(gate**-1, a, b)
        return Written(ZZ[0 if either else int(np.sign(angle))], angle, -angle)
