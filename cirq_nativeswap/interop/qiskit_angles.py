"""Angles between SymPy and Qiskit. Both ways walk the formula, and neither passes through text."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import sympy
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.parameterexpression import op_code_to_method

from cirq_nativeswap.devices.operations import is_finite
from cirq_nativeswap.gates.nearest import Nearest

#: SymPy's functions by the name of Qiskit's method.
_FUNCTIONS = {
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "exp", "log", "sign")},
    "arcsin": sympy.asin,
    "arccos": sympy.acos,
    "arctan": sympy.atan,
    "abs": sympy.Abs,
}
_METHODS = {function: name for name, function in _FUNCTIONS.items()}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "__add__": operator.add,
    "__sub__": operator.sub,
    "__mul__": operator.mul,
    "__truediv__": operator.truediv,
    "__pow__": operator.pow,
    "__rsub__": lambda a, b: b - a,
    "__rtruediv__": lambda a, b: b / a,
    "__rpow__": lambda a, b: b**a,
}


def angle_from_qiskit(value: Any) -> float | sympy.Expr:
    """Returns a finite float, or a SymPy expression if the value depends on a parameter."""
    angle = _replayed(value)
    if isinstance(angle, sympy.Basic) and angle.free_symbols:
        if is_finite(angle) and not angle.has(sympy.I):
            return angle
    elif (number := complex(angle)).imag == 0 and math.isfinite(number.real):
        return number.real
    raise ValueError(f"an angle must be a finite real number. Got {value}.")


def _replayed(value: Any) -> Any:
    """Follows the steps that Qiskit saves a formula as. A missing operand is an earlier result."""
    if not isinstance(value, ParameterExpression):
        return value
    if value.is_symbol():
        return sympy.Symbol(next(iter(value.parameters)).name)
    if not value.parameters:
        return value.numeric()
    stack: list[Any] = []
    for step in value._qpy_replay:
        method = op_code_to_method(step.op)
        stack += [_replayed(operand) for operand in (step.lhs, step.rhs) if operand is not None]
        if method in _ARITHMETIC:
            right, left = stack.pop(), stack.pop()
            stack.append(_ARITHMETIC[method](left, right))
        elif method in _FUNCTIONS:
            stack.append(_FUNCTIONS[method](stack.pop()))
        elif method != "conjugate":  # Angles are real.
            raise ValueError(f"{method} is not supported in an angle. Got {value}.")
    return stack.pop()


def angle_to_qiskit(value: Any, parameters: dict[str, Parameter]) -> Any:
    """Returns a float or a `ParameterExpression`. New symbols are added to `parameters`."""
    if not isinstance(value, sympy.Basic) or not value.free_symbols:
        return float(value)
    if isinstance(value, sympy.Symbol):
        return parameters.setdefault(value.name, Parameter(value.name))
    parts = [angle_to_qiskit(part, parameters) for part in value.args]
    if value.is_Add or value.is_Mul:
        return functools.reduce(operator.add if value.is_Add else operator.mul, parts)
    if value.is_Pow:
        return parts[0] ** parts[1]
    if type(value) in _METHODS:
        return getattr(parts[0], _METHODS[type(value)])()
    if isinstance(value, Nearest):  # Qiskit cannot round, but atan(tan(πx))/π is x - round(x).
        return parts[0] - (math.pi * parts[0]).tan().arctan() / math.pi
    raise ValueError(f"Qiskit cannot express the angle {value}. Resolve its symbols first.")
