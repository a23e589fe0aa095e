"""The values of OpenQASM expressions: angles, whole numbers, durations and conditions."""

import itertools
import math
import operator
from collections.abc import Callable, Container, Mapping
from typing import Any

import cirq
import openqasm
import sympy
from openqasm import ast

from cirq_nativeswap.io.limits import MAX_TERMS
from cirq_nativeswap.io.qasm.words import CONSTANTS, FUNCTIONS

_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
}
_COMPARISONS = {
    "==": sympy.Eq,
    "!=": sympy.Ne,
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
}
_LOGIC = {"&&": sympy.And, "&": sympy.And, "||": sympy.Or, "|": sympy.Or, "^": sympy.Xor}
_MAX_CONDITION_BITS = 1024


class Bits(list[str]):
    """Classical bits by their measurement keys, the least significant first."""


class Qubits(list[str]):
    """Qubits by their names."""


def show(node: ast.Node) -> str:
    """Returns a node as short source text, for a message."""
    if isinstance(node, ast.IndexedIdentifier):  # The printer takes only whole expressions.
        node = ast.IndexExpression(node.name, node.indices[0])
    return openqasm.dumps(node).strip().split("\n")[0][:60]


def number(node: ast.Node, names: Mapping[str, Any]) -> Any:
    """Returns a finite float, or a SymPy expression if the value depends on an `input`."""
    try:
        value = _number(node, names)
    except (ZeroDivisionError, OverflowError):
        value = math.nan
    if isinstance(value, sympy.Basic) and not value.has(sympy.zoo, sympy.nan):
        if next(itertools.islice(sympy.preorder_traversal(value), MAX_TERMS, None), None):
            raise ValueError(f"a formula may have {MAX_TERMS:,} terms. {show(node)} has more.")
        if value.free_symbols:
            return value
        value = complex(value) if not value.is_real else float(value)
    if not isinstance(value, float) or not math.isfinite(value):
        raise ValueError(f"{show(node)} is not a finite real number.")
    return value


def _number(node: ast.Node, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.FloatLiteral() | ast.IntegerLiteral():
            return float(node.value)
        case ast.Identifier(name=name):
            value = names.get(name, CONSTANTS.get(name))
            if value is None:
                raise ValueError(f"{name} is not defined.")
            if isinstance(value, float | sympy.Expr):
                return value
        case ast.UnaryExpression(op=ast.UnaryOperator.NEGATE):
            return -_number(node.operand, names)
        case ast.BinaryExpression() if node.op.value in _ARITHMETIC:
            return _ARITHMETIC[node.op.value](_number(node.lhs, names), _number(node.rhs, names))
        case ast.FunctionCall(arguments=[argument]) if node.name.name in FUNCTIONS:
            value, function = number(argument, names), FUNCTIONS[node.name.name]
            if isinstance(value, sympy.Basic):
                return getattr(sympy, {"fabs": "Abs", "ceil": "ceiling"}.get(function, function))(
                    value
                )
            try:
                return float(getattr(math, function)(value))
            except ValueError:
                return math.nan
    raise ValueError(f"{show(node)} cannot be used as a number.")


def whole(node: ast.Node, names: Mapping[str, Any]) -> int:
    """Returns the value of a size, an index or a count."""
    if isinstance(node, ast.IntegerLiteral):
        return node.value
    value = number(node, names)
    if not isinstance(value, float) or not value.is_integer():
        raise ValueError(f"{show(node)} must be a whole number. Got {value}.")
    return int(value)


def nanoseconds(node: ast.Node, names: Mapping[str, Any], dt_ns: float | None) -> float:
    """Returns the length of a delay. A bare number, as OpenQASM 2 has it, counts samples."""
    if isinstance(node, ast.DurationLiteral):
        value, unit = node.value, node.unit.value
    else:
        value, unit = number(node, names), "dt"
    scale = {"dt": dt_ns, "ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9}[unit]
    if scale is None:
        raise ValueError("this delay counts samples. Give dt_ns, the length of one sample.")
    if not isinstance(value, float) or not 0 <= value < math.inf:
        raise ValueError(f"a delay must be a finite time of at least 0. Got {show(node)}.")
    return value * scale


def wires(node: ast.Node, names: Mapping[str, Any]) -> Any:
    """Returns the `Qubits` or `Bits` that an operand names."""
    match node:
        case ast.HardwareQubit():
            return Qubits([node.name])
        case ast.Identifier(name=name):
            if isinstance(names.get(name), Qubits | Bits):
                return names[name]
            raise ValueError(f"{name} is not a declared register.")
        case (
            ast.IndexedIdentifier(name=whole_register, indices=[index])
            | ast.IndexExpression(collection=whole_register, index=index)
        ):
            register = wires(whole_register, names)
            return type(register)(register[i] for i in _positions(node, index, register, names))
        case ast.Concatenation():
            left, right = wires(node.lhs, names), wires(node.rhs, names)
            if type(left) is type(right) and set(left).isdisjoint(right):
                return type(left)(left + right)
    raise ValueError(f"{show(node)} does not name distinct qubits or bits.")


def _positions(node: ast.Node, index: Any, register: list[str], names: Mapping[str, Any]) -> Any:
    size = len(register)

    def position(expression: ast.Node) -> int:
        if not -size <= (value := whole(expression, names)) < size:
            raise ValueError(f"{show(node)} is out of range: the register has size {size}.")
        return value % size

    match index:
        case ast.DiscreteSet():
            return map(position, index.values)
        case [ast.Range(start=start, end=end, step=step)]:
            stride = whole(step, names) if step else 1
            first, last = (0, size - 1) if stride > 0 else (size - 1, 0)
            return inclusive(
                position(start) if start else first, position(end) if end else last, stride
            )
        case [single]:
            return [position(single)]
    raise ValueError(f"a register takes one index. Got {show(node)}.")


def inclusive(first: int, last: int, step: int) -> range:
    """Returns an OpenQASM range, which holds both its ends."""
    if step == 0:
        raise ValueError("the step of a range must not be 0.")
    return range(first, last + (1 if step > 0 else -1), step)


def condition(node: ast.Node, names: Mapping[str, Any], measured: Container[str]) -> Any:
    """Returns a SymPy Boolean of measurement keys. A bit that is not yet measured is 0."""

    def bit(key: str, value: int) -> Any:
        if key not in measured:
            return sympy.false if value else sympy.true
        return sympy.Eq(sympy.Symbol(key), value, evaluate=False)

    def value(node: ast.Node) -> Any:
        match node:
            case ast.IntegerLiteral() | ast.BooleanLiteral() | ast.BitstringLiteral():
                return int(node.value)
            case ast.Cast(type=ast.UintType(size=None) | ast.IntType(size=None)):
                return value(node.operand)
            case ast.Identifier() | ast.IndexExpression():
                if isinstance(node, ast.Identifier) and isinstance(names.get(node.name), float):
                    return whole(node, names)
                bits = wires(node, names)
                if len(bits) > _MAX_CONDITION_BITS:
                    raise ValueError(
                        f"a condition may read {_MAX_CONDITION_BITS:,} bits. Got {len(bits):,}."
                    )
                if isinstance(bits, Bits):
                    return bits
        raise ValueError(f"{show(node)} is not supported in a condition.")

    def integer(operand: Any) -> Any:
        if isinstance(operand, int):
            return operand
        return sympy.Add(*(2**i * sympy.Symbol(k) for i, k in enumerate(operand) if k in measured))

    def compare(op: str, left: Any, right: Any) -> Any:
        if op in ("==", "!=") and isinstance(left, Bits) and isinstance(right, int):
            literals = (bit(key, right >> i & 1) for i, key in enumerate(left))
            equal = sympy.And(right >> len(left) == 0, *literals)
            return equal if op == "==" else ~equal
        return _COMPARISONS[op](integer(left), integer(right))

    def truth(node: ast.Node, one_bit: bool = False) -> Any:
        match node:
            case ast.UnaryExpression() if node.op.value in "!~":
                return ~truth(node.operand, node.op.value == "~")
            case ast.Cast(type=ast.BoolType()):
                return truth(node.operand)
            case ast.BinaryExpression() if node.op.value in _LOGIC:
                bitwise = len(node.op.value) == 1
                return _LOGIC[node.op.value](truth(node.lhs, bitwise), truth(node.rhs, bitwise))
            case ast.BinaryExpression() if node.op.value in _COMPARISONS:
                return compare(node.op.value, value(node.lhs), value(node.rhs))
        operand = value(node)
        if one_bit and (len(operand) if isinstance(operand, Bits) else operand) > 1:
            raise ValueError(f"bitwise operators are supported on single bits. Got {show(node)}.")
        return compare("!=", operand, 0)

    return truth(node)


def controls(test: Any) -> list[cirq.Condition]:
    """Returns Cirq's conditions that together mean a Boolean from `condition`."""
    found: list[cirq.Condition] = []
    for part in sorted(sympy.And.make_args(test), key=str) if test is not sympy.true else ():
        if isinstance(part, sympy.Eq | sympy.Ne) and part.lhs.is_Symbol and part.rhs in (0, 1):
            if isinstance(part, sympy.Eq) == (part.rhs == 1):
                found.append(cirq.KeyCondition(cirq.MeasurementKey(part.lhs.name)))
                continue
            part = sympy.Eq(part.lhs, 0)
        found.append(cirq.SympyCondition(part))
    return found
