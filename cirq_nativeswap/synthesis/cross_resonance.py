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

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices import CRDevice, NativeDevice
from cirq_nativeswap.devices.cr_pulse import HalfPulse
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.operations import has_exponent
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.ir.native_gates import CX, CX_REVERSED, ECHO, ECR, HALF_PULSE
from cirq_nativeswap.linalg.kak import QUARTER
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.synthesis.cz import diagonal_form, diagonal_variants
from cirq_nativeswap.synthesis.directed import Directed, with_directed_gates
from cirq_nativeswap.synthesis.target import NativeForm, Target
from cirq_nativeswap.synthesis.variants import ENTANGLERS, BlockRequest, VariantBatch
from cirq_nativeswap.synthesis.zz_variants import FixedZZ, cz_variants, term_by_term_variants


@dataclasses.dataclass(frozen=True)
class _WholeEcho(cirq.Gate):
    """A user's `half`, X on the control, and inverse of `half`, which must stay together."""

    half: CRGate

    def _num_qubits_(self) -> int:
        return 2


class CRTarget(Target):
    """Variants are built of ZZ rotations, and each of those is then written as a directed gate."""

    DEVICE = CRDevice
    HAS_SYMBOLIC_VARIANTS = True

    def __init__(self, device: NativeDevice | None, scaled: bool = True) -> None:
        super().__init__(device)
        self._has_service = device is not None and device.service is not None
        self.scaled = scaled and not self._has_service

    def pulse_shape(self, a: cirq.Qid, b: cirq.Qid) -> tuple[float, ...]:
        """Returns the fields of the pair's `HalfPulse`, if pulses are scaled."""
        device, pair = self.located(a, b)
        return tuple(vars(device._half_pulse(*pair)).values()) if self.scaled else ()

    def variants(self, request: BlockRequest) -> Iterable[VariantBatch]:
        # Blocks that swap come in networks, where more kinds of outer gates help them fit together.
        turns = (0, np.pi / 2) if request.shape >= Shape.ZZ_SWAP else (0,)
        if not self.scaled:
            return self._whole_gate_variants(request, turns)
        half, whole = HalfPulse(*request.pulse_shape.T), request.entanglers["ecr"]
        echo = np.minimum(request.pulses[:, 0], whole)

        def scaled(sizes: np.ndarray) -> np.ndarray:
            """All but the echo is in proportion to the length of the two half-pulses."""
            cost = echo + (whole - echo) * (half.duration_ns(sizes) / half.calibrated_ns)[:, None]
            cost[:, ENTANGLERS] = 2
            return cost

        full = FixedZZ(QUARTER, 0, whole)
        batches = [*term_by_term_variants(request, [full], scaled)]
        if self.objective is Objective.GATES:  # Only in number can whole gates be fewer.
            batches += cz_variants(request, full)
        return itertools.starmap(
            with_directed_gates, itertools.product(batches, [[Directed(ECHO)]], turns, turns)
        )

    def _whole_gate_variants(
        self, request: BlockRequest, turns: Sequence[float]
    ) -> Iterator[VariantBatch]:
        """Yields the variants of each gate that the pair has.

        A cx against the pair's direction takes longer, but spares the Hadamards around it. So with
        both directions there are also variants in which they alternate, as in a textbook SWAP.
        """
        gates = {"ecr": ECR if self._has_service else ECHO, "cx": CX, "cx_reversed": CX_REVERSED}
        directed = {name: Directed(gate, request.entangler(name)) for name, gate in gates.items()}
        cycles = [[gate] for name, gate in directed.items() if name in request.entanglers]
        full = FixedZZ(QUARTER, 0, np.zeros_like(request.coords))  # Each cycle sets the costs.
        for batch in [*term_by_term_variants(request, [full]), *cz_variants(request, full)]:
            for cycle, first_turn, last_turn in itertools.product(cycles[:1], turns, turns):
                yield with_directed_gates(batch, cycle, first_turn, last_turn)
            for cycle in cycles[1:]:
                yield with_directed_gates(batch, cycle)
            if batch.length > 1 and {"cx", "cx_reversed"} <= set(request.entanglers):
                yield with_directed_gates(batch, [directed["cx"], directed["cx_reversed"]])
        if not set(request.entanglers) <= set(gates):
            yield from diagonal_variants(request)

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
