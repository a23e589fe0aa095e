"""Reading the test of an `if` as a SymPy Boolean of measurement keys, and that as Cirq's controls.

A value in a test is a whole number, or a *word*: a Boolean for each bit, the lowest first.
"""

import functools
import itertools
from collections.abc import Container
from typing import Any

import cirq
import sympy
from openqasm import ast

from cirq_nativeswap.io.qasm.arithmetic import Names, chain, whole
from cirq_nativeswap.io.qasm.expressions import Bits, wires
from cirq_nativeswap.io.qasm.source import show

_ORDERS = {"<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge}
_RELATIONS = {"==": sympy.Eq, "!=": sympy.Ne, **_ORDERS}
_LOGIC = {"&&": sympy.And, "||": sympy.Or}
_BITWISE = {"&": sympy.And, "|": sympy.Or, "^": sympy.Xor}
_MAX_BITS = 1024
#: Ordering words that are not plain bits nests a formula twice for each bit.
_MAX_ORDERED_BITS = 32

_Word = list[Any]


def condition(node: ast.Node, names: Names, measured: Container[str]) -> Any:
    """Returns a SymPy Boolean of measurement keys. A bit that is not yet measured is 0."""
    return _truth(_Test(names, measured).value(node))


class _Test:
    def __init__(self, names: Names, measured: Container[str]) -> None:
        self.names, self.measured = names, measured

    def value(self, node: ast.Node) -> int | _Word:
        match node:
            case ast.IntegerLiteral():
                return node.value
            case ast.BooleanLiteral():
                return _word(int(node.value), 1)
            case ast.BitstringLiteral():
                return _word(node.value, node.width)
            case ast.Identifier(name=name) if isinstance(self.names.get(name), int | float):
                return whole(node, self.names)
            case ast.Identifier() | ast.IndexExpression():
                if isinstance(bits := wires(node, self.names), Bits):
                    _check_width(len(bits))
                    return [self.bit(key) for key in bits]
            case ast.UnaryExpression(op=ast.UnaryOperator.LOGICAL_NOT):
                return [~_truth(self.value(node.operand))]
            case ast.UnaryExpression():
                value, inverts = self.value(node.operand), node.op is ast.UnaryOperator.BIT_NOT
                if isinstance(value, int):
                    return ~value if inverts else -value
                if inverts:
                    return [~bit for bit in value]
            case ast.Cast(type=ast.BoolType()):
                return [_truth(self.value(node.operand))]
            case ast.Cast(type=ast.UintType(size=None) | ast.IntType(size=None)):
                return self.value(node.operand)
            case ast.Cast(type=ast.UintType(size=size) | ast.BitType(size=size)):
                return _word(self.value(node.operand), whole(size, self.names) if size else 1)
            case ast.BinaryExpression():
                return self.chained(node)
        raise _unsupported(node)

    def bit(self, key: str) -> Any:
        if key not in self.measured:
            return sympy.false
        return sympy.Eq(sympy.Symbol(key), 1, evaluate=False)

    def chained(self, node: ast.BinaryExpression) -> int | _Word:
        first, steps = chain(node)
        value = self.value(first)
        for op, group in itertools.groupby(steps, lambda step: step.op.value):
            if op in _LOGIC:
                others = [self.value(step.rhs) for step in group]
                value = [_LOGIC[op](*map(_truth, [value, *others]))]
                continue
            for step in group:
                value = self.operation(step, value, self.value(step.rhs))
        return value

    def operation(self, node: ast.BinaryExpression, a: Any, b: Any) -> int | _Word:
        op = node.op.value
        if op in (*_RELATIONS, "<<", ">>"):
            b = _fixed(b)
        if op in _RELATIONS:
            return [_compared(op, a, b)]
        if isinstance(a, int) and isinstance(b, int):
            literals = ast.IntegerLiteral(a), ast.IntegerLiteral(b)
            return whole(ast.BinaryExpression(node.op, *literals), self.names)
        if op in _BITWISE:
            return list(map(_BITWISE[op], *_of_one_width(a, b)))
        if op in ("<<", ">>") and isinstance(b, int) and b >= 0:
            shift = min(b, len(a))
            return _word([sympy.false] * shift + a if op == "<<" else a[shift:], len(a))
        raise _unsupported(node)


def _unsupported(node: ast.Node) -> ValueError:
    return ValueError(
        f"{show(node)} is not supported in a condition, which may compare, mask and shift bits."
    )


def _check_width(width: int) -> None:
    if not 0 <= width <= _MAX_BITS:
        raise ValueError(f"a condition may read {_MAX_BITS:,} bits. Got {width:,}.")


def _word(value: int | _Word, width: int) -> _Word:
    _check_width(width)
    if isinstance(value, int):
        return [sympy.true if value >> i & 1 else sympy.false for i in range(width)]
    return (value + [sympy.false] * width)[:width]


def _fixed(value: int | _Word) -> int | _Word:
    """Returns a word that depends on no measurement as a whole number."""
    if isinstance(value, int) or any(bit not in (sympy.true, sympy.false) for bit in value):
        return value
    return sum(bool(bit) << i for i, bit in enumerate(value))


def _of_one_width(a: Any, b: Any) -> tuple[_Word, _Word]:
    width = max(own.bit_length() if isinstance(own, int) else len(own) for own in (a, b))
    return _word(a, width), _word(b, width)


def _truth(value: int | _Word) -> Any:
    return ~_compared("==", value, 0)


def _is_bit(test: Any) -> bool:
    return isinstance(test, sympy.Eq) and test.lhs.is_Symbol and test.rhs == 1


def _has(bit: Any, value: int) -> Any:
    if value:
        return bit
    return sympy.Eq(bit.lhs, 0, evaluate=False) if _is_bit(bit) else ~bit


def _integer(value: int | _Word) -> Any:
    """Returns a value as a sum of keys, or None if it has a bit that is not just a key."""
    if isinstance(value, int):
        return value
    if not all(_is_bit(bit) or bit in (sympy.true, sympy.false) for bit in value):
        return None
    digits = (bit.lhs if _is_bit(bit) else int(bool(bit)) for bit in value)
    return sympy.Add(*(2**i * digit for i, digit in enumerate(digits)))


def _compared(op: str, a: Any, b: Any) -> Any:
    if op not in _ORDERS and isinstance(a, int) != isinstance(b, int):
        word, wanted = (b, a) if isinstance(a, int) else (a, b)
        literals = (_has(bit, wanted >> i & 1) for i, bit in enumerate(word))
        equal = sympy.And(wanted >> len(word) == 0, *literals)
        return equal if op == "==" else ~equal
    if (left := _integer(a)) is not None and (right := _integer(b)) is not None:
        return _RELATIONS[op](left, right)
    if any(isinstance(own, int) and own < 0 for own in (a, b)):  # No word is negative.
        return _ORDERS[op](*(own if isinstance(own, int) else 0 for own in (a, b)))
    a, b = _of_one_width(a, b)
    if op not in _ORDERS:
        differ = sympy.Or(*map(sympy.Xor, a, b))
        return ~differ if op == "==" else differ
    if len(a) > _MAX_ORDERED_BITS:
        raise ValueError(f"{op} may compare {_MAX_ORDERED_BITS} computed bits. Got {len(a)}.")
    # The highest bit in which the two differ decides.
    return functools.reduce(
        lambda lower, pair: (~pair[0] & pair[1]) | ((~pair[0] | pair[1]) & lower),
        zip(a, b) if op[0] == "<" else zip(b, a),
        sympy.true if op.endswith("=") else sympy.false,
    )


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
