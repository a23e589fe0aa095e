import functools

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.mitigation.distribution import _inverted
from tests.misreading import misreading

a, b, c = cirq.LineQubit.range(3)
DEVICE = ns.CZDevice.line(3)
CHIP = misreading(DEVICE, [0.02, 0.05, 0.03], [0.2, 0.12, 0.25])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_against_the_whole_inverse_matrix(seed):
    rng = np.random.default_rng(seed)
    factors, spread = rng.uniform(0.5, 0.99, 4), rng.normal(size=(4, 4)) / 100
    seen = np.sort(rng.choice(16, rng.integers(1, 17), replace=False))
    counts, covariance = rng.integers(1, 50, len(seen)), spread @ spread.T

    def inverse(factors):
        parts = [np.array([[1 + f, 1 - f], [1 - f, 1 + f]]) / 2 for f in factors]
        return np.linalg.inv(functools.reduce(np.kron, parts))[np.ix_(seen, seen)]

    shares = counts / counts.sum()
    wanted = inverse(factors) @ shares
    slopes = np.transpose(
        [(inverse(factors + step) @ shares - wanted) / 1e-7 for step in 1e-7 * np.eye(4)]
    )
    variance = (inverse(factors) ** 2 @ shares - wanted**2) / counts.sum()
    found = _inverted(seen[:, None] >> np.arange(3, -1, -1) & 1, counts, factors, covariance)
    assert found[0] == pytest.approx(wanted)
    assert found[1] == pytest.approx(variance + np.diag(slopes @ covariance @ slopes.T), rel=1e-4)


def test_sixty_qubits():
    device, qubits = ns.CZDevice.line(60), cirq.LineQubit.range(60)
    circuit = cirq.Circuit(
        cirq.ry(np.pi / 3).on(qubits[0]), cirq.CNOT(*qubits[:2]), cirq.X.on_each(qubits[30:]),
        cirq.measure(*qubits, key="m"),
    )  # fmt: skip
    program = ns.compile_circuit(circuit, device, initial_mapping={q: q for q in qubits})
    chip = ns.noisy_sampler(misreading(device, 0.01, 0.03))
    wanted = {start + "0" * 28 + "1" * 30: p for start, p in (("00", 0.75), ("11", 0.25))}
    raw, found = (
        ns.estimate_distribution(program, chip, 3000, mitigate_readout=flag)
        for flag in (False, True)
    )
    assert ns.experiments.total_variation_distance(raw.probabilities, wanted) > 0.6
    assert list(found.probabilities)[:2] == list(wanted)
    assert sum(found.probabilities.values()) == pytest.approx(1)
    assert min(found.probabilities.values()) == 0
    for bits, chance in wanted.items():
        assert abs(found.probabilities[bits] - chance) < 3 * found.stderrs[bits] < 0.15
    with pytest.raises(ValueError, match="60 bits takes up to 100,000 repetitions. Got 100,001"):
        ns.estimate_distribution(program, chip, 100_001, mitigate_readout=True)


def test_a_parity_network_is_mitigated_before_it_is_decoded():
    program = ns.compile_qaoa(ns.sk_problem(3), DEVICE, [0.4], [-0.3], strategy="parity")
    ideal = program.decode(cirq.Simulator(seed=0).run(program.circuit, repetitions=50_000))
    raw, found = (
        ns.estimate_distribution(program, ns.noisy_sampler(CHIP), 50_000, mitigate_readout=flag)
        for flag in (False, True)
    )
    distance = ns.experiments.total_variation_distance
    assert distance(found.probabilities, ideal) < 0.02 < 0.1 < distance(raw.probabilities, ideal)


def test_keys_in_order_and_a_controlling_bit_as_it_is():
    circuit = cirq.Circuit(
        cirq.X(a), cirq.measure(a, key="c_2"), cirq.Z(b).with_classical_controls("c_2"),
        cirq.measure(b, c, key="c_10", invert_mask=(False, True)),
    )  # fmt: skip
    program = ns.compile_circuit(circuit, DEVICE, initial_mapping={a: a, b: b, c: c})
    found = ns.estimate_distribution(program, ns.noisy_sampler(CHIP), 50_000, mitigate_readout=True)
    assert [found.probabilities[x] for x in ("101", "001")] == pytest.approx([0.8, 0.2], abs=0.015)


def test_bad_programs():
    with pytest.raises(TypeError, match="compile_qaoa returns. Got Circuit"):
        ns.estimate_distribution(cirq.Circuit(), cirq.Simulator())
    with pytest.raises(ValueError, match="must measure something"):
        ns.estimate_distribution(
            ns.compile_circuit(cirq.Circuit(cirq.X(a)), DEVICE), cirq.Simulator()
        )
