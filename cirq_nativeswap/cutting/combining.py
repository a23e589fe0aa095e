"""From the shots of a group's terms to its part of each observable.

A shot's value is Σ c · s / λ over the group's strings, times a weight for each cut that measured.
Here c is a string's coefficient, s the sign of its parity, and λ its readout factor. A weight is
even + odd · s / λ in the sign of that cut's bit. Without mitigation every λ is 1.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.cutting.observables import Group
from cirq_nativeswap.cutting.shots import Allocation
from cirq_nativeswap.cutting.template import CutTerm
from cirq_nativeswap.mitigation.parities import Calibration, Parity, Shots

#: The calibration of each set of qubits that is measured together.
Calibrations = Mapping[frozenset[cirq.Qid], Calibration]


class TermRun(NamedTuple):
    """A term, its result, and the device's qubits behind each key."""

    term: CutTerm
    result: cirq.Result
    qubits: Mapping[str, tuple[cirq.Qid, ...]]


def combined(
    group: Group,
    allocation: Allocation,
    runs: Sequence[TermRun],
    key: str,
    observables: int,
    calibrations: Calibrations,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the group's part of each observable, and its variance from shots and drawn terms.

    Each calibration is told how that part depends on its factors.

    Args:
        group: The strings.
        allocation: How the shots were shared among the terms.
        runs: What each share gave.
        key: The key of the final readout.
        observables: The number of observables.
        calibrations: Those of all measurements, or none.
    """

    def factor(register: Sequence[cirq.Qid], parity: Parity) -> float:
        return calibrations[frozenset(register)].factor(parity) if calibrations else 1.0

    def shot_values(run: TermRun, in_estimate: np.ndarray) -> np.ndarray:
        # For each cut that measured, its weight in each shot and that weight's slope in its λ.
        weights, slopes = {}, {}
        for name, (weight_0, weight_1) in run.term.weights.items():
            contrast = factor(run.qubits[name], run.qubits[name])
            odd = (weight_0 - weight_1) * (0.5 - run.result.records[name][:, 0, 0]) / contrast
            weights[name], slopes[name] = (weight_0 + weight_1) / 2 + odd, -odd / contrast
        weight = math.prod(weights.values(), start=np.ones(len(in_estimate)))

        register = run.qubits[key]
        shots, placed = (
            Shots(run.result.records[key][:, 0], register),
            dict(zip(group.bases, register)),
        )
        values = np.zeros((shots.count, observables))
        for observable, coefficient, qubits in group.strings:
            parity = tuple(placed[qubit] for qubit in qubits)
            contrast = factor(register, parity)
            part = coefficient / contrast * shots.signs(parity)
            values[:, observable] += part
            if calibrations:
                slope = np.zeros(observables)
                slope[observable] = -(in_estimate * weight) @ part / contrast
                calibrations[frozenset(register)].add_slope(parity, slope)
        for name, slope in slopes.items() if calibrations else ():
            others = math.prod(value for other, value in weights.items() if other != name)
            cut = run.qubits[name]
            calibrations[frozenset(cut)].add_slope(cut, (in_estimate * others * slope) @ values)
        return values * weight[:, None]

    return allocation.combine(map(shot_values, runs, allocation.shot_weights()))
