"""The bSWAP and B gates of Wei et al., PRX Quantum 5, 020338 (2024)."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import cirq
import numpy as np

from cirq_nativeswap._serial import Schema, Serializable

_XX = np.kron([[0, 1], [1, 0]], [[0, 1], [1, 0]])
_YY = np.kron([[0, -1j], [1j, 0]], [[0, -1j], [1j, 0]]).real


class _XYGate(Serializable, cirq.InterchangeableQubitsGate, cirq.EigenGate):
    """A power of `exp(iπ(x XX + y YY))`."""

    _SCHEMA = Schema(exponent="exponent")
    _weights: ClassVar[tuple[float, float]]
    _symbol: ClassVar[str]

    def __init__(self, *, exponent: cirq.TParamVal = 1.0) -> None:
        super().__init__(exponent=exponent)

    def _with_exponent(self, exponent: cirq.TParamVal) -> cirq.EigenGate:
        return type(self)(exponent=exponent)

    def _num_qubits_(self) -> int:
        return 2

    def _eigen_components(self) -> list[Any]:
        x, y = self._weights
        return [
            (x * a + y * b, (np.eye(4) + a * _XX) @ (np.eye(4) + b * _YY) / 4)
            for a in (1, -1)
            for b in (1, -1)
        ]

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for gate, weight in zip((cirq.XXPowGate, cirq.YYPowGate), self._weights):
            yield gate(exponent=-2 * weight * self.exponent, global_shift=-0.5).on(*qubits)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        return cirq.CircuitDiagramInfo((self._symbol,) * 2, exponent=self._diagram_exponent(args))

    def __repr__(self) -> str:
        power = "" if self.exponent == 1 else f"exponent={cirq._compat.proper_repr(self.exponent)}"
        return f"cirq_nativeswap.{type(self).__name__}({power})"

    def __str__(self) -> str:
        return self._symbol if self.exponent == 1 else f"{self._symbol}**{self.exponent}"


class BSwapGate(_XYGate):
    """The bSWAP gate, `exp(iπ(XX - YY)/4)`, raised to `exponent`.

    It exchanges |00⟩ and |11⟩:

        [[0, 0, 0, i],
         [0, 1, 0, 0],
         [0, 0, 1, 0],
         [i, 0, 0, 0]]
    """

    _weights = (1 / 4, -1 / 4)
    _symbol = "bSWAP"


class BGate(_XYGate):
    """The B gate, `exp(iπ(2XX + YY)/8)`, raised to `exponent`.

    Two of them make any two-qubit unitary. With `c = cos(π/8)` and `s = sin(π/8)`:

        [[c,  0,  0,  is],
         [0,  s,  ic, 0 ],
         [0,  ic, s,  0 ],
         [is, 0,  0,  c ]]
    """

    _weights = (1 / 4, 1 / 8)
    _symbol = "B"
