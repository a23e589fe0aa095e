"""The one cost by which circuits are compared, and the one formula for their loss.

    loss = -log [ Π (1 - e) · Π (1 - (r₀ + r₁)/2) · Π F(t) ]

The first product is over pulses and entanglers, with the error e that each has on the timeline. The
second is over measured qubits, with the readout errors r₀ and r₁. The third is over the times t for
which a qubit idles, from its first gate to the end, with F its `idle_fidelity`. Decoherence during
a gate is part of that gate's error.

`report` applies this to a Cirq circuit, and `Target.cost` to a `BlockCircuit` of native gates.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices import QubitCalibration

#: Losses that agree to this many decimals are a tie. Sums in another order differ by far less.
_LOSS_DECIMALS = 10


class Cost(NamedTuple):
    """What a native circuit costs.

    Attributes:
        loss: -log of its estimated fidelity. It is infinite if a dead gate is played.
        entanglers: Its two-qubit gates.
        duration_ns: Its length, less terminal readout.
        pulses: Its one-qubit pulses.
    """

    loss: float
    entanglers: int
    duration_ns: float
    pulses: int

    def key(self, objective: Objective) -> tuple[float, ...]:
        """Returns what to sort by: the objective's own measure, then the others to break ties."""
        loss = round(self.loss, _LOSS_DECIMALS)
        if objective is Objective.GATES:
            return self.entanglers, loss, self.duration_ns, self.pulses
        if objective is Objective.DURATION:
            return self.duration_ns, loss, self.pulses, self.entanglers
        return loss, self.duration_ns, self.pulses, self.entanglers


class Busy(NamedTuple):
    """The spans in which qubits play gates. Those of one qubit are in time order."""

    qubit: np.ndarray
    start_ns: np.ndarray
    end_ns: np.ndarray


def loss_of(errors: np.ndarray | Sequence[float]) -> np.ndarray:
    """Returns -log(1 - error) for each error."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.asarray(errors, float))


def readout_loss(measured: Iterable[QubitCalibration]) -> float:
    """Returns the loss of the second product."""
    return float(loss_of([(q.readout_error_0 + q.readout_error_1) / 2 for q in measured]).sum())


def idle_loss(qubits: Sequence[QubitCalibration], busy: Busy, end_ns: float) -> float:
    """Returns the loss of the third product. `busy.qubit` indexes `qubits`."""
    if not len(busy.qubit):
        return 0.0
    order = np.argsort(busy.qubit, kind="stable")
    qubit, start_ns, stop_ns = (column[order] for column in busy)
    is_last = np.append(qubit[1:] != qubit[:-1], True)
    idle_ns = np.maximum(np.where(is_last, end_ns, np.roll(start_ns, -1)) - stop_ns, 0)
    lifetimes_ns = np.array([calibration._lifetimes_ns() for calibration in qubits])[qubit]
    population, coherence = np.expm1(-idle_ns / lifetimes_ns.T)  # Each less 1.
    return float(loss_of(-(population + 2 * coherence) / 4).sum())
