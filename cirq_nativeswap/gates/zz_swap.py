"""The ZZ-SWAP gate."""

import cmath
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.gates.angle_gate import AngleGate

_CORNERS = np.diag([1, 0, 0, 1]).astype(complex)


@cirq.value_equality(approximate=True)
class ZZSwapGate(AngleGate, cirq.InterchangeableQubitsGate):
    r"""A ZZ rotation and a SWAP: `SWAP · exp(-iθ ZZ/2)`, up to global phase.

    Its matrix is Eq. 6 of Hashim et al., Phys. Rev. Research 4, 033028 (2022):

        [[1, 0,       0,       0],
         [0, 0,       exp(iθ), 0],
         [0, exp(iθ), 0,       0],
         [0, 0,       0,       1]]

    Args:
        theta: The angle θ in radians, a finite number or a SymPy expression.

    >>> bool(np.allclose(cirq.unitary(ZZSwapGate(np.pi / 2)), cirq.unitary(cirq.ISWAP)))
    True
    """

    def _value_equality_values_(self) -> Any:
        return self.theta if self._is_parameterized_() else self.theta % (2 * np.pi)

    def _value_equality_approximate_values_(self) -> Any:
        if self._is_parameterized_():
            return str(self.theta)  # Cirq cannot tell whether a symbol is near a number.
        return cirq.PeriodicValue(self.theta, 2 * np.pi)

    def _unitary_(self) -> np.ndarray:
        if self._is_parameterized_():
            return NotImplemented
        matrix = _CORNERS.copy()
        matrix[1, 2] = matrix[2, 1] = cmath.exp(1j * self.theta)
        return matrix

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        if self._is_parameterized_():
            return NotImplemented
        phase = np.exp(1j * self.theta)
        one, other = args.subspace_index(0b01), args.subspace_index(0b10)
        args.available_buffer[one] = args.target_tensor[one]
        args.target_tensor[one] = args.target_tensor[other] * phase
        args.target_tensor[other] = args.available_buffer[one] * phase
        return args.target_tensor

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        a, b = qubits
        yield cirq.CNOT(a, b)
        yield cirq.ZPowGate(exponent=self._half_turns()).on(b)
        yield cirq.CNOT(b, a)
        yield cirq.CNOT(a, b)

    def __pow__(self, exponent: Any) -> cirq.Gate:
        if cirq.is_parameterized(exponent) or exponent % 1 != 0:
            return NotImplemented
        if exponent % 2:
            return ZZSwapGate(self.theta * exponent)
        return cirq.ZZPowGate(exponent=self._half_turns() * exponent)

    def _trace_distance_bound_(self) -> float:
        return 1.0

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, str]:
        return (f"ZZSwap({args.format_radians(self.theta)})",) * 2
