"""The table of every native gate that a scheduled circuit can hold, on any hardware.

A circuit's arrays name a native gate by its `code`, which is its place in `NATIVE_GATES`.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, Literal

import cirq
import numpy as np

from cirq_nativeswap.devices.exchange import GATES, ExchangeDevice
from cirq_nativeswap.gates import CRGate, EchoedCRGate
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import local_matrix
from cirq_nativeswap.linalg.paulis import PAULI_PAIRS

#: Cirq operations in up to three successive moments.
Moments = Sequence[Sequence[cirq.Operation]]
Flag = Literal["sign", "diagonal", "phased", "slotted", "x_commutes", "echoed", "negated_by_z"]

#: Negative codes stand for nodes that are no native gates. `circuit.py` names this many.
_OTHER_CODES = 5


@dataclasses.dataclass(frozen=True, eq=False)
class NativeGate:
    """A two-qubit unitary with one angle, and the operations that play it.

    Attributes:
        matrix: Takes n angles to n unitaries.
        play: Takes an angle in half turns, numeric or symbolic, and two qubits to operations.
        sign: The only sign that the hardware can give the angle, or 0 if it can give both.
        diagonal: Whether virtual Z commutes with it.
        phased: Whether a numeric `play` leaves out Z(angle) on each qubit, for the caller to merge.
        slotted: Whether fixed-length physical gates must stand around it.
        x_commutes: Whether X rotations of its second qubit commute with it.
        echoed: Whether `play` shows a pulse, at any angle but the calibrated ±π/2.
        negated_by_z: Whether `play` ignores the angle's sign. For a negative one, the caller puts a
            Z on the second qubit before it and after it.
    """

    matrix: Callable[[np.ndarray], np.ndarray]
    play: Callable[[Any, cirq.Qid, cirq.Qid], Moments]
    sign: int = 0
    diagonal: bool = False
    phased: bool = False
    slotted: bool = False
    x_commutes: bool = False
    echoed: bool = False
    negated_by_z: bool = False

    @functools.cached_property
    def code(self) -> int:
        """The gate's index in `NATIVE_GATES`."""
        return NATIVE_GATES.index(self)

    @functools.cached_property
    def pauli_rule(self) -> tuple[np.ndarray, np.ndarray]:
        """For each Pauli pair P, the pair Q and the sign s with `gate(a) = Q · gate(s a) · P`.

        A pair's index is 4 times its first index in `su2.PAULIS` plus its second. Where the
        hardware can play no such gate, s is 0.
        """
        index = np.arange(16)
        paulis = local_matrix(su2.PAULIS[np.stack(np.divmod(index, 4), axis=1)])
        plain, negated = self.matrix(np.array([0.7, -0.7]))  # Any angle that is not special.
        after, signs = index.copy(), np.zeros(16, int)
        for sign, played in [(1, plain)] if self.sign else [(-1, negated), (1, plain)]:
            needed = plain @ paulis @ played.conj().T
            overlap = np.abs(np.einsum("qij,pij->pq", paulis.conj(), needed))
            found = overlap.max(axis=1) > 4 - 1e-9
            after[found], signs[found] = overlap.argmax(axis=1)[found], sign
        return after, signs


def _rotation(paulis: str) -> Callable[[np.ndarray], np.ndarray]:
    """Returns the `matrix` of `exp(-i angle P/2)`, for a pair of Paulis P such as "ZX"."""
    product = PAULI_PAIRS[tuple(map("XYZI".index, paulis))]

    def matrix(angles: np.ndarray) -> np.ndarray:
        half = angles[:, None, None] / 2
        return np.cos(half) * np.eye(4) - 1j * np.sin(half) * product

    return matrix


def _play_zz(half_turns: Any, a: cirq.Qid, b: cirq.Qid) -> Moments:
    if isinstance(half_turns, float):
        gate = cirq.CZ if abs(half_turns) == 0.5 else cirq.CZPowGate(exponent=-2 * half_turns)
        return [[gate.on(a, b)]]
    phase = cirq.ZPowGate(exponent=half_turns)
    return [[cirq.CZPowGate(exponent=-2 * half_turns).on(a, b)], [phase.on(a), phase.on(b)]]


def _play_echo(half_turns: Any, control: cirq.Qid, target: cirq.Qid) -> Moments:
    if isinstance(half_turns, float) and abs(half_turns) == 0.5:
        return [[EchoedCRGate(round(2 * half_turns)).on(control, target)]]
    half = half_turns * (np.pi / 2)
    return [[CRGate(half)(control, target)], [cirq.X(control)], [CRGate(-half)(control, target)]]


def _constant(matrix: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Returns the `matrix` of a gate that has no angle."""
    return lambda angles: np.broadcast_to(matrix, (len(angles), 4, 4))


def _exchange_gate(name: str) -> NativeGate:
    gate = GATES[name]
    return NativeGate(
        _constant(cirq.unitary(gate)),
        lambda _, a, b: [[gate.on(a, b)]],
        slotted=name in ExchangeDevice.SLOTTED,
    )


#: `exp(-i angle ZZ/2)`, played as a power of CZ, by the sign that the pair is limited to.
ZZ = {
    sign: NativeGate(_rotation("ZZ"), _play_zz, sign=sign, diagonal=True, phased=True)
    for sign in (0, 1, -1)
}
#: A virtual Z of symbolic angle, on the first qubit or on the second.
PHASES = (
    NativeGate(_rotation("ZI"), lambda t, a, b: [[cirq.ZPowGate(exponent=t)(a)]], diagonal=True),
    NativeGate(_rotation("IZ"), lambda t, a, b: [[cirq.ZPowGate(exponent=t)(b)]], diagonal=True),
)
_ZX = _rotation("ZX")
#: `XI · exp(-i angle ZX/2)`: two cross-resonance half-pulses around an X on the control.
ECHO = NativeGate(lambda a: _ZX(a)[:, [2, 3, 0, 1]], _play_echo, x_commutes=True, echoed=True)
#: A half-pulse alone, which only a user writes.
HALF_PULSE = NativeGate(_ZX, lambda t, a, b: [[CRGate(t * np.pi).on(a, b)]], x_commutes=True)
#: iSWAP and its kin, by name. They have no angle.
EXCHANGE = {name: _exchange_gate(name) for name in GATES if name != "cz"}
#: `ECHO` at ±π/2, as a service has it: with one polarity.
ECR = NativeGate(
    ECHO.matrix, lambda _, a, b: [[EchoedCRGate().on(a, b)]], x_commutes=True, negated_by_z=True
)
_CNOT = cirq.unitary(cirq.CNOT)
_EXCHANGED = [0, 2, 1, 3]
#: CNOT, with the first qubit as its control, and with the second.
CX = NativeGate(_constant(_CNOT), lambda _, a, b: [[cirq.CNOT(a, b)]], x_commutes=True)
CX_REVERSED = NativeGate(
    _constant(_CNOT[_EXCHANGED][:, _EXCHANGED]), lambda _, a, b: [[cirq.CNOT(b, a)]]
)
#: IBM's fractional `exp(-i angle ZZ/2)`, for a number in (0, π/2].
RZZ = NativeGate(
    _rotation("ZZ"), lambda t, a, b: [[cirq.ZZPowGate(exponent=t).on(a, b)]], sign=1, diagonal=True
)

NATIVE_GATES = (
    *ZZ.values(),
    *PHASES,
    ECHO,
    HALF_PULSE,
    *EXCHANGE.values(),
    ECR,
    CX,
    CX_REVERSED,
    RZZ,
)


def is_phase(code: np.ndarray) -> np.ndarray:
    """Returns whether each code is that of a symbolic Z."""
    return (code == PHASES[0].code) | (code == PHASES[1].code)


def entangler_counts(code: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Returns how many two-qubit operations play each node. A scaled echo is two half-pulses."""
    is_entangler = (code >= 0) & ~is_phase(code)
    return 1 * is_entangler + (flag("echoed")[code] & (np.abs(np.abs(angle) - np.pi / 2) > 1e-12))


@functools.cache
def flag(name: Flag) -> np.ndarray:
    """Returns an attribute of every native gate, by code. Negative codes get False."""
    return np.array([getattr(gate, name) for gate in NATIVE_GATES] + [False] * _OTHER_CODES)
