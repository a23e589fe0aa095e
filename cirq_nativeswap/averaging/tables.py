"""Templates in the form that a service takes: a circuit with symbols, and rows of their values."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_nativeswap._checks import real_number
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.ir.template import Template, angle_of, with_angle
from cirq_nativeswap.linalg.rows import distinct_rows


@dataclasses.dataclass(frozen=True, eq=False)
class ValueTable:
    """A circuit whose symbol `names[k]` has the value `factors[row, k]` times a formula.

    Attributes:
        circuit: The circuit. Each angle that varies is a bare symbol.
        members: The number of each row's member.
        names: The symbols.
        factors: By row and symbol, its value, or the sign of its formula.
        formulas: The user's expressions, each with the symbols k that it is the formula of. All
            others have the formula 1.
    """

    circuit: cirq.FrozenCircuit
    members: np.ndarray
    names: list[str]
    factors: np.ndarray
    formulas: dict[sympy.Expr, list[int]]

    def values(self, point: cirq.ParamResolver) -> np.ndarray:
        """Returns, by row and symbol, the values at one point of the user's sweep."""
        scale = np.ones(len(self.names))
        for formula, columns in self.formulas.items():
            value = point.value_of(formula)
            if unset := sorted(cirq.parameter_names(value)):
                raise ValueError(f"Every symbol needs a value to run. Got none for {unset}.")
            if type(value) is not float or not math.isfinite(value):  # A formula prints slowly.
                number = float(value) if isinstance(value, sympy.Expr) else value
                value = real_number(f"The value of {formula}", number)
            scale[columns] = value
        return self.factors * scale


def tables_of(
    template: Template,
    members: np.ndarray,
    device: NativeDevice,
    as_played: Callable[[cirq.Circuit], cirq.Circuit],
) -> Iterator[ValueTable]:
    """Yields the rows of a template as tables.

    They make one table, unless they differ in an angle that cannot be a symbol, as CS and CS† do.

    Args:
        template: The template.
        members: The number of each row's member.
        device: The device.
        as_played: Lays a circuit out for the chip, and tags it.
    """
    ops, angles = template.ops, template.angles
    entries = np.nan_to_num(angles, nan=np.inf)
    varies = (entries != entries[0]).any(axis=0)
    is_symbolic = np.array(list(map(_has_symbols, ops)), bool)
    is_column = varies | is_symbolic
    is_column[is_column] = [_takes_a_symbol(op, device) for op in ops[is_column]]
    columns = np.flatnonzero(is_column)

    # The user's symbols that stay in the circuit, as in a wait, are columns too.
    staying = sorted({n for op in ops[is_symbolic & ~is_column] for n in cirq.parameter_names(op)})
    prefix = "v"
    while any(name.startswith(prefix) for name in staying):
        prefix += "_"
    names = [f"{prefix}{k}" for k in range(len(columns))] + staying
    written, defaults = ops.copy(), np.ones(len(columns))
    formulas: dict[sympy.Expr, list[int]] = {}
    for k, place in enumerate(columns.tolist()):
        if is_symbolic[place]:
            formulas.setdefault(angle_of(ops[place].gate), []).append(k)
        else:
            defaults[k] = angle_of(ops[place].gate)
        written[place] = with_angle(ops[place], _symbol(names[k]))
    for k, name in enumerate(staying, len(columns)):
        formulas.setdefault(_symbol(name), []).append(k)
    factors = np.where(np.isnan(angles[:, columns]), defaults, angles[:, columns])
    factors = np.pad(factors, ((0, 0), (0, len(staying))), constant_values=1)

    for rows in _equal_rows(entries[:, varies & ~is_column]):
        fixed = np.where(is_column, np.nan, angles[rows[:1]])
        circuit = as_played(next(Template(written, template.moment, fixed).circuits()))
        yield ValueTable(circuit.freeze(), members[rows], names, factors[rows], formulas)


def _equal_rows(entries: np.ndarray) -> Sequence[np.ndarray]:
    if not entries.size:
        return [np.arange(len(entries))]
    examples, equals = distinct_rows(entries)
    return [np.flatnonzero(equals == k) for k in range(len(examples))]


def _has_symbols(op: cirq.Operation) -> bool:
    gate = op.gate
    if type(gate) in (cirq.ZPowGate, cirq.XPowGate, cirq.CZPowGate):  # Cirq's own test is slow.
        return isinstance(angle_of(gate), sympy.Basic)
    return cirq.is_parameterized(op)


def _takes_a_symbol(op: cirq.Operation, device: NativeDevice) -> bool:
    """Whether the chip plays a gate whose angle varies as one and the same gate."""
    gate = op.gate
    if isinstance(gate, cirq.CZPowGate):
        return "cphase" in device._playable.get((op.qubits[0], op.qubits[1]), ())
    return isinstance(gate, cirq.ZPowGate | cirq.XPowGate | cirq.ZZPowGate)


@functools.cache
def _symbol(name: str) -> Any:
    return sympy.Symbol(name)
