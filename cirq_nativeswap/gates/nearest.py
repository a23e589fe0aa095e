"""Rounding, for symbolic angles that must stay within a calibrated range."""

from typing import Any

import sympy

from cirq_nativeswap._serial import Serializable


class Nearest(Serializable, sympy.Function):
    """The whole number nearest to an expression. Unlike SymPy's floor, Cirq can save it."""

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        """Returns the result once the expression is a number."""
        return sympy.Integer(round(float(value))) if value.is_number else None

    def _json_dict_(self) -> dict[str, Any]:
        return {"value": self.args[0]}

    @classmethod
    def _from_json_dict_(cls, value: Any, **kwargs: Any) -> Any:
        if not isinstance(value, sympy.Expr):
            raise TypeError(f"Nearest needs a symbolic expression. Got {value!r}.")
        return cls(value)
