"""The gates that a file may use without defining them, each with Qiskit's matrix and phase."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from cirq_nativeswap.gates import BGate, BSwapGate, CRGate, EchoedCRGate

#: Gates in time order, each with the positions of its qubits among the operands.
Steps = list[tuple[cirq.Gate, tuple[int, ...]]]

INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")


class Known(NamedTuple):
    """A gate of the library. `build` takes its angles and returns a gate or its steps."""

    num_angles: int
    num_qubits: int
    build: Callable[..., cirq.Gate | Steps]

    def steps(self, angles: tuple[Any, ...]) -> Steps:
        """Returns the gate's steps at these angles."""
        built = self.build(*angles)
        return built if isinstance(built, list) else [(built, tuple(range(self.num_qubits)))]


def half_turns(angle: Any) -> Any:
    """Returns an angle in units of π. A number stays a number, and π in a formula cancels."""
    return angle / np.pi


def _fixed(gate: cirq.Gate) -> Known:
    return Known(0, cirq.num_qubits(gate), lambda: gate)


def _power(family: Callable[..., cirq.Gate], num_qubits: int, shift: float = 0.0) -> Known:
    return Known(1, num_qubits, lambda a: family(exponent=half_turns(a), global_shift=shift))


def _phase(angle: Any) -> cirq.Gate:
    return cirq.ZPowGate(exponent=half_turns(angle))


def _u(theta: Any, phi: Any, lam: Any) -> Steps:
    return [(_phase(lam), (0,)), (cirq.ry(theta), (0,)), (_phase(phi), (0,))]


def _cu(theta: Any, phi: Any, lam: Any, gamma: Any = 0.0) -> Steps:
    if not any(isinstance(angle, sympy.Basic) for angle in (theta, phi, lam, gamma)):
        first, second, third = (cirq.unitary(gate) for gate, _ in _u(theta, phi, lam))
        matrix = np.exp(1j * gamma) * third @ second @ first
        return [(cirq.ControlledGate(cirq.MatrixGate(matrix)), (0, 1))]
    return [
        (_phase(gamma), (0,)),
        (cirq.CZPowGate(exponent=half_turns(lam)), (0, 1)),
        *LIBRARY["cry"].steps((theta,)),
        (cirq.CZPowGate(exponent=half_turns(phi)), (0, 1)),
    ]


def _controlled_rotation(rotation: Callable[..., cirq.Gate], flip: cirq.Gate) -> Callable[..., Any]:
    def build(angle: Any) -> cirq.Gate | Steps:
        if not isinstance(angle, sympy.Basic):
            return cirq.ControlledGate(rotation(angle))
        ahead, back = rotation(angle / 2), rotation(-angle / 2)
        return [(ahead, (1,)), (flip, (0, 1)), (back, (1,)), (flip, (0, 1))]

    return build


def _r(theta: Any, phi: Any) -> cirq.Gate:
    return cirq.PhasedXPowGate(
        exponent=half_turns(theta), phase_exponent=half_turns(phi), global_shift=-0.5
    )


def _xx_yy_zz(*angles: Any) -> Steps:
    return [LIBRARY[name].steps((a,))[0] for name, a in zip(("rxx", "ryy", "rzz"), angles)]


def _on_last(num_qubits: int, word: str) -> Known:
    """A word of H, T and t (its inverse) on the last qubit, and digits: CNOTs from that qubit."""
    last, gates = num_qubits - 1, {"H": cirq.H, "T": cirq.T, "t": cirq.T**-1}
    steps: Steps = [(gates[c], (last,)) if c in gates else (cirq.CX, (int(c), last)) for c in word]
    return Known(0, num_qubits, lambda: steps)


LIBRARY: dict[str, Known] = {
    "id": _fixed(cirq.I),
    "x": _fixed(cirq.X),
    "y": _fixed(cirq.Y),
    "z": _fixed(cirq.Z),
    "h": _fixed(cirq.H),
    "s": _fixed(cirq.S),
    "sdg": _fixed(cirq.S**-1),
    "t": _fixed(cirq.T),
    "tdg": _fixed(cirq.T**-1),
    "sx": _fixed(cirq.X**0.5),
    "sxdg": _fixed(cirq.X**-0.5),
    "rx": Known(1, 1, cirq.rx),
    "ry": Known(1, 1, cirq.ry),
    "rz": Known(1, 1, cirq.rz),
    "p": Known(1, 1, _phase),
    "r": Known(2, 1, _r),
    "u0": Known(1, 1, lambda _: cirq.I),
    "u2": Known(2, 1, lambda phi, lam: _u(np.pi / 2, phi, lam)),
    "u": Known(3, 1, _u),
    "cx": _fixed(cirq.CX),
    "cy": _fixed(cirq.ControlledGate(cirq.Y)),
    "cz": _fixed(cirq.CZ),
    "ch": _fixed(cirq.ControlledGate(cirq.H)),
    "cs": _fixed(cirq.CZ**0.5),
    "csdg": _fixed(cirq.CZ**-0.5),
    "csx": _fixed(cirq.CX**0.5),
    "cp": _power(cirq.CZPowGate, 2),
    "crx": Known(1, 2, _controlled_rotation(cirq.rx, cirq.CZ)),
    "cry": Known(1, 2, _controlled_rotation(cirq.ry, cirq.CZ)),
    "crz": Known(1, 2, _controlled_rotation(cirq.rz, cirq.CX)),
    "cu3": Known(3, 2, _cu),
    "cu": Known(4, 2, _cu),
    "rxx": _power(cirq.XXPowGate, 2, -0.5),
    "ryy": _power(cirq.YYPowGate, 2, -0.5),
    "rzz": _power(cirq.ZZPowGate, 2, -0.5),
    "rzx": Known(1, 2, CRGate),
    "ecr": _fixed(EchoedCRGate(1)),
    "swap": _fixed(cirq.SWAP),
    "iswap": _fixed(cirq.ISWAP),
    "dcx": Known(0, 2, lambda: [(cirq.CX, (0, 1)), (cirq.CX, (1, 0))]),
    "ccx": _fixed(cirq.CCX),
    "ccz": _fixed(cirq.CCZ),
    "cswap": _fixed(cirq.CSWAP),
    "c3x": _fixed(cirq.ControlledGate(cirq.X, num_controls=3)),
    "c4x": _fixed(cirq.ControlledGate(cirq.X, num_controls=4)),
    "c3sqrtx": _fixed(cirq.ControlledGate(cirq.X**0.5, num_controls=3)),
    # Toffoli gates up to relative phases: Maslov, Phys. Rev. A 93, 022311 (2016).
    "rccx": _on_last(3, "HT1t0T1tH"),
    "rc3x": _on_last(4, "HT2tH0T1t0T1tHT2tH"),
    # Quantinuum's, as tket writes them.
    "ZZ": _fixed(cirq.ZZPowGate(exponent=0.5, global_shift=-0.5)),
    "Rxxyyzz": Known(3, 2, _xx_yy_zz),
}
_ALIASES = {
    "u": ("U", "u3"),
    "p": ("u1", "phase"),
    "cx": ("CX",),
    "cp": ("cu1", "cphase"),
    "r": ("U1q",),
    "rz": ("Rz",),
    "rzz": ("RZZ",),
}
LIBRARY |= {alias: LIBRARY[name] for name, aliases in _ALIASES.items() for alias in aliases}

#: Names of our own. No standard fixes them, so they count only where a file defines them alike.
OWN: dict[str, Known] = {
    "ecr_minus": _fixed(EchoedCRGate(-1)),
    "sqrt_iswap": _fixed(cirq.ISWAP**0.5),
    "bswap": _fixed(BSwapGate()),
    "b_gate": _fixed(BGate()),
}


def one_gate_u(theta: float, phi: float, lam: float) -> cirq.Gate:
    """Returns U(θ, φ, λ) as a single gate, up to global phase."""
    return cirq.PhasedXZGate(
        x_exponent=theta / np.pi,
        z_exponent=(phi + lam) / np.pi,
        axis_phase_exponent=0.5 - lam / np.pi,
    )
