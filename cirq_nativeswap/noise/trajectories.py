"""Sampling noisy steps on qsim, one state-vector trajectory for each repetition."""

import cirq
import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.noise.model import operations
from cirq_nativeswap.noise.records import Action, ReadoutGate, RecordedChannel, bits_of

#: 8 GiB in single precision.
MAX_QUBITS = 30
# Amplitudes simulated between two updates of the progress bar, summed over repetitions.
_CHUNK_AMPLITUDES = 2**23


def sample_trajectories(
    actions: list[Action], table: np.ndarray, prng: np.random.RandomState
) -> None:
    """Fills the columns of some actions in every row of a table."""
    qubits = {qubit for action in actions for qubit in action.step.qubits}
    if len(qubits) > MAX_QUBITS:
        raise ValueError(
            f"Noisy sampling reaches {MAX_QUBITS} qubits that interact. Got {len(qubits)}."
        )
    circuit, readouts = _circuit(actions)
    try:
        import qsimcirq
    except ImportError as error:
        raise ImportError(
            f"Sampling these {len(qubits)} qubits needs qsim: pip install qsimcirq."
        ) from error
    # Not `denormals_are_zeros`: qsim leaves that on for the whole thread, which breaks Qiskit.
    options = qsimcirq.QSimOptions(max_fused_gate_size=3)
    simulator = qsimcirq.QSimSimulator(options, seed=prng, circuit_memoization_size=1)
    chunk = max(1, _CHUNK_AMPLITUDES >> len(qubits))
    for start in progress(range(0, len(table), chunk), "Trajectories"):
        rows = table[start : start + chunk]
        measured = simulator.run(circuit, repetitions=len(rows)).measurements
        for readout in readouts:
            true = np.zeros(len(rows), int)
            for column in readout.columns:
                true = 2 * true + measured[str(column)][:, 0]
            thresholds = readout.confusion.cumsum(axis=1)[true, :-1]
            read = (prng.random_sample((len(rows), 1)) >= thresholds).sum(axis=1)
            rows[:, readout.columns] = bits_of(read, len(readout.columns))


def _circuit(actions: list[Action]) -> tuple[cirq.Circuit, list[ReadoutGate]]:
    """Returns a circuit with an ideal measurement for each column, and the readouts to apply."""
    ops: list[cirq.Operation] = []
    last: list[cirq.Operation] = []
    readouts = []
    for step, guard in actions:
        if guard is not None or isinstance(step.gate, RecordedChannel):
            raise ValueError(
                "qsim runs neither classical control nor channels with keys, and the density "
                f"matrix holds 12 qubits at once. Got {step.op}."
            )
        if isinstance(step.gate, ReadoutGate):
            readouts.append(step.gate)
            for qubit, column in zip(step.qubits, step.gate.columns):
                (last if step.terminal else ops).append(cirq.measure(qubit, key=str(column)))
        else:
            ops += [op.untagged for op in operations(step)]
    circuit = cirq.Circuit(ops) + cirq.Circuit(last)
    if names := cirq.parameter_names(circuit):
        raise ValueError(f"The circuit needs a value for {', '.join(sorted(names))}.")
    return circuit, readouts
