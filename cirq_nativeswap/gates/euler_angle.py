"""Exchanging the axes of three rotations whose angles are symbolic."""

from typing import Any

import numpy as np
import sympy

from cirq_nativeswap._serial import Serializable

#: Added to whatever is divided by, so that it is not 0 at round angles. The rotation moves by about
#: as much. It cannot be much smaller: Qiskit takes any term below 2e-15 for 0.
_GUARD = 1.3e-11


class EulerAngle(Serializable, sympy.Function):
    """`EulerAngle(k, a, b, c)` is the angle eₖ, for k = 0, 1 or 2, in

        X(c) · Z(b) · X(a) = Z(e₂) · X(e₁) · Z(e₀),    where P(t) = exp(-iπ t P/2).

    Unlike a formula in SymPy's sines and cosines, Cirq can save it.
    """

    @classmethod
    def eval(cls, index: Any, a: Any, b: Any, c: Any) -> sympy.Expr | None:
        """Returns the result once the angles are numbers."""
        if a.is_number and b.is_number and c.is_number:
            return sympy.Float(cls._imp_(index, float(a), float(b), float(c)))
        return None

    @staticmethod
    def _imp_(index: Any, a: Any, b: Any, c: Any) -> Any:
        """Returns the result for numbers or arrays. `sympy.lambdify` calls this."""
        return _euler_angles(a, b, c, np.sin, np.cos, np.arctan)[int(index)]

    def elementary(self) -> sympy.Expr:
        """Returns the angle in the functions that Qiskit and OpenQASM have."""
        index, a, b, c = self.args
        return _euler_angles(a, b, c, sympy.sin, sympy.cos, sympy.atan)[int(index)]

    def _json_dict_(self) -> dict[str, Any]:
        return {"index": int(self.args[0]), "args": list(self.args[1:])}

    @classmethod
    def _from_json_dict_(cls, index: Any, args: Any, **kwargs: Any) -> Any:
        are_angles = all(isinstance(angle, int | float | sympy.Expr) for angle in args)
        if type(index) is not int or index not in range(3) or len(args) != 3 or not are_angles:
            raise ValueError(f"EulerAngle needs 0, 1 or 2 and three angles. Got {index}, {args}.")
        return cls(index, *args)


def _euler_angles(a: Any, b: Any, c: Any, sin: Any, cos: Any, arctan: Any) -> tuple[Any, Any, Any]:
    """Equates the four components of the two sides, which are, in units of π/2,

        cos e₁ cos(e₂ + e₀) = cos b cos(c + a)        sin e₁ cos(e₂ - e₀) = cos b sin(c + a)
        cos e₁ sin(e₂ + e₀) = sin b cos(c - a)        sin e₁ sin(e₂ - e₀) = -sin b sin(c - a).

    It takes cos e₁ ≥ 0, and holds at every angle without a two-argument arctangent.
    """
    b, plus, minus = (np.pi / 2 * angle for angle in (b, c + a, c - a))
    one, z = cos(b) * cos(plus) + _GUARD, sin(b) * cos(minus)
    x, y = cos(b) * sin(plus) + _GUARD, -sin(b) * sin(minus)
    slope, difference = arctan(z / one), arctan(y / x)
    side = arctan(one) + arctan(1 / one)  # π/2 times its sign.
    total = slope + np.pi / 2 - side
    length = (one * cos(slope) + z * sin(slope)) * side * (2 / np.pi)
    tilt = arctan((x * cos(difference) + y * sin(difference)) / length)
    return (total - difference) / np.pi, tilt * (2 / np.pi), (total + difference) / np.pi
