"""What the two-qubit gates with one angle have in common."""

from collections.abc import Set
from typing import Any, Self

import cirq
import numpy as np
import sympy

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._serial import Schema, Serializable


class AngleGate(Serializable, cirq.Gate):
    """A two-qubit gate with one angle in radians, numeric or symbolic."""

    _SCHEMA = Schema(theta="theta")

    def __init__(self, theta: cirq.TParamVal) -> None:
        value: Any = theta
        if isinstance(value, sympy.Expr) and not value.free_symbols:
            value = float(value) if value.is_extended_real or value is sympy.nan else value
        if not (isinstance(value, sympy.Expr) and value.free_symbols):
            value = real_number(f"The angle of {type(self).__name__}", value)
        self._theta: cirq.TParamVal = value

    @property
    def theta(self) -> cirq.TParamVal:
        """The angle, in radians."""
        return self._theta

    def _num_qubits_(self) -> int:
        return 2

    def _qid_shape_(self) -> tuple[int, int]:
        return (2, 2)

    def _is_parameterized_(self) -> bool:
        return not isinstance(self._theta, float)

    def _has_unitary_(self) -> bool:
        return isinstance(self._theta, float)

    def _parameter_names_(self) -> Set[str]:
        return cirq.parameter_names(self._theta)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Self:
        value: Any = resolver.value_of(self._theta, recursive)
        if isinstance(value, complex) and not value.imag:
            value = value.real
        return type(self)(value)

    def _half_turns(self) -> cirq.TParamVal:
        return self._theta / (sympy.pi if self._is_parameterized_() else np.pi)

    def __repr__(self) -> str:
        return f"cirq_nativeswap.{type(self).__name__}({cirq._compat.proper_repr(self._theta)})"

    def __str__(self) -> str:
        return f"{type(self).__name__.removesuffix('Gate')}({self._theta})"
