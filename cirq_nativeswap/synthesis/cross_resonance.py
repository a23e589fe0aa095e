"""Menus for cross-resonance chips.

A ZZ rotation is an echoed pulse pair between Hadamards on the target. Its angle is scaled as in
Earnest et al., Phys. Rev. Research 3, 043088 (2021), or else is the calibrated one.
"""

import dataclasses
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import CRDevice, NativeDevice
from cirq_nativeswap.devices.cr_pulse import HalfPulse
from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.native_gates import ECHO, HALF_PULSE
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.templates import Part, Request, Template, on_wire, phase_wire
from cirq_nativeswap.synthesis.zz_templates import Strength, cz_templates, product_templates


@dataclasses.dataclass(frozen=True)
class _WholeEcho(cirq.Gate):
    half: CRGate

    def _num_qubits_(self) -> int:
        return 2


class CRTarget(Target):
    """The numbers are the lengths of the echoed gate and its echo, then the half-pulse's fields."""

    DEVICE = CRDevice

    def __init__(self, device: NativeDevice | None, scaled: bool = True) -> None:
        super().__init__(device)
        self.scaled = scaled

    def describe(self, a: cirq.Qid, b: cirq.Qid) -> tuple[Hashable, tuple[float, ...]]:
        device, pair = self.located(a, b)
        half = vars(device._half_pulse(*pair)).values()
        return ("ecr",), (self.gates(a, b)["ecr"].duration_ns, self.pulse_ns(a), *half)

    def templates(self, request: Request) -> Iterable[Template]:
        whole, echo, *fields = request.numbers.T
        full, half = Strength(QUARTER, 0, whole), HalfPulse(*fields)
        if self.scaled:
            found = product_templates(request, [], lambda sizes: 2 * half.duration_ns(sizes) + echo)
        else:
            found = (*product_templates(request, [full], None), *cz_templates(request, full))  # type: ignore[assignment]
        turns = (0, np.pi / 2) if request.shape >= Shape.ZZ_SWAP else (0,)
        for template in found:
            for first in turns:
                for last in turns:
                    yield Template.of(template.rows, _echoed(template, first, last))

    def duration_ns(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> float | None:
        if isinstance(gate, _WholeEcho):
            half = self.duration_ns(gate.half, a, b)
            return None if half is None else 2 * half + self.pulse_ns(a)
        if not self.is_listed(a, b) or (isinstance(gate, CRGate) and not self.scaled):
            return None
        return super().duration_ns(gate, a, b)

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        if isinstance(gate, _WholeEcho):
            return NativeForm(ECHO, 2 * gate.half.theta)
        if isinstance(gate, CRGate):
            return NativeForm(HALF_PULSE, gate.theta)
        return NativeForm(ECHO, gate.polarity * np.pi / 2)

    def join_sequences(self, ops: list[cirq.Operation]) -> list[cirq.Operation]:
        result: list[Any] = []
        earlier: dict[cirq.Qid, tuple[int, int]] = {}
        for op in ops:
            if isinstance(op.gate, CRGate) and all(qubit in earlier for qubit in op.qubits):
                (start, echo), (_, other) = (earlier[qubit] for qubit in op.qubits)
                first, flip = result[start], result[echo].gate
                if (
                    start == other
                    and type(first) is type(op) is cirq.GateOperation
                    and not result[echo].tags
                    and first == CRGate(-op.gate.theta).on(*op.qubits)
                    and isinstance(flip, cirq.XPowGate)
                    and has_exponent(flip, 1)
                ):
                    result[start] = result[echo] = None
                    op = _WholeEcho(CRGate(-op.gate.theta)).on(*op.qubits)
            for qubit in op.qubits:
                earlier[qubit] = earlier.get(qubit, (-1, -1))[1], len(result)
            result.append(op)
        return [op for op in result if op is not None]

    def textbook_cnot(self, control: cirq.Qid, target: cirq.Qid) -> list[cirq.Operation]:
        """Returns Fig. 2 of Gokhale et al., arXiv:2109.13199, or against the pair, Fig. 4."""
        x90, ecr = cirq.X**0.5, EchoedCRGate()
        if self.is_listed(control, target):
            return [cirq.S(control), cirq.X(control), x90(target), ecr(control, target)]
        return [
            *(cirq.S(target) ** -1, x90(target)),
            *(cirq.S(control) ** -1, x90(control), cirq.S(control)),
            ecr(target, control),
            *(cirq.S(target), x90(target), cirq.S(target)),
            *(cirq.S(control), x90(control)),
        ]


def _echoed(template: Template, first: float, last: float) -> Iterator[Part]:
    """Yields ZZ rotations as echoed pulses.

    The Hadamards on the target may be turned about z. The first is turned by `first`, and each
    later one so that the gap before it is cheapest. The last is then turned by `last` more.
    """
    parts = template.parts()
    carried = su2.IDENTITY
    for layer, play in zip(parts[::2], parts[1::2]):
        yield layer
        carried = su2.mul(layer[1], carried)
        if (wire := phase_wire(play)) is not None:
            carried = su2.IDENTITY if wire else carried
            yield play
            continue
        z, w = su2.z_image(carried)
        turn: Any = np.where(np.abs(z) < su2.ATOL, 0, np.pi / 2) - np.angle(w)
        turn = np.where(np.abs(w) < su2.ATOL, 0, turn) + last * (play is parts[-2])
        frame = su2.mul(su2.H, su2.rz(first if play is parts[1] else turn))
        carried = su2.inverse(frame)
        yield from (on_wire(1, frame), play._replace(step=ECHO), (su2.X, carried))
    yield parts[-1]
