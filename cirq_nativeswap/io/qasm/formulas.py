"""Writing numbers and SymPy formulas as OpenQASM expressions.

Every number is written as a float, since OpenQASM 3 divides integers as integers.
"""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from cirq_nativeswap.devices.operations import is_finite
from cirq_nativeswap.gates.euler_angle import EulerAngle
from cirq_nativeswap.gates.nearest import Nearest
from cirq_nativeswap.io.qasm.conditions import RESERVED

#: SymPy's functions in terms of those that OpenQASM 3 has.
_FUNCTIONS = {
    **{getattr(sympy, f): f"{f}({{0}})" for f in "sin cos tan exp log floor ceiling".split()},
    **{getattr(sympy, f"a{f}"): f"arc{f}({{0}})" for f in ("sin", "cos", "tan")},
    sympy.Abs: "sqrt({0} * {0})",
    sympy.Mod: "({0} - {1} * floor({0} / {1}))",
    Nearest: "floor({0} + 0.5)",
}
#: Qiskit's importer has no `**`, so whole powers of a symbol up to this one are spelled out.
_MAX_SPELLED_POWER = 4


def input_names(symbols: list[str]) -> dict[str, str]:
    """Returns a legal name for each symbol: t, for one, is taken by a gate."""
    names: dict[str, str] = {}
    taken = {*RESERVED, *symbols}
    for symbol in symbols:
        name = re.sub(r"[^A-Za-z0-9_α-ωΑ-Ω]|^(?=[0-9]|$)", "_", symbol)
        while name in taken and (name != symbol or name in RESERVED):
            name += "_"
        names[symbol] = name
        taken.add(name)
    return names


def formula(value: Any, inputs: Mapping[str, str]) -> str:
    """Returns a number or a formula. `inputs` has the name to write for each symbol."""
    if value is sympy.pi:
        return "pi"
    if not isinstance(value, sympy.Basic) or not value.free_symbols:
        number = complex(value)
        if number.imag or not is_finite(number.real):
            raise ValueError(f"An angle must be finite and real. Got {value}.")
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(number.real))
    if isinstance(value, sympy.Symbol):
        return inputs[value.name]
    if isinstance(value, EulerAngle):
        return formula(value.elementary(), inputs)
    parts = [formula(part, inputs) for part in value.args]
    parts = [f"({part})" if part.startswith("-") else part for part in parts]
    if type(value) in _FUNCTIONS:
        return _FUNCTIONS[type(value)].format(*parts)
    if value.is_Pow:
        base, power = value.args
        most = _MAX_SPELLED_POWER if base.is_Symbol else 1
        if power.is_Integer and 0 < abs(power) <= most:
            product = " * ".join(parts[:1] * abs(int(power)))
            return f"({product})" if power > 0 else f"(1.0 / ({product}))"
        return f"({parts[0]} ** {parts[1]})"
    if value.is_Add or value.is_Mul:
        return f"({(' + ' if value.is_Add else ' * ').join(parts)})"
    raise ValueError(f"OpenQASM cannot express the angle {value}. Resolve its symbols first.")


def radians(half_turns: Any, inputs: Mapping[str, str]) -> str:
    """Returns an angle that is given in units of π."""
    text = formula(half_turns, inputs)
    return f"-pi*{text[1:]}" if text.startswith("-") else f"pi*{text}"
