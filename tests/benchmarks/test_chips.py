import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cirq_nativeswap as ns
from benchmarks import chips


def test_the_used_qubits_alone_have_the_noise_of_the_whole_chip():
    backend, circuit = FakeManilaV2(), QuantumCircuit(5, 3)
    circuit.x([2, 3])
    circuit.cx(3, 2)
    for _ in range(41):  # Meanwhile qubit 2 idles.
        circuit.cx(3, 4)
    circuit.cx(3, 2)
    circuit.measure([4, 2, 3], range(3))
    whole = AerSimulator.from_backend(backend, method="density_matrix", seed_simulator=1)
    counts = whole.run(chips.scheduled(circuit, backend.target), shots=chips.SHOTS).result()
    wanted = [counts.get_counts().get(f"{k:03b}", 0) / chips.SHOTS for k in range(8)]
    got = chips._distribution(chips.sample(circuit, backend.target)["c"])
    np.testing.assert_allclose(got, wanted, atol=0.01)
    assert 0.3 < got[7] < 0.8


def test_both_of_qiskits_routes_measure_the_same_distribution():
    _, sources = chips._qaoa_for_qiskit(ns.sk_problem(5, seed=1), 0.3)
    for source in sources:
        counts = AerSimulator(seed_simulator=0).run(source, shots=20_000).result().get_counts()
        got = [counts.get(f"{k:05b}", 0) / 20_000 for k in range(32)]
        np.testing.assert_allclose(got, chips._ideal(sources[0]), atol=0.01)


def test_fidelity_is_one_for_ideal_samples_and_zero_for_random_ones():
    ideal = np.array([0, 0.5, 0, 0.5])
    assert chips.fidelity(ideal, np.array([[1, 0], [1, 1]])) == pytest.approx(1)
    assert chips.fidelity(ideal, np.array(list(np.ndindex(2, 2)))) == pytest.approx(0)
