"""The values of OpenQASM's numeric expressions.

In version 2 every number is real. Version 3 has types, which here are Python's `int` and `float`,
`Angle`, and SymPy expressions for what depends on an `input`. Integers divide as they do in C.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy
from openqasm import ast

from cirq_nativeswap.io.limits import MAX_TERMS
from cirq_nativeswap.io.qasm.source import show
from cirq_nativeswap.io.qasm.words import CONSTANTS, FUNCTIONS

#: The entry of a scope that holds its `Rules`. No identifier is spelled so.
RULES = "<rules>"
#: The width of a type that is declared without one, and the most that any may have.
_MAX_BITS = 64

_REAL: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": lambda a, b: math.fmod(a, b) if type(a) is type(b) is float else a % b,
    "**": operator.pow,
}
_BITWISE = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda a, b: a << min(b, 2 * _MAX_BITS),
    ">>": operator.rshift,
}
_SYMPY_NAMES = {"fabs": "Abs", "ceil": "ceiling"}

Names = Mapping[str, Any]


class Rules(NamedTuple):
    """A file's version, and where to send a warning about its arithmetic."""

    version: int
    warn: Callable[[str], None]


class Angle(NamedTuple):
    """A value of the type `angle[bits]`: `steps` of 2π / 2**bits, less than a whole turn."""

    steps: int
    bits: int

    def __float__(self) -> float:
        return math.tau * (self.steps / 2**self.bits)


def number(node: ast.Node, names: Names) -> Any:
    """Returns a finite float, or a SymPy expression if the value depends on an `input`."""
    return _finite(_value(node, names, in_angle=True), node)


def whole(node: ast.Node, names: Names) -> int:
    """Returns the value of a size, an index or a count."""
    if isinstance(node, ast.IntegerLiteral):
        return node.value
    value = _value(node, names, in_angle=False)
    if type(value) is not int:
        value = _finite(value, node)
        if not isinstance(value, float) or not value.is_integer():
            raise ValueError(f"{show(node)} must be a whole number. Got {value}.")
    return int(value)


def typed(node: ast.Node, kind: ast.Type | None, names: Names) -> Any:
    """Returns the value that a constant or a loop variable of this type gets from an expression."""
    is_whole = isinstance(kind, ast.IntType | ast.UintType)
    value = whole(node, names) if is_whole else _value(node, names, in_angle=True)
    return converted(value if isinstance(value, int | Angle) else _finite(value, node), kind, names)


def converted(value: Any, kind: ast.Type | None, names: Names) -> Any:
    """Returns a finite value as one of this type. A fraction is cut off towards 0."""
    size = getattr(kind, "size", None)
    bits = whole(size, names) if size else _MAX_BITS
    if not 1 <= bits <= _MAX_BITS:
        raise ValueError(f"a number may have 1 to {_MAX_BITS} bits. Got {bits}.")
    if kind is None:
        return value
    if isinstance(value, sympy.Basic):
        if isinstance(kind, ast.FloatType | ast.AngleType):
            return value
        raise ValueError(f"an input cannot become {show(kind)}.")
    if type(value) is int and value.bit_length() > _MAX_BITS:
        raise ValueError(f"this number does not fit in {show(kind)}.")
    match kind:
        case ast.FloatType():
            rounded: Any = {16: np.float16, 32: np.float32}.get(bits, float)
            with np.errstate(over="ignore"):
                return float(rounded(float(value)))
        case ast.BitType() | ast.BoolType() if value in (0, 1):
            return int(value)
        case ast.AngleType():
            return Angle(round(float(value) / math.tau % 1 * 2**bits) % 2**bits, bits)
        case ast.IntType() | ast.UintType() if not isinstance(value, Angle):
            least = -(2 ** (bits - 1)) if isinstance(kind, ast.IntType) else 0
            if not least <= int(value) < least + 2**bits:
                raise ValueError(f"{value} does not fit in {show(kind)}.")
            return int(value)
    raise ValueError(f"{float(value)} cannot become {show(kind)}.")


def chain(node: ast.Node) -> tuple[ast.Node, list[ast.BinaryExpression]]:
    """Returns the a of `a + b - c` and its operations in order, so that no long sum recurses."""
    steps = []
    while isinstance(node, ast.BinaryExpression):
        steps.append(node)
        node = node.lhs
    return node, steps[::-1]


def _finite(value: Any, node: ast.Node) -> Any:
    if type(value) is not float:
        value = _real(value)
        if isinstance(value, sympy.Basic) and _is_formula(value, node):
            return value
        if isinstance(value, sympy.Basic) and value.is_number and value.is_real:
            value = float(value)
    if not isinstance(value, float) or not math.isfinite(value):
        raise ValueError(f"{show(node)} is not a finite real number.")
    return value


def _is_formula(value: sympy.Basic, node: ast.Node) -> bool:
    """Whether a value has symbols and is finite. It is measured first: gates can double it."""
    symbols = (part for part in sympy.preorder_traversal(value) if part.is_Symbol)
    count = sum(1 for _ in itertools.islice(symbols, MAX_TERMS + 1))
    if count > MAX_TERMS:
        raise ValueError(f"a formula may use inputs {MAX_TERMS:,} times. {show(node)} has more.")
    return count > 0 and not value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I)


def _real(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, int | Angle) else value
    except OverflowError:
        return math.nan


def _value(node: ast.Node, names: Names, in_angle: bool) -> Any:
    """`in_angle` says that a real number is wanted, so that a lost remainder may be a mistake."""
    match node:
        case ast.Identifier(name=name):
            value = names.get(name, CONSTANTS.get(name))
            if value is None:
                raise ValueError(f"{name} is not defined.")
            if isinstance(value, float | int | Angle | sympy.Expr):
                return value
        case ast.FloatLiteral() | ast.IntegerLiteral():
            return node.value
        case ast.BinaryExpression():
            return _chain_value(node, names, in_angle)
        case ast.UnaryExpression(op=ast.UnaryOperator.NEGATE):
            value = _value(node.operand, names, in_angle)
            return _turned(-value.steps, value) if isinstance(value, Angle) else -value
        case ast.Cast(type=ast.IntType() | ast.UintType() | ast.FloatType() | ast.AngleType()):
            is_real = isinstance(node.type, ast.FloatType | ast.AngleType)
            value = _value(node.operand, names, in_angle and is_real)
            value = value if isinstance(value, int | Angle) else _finite(value, node.operand)
            return converted(value, node.type, names)
        case ast.FunctionCall(name=ast.Identifier(name="mod"), arguments=[a, b]):
            return _value(ast.BinaryExpression(ast.BinaryOperator.MODULO, a, b), names, in_angle)
        case ast.FunctionCall(arguments=[argument]) if node.name.name in FUNCTIONS:
            value, function = number(argument, names), FUNCTIONS[node.name.name]
            if isinstance(value, sympy.Basic):
                return getattr(sympy, _SYMPY_NAMES.get(function, function))(value)
            try:
                return float(getattr(math, function)(value))
            except (ValueError, OverflowError):
                return math.nan
    raise ValueError(f"{show(node)} cannot be used as a number.")


def _chain_value(node: ast.BinaryExpression, names: Names, in_angle: bool) -> Any:
    first, steps = chain(node)
    value = _value(first, names, in_angle)
    terms: list[Any] = []  # SymPy takes quadratic time to add terms one by one.
    for step in steps:
        op, other = step.op.value, _value(step.rhs, names, in_angle)
        if op in ("+", "-") and isinstance(value, sympy.Basic):
            terms.append(_real(other) if op == "+" else -_real(other))
            continue
        if terms:
            value, terms = sympy.Add(value, *terms), []
        try:
            value = _operation(step, value, other, names, in_angle)
        except (ZeroDivisionError, OverflowError):
            value = math.nan
    return sympy.Add(value, *terms) if terms else value


def _operation(node: ast.BinaryExpression, a: Any, b: Any, names: Names, in_angle: bool) -> Any:
    op = node.op.value
    if type(a) is type(b) is int and (rules := names[RULES]).version == 3:
        if op in ("/", "%"):
            return _divided(op, a, b, rules, in_angle)
        if op in _BITWISE and not (op == "^" and in_angle) and min(a, b) >= 0:
            return _within_bits(_BITWISE[op](a, b), node)
        if op in ("+", "-", "*"):
            return _within_bits(_REAL[op](a, b), node)
        if op == "**" and b >= 0 and (abs(a) < 2 or b * math.log2(abs(a)) <= _MAX_BITS):
            return a**b
    if Angle in (type(a), type(b)) and (value := _on_angles(op, a, b)) is not None:
        return value
    if op not in _REAL:
        hint = " A power is written **." if op == "^" else ""
        raise ValueError(f"{show(node)} cannot be used as a number.{hint}")
    try:
        value = _REAL[op](_real(a), _real(b))
    except ValueError:
        return math.nan
    return math.nan if isinstance(value, complex) else value


def _within_bits(value: int, node: ast.Node) -> int:
    if value.bit_length() > _MAX_BITS:
        raise ValueError(f"{show(node)} does not fit in {_MAX_BITS} bits. Write it with floats.")
    return value


def _divided(op: str, a: int, b: int, rules: Rules, in_angle: bool) -> int:
    """Cirq's importer divides integers as real numbers, and Qiskit's rounds down, not towards 0."""
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    remainder = a - b * quotient
    value = quotient if op == "/" else remainder
    if remainder and ((op == "/" and in_angle) or (a < 0) != (b < 0)):
        remedy = f" Write {a}.0/{b} for the fraction." if op == "/" and in_angle else ""
        rules.warn(f"integers divide as in C in OpenQASM 3, so {a}{op}{b} is {value}.{remedy}")
    return value


def _turned(steps: int, like: Angle) -> Angle:
    return Angle(steps % 2**like.bits, like.bits)


def _on_angles(op: str, a: Any, b: Any) -> Any:
    """Returns a result that wraps round, or None where angles count as real numbers."""
    match a, op, b:
        case Angle(), "+" | "-" | "/", Angle():
            bits = max(a.bits, b.bits)
            left, right = (angle.steps << bits - angle.bits for angle in (a, b))
            return left // right if op == "/" else _turned(_REAL[op](left, right), Angle(0, bits))
        case (Angle() as angle, "*", int(factor)) | (int(factor), "*", Angle() as angle):
            return _turned(angle.steps * factor, angle)
        case Angle(), "/", int() if b > 0:
            return _turned(a.steps // b, a)
    return None
