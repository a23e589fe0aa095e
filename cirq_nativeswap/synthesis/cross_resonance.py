"""Menus for cross-resonance chips.

A ZZ rotation is an echoed pulse pair between Hadamards on the target. Its angle is scaled as in
Earnest et al., Phys. Rev. Research 3, 043088 (2021), or else is the calibrated one. A service has
only whole gates: ecr, or cx in one direction or both.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices import CRDevice, NativeDevice
from cirq_nativeswap.devices.cr_pulse import HalfPulse
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.native_gates import CX, CX_REVERSED, ECHO, ECR, HALF_PULSE
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.cz import diagonal_calibration, diagonal_form, diagonal_templates
from cirq_nativeswap.synthesis.directed import Directed, with_directed_gates
from cirq_nativeswap.synthesis.target import Calibration, NativeForm, Target
from cirq_nativeswap.synthesis.templates import Request, Template
from cirq_nativeswap.synthesis.zz_templates import FixedZZ, cz_templates, term_by_term_templates

_DIRECTED = ("ecr", "cx", "cx_reversed")


@dataclasses.dataclass(frozen=True)
class _WholeEcho(cirq.Gate):
    """A user's `half`, X on the control, and inverse of `half`, which must stay together."""

    half: CRGate

    def _num_qubits_(self) -> int:
        return 2


class CRTarget(Target):
    """Variants are built of ZZ rotations, and each of those is then written as a directed gate."""

    DEVICE = CRDevice

    def __init__(self, device: NativeDevice | None, scaled: bool = True) -> None:
        super().__init__(device)
        self._has_service = device is not None and device.service is not None
        self.scaled = scaled and not self._has_service

    def calibration(self, a: cirq.Qid, b: cirq.Qid) -> Calibration:
        """With scaled pulses, the parameters are the length of the echo, then a `HalfPulse`.

        Without, they are the lengths of the `_DIRECTED` gates, then a `diagonal_calibration`'s.
        """
        if self.scaled:
            device, pair = self.located(a, b)
            half = device._half_pulse(*pair)
            return Calibration(("ecr",), (self.pulse_ns(a), *vars(half).values()))
        gates = self.gates(a, b)
        lengths = (gates[name].duration_ns if name in gates else np.inf for name in _DIRECTED)
        parameters = (*lengths, *diagonal_calibration(gates).parameters)
        return Calibration(tuple(sorted(gates)), parameters)

    def templates(self, request: Request) -> Iterable[Template]:
        # Blocks that swap come in networks, where more kinds of outer gates help them fit together.
        turns = (0, np.pi / 2) if request.shape >= Shape.ZZ_SWAP else (0,)
        if not self.scaled:
            return self._whole_gate_templates(request, turns)
        echo_ns, *half_pulse = request.parameters.T
        half = HalfPulse(*half_pulse)

        def scaled_ns(sizes: np.ndarray) -> np.ndarray:
            return 2 * half.duration_ns(sizes) + echo_ns

        templates = [*term_by_term_templates(request, [], scaled_ns)]
        if request.fewest_gates:  # A whole echoed gate is one entangler, and a scaled one two.
            full_ns = scaled_ns(np.full(len(echo_ns), QUARTER))
            templates += cz_templates(request, FixedZZ(QUARTER, 0, full_ns))
        return itertools.starmap(
            with_directed_gates, itertools.product(templates, [[Directed(ECHO)]], turns, turns)
        )

    def _whole_gate_templates(self, request: Request, turns: Sequence[float]) -> Iterator[Template]:
        """Yields the variants of each gate that the pair has.

        A cx against the pair's direction takes longer, but spares the Hadamards around it. So with
        both directions there are also variants in which they alternate, as in a textbook SWAP.
        """
        ecr_ns, cx_ns, reversed_ns, *diagonal_ns = request.parameters.T
        directed = {
            "ecr": Directed(ECR if self._has_service else ECHO, ecr_ns),
            "cx": Directed(CX, cx_ns),
            "cx_reversed": Directed(CX_REVERSED, reversed_ns),
        }
        cycles = [[directed[name]] for name in _DIRECTED if name in request.entanglers]
        full = FixedZZ(QUARTER, 0, request.parameters[:, : len(_DIRECTED)].min(axis=1))
        for template in [*term_by_term_templates(request, [full]), *cz_templates(request, full)]:
            for cycle, first_turn, last_turn in itertools.product(cycles[:1], turns, turns):
                yield with_directed_gates(template, cycle, first_turn, last_turn)
            for cycle in cycles[1:]:
                yield with_directed_gates(template, cycle)
            if template.length > 1 and {"cx", "cx_reversed"} <= set(request.entanglers):
                yield with_directed_gates(template, [directed["cx"], directed["cx_reversed"]])
        if not set(request.entanglers) <= set(_DIRECTED):
            yield from diagonal_templates(request, *diagonal_ns)

    def duration_ns(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> float | None:
        if isinstance(gate, _WholeEcho):
            half = self.duration_ns(gate.half, a, b)
            return None if half is None else 2 * half + self.pulse_ns(a)
        if isinstance(gate, CRGate | EchoedCRGate) and not self.is_listed(a, b):
            return None
        if isinstance(gate, CRGate) and not self.scaled:
            return None
        return super().duration_ns(gate, a, b)

    def native_form(self, gate: Any, a: cirq.Qid, b: cirq.Qid) -> NativeForm:
        if isinstance(gate, _WholeEcho):
            return NativeForm(ECHO, 2 * gate.half.theta)
        if isinstance(gate, CRGate):
            return NativeForm(HALF_PULSE, gate.theta)
        if isinstance(gate, EchoedCRGate):
            return NativeForm(ECR if self._has_service else ECHO, gate.polarity * np.pi / 2)
        return NativeForm(CX) if isinstance(gate, cirq.CXPowGate) else diagonal_form(gate)

    def join_sequences(self, ops: list[cirq.Operation]) -> list[cirq.Operation]:
        """Joins each CR(θ), X, CR(-θ) into one gate, so that no pass moves the echo out of it."""
        if not self.scaled:
            return ops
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

    @functools.cached_property
    def merging_pairs(self) -> frozenset[Pair]:
        """Those that offer ecr as a basis gate. Qiskit builds their CNOT of ordinary gates."""
        return frozenset(
            either
            for pair, gates in (self.device.pairs.items() if self.device else ())
            if "ecr" in gates and (self._has_service or gates["ecr"].drive.get("basis_gate"))
            for either in (pair, pair[::-1])
        )

    def textbook_cnot(self, control: cirq.Qid, target: cirq.Qid) -> list[cirq.Operation] | None:
        """Returns Fig. 2 of Gokhale et al., arXiv:2109.13199, or against the pair, Fig. 4."""
        if self.duration_ns(cirq.CNOT, control, target) is not None:
            return [cirq.CNOT(control, target)]
        if self.duration_ns(cirq.CNOT, target, control) is not None:
            hadamards = cirq.H.on_each(control, target)
            return [*hadamards, cirq.CNOT(target, control), *hadamards]
        if "ecr" not in self.gates(control, target):
            return super().textbook_cnot(control, target)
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
