"""Menus for cross-resonance chips.

A ZZ rotation is an echoed pulse pair between Hadamards on the target. Its angle is scaled as in
Earnest et al., Phys. Rev. Research 3, 043088 (2021), or else is the calibrated one.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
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
from cirq_nativeswap.synthesis.target import Calibration, NativeForm, Target
from cirq_nativeswap.synthesis.templates import Part, Request, Template, on_qubit
from cirq_nativeswap.synthesis.zz_templates import FixedZZ, cz_templates, term_by_term_templates


@dataclasses.dataclass(frozen=True)
class _WholeEcho(cirq.Gate):
    """A user's `half`, X on the control, and inverse of `half`, which must stay together."""

    half: CRGate

    def _num_qubits_(self) -> int:
        return 2


class CRTarget(Target):
    """Variants are built of ZZ rotations, and each of those is then written as an echoed gate."""

    DEVICE = CRDevice

    def __init__(self, device: NativeDevice | None, scaled: bool = True) -> None:
        super().__init__(device)
        self.scaled = scaled

    def calibration(self, a: cirq.Qid, b: cirq.Qid) -> Calibration:
        """The parameters are the lengths of the echoed gate and its echo, then a `HalfPulse`."""
        device, pair = self.located(a, b)
        ecr_ns, half = self.gates(a, b)["ecr"].duration_ns, device._half_pulse(*pair)
        return Calibration(("ecr",), (ecr_ns, self.pulse_ns(a), *vars(half).values()))

    def templates(self, request: Request) -> Iterable[Template]:
        ecr_ns, echo_ns, *half_pulse = request.parameters.T
        full, half = FixedZZ(QUARTER, 0, ecr_ns), HalfPulse(*half_pulse)

        def scaled_ns(sizes: np.ndarray) -> np.ndarray:
            return 2 * half.duration_ns(sizes) + echo_ns

        if self.scaled:
            templates = [*term_by_term_templates(request, [], scaled_ns)]
        else:
            templates = [*term_by_term_templates(request, [full]), *cz_templates(request, full)]
        # Blocks that swap come in networks, where more kinds of outer gates help them fit together.
        turns = (0, np.pi / 2) if request.shape >= Shape.ZZ_SWAP else (0,)
        for template, first_turn, last_turn in itertools.product(templates, turns, turns):
            yield Template.from_parts(template.rows, _echoed(template, first_turn, last_turn))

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
        """Joins each CR(θ), X, CR(-θ) into one gate, so that no pass moves the echo out of it."""
        result: list[Any] = []  # None stands where an operation has joined a later one.
        last_two: dict[cirq.Qid, tuple[int, int]] = {}  # Each qubit's latest places in `result`.
        for op in ops:
            if isinstance(op.gate, CRGate) and all(qubit in last_two for qubit in op.qubits):
                (start, echo), (_, last_on_target) = (last_two[qubit] for qubit in op.qubits)
                if start == last_on_target and _is_echoed(result[start], result[echo], op):
                    result[start] = result[echo] = None
                    op = _WholeEcho(CRGate(-op.gate.theta)).on(*op.qubits)
            for qubit in op.qubits:
                last_two[qubit] = last_two.get(qubit, (-1, -1))[1], len(result)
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


def _is_echoed(first: cirq.Operation, echo: cirq.Operation, second: cirq.Operation) -> bool:
    """Whether three operations are CR(θ), X and CR(-θ), without tags or classical controls."""
    return (
        isinstance(second.gate, CRGate)
        and type(first) is type(second) is cirq.GateOperation
        and not echo.tags
        and first == CRGate(-second.gate.theta).on(*second.qubits)
        and isinstance(echo.gate, cirq.XPowGate)
        and has_exponent(echo.gate, 1)
    )


def _echoed(template: Template, first_turn: float, last_turn: float) -> Iterator[Part]:
    """Yields a template with each ZZ rotation as an echoed gate, and an X to undo the echo.

    On the target, H · Z(φ) goes before the gate and its inverse after, for any φ. The first gate
    has φ = `first_turn`. Each later one has the φ that makes the target's gap before it cheapest:
    free if the z axis of the gate before arrives on the equator, and else one pulse. The last has
    `last_turn` added to that.
    """
    since_gate = su2.IDENTITY  # The product of the target's one-qubit gates since its native gate.
    for k in range(template.length):
        layer, gate = template.layer(k), template.gate(k)
        yield layer
        since_gate = su2.mul(layer[1], since_gate)
        if gate.phase_qubit is not None:
            since_gate = su2.IDENTITY if gate.phase_qubit == 1 else since_gate
            yield gate
            continue
        z, xy = su2.z_image(since_gate)
        turn = np.where(np.abs(z) < su2.ATOL, 0, np.pi / 2) - np.angle(xy)
        turn = np.where(np.abs(xy) < su2.ATOL, 0, turn) + last_turn * (k == template.length - 1)
        to_x = su2.mul(su2.H, su2.rz(turn if k else first_turn))
        since_gate = su2.inverse(to_x)
        yield from (on_qubit(1, to_x), gate._replace(code=ECHO.code), (su2.X, since_gate))
    yield template.layer(-1)
