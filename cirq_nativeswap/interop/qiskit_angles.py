"""Angles between SymPy and Qiskit. Both ways walk the formula, and neither passes through text.

Qiskit has no safe public way to walk a formula. We follow the steps that it saves one as, whose
form has changed between releases, and so check every result against Qiskit's own values.
"""

import cmath
import collections
import contextlib
import functools
import itertools
import math
import operator
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression, ParameterVector, ParameterVectorElement
from qiskit.circuit.parameterexpression import op_code_to_method

from cirq_nativeswap.devices.operations import is_finite
from cirq_nativeswap.gates.euler_angle import EulerAngle
from cirq_nativeswap.gates.nearest import Nearest


class _Function(NamedTuple):
    of_symbols: Any
    of_numbers: Callable[[float], float]


#: Functions by the name of Qiskit's method.
_FUNCTIONS = {
    "sin": _Function(sympy.sin, math.sin),
    "cos": _Function(sympy.cos, math.cos),
    "tan": _Function(sympy.tan, math.tan),
    "exp": _Function(sympy.exp, math.exp),
    "log": _Function(sympy.log, math.log),
    "arcsin": _Function(sympy.asin, math.asin),
    "arccos": _Function(sympy.acos, math.acos),
    "arctan": _Function(sympy.atan, math.atan),
    "abs": _Function(sympy.Abs, abs),
    "sign": _Function(sympy.sign, lambda x: (x > 0) - (x < 0)),
}
_METHODS = {function.of_symbols: name for name, function in _FUNCTIONS.items()}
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
#: The sizes of the values at which a formula is checked, in turn, until it is real at one.
_SCALES = (1.0, -1.0, 0.03, -0.03, 7.0, -7.0, 1e4, -1e4)
#: Multiples of it, modulo 1, are spread evenly and obey no simple relation.
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

#: The name of an element of a `ParameterVector`. Longer vectors than this would take seconds.
_ELEMENT = re.compile(r"(.*)\[(0|[1-9][0-9]{0,5})\]", re.S)
_LONE_TAG = "lone parameter "


def angle_from_qiskit(value: Any) -> float | sympy.Expr:
    """Returns a finite float, or a SymPy expression if the value depends on a parameter."""
    angle = _replayed(value, lambda parameter: sympy.Symbol(parameter.name))
    if isinstance(value, ParameterExpression) and value.parameters and not value.is_symbol():
        _check_by_value(value)
    if isinstance(angle, sympy.Basic) and angle.free_symbols:
        if is_finite(angle) and not angle.has(sympy.I):
            return angle
    elif (number := complex(angle)).imag == 0 and math.isfinite(number.real):
        return number.real
    raise ValueError(f"an angle must be a finite real number. Got {value}.")


def _replayed(value: Any, meaning: Callable[[Parameter], Any], numeric: bool = False) -> Any:
    """Follows the steps that Qiskit saves a formula as. A missing operand is an earlier result.

    Args:
        value: A formula or a number.
        meaning: Gives what stands for a parameter.
        numeric: Whether those are floats, and not symbols.
    """
    if not isinstance(value, ParameterExpression):
        return value
    if isinstance(value, Parameter):
        return meaning(value)
    with contextlib.suppress(TypeError):  # Its parameters may have cancelled.
        return value.numeric(strict=False)
    if value.is_symbol():
        return meaning(next(p for p in value.parameters if p.name == str(value)))
    stack: list[Any] = []

    def operand(given: Any) -> Any:
        return stack.pop() if given is None else _replayed(given, meaning, numeric)

    for step in value._qpy_replay:
        method = op_code_to_method(step.op)
        operands = (step.lhs, step.rhs) if method in _ARITHMETIC else (step.lhs,)
        if all(isinstance(given, int | float | complex) for given in operands):
            continue  # The step that needs this number holds it itself.
        if method in _ARITHMETIC:
            right, left = operand(step.rhs), operand(step.lhs)
            stack.append(_ARITHMETIC[method](left, right))
        elif method == "conjugate":  # Angles are real.
            stack.append(operand(step.lhs))
        elif function := _FUNCTIONS.get(method):
            apply = function.of_numbers if numeric else function.of_symbols
            stack.append(apply(operand(step.lhs)))
        else:
            raise ValueError(f"{method} is not supported in an angle. Got {value}.")
    return stack.pop()


def trial_points(parameters: Iterable[Parameter]) -> Iterator[dict[Parameter, float]]:
    """Yields values that are special to no formula, so that most formulas are real at one."""
    in_order = sorted(parameters, key=lambda parameter: parameter.name)
    fractions = (k * k * _GOLDEN_RATIO % 1 for k in itertools.count(1))
    for scale in _SCALES:
        yield {parameter: scale * next(fractions) for parameter in in_order}


def _check_by_value(formula: ParameterExpression) -> None:
    """Raises unless our reading of a formula has Qiskit's value where it is first real."""
    for values in trial_points(formula.parameters):
        try:
            ours = float(_replayed(formula, values.__getitem__, numeric=True))
        except (ArithmeticError, TypeError, ValueError):
            continue
        if not cmath.isclose(ours, formula.bind_all(values), rel_tol=1e-9, abs_tol=1e-9):
            raise ValueError(
                f"this release of Qiskit does not save the formula {formula} faithfully. "
                "Upgrade Qiskit, or give its parameters their values first."
            )
        return


def lone_parameter_tags(parameters: Iterable[Parameter]) -> list[str]:
    """Returns circuit tags for the parameters that only look like elements of a vector.

    Qiskit sorts those by name, t[10] before t[2], and `parameters_named` must keep that order.
    """
    lone = (p.name for p in parameters if not isinstance(p, ParameterVectorElement))
    return [_LONE_TAG + name for name in lone if _ELEMENT.fullmatch(name)]


def parameters_named(names: Iterable[str], tags: Sequence[Hashable]) -> dict[str, Parameter]:
    """Returns a parameter for each name. θ[10] is in a `ParameterVector`, and sorts after θ[2]."""
    lone = set(tags)
    parameters = {}
    vectors: dict[str, dict[str, int]] = collections.defaultdict(dict)
    for name in names:
        if (element := _ELEMENT.fullmatch(name)) and _LONE_TAG + name not in lone:
            vectors[element[1]][name] = int(element[2])
        else:
            parameters[name] = Parameter(name)
    for stem, indices in vectors.items():
        vector = ParameterVector(stem, max(indices.values()) + 1)
        parameters |= {name: vector[index] for name, index in indices.items()}
    return parameters


def keep_parameters(circuit: QuantumCircuit, parameters: Iterable[Parameter]) -> None:
    """Puts those that no gate needs into the global phase, times 0, so that values still bind."""
    present = set(circuit.parameters)
    if unused := [parameter for parameter in parameters if parameter not in present]:
        circuit.global_phase += sum(0 * parameter for parameter in unused)


def angle_to_qiskit(value: Any, parameters: Mapping[str, Parameter]) -> Any:
    """Returns a float or a `ParameterExpression`, given the parameter of each symbol's name."""
    if not isinstance(value, sympy.Basic) or not value.free_symbols:
        return float(value)
    if isinstance(value, sympy.Symbol):
        return parameters[value.name]
    if isinstance(value, EulerAngle):
        return angle_to_qiskit(value.elementary(), parameters)
    parts = [angle_to_qiskit(part, parameters) for part in value.args]
    if value.is_Add or value.is_Mul:
        return functools.reduce(operator.add if value.is_Add else operator.mul, parts)
    if value.is_Pow:
        return parts[0] ** parts[1]
    if isinstance(value, sympy.re):  # SymPy adds it, not knowing that parameters are real.
        return parts[0]
    if type(value) in _METHODS:
        return getattr(parts[0], _METHODS[type(value)])()
    if isinstance(value, Nearest):  # Qiskit cannot round, but atan(tan(πx))/π is x - round(x).
        return parts[0] - (math.pi * parts[0]).tan().arctan() / math.pi
    raise ValueError(f"Qiskit cannot express the angle {value}. Resolve its symbols first.")
