"""Batched one-qubit gates, up to global phase.

A gate is the pair (α, β) along an array's last axis. It stands for `[[α, -β*], [β, α*]]`.
"""

import enum
from typing import Any, NamedTuple

import numpy as np

#: An angle this close to a special value, in radians, is taken to be that value.
ATOL = 5e-9

IDENTITY = np.array([1, 0], complex)
#: Indexed by 2x + z, where x and z say whether the gate holds an X and a Z.
PAULIS = np.array([[1, 0], [-1j, 0], [0, -1j], [0, 1]])
X = PAULIS[2]
H = np.array([-1j, -1j]) / np.sqrt(2)


def pair(alpha: Any, beta: Any) -> np.ndarray:
    """Returns the gates with these entries."""
    gates = np.empty((*np.broadcast(alpha, beta).shape, 2), complex)
    gates[..., 0], gates[..., 1] = alpha, beta
    return gates


def mul(*gates: np.ndarray) -> np.ndarray:
    """Returns the matrix product: the last gate acts first."""
    a, b = gates[0][..., 0], gates[0][..., 1]
    for gate in gates[1:]:
        c, d = gate[..., 0], gate[..., 1]
        a, b = a * c - b.conj() * d, b * c + a.conj() * d
    return pair(a, b)


def inverse(gates: np.ndarray) -> np.ndarray:
    """Returns the inverses."""
    return pair(gates[..., 0].conj(), -gates[..., 1])


def transpose(gates: np.ndarray) -> np.ndarray:
    """Returns the transposes."""
    return pair(gates[..., 0], -gates[..., 1].conj())


def rx(angle: Any) -> np.ndarray:
    """Returns `exp(-i angle X/2)`."""
    return pair(np.cos(angle / 2), -1j * np.sin(angle / 2))


def ry(angle: Any) -> np.ndarray:
    """Returns `exp(-i angle Y/2)`."""
    return pair(np.cos(angle / 2), np.sin(angle / 2))


def rz(angle: Any) -> np.ndarray:
    """Returns `exp(-i angle Z/2)`."""
    return pair(np.exp(-0.5j * angle), 0)


#: CYCLES[k] takes each axis k places along x → y → z → x.
CYCLES = np.array([[1, 0], [0.5 - 0.5j, 0.5 - 0.5j], [0.5 + 0.5j, -0.5 + 0.5j]])
#: FRAMES[k] takes the z axis to axis k.
FRAMES = CYCLES[[1, 2, 0]]


def to_matrix(gates: np.ndarray) -> np.ndarray:
    """Returns the 2×2 unitaries."""
    return np.stack([gates, pair(-gates[..., 1].conj(), gates[..., 0].conj())], axis=-1)


def z_image(gates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the Bloch vector that each gate takes the z axis to, as z and x + iy."""
    a, b = gates[..., 0], gates[..., 1]
    return a.real**2 + a.imag**2 - b.real**2 - b.imag**2, 2 * a.conj() * b


def polar(gates: np.ndarray) -> np.ndarray:
    """Returns the angle, from 0 to π, by which each gate moves the z axis."""
    return 2 * np.arctan2(np.abs(gates[..., 1]), np.abs(gates[..., 0]))


def folded_polar(gates: np.ndarray) -> np.ndarray:
    """Returns the polar angle, from 0 to π/2, that is left when an X comes free."""
    return np.pi / 2 - np.abs(polar(gates) - np.pi / 2)


class Pulses(enum.Enum):
    """Which X rotations a chip plays as one pulse."""

    X90 = enum.auto()
    X90_AND_X180 = enum.auto()
    ANY = enum.auto()


def pulse_count(angle: np.ndarray, available: Pulses = Pulses.X90) -> np.ndarray:
    """Returns the pulses that gates of these polar angles take."""
    single = (np.abs(angle - np.pi / 2) < ATOL) | (available is Pulses.ANY)
    if available is Pulses.X90_AND_X180:
        single |= angle > np.pi - ATOL
    return np.where(angle < ATOL, 0, 2 - single)


class Euler(NamedTuple):
    """Gates as Z(lead), pulse, [Z(middle), pulse,] Z(trail). A pulse is X(pulse_angle)."""

    pulses: np.ndarray
    pulse_angle: np.ndarray
    lead: np.ndarray
    middle: np.ndarray
    trail: np.ndarray


def euler(gates: np.ndarray, available: Pulses, always_two: bool = False) -> Euler:
    """Returns the fewest pulses for each gate, or with `always_two` the textbook ZXZXZ."""
    angle = polar(gates)
    pulses = 2 * (angle >= ATOL) if always_two else pulse_count(angle, available)
    flips = angle > np.pi - ATOL
    half_sum, half_difference = -np.angle(gates[..., 0]), np.angle(gates[..., 1])
    half_sum = np.where(flips, half_difference, half_sum)
    half_difference = np.where(pulses == 0, half_sum, half_difference)
    single = (pulses == 1) & ~flips
    lead = half_sum - half_difference - single * (np.pi / 2)
    trail = half_sum + half_difference + (pulses > 0) * np.pi - single * (np.pi / 2)
    middle = np.where(flips, 0, angle - np.pi)
    is_x90 = (pulses != 1) | (np.abs(angle - np.pi / 2) < ATOL)
    pulse_angle = np.where(is_x90, np.pi / 2, np.where(flips, np.pi, angle))
    return Euler(pulses, pulse_angle, lead, middle, trail)


#: One gate as two Python numbers. Loops that go gate by gate are ten times quicker on these.
Gate = tuple[complex, complex]
NO_GATE: Gate = (1 + 0j, 0j)


def gate_of(matrix: np.ndarray) -> Gate:
    """Returns the gate of one 2×2 unitary."""
    (a, b), (c, d) = matrix.tolist()
    phase = complex(a * d - b * c) ** 0.5
    return a / phase, c / phase


def z_gate(half_turns: float) -> Gate:
    """Returns `Z**half_turns`."""
    return 1j**-half_turns, 0j


def times(later: Gate, earlier: Gate) -> Gate:
    """Returns the product of two gates."""
    (a, b), (c, d) = later, earlier
    return a * c - b.conjugate() * d, b * c + a.conjugate() * d


def adjoint(gate: Gate) -> Gate:
    """Returns the inverse of one gate."""
    return gate[0].conjugate(), -gate[1]
