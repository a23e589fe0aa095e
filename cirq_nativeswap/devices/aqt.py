"""Chips like the Advanced Quantum Testbed's: X90, virtual Z and controlled phases.

Figures are from Tables II to IV of Hashim et al., Phys. Rev. Research 4, 033028 (2022).
"""

import math
from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any, Self

import cirq
import networkx as nx

from cirq_nativeswap.devices.calibration import GateCalibration, QubitCalibration
from cirq_nativeswap.devices.device import NativeDevice, Pair, line_qubits, pick
from cirq_nativeswap.devices.operations import has_exponent, is_finite

#: Each fixed entangler as a power of CZ.
CZ_POWERS = {"cz": 1.0, "cs": 0.5, "csdg": -0.5, "ct": 0.25, "ctdg": -0.25}

# GHz, T1 and echo T2 in µs, P(1|0), P(0|1), and the process infidelity of a two-pulse gate. That is
# from simultaneous RB: circuits drive all qubits at once, and only that row adds up to the error of
# the reference cycle in Table II.
_TABLE_III = {
    4: (5.254275, 60, 62, 0.001, 0.010, 1.49e-3),
    5: (5.331004, 62, 73, 0.005, 0.011, 2.5e-3),
    6: (5.490952, 52, 68, 0.005, 0.021, 3.1e-3),
    7: (5.661671, 55, 54, 0.005, 0.026, 2.4e-3),
}
# Which of CS and CS† the pair has, then the cycle-benchmarking error e_T of CZ and of that gate.
_TABLE_IV = {
    (4, 5): ("csdg", 5.8e-3, 5.0e-3),
    (5, 6): ("cs", 4.8e-3, 4.3e-3),
    (6, 7): ("csdg", 5.9e-3, 3.3e-3),
}
# The paper calls e_T a process infidelity, but by its Eq. 17 it is 3/4 of one.
_INFIDELITY_PER_E_T = 4 / 3
# The e_T of the two outer pairs' gates at once, for CZ and for CS†. On four qubits it is 15/16 of
# a process infidelity.
_OUTER_PAIRS = ((4, 5), (6, 7))
_TABLE_II = (2.3e-2, 1.07e-2)


def _qubit(
    ghz: float | None, t1: float, t2: float, p10: float, p01: float, rb: float
) -> QubitCalibration:
    return QubitCalibration(
        pulse_ns=30,
        pulse_error=rb / 2,
        t1_ns=1000 * t1,
        t2_ns=1000 * t2,
        readout_error_0=p10,
        readout_error_1=p01,
        frequency_ghz=ghz,
    )


def _outer_factor(column: int) -> float:
    """Returns the f for which `(1 - f a)(1 - f b)` is the fidelity of a cycle of Table II.

    Here a and b are the errors of its two gates when each runs alone.
    """
    a, b = (_INFIDELITY_PER_E_T * _TABLE_IV[pair][1:][column] for pair in _OUTER_PAIRS)
    together = 16 / 15 * _TABLE_II[column]
    return round((a + b - math.sqrt((a + b) ** 2 - 4 * a * b * together)) / (2 * a * b), 2)


def _gates(
    cz_e_t: float, cs_e_t: float, cz_factor: float = 1.0, cs_factor: float = 1.0
) -> dict[str, GateCalibration]:
    cz_error, cs_error = _INFIDELITY_PER_E_T * cz_e_t, _INFIDELITY_PER_E_T * cs_e_t
    cz = GateCalibration(200, cz_error, parallel_factor=cz_factor)
    cs = GateCalibration(150, cs_error, parallel_factor=cs_factor)
    ct = GateCalibration(125, cs_error * 125 / 150, parallel_factor=cs_factor)
    return {"cz": cz, "cs": cs, "csdg": cs, "ct": ct, "ctdg": ct, "cphase": cz}


# Means of the two tables.
TYPICAL_QUBIT = _qubit(None, 57.25, 64.25, 0.004, 0.017, 2.3725e-3)
TYPICAL_GATES = _gates(5.5e-3, 4.2e-3)


def cphase_fraction(half_turns: Any) -> Any:
    """Returns the length of CZ**half_turns as a fraction of CZ's, for |half_turns| <= 1.

    This is the straight line through the paper's CS (150 ns) and CZ (200 ns).
    """
    return (1 + abs(half_turns)) / 2


def _node_qubit(node: Any) -> Any:
    match node:
        case Integral():
            return cirq.LineQubit(int(node))
        case (Integral() as row, Integral() as column):
            return cirq.GridQubit(int(row), int(column))
        case str():
            return cirq.NamedQubit(str(node))
    return node


class AQTDevice(NativeDevice):
    """A chip whose entanglers are controlled phases.

    The entanglers are "cz", "cs", "csdg" (CS†), "ct", "ctdg" and "cphase" (any angle; its
    calibration is that of the angle π). The paper only proposes the last three, so their
    built-in durations and errors are assumed.

    Args:
        qubits: The calibration of each qubit.
        pairs: For each coupled pair, the calibration of each entangler by name.

    >>> print(AQTDevice.trailblazer())
    AQTDevice: 4 qubits, 3 pairs (cs, csdg, cz)
    """

    ENTANGLERS = (*CZ_POWERS, "cphase")

    @classmethod
    def trailblazer(cls, entanglers: Iterable[str] = ("cz", "cs")) -> Self:
        """Returns the paper's LineQubit 4 to 7. "cs" is the CS or CS† that each pair has."""
        names = pick(entanglers, {n: TYPICAL_GATES[n] for n in ("cz", "cs", "ct", "cphase")})
        pairs: dict[Pair, dict[str, GateCalibration]] = {}
        for (a, b), (its_cs, *errors) in _TABLE_IV.items():
            chosen = [its_cs if name == "cs" else name for name in names]
            factors = map(_outer_factor, (0, 1)) if (a, b) in _OUTER_PAIRS else ()
            pairs[cirq.LineQubit(a), cirq.LineQubit(b)] = pick(chosen, _gates(*errors, *factors))
        return cls({cirq.LineQubit(i): _qubit(*row) for i, row in _TABLE_III.items()}, pairs)

    @classmethod
    def from_graph(cls, graph: nx.Graph, entanglers: Iterable[str] = ("cz", "cs")) -> Self:
        """Returns a chip with typical values on a graph.

        A node is a qubit, or stands for one: i for `LineQubit(i)`, (row, column) for a `GridQubit`
        and a string for a `NamedQubit`.
        """
        if not isinstance(graph, nx.Graph):
            raise TypeError(f"graph must be a networkx graph. Got {type(graph).__name__}.")
        qubit = {node: _node_qubit(node) for node in graph}
        if len(set(qubit.values())) < len(qubit):
            twice = Counter(qubit.values()).most_common(1)[0][0]
            raise ValueError(f"Each node must be a different qubit. Got two for {twice!r}.")
        gates = pick(entanglers, TYPICAL_GATES)
        return cls(
            dict.fromkeys(qubit.values(), TYPICAL_QUBIT),
            {(qubit[a], qubit[b]): gates for a, b in nx.Graph(graph).edges},
        )

    @classmethod
    def line(cls, n: int, entanglers: Iterable[str] = ("cz", "cs")) -> Self:
        """Returns LineQubit 0 to n - 1 in a row, with the means of the paper's values."""
        return cls.from_graph(nx.path_graph(line_qubits(n)), entanglers)

    @classmethod
    def ring(cls, n: int, entanglers: Iterable[str] = ("cz", "cs")) -> Self:
        """Returns LineQubit 0 to n - 1 in a ring, with the means of the paper's values."""
        return cls.from_graph(nx.cycle_graph(line_qubits(n, least=3)), entanglers)

    @classmethod
    def _entangler_names(cls, gate: cirq.Gate) -> tuple[str, ...]:
        if not isinstance(gate, cirq.CZPowGate) or not is_finite(gate.exponent):
            return ()
        return (*(name for name, power in CZ_POWERS.items() if has_exponent(gate, power)), "cphase")

    def _entangler_cost(self, name: str, gate: Any, pair: Pair) -> tuple[float, float]:
        duration, error = super()._entangler_cost(name, gate, pair)
        if name != "cphase" or cirq.is_parameterized(gate):
            return duration, error
        fraction = cphase_fraction(math.remainder(gate.exponent, 2))
        return duration * fraction, error * fraction
