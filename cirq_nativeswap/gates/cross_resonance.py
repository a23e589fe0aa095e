"""Cross-resonance gates. The first qubit is the control, which is driven."""

from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._serial import Schema, Serializable
from cirq_nativeswap.gates.angle_gate import AngleGate

_ZX = np.kron([[1, 0], [0, -1]], [[0, 1], [1, 0]])


@cirq.value_equality(approximate=True)
class CRGate(AngleGate):
    """One cross-resonance half-pulse, without echo: `exp(-iθ ZX/2)`.

    With `c = cos(θ/2)` and `s = sin(θ/2)` its matrix is

        [[c,   -is, 0,  0 ],
         [-is, c,   0,  0 ],
         [0,   0,   c,  is],
         [0,   0,   is, c ]]

    Args:
        theta: The angle θ in radians, numeric or symbolic. The calibrated pulse has θ = ±π/4.
    """

    def _value_equality_values_(self) -> Any:
        return self.theta

    def _value_equality_approximate_values_(self) -> Any:
        return str(self.theta) if self._is_parameterized_() else self.theta

    def _unitary_(self) -> np.ndarray:
        if self._is_parameterized_():
            return NotImplemented
        return np.cos(self.theta / 2) * np.eye(4) - 1j * np.sin(self.theta / 2) * _ZX

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        control, target = qubits
        yield cirq.H(target)
        yield cirq.ZZPowGate(exponent=self._half_turns(), global_shift=-0.5).on(control, target)
        yield cirq.H(target)

    def __pow__(self, exponent: Any) -> "CRGate":
        return CRGate(self.theta * exponent)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, str]:
        return f"CR({args.format_radians(self.theta)})", "X"


@cirq.value_equality
class EchoedCRGate(Serializable, cirq.Gate):
    """The calibrated, echoed cross-resonance gate: `XI · exp(∓iπ ZX/4)`.

    In time order it plays `CRGate(±π/4)`, X on the control, and `CRGate(∓π/4)` (Gokhale et al.,
    arXiv:2109.13199, Fig. 8). It is its own inverse.

    Args:
        polarity: The sign of the first half-pulse, +1 or -1.
    """

    _SCHEMA = Schema(polarity="polarity")

    def __init__(self, polarity: int = 1) -> None:
        if polarity not in (1, -1):
            raise ValueError(f"polarity must be +1 or -1. Got {polarity!r}.")
        self._polarity = int(polarity)

    @property
    def polarity(self) -> int:
        """The sign of the first half-pulse."""
        return self._polarity

    def _num_qubits_(self) -> int:
        return 2

    def _value_equality_values_(self) -> int:
        return self._polarity

    def _has_unitary_(self) -> bool:
        return True

    def _unitary_(self) -> np.ndarray:
        return cirq.unitary(CRGate(self._polarity * np.pi / 2))[[2, 3, 0, 1]]

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        yield CRGate(self._polarity * np.pi / 4).on(*qubits)
        yield cirq.X(qubits[0])
        yield CRGate(-self._polarity * np.pi / 4).on(*qubits)

    def __pow__(self, exponent: Any) -> cirq.Gate:
        if cirq.is_parameterized(exponent) or exponent % 1 != 0:
            return NotImplemented
        return self if exponent % 2 else cirq.IdentityGate(2)

    def _act_on_(self, sim_state: cirq.SimulationStateBase, qubits: Sequence[cirq.Qid]) -> Any:
        """The gate is a Clifford though its halves are not, so stabiliser states need this."""
        if not isinstance(sim_state, cirq.StabilizerSimulationState):
            return NotImplemented
        control, target = qubits
        turn = self._polarity / 2
        parts = cirq.CNOT(control, target), cirq.Z(control) ** turn, cirq.X(target) ** turn
        for op in (*parts, cirq.X(control), cirq.global_phase_operation(1j**-turn)):
            cirq.act_on(op, sim_state)
        return True

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, str]:
        return str(self), "X"

    def __repr__(self) -> str:
        return f"cirq_nativeswap.EchoedCRGate({self._polarity})"

    def __str__(self) -> str:
        return "ECR+-" if self._polarity == 1 else "ECR-+"
