import math

import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.experiments.coherence_limits import coherence_limit, success_gain

A, B = cirq.LineQubit.range(2)
PAPER = {
    "standard_error": 0.037,
    "optimized_error": 0.033,
    "swaps": 14,
    "saved_ns": 630,
    "qubits": 8,
    "t1_ns": 75_000,
    "t2_ns": 75_000,
}


def test_the_limit_is_the_infidelity_of_qiskits_relaxation_channel():
    info = pytest.importorskip("qiskit.quantum_info")
    times = {A: (3000, 1000), B: (2000, 3500)}
    qubits = {q: ns.QubitCalibration(pulse_ns=30, t1_ns=a, t2_ns=b) for q, (a, b) in times.items()}
    device = ns.AQTDevice(qubits, {(A, B): {"cz": ns.GateCalibration(200)}})
    channels = []
    for t1, t2 in times.values():
        damp = cirq.amplitude_damp(1 - math.exp(-230 / t1))
        dephase = cirq.phase_damp(1 - math.exp(230 / t1 - 460 / t2))
        channels.append(info.Kraus(list(cirq.kraus(damp))) & info.Kraus(list(cirq.kraus(dephase))))
    limit = coherence_limit(cirq.Circuit(cirq.X(A) ** 0.5, cirq.CZ(A, B)), device)
    assert limit == pytest.approx(1 - info.average_gate_fidelity(channels[0] ^ channels[1]))


def test_gokhales_examples():
    assert success_gain(**PAPER) == pytest.approx(1.21, abs=0.005)
    assert success_gain(**PAPER | {"swaps": 10, "saved_ns": 0}) == pytest.approx(1.04, abs=0.005)
    assert success_gain(**PAPER | {"saved_ns": 1e9}) == math.inf


@pytest.mark.parametrize("bad", [{"standard_error": 1}, {"t2_ns": 0}, {"swaps": -1}, {"qubits": 0}])
def test_bad_values(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        success_gain(**PAPER | bad)
