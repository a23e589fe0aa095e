"""Process tomography, as in section II of Earnest et al., Phys. Rev. Research 3, 043088 (2021)."""

import itertools
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED, run_circuits
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.experiments.cliffords import KEY, ideal_action, ideal_operations, tracked_for
from cirq_nativeswap.experiments.decay import Measured

_X90 = cirq.X**0.5
#: The pulses that take |0⟩ to |0⟩, |1⟩, |+⟩ and |+i⟩.
_PREPARATIONS = [[], [_X90, _X90], [_X90, cirq.S], [_X90, cirq.Z]]
#: The pulses that take X, Y and Z to Z.
_ROTATIONS = [[cirq.S, _X90], [_X90], []]
#: I, X, Y and Z as sums of the four prepared states.
_PAULIS_FROM_STATES = np.array([[1, 1, 0, 0], [-1, -1, 2, 0], [-1, -1, 0, 2], [1, -1, 0, 0]])
#: `[p, 2 · b + k]` is what bit k in basis b adds to the mean of Pauli p. Every basis measures I.
_PAULIS_FROM_BITS = np.vstack([np.full(6, 1 / 3), np.kron(np.eye(3), [1, -1])])
#: Readout cannot be undone if it shrinks some difference between distributions below this.
_LEAST_CONTRAST = 0.05


def process_fidelity(
    gate: cirq.AbstractCircuit,
    device: NativeDevice,
    sampler: cirq.Sampler,
    *,
    repetitions: int = 2048,
    seed: int = 0,
    executor: Executor | None = None,
) -> Measured:
    """Measures how close any two-qubit gate comes to its own unitary, by process tomography.

    Each qubit starts in |0⟩, |1⟩, |+⟩ or |+i⟩ and is measured along X, Y or Z: 144 circuits. Four
    more measure the readout errors, which are divided out. Linear inversion gives the gate's Pauli
    transfer matrix R, and with that of the unitary, R₀, the fidelity is `Tr(R₀ᵀ R)/16`.

    The error bar is the shot noise of all 148 circuits, which can take the value above 1. Unlike
    in `interleaved_rb`, errors of the pulses that prepare and measure count against the gate.

    Args:
        gate: A native circuit on two qubits, which is run exactly as given. Noise channels in it
            count as errors.
        device: The chip that it is native to.
        sampler: What runs the circuits.
        repetitions: Shots for each circuit.
        seed: Mixed into a simulator's seed for each circuit.
        executor: Spreads the circuits over its workers.

    Raises:
        ValueError: The gate is not a native circuit on two qubits, or readout tells too little.
    """
    ops = ideal_operations("The gate", gate, device)
    qubits = sorted(gate.all_qubits())
    if len(qubits) != 2:
        raise ValueError(f"The gate must act on two qubits. Got {len(qubits)}.")
    repetitions = whole_number("repetitions", repetitions, 2, MAX_REPETITIONS)
    circuits = _circuits(gate, *qubits)
    results = run_circuits(
        sampler,
        tracked_for(sampler, circuits, device),
        [repetitions] * len(circuits),
        seed=whole_number("seed", seed, 0, MAX_SEED),
        executor=executor,
        description="Process tomography",
    )
    shots = (result.measurements[KEY] for (result,) in results)
    seen = np.array([np.bincount(2 * s[:, 0] + s[:, 1], minlength=4) for s in shots]) / repetitions

    # Each row of `confusion` is what one bit string reads as.
    confusion, measured = seen[:4], seen[4:]
    if np.linalg.svd(confusion, compute_uv=False)[-1] < _LEAST_CONTRAST:
        raise ValueError(
            f"The readout of {qubits[0]} and {qubits[1]} hardly tells the four bit strings apart. "
            f"Got them right with the probabilities {confusion.diagonal().round(2).tolist()}."
        )
    inverse = np.linalg.inv(confusion)
    corrected, weights = measured @ inverse, _weights(ideal_action(ops, qubits))
    # The derivative of the fidelity by each frequency carries the shot noise through.
    slopes = weights @ inverse.T
    slopes = np.vstack([-corrected.T @ slopes, slopes])
    centred = slopes - (slopes * seen).sum(axis=1, keepdims=True)
    variance = (seen * centred**2).sum() / (repetitions - 1)
    return Measured(float((weights * corrected).sum()), float(np.sqrt(variance)))


def _circuits(gate: cirq.AbstractCircuit, a: cirq.Qid, b: cirq.Qid) -> list[cirq.Circuit]:
    """Returns the four bit strings alone, then the gate from each state into each basis."""

    def layers(choices: list[Any]) -> list[cirq.Circuit]:
        return [
            cirq.Circuit([g(a) for g in first], [g(b) for g in second])
            for first, second in itertools.product(choices, repeat=2)
        ]

    # A wait of no length keeps a qubit from running ahead of the other.
    barrier = cirq.Moment(cirq.wait(a, b, nanos=0))
    measurement = cirq.Moment(cirq.measure(a, b, key=KEY))
    bodies = [list(bits) for bits in layers(_PREPARATIONS[:2])] + [
        [*before, barrier, *gate, barrier, *after]
        for before, after in itertools.product(layers(_PREPARATIONS), layers(_ROTATIONS))
    ]
    return [cirq.Circuit.from_moments(*body, measurement) for body in bodies]


def _weights(ideal: np.ndarray) -> np.ndarray:
    """Returns what each outcome's probability in each of the 144 circuits adds to the fidelity."""
    states, bits = _PAULIS_FROM_STATES / 2, _PAULIS_FROM_BITS.reshape(4, 3, 2)
    # Outputs p, q and inputs r, s; states i, j; bases m, n; bits k, l.
    return np.einsum(
        "pqrs,ri,sj,pmk,qnl->ijmnkl", ideal.reshape(4, 4, 4, 4) / 16, states, states, bits, bits
    ).reshape(144, 4)
