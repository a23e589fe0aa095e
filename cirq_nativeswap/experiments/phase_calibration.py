"""Ramsey-type calibration of the static phases of exchange-type gates.

The experiments follow Appendix C of Wei et al., PRX Quantum 5, 020338 (2024). For √iSWAP and B the
paper disentangles the pair with a CNOT. Here the fringe is sorted by the other qubit's outcome,
which isolates the same sums and differences of phases and needs no second entangler.
"""

import dataclasses
import math
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap.devices import ExchangeDevice
from cirq_nativeswap.devices.device import Pair
from cirq_nativeswap.devices.exchange import GATES, STATIC_PHASES
from cirq_nativeswap.finishing.frame_tracking import track_frames

#: A fringe with less of its ideal contrast than this is taken for noise.
_LEAST_CONTRAST = 0.2


class _Fringe(NamedTuple):
    """X90 on one qubit, the gate, then Z(φ) and X90 on one qubit. 0 is the driven qubit."""

    prepared: int
    read: int
    #: The outcome of the qubit that is not read, in the shots that count.
    other: int
    #: The fringe is shifted by this combination of the gate's static phases.
    weights: tuple[int, ...]


_EXCHANGED = (_Fringe(1, 0, 0, (1, 0)), _Fringe(0, 1, 0, (0, 1)))
_FRINGES = {
    "cz": (_Fringe(0, 0, 0, (1, 0)), _Fringe(1, 1, 0, (0, 1))),
    "iswap": _EXCHANGED,
    "swap": _EXCHANGED,
    "bswap": (_Fringe(1, 0, 1, (1, 0)), _Fringe(0, 1, 1, (0, 1))),
    "sqrt_iswap": (
        _Fringe(0, 0, 0, (1, 1, 0)),
        _Fringe(0, 1, 0, (1, 0, 1)),
        _Fringe(1, 0, 0, (0, 1, 0)),
    ),
    "b": (
        _Fringe(0, 0, 0, (1, 1, 0, 0)),
        _Fringe(0, 0, 1, (-1, 1, 0, 0)),
        _Fringe(0, 1, 0, (1, 0, 0, 1)),
        _Fringe(1, 0, 0, (0, 1, 1, 0)),
    ),
}


def calibrate_phases(
    device: ExchangeDevice, sampler: cirq.Sampler, *, repetitions: int = 1000, points: int = 8
) -> ExchangeDevice:
    """Measures the static phases of every working entangler and returns the device with them.

    Each phase takes one Ramsey fringe, `P ∝ 1 + cos(φ - φ_i)`, and comes out to about
    `2 / √(points · repetitions)` radians. Adding π to all four phases of B changes nothing, so its
    "phi1" is given between -π/2 and π/2.

    Args:
        device: The device, with frequencies. Any static phases in it are a first guess.
        sampler: The chip, which plays tracked circuits as they are; or a `DriveSampler`.
        repetitions: Shots for each circuit.
        points: Values of φ on each fringe.

    Raises:
        ValueError: A gate shows no fringe, so it is not the gate it should be.
    """
    if not isinstance(device, ExchangeDevice):
        raise TypeError(f"device must be an ExchangeDevice. Got {type(device).__name__}.")
    if not isinstance(sampler, cirq.Sampler):
        raise TypeError(f"sampler must be a cirq.Sampler. Got {type(sampler).__name__}.")
    repetitions = whole_number("repetitions", repetitions, 1, 10**8)
    sweep = np.linspace(0, 2, whole_number("points", points, 3, 10_000), endpoint=False)
    pairs = {pair: dict(gates) for pair, gates in device.pairs.items()}
    jobs = [(pair, name) for pair in pairs for name in device.entanglers(*pair)]
    for pair, name in progress(jobs, "Calibrating phases"):
        gate, fringes = pairs[pair][name], _FRINGES[name]
        shifts = [_shift(device, sampler, pair, name, f, sweep, repetitions) for f in fringes]
        phases = np.linalg.solve([fringe.weights for fringe in fringes], shifts)
        phases += [gate.drive.get(key, 0.0) for key in STATIC_PHASES[name]]
        if name == "b" and math.cos(phases[0]) < 0:
            phases += math.pi
        found = {key: math.remainder(z, math.tau) for key, z in zip(STATIC_PHASES[name], phases)}
        pairs[pair][name] = dataclasses.replace(gate, drive={**gate.drive, **found})
    return ExchangeDevice(device.qubits, pairs)


def _shift(
    device: ExchangeDevice,
    sampler: cirq.Sampler,
    pair: Pair,
    name: str,
    fringe: _Fringe,
    sweep: np.ndarray,
    repetitions: int,
) -> float:
    """Returns how far a measured fringe lags the ideal one. `sweep` holds φ in half turns."""
    read, other = pair[fringe.read], pair[1 - fringe.read]
    start = [cirq.X(pair[fringe.prepared]) ** 0.5, GATES[name].on(*pair)]
    circuits = [cirq.Circuit(start, cirq.Z(read) ** turn, cirq.X(read) ** 0.5) for turn in sweep]
    states = [c.final_state_vector(qubit_order=(read, other)) for c in circuits]
    ideal = [abs(state[2 + fringe.other]) ** 2 for state in states]
    played = [track_frames(c + cirq.measure(read, other, key="m"), device) for c in circuits]
    measured = [
        np.all(result.measurements["m"] == (1, fringe.other), axis=1).mean()
        for (result,) in sampler.run_batch(played, repetitions=repetitions)
    ]
    wave = np.exp(1j * np.pi * sweep)
    ratio = (wave @ measured) / (wave @ ideal)
    if abs(ratio) < _LEAST_CONTRAST:
        raise ValueError(
            f"The Ramsey fringe of {name} on ({pair[0]}, {pair[1]}) needs {_LEAST_CONTRAST:.0%} of "
            f"its ideal contrast. Got {abs(ratio):.0%}. Check the gate's amplitude and length."
        )
    return float(np.angle(ratio))
