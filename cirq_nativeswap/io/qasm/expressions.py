"""The qubits, bits and durations that OpenQASM expressions name."""

from collections.abc import Mapping
from typing import Any

from openqasm import ast

from cirq_nativeswap.io.qasm.arithmetic import number, whole
from cirq_nativeswap.io.qasm.source import show

_MAX_NANOSECONDS = 1e12


class Bits(list[str]):
    """Classical bits by their measurement keys, the least significant first."""


class Qubits(list[str]):
    """Qubits by their names."""


def nanoseconds(node: ast.Node, names: Mapping[str, Any], dt_ns: float | None) -> float:
    """Returns the length of a delay. A bare number, as OpenQASM 2 has it, counts samples."""
    if isinstance(node, ast.DurationLiteral):
        value, unit = node.value, node.unit.value
    else:
        value, unit = number(node, names), "dt"
    scale = {"dt": dt_ns, "ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9}[unit]
    if scale is None:
        raise ValueError("this delay counts samples. Give dt_ns, the length of one sample.")
    if not isinstance(value, float) or not 0 <= value * scale <= _MAX_NANOSECONDS:
        raise ValueError(f"a delay must be a time from 0 to 1,000 s. Got {show(node)}.")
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
