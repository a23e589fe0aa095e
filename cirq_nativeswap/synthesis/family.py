"""What the pipeline needs to know of a hardware family."""

import abc
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import cirq
import numpy as np

from cirq_nativeswap.devices import GateCalibration, NativeDevice
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.native_gates import Step
from cirq_nativeswap.synthesis.templates import Cores, Request

CNOT = cirq.unitary(cirq.CNOT)
SWAP = cirq.unitary(cirq.SWAP)


class Written(NamedTuple):
    """A native entangler as a step: its angle, numeric or symbolic, and Z(phase) on each qubit."""

    step: Step
    angle: Any = 0.0
    phase: Any = 0.0


class Family(abc.ABC):
    """The synthesis for one kind of device.

    Args:
        device: The device, or None for typical qubits that are all coupled.
    """

    DEVICE: ClassVar[Any]
    #: Whether a symbolic ZZ rotation lengthens with its angle, which must then stay within π/2.
    scaled = False

    def __init__(self, device: NativeDevice | None) -> None:
        self.device: Any = device
        self._typical: Any = self.DEVICE.line(2) if device is None else None

    def located(self, *qubits: cirq.Qid) -> tuple[Any, tuple[cirq.Qid, ...]]:
        """Returns the device and the qubits whose calibration stands for one or two qubits."""
        if self.device is None:
            return self._typical, tuple(self._typical.qubits)[: len(qubits)]
        return self.device, qubits

    def gates(self, a: cirq.Qid, b: cirq.Qid) -> Mapping[str, GateCalibration]:
        """Returns the entanglers of a pair."""
        device, pair = self.located(a, b)
        return device._playable.get(pair, {})

    def pulse_ns(self, qubit: cirq.Qid) -> float:
        """Returns the length of a pulse. Only an ignored operation is on a qubit off the device."""
        device, (own,) = self.located(qubit)
        return device.qubits[own].pulse_ns if own in device.qubits else 1.0

    def kept_ns(self, op: cirq.Operation) -> float:
        """Returns the length of an operation that is not compiled, or 0 if that is unknown."""
        if self.device is None or self.DEVICE._kind(bare(op).gate) is None:
            return 0.0
        try:
            return self.device._describe(op)[2]
        except ValueError:
            return 0.0

    def is_listed(self, a: cirq.Qid, b: cirq.Qid) -> bool:
        """Whether a pair is in the order that its cores are built for."""
        return a < b if self.device is None else (a, b) in self.device.pairs

    def duration_ns(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> float | None:
        """Returns the length of a two-qubit gate, or None if the pair cannot play it."""
        if not self.DEVICE._entangler_names(gate) or not self.gates(a, b):
            return None
        device, qubits = self.located(a, b)
        try:
            return device._describe_entangler(gate.on(*qubits))[1]
        except ValueError:
            return None

    @abc.abstractmethod
    def describe(self, a: cirq.Qid, b: cirq.Qid) -> tuple[Hashable, tuple[float, ...]]:
        """Returns the `layout` and `numbers` of a request on a listed pair."""

    @abc.abstractmethod
    def cores(self, request: Request) -> Iterable[Cores]:
        """Returns variants that play the interactions. Those far too slow are dropped later."""

    @abc.abstractmethod
    def written(self, gate: cirq.Gate, a: cirq.Qid, b: cirq.Qid) -> Written:
        """Returns the step of a gate that the pair can play."""

    def joined(self, ops: list[cirq.Operation]) -> list[cirq.Operation]:
        """Returns native operations, with those that play one step together as one operation."""
        return ops

    def parity_gate(self, a: cirq.Qid, b: cirq.Qid) -> np.ndarray | None:
        """Returns None if `cores` serves symbolic requests on a pair. Else returns a cheap unitary
        that leaves the parity of the two on the second, where a symbolic Z can turn it.
        """
        return None

    def textbook_cnot(self, control: cirq.Qid, target: cirq.Qid) -> list[cirq.Operation] | None:
        """Returns the usual CNOT, or None if the pair has none. Its native gates will not merge."""
        if self.duration_ns(cirq.CZ, control, target) is None:
            return None
        return [cirq.H(target), cirq.CZ(control, target), cirq.H(target)]


def shortest(request: Request, variants: Iterable[Cores]) -> np.ndarray:
    """Returns the least duration that any of the variants has, for each interaction."""
    best = np.full(len(request.coords), np.inf)
    for cores in variants:
        best[cores.rows] = np.minimum(best[cores.rows], cores.cost(request)[0])
    return best
