"""The sampler against Cirq's own simulation of `with_noise`, and against closed forms."""

import collections
import concurrent.futures
import dataclasses
import pickle
import sys

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap._sampling import run_circuits
from cirq_nativeswap.devices.exchange import GATES
from cirq_nativeswap.noise import CoherentErrors, DeviceNoiseModel, density, noisy_sampler

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
X90 = cirq.X**0.5


def worsened(device):
    """Makes every error large, and different on each qubit."""
    qubits = {
        q: dataclasses.replace(
            own,
            t1_ns=3000 + 900 * q.x,
            t2_ns=2500,
            pulse_error=0.04,
            readout_error_0=0.03 + 0.02 * q.x,
            readout_error_1=0.15,
            readout_ns=400,
        )
        for q, own in device.qubits.items()
    }
    pairs = {
        pair: {name: dataclasses.replace(gate, error=0.3) for name, gate in gates.items()}
        for pair, gates in device.pairs.items()
    }
    return type(device)(qubits, pairs)


FAMILIES = [
    (
        worsened(ns.AQTDevice.ring(4, ("cz", "cs", "cphase"))),
        [cirq.CZ, cirq.CZ**0.5, cirq.CZ**-0.3],
    ),
    (worsened(ns.CRDevice.line(4)), [ns.EchoedCRGate(1), ns.EchoedCRGate(-1), ns.CRGate(0.3)]),
    (worsened(ns.ExchangeDevice.line(4, tuple(GATES))), list(GATES.values())),
]
DEVICE = FAMILIES[0][0]


def random_circuit(device, entanglers, rng, length, dynamic):
    ops, keys = [X90.on_each(QUBITS[:3])], []
    for _ in range(length):
        qubit, kind = QUBITS[rng.integers(4)], rng.integers(9 if dynamic else 6)
        pair = list(device.pairs)[rng.integers(len(device.pairs))]
        if kind < 2:
            ops += [cirq.rz(rng.normal())(qubit), X90(qubit)]
        elif kind < 5:
            ops.append(entanglers[rng.integers(len(entanglers))](*pair))
        elif kind == 5:
            ops.append([cirq.wait(qubit, nanos=300), cirq.reset(qubit)][rng.integers(2)])
        elif kind == 6 and len(keys) < 2:
            keys.append(f"k{rng.integers(2)}")
            ops.append(cirq.measure(qubit, key=keys[-1], invert_mask=(bool(rng.integers(2)),)))
        elif keys:
            op = [X90(qubit), entanglers[0](*pair)][rng.integers(2)]
            ops.append(op.with_classical_controls(keys[rng.integers(len(keys))]))
    return cirq.Circuit(ops, cirq.measure(C, A, D, key="z", invert_mask=(True, False)))


def reference(noisy):
    """Returns P(records), by following every outcome with Kraus operators on the full matrix."""
    qubits = sorted(noisy.all_qubits())
    n = len(qubits)

    def apply(kraus, op, rho):
        axes = [qubits.index(q) for q in op.qubits]
        shaped = [k.reshape((2,) * 2 * len(axes)).astype(complex) for k in kraus]
        return sum(
            cirq.targeted_left_multiply(
                k.conj(), cirq.targeted_left_multiply(k, rho, axes), [n + a for a in axes]
            )
            for k in shaped
        )

    branches = {(): cirq.one_hot(index=(0,) * 2 * n, shape=(2,) * 2 * n, dtype=complex)}
    for op in noisy.all_operations():
        new = collections.defaultdict(int)
        for history, rho in branches.items():
            if not cirq.is_measurement(op):
                runs = all(any(dict(history)[str(c.key)]) for c in op.classical_controls)
                new[history] = (
                    apply(cirq.kraus(op.without_classical_controls()), op, rho) if runs else rho
                )
                continue
            outcomes = list(np.ndindex((2,) * len(op.qubits)))
            for index, true in enumerate(outcomes):
                projected = apply([np.diag(np.eye(len(outcomes))[index])], op, rho)
                for read in outcomes:
                    chance = 1.0
                    for i in range(len(true)):
                        chance *= op.gate.confusion_map.get((i,), np.eye(2))[true[i], read[i]]
                    bits = tuple(int(b ^ m) for b, m in zip(read, op.gate.full_invert_mask()))
                    if chance:
                        new[(*history, (op.gate.key, bits))] += chance * projected
        branches = new
    return {h: np.trace(rho.reshape(2**n, -1)).real for h, rho in branches.items()}


def in_circuit_order(chances, circuit):
    keys = [op.gate.key for op in circuit.all_operations() if cirq.is_measurement(op)]
    found = {}
    for history, chance in chances.items():
        left = {key: [bits for k, bits in history if k == key] for key in keys}
        found[sum((left[key].pop(0) for key in keys), ())] = chance
    return [found.get(bits, 0) for bits in np.ndindex((2,) * len(next(iter(found))))]


def frequencies(result, circuit):
    left = {key: list(rows.transpose(1, 0, 2)) for key, rows in result.records.items()}
    keys = [op.gate.key for op in circuit.all_operations() if cirq.is_measurement(op)]
    bits = np.hstack([left[key].pop(0) for key in keys]).astype(int)
    values = bits @ (1 << np.arange(bits.shape[1]))[::-1]
    return np.bincount(values, minlength=2 ** bits.shape[1]) / len(bits)


def assert_sampled_from(result, circuit, chances):
    sigma = np.sqrt((chances * (1 - chances) + 1 / result.repetitions) / result.repetitions)
    assert np.all(np.abs(frequencies(result, circuit) - chances) < 4.5 * sigma)


@settings(max_examples=24)
@given(st.sampled_from(FAMILIES), st.integers(0, 10**6), st.booleans(), st.booleans())
def test_matches_the_noise_model(family, seed, dynamic, with_coherent):
    circuit = random_circuit(*family, np.random.default_rng(seed), 12, dynamic)
    coherent = CoherentErrors(seed=seed).scaled(5) if with_coherent else None
    sampler = noisy_sampler(family[0], coherent=coherent, seed=seed)
    noisy = circuit.with_noise(DeviceNoiseModel(family[0], coherent=coherent))
    chances = sampler.probabilities(circuit)
    np.testing.assert_allclose(chances, in_circuit_order(reference(noisy), circuit), atol=1e-10)
    assert_sampled_from(sampler.run(circuit, repetitions=20_000), circuit, chances)


def perfect(n):
    qubits = cirq.LineQubit.range(n)
    pairs = {pair: {"cz": ns.GateCalibration(200)} for pair in zip(qubits, qubits[1:])}
    return ns.AQTDevice(dict.fromkeys(qubits, ns.QubitCalibration(pulse_ns=30)), pairs)


def hadamard(qubit):
    return [cirq.S(qubit), X90(qubit), cirq.S(qubit)]


def ghz(qubits):
    links = ([hadamard(b), cirq.CZ(a, b), hadamard(b)] for a, b in zip(qubits, qubits[1:]))
    return cirq.Circuit(hadamard(qubits[0]), links)


def test_without_errors_it_is_the_ideal_simulator():
    circuit = random_circuit(perfect(4), [cirq.CZ], np.random.default_rng(0), 40, False)
    ops = [op for op in circuit.all_operations() if cirq.has_unitary(op)]
    ideal = abs(cirq.Circuit(ops).final_state_vector(qubit_order=[B, D, A, C])) ** 2
    measured = cirq.Circuit(ops, cirq.measure(B, D, A, C))
    np.testing.assert_allclose(noisy_sampler(perfect(4)).probabilities(measured), ideal, atol=1e-9)


def test_a_sweep_gives_each_point_the_noise_of_its_own_length():
    t = sympy.Symbol("t")
    flip = [X90(A), X90(A)]
    circuit = cirq.Circuit(flip, cirq.wait(A, nanos=t), cirq.Z(A) ** t, cirq.measure(A, key="m"))
    own = ns.QubitCalibration(pulse_ns=1e-3, t1_ns=1000)
    sampler = noisy_sampler(ns.AQTDevice({A: own}, {}))
    for result in sampler.run_sweep(circuit, cirq.Points("t", [0, 500, 2000]), 4000):
        left = np.exp(-result.params["t"] / 1000)
        assert sampler.probabilities(circuit, result.params)[1] == pytest.approx(left, abs=1e-5)
        assert result.measurements["m"].mean() == pytest.approx(left, abs=0.03)


def test_readout_errs_before_inversion_and_leaves_the_qubit_alone():
    own = ns.QubitCalibration(pulse_ns=30, readout_error_0=0.1, readout_error_1=0.3)
    circuit = cirq.Circuit(cirq.measure(A, key="a", invert_mask=(True,)), cirq.measure(A, key="b"))
    chances = noisy_sampler(ns.AQTDevice({A: own}, {})).probabilities(circuit)
    np.testing.assert_allclose(chances, np.kron([0.1, 0.9], [0.9, 0.1]))


@pytest.mark.parametrize("method", ["density_matrix", "qsim"])
def test_a_joint_confusion_map_follows_the_readout_error(method):
    if method == "qsim":
        pytest.importorskip("qsimcirq")
    confusion = np.random.default_rng(0).dirichlet([0.5] * 4, 4)
    prepare = [X90(A), X90(A)]
    plain = noisy_sampler(DEVICE).probabilities(cirq.Circuit(prepare, cirq.measure(B, A)))
    measure = cirq.measure(A, B, key="m", confusion_map={(1, 0): confusion}, invert_mask=(True,))
    circuit = cirq.Circuit(prepare, measure)
    expected = (plain @ confusion).reshape(2, 2).T[::-1].ravel()
    np.testing.assert_allclose(noisy_sampler(DEVICE).probabilities(circuit), expected)
    result = noisy_sampler(DEVICE, method=method).run(circuit, repetitions=3000)
    assert_sampled_from(result, circuit, expected)


def test_keyed_channels_sympy_conditions_and_sub_circuits():
    coin = cirq.MixedUnitaryChannel([(0.7, np.eye(2)), (0.3, cirq.unitary(cirq.X))], key="c")
    copy = cirq.FrozenCircuit(X90(B).with_classical_controls(sympy.Symbol("c") > 0))
    circuit = cirq.Circuit(
        coin(A), cirq.CircuitOperation(copy, repetitions=2), cirq.measure(A, B, key="m")
    )
    sampler = noisy_sampler(perfect(2))
    np.testing.assert_allclose(sampler.probabilities(circuit), [0.7, 0, 0, 0.3], atol=1e-12)
    records = sampler.run(circuit, repetitions=200).measurements
    assert np.array_equal(records["m"], np.repeat(records["c"], 2, axis=1))
    assert np.abs(np.diff(records["c"][:, 0])).sum() > 40  # Shots are not grouped by history.


def test_many_rounds_of_measurement_can_be_sampled(monkeypatch):
    circuit = cirq.Circuit([X90(A), cirq.measure(A, key="m")] for _ in range(40))
    sampler = noisy_sampler(perfect(1))
    records = sampler.run(circuit, repetitions=50).records["m"]
    assert records.shape == (50, 40, 1) and 0.45 < records.mean() < 0.55
    with pytest.raises(ValueError, match="measured bits must be from 1 to 24. Got 40"):
        sampler.probabilities(circuit)
    monkeypatch.setattr(density, "MAX_HISTORIES", 8)
    with pytest.raises(ValueError, match="up to 8 histories"):
        sampler.probabilities(circuit[:12])


def test_only_qubits_in_use_at_one_time_count():
    qubits = cirq.LineQubit.range(60)
    sampler = noisy_sampler(perfect(60), method="density_matrix")
    ends = sampler.probabilities(ghz(qubits) + cirq.measure(qubits[0], qubits[-1]))
    np.testing.assert_allclose(ends, [0.5, 0, 0, 0.5], atol=1e-12)
    pairs = cirq.Circuit(ghz(qubits[i : i + 2]).all_operations() for i in range(0, 60, 2))
    bits = sampler.run(pairs + cirq.measure(*qubits, key="m"), repetitions=99).measurements["m"]
    assert np.array_equal(bits[:, ::2], bits[:, 1::2])
    assert len({tuple(row) for row in bits}) == 99


def test_seeds():
    circuit = ghz(QUBITS) + cirq.measure(*QUBITS, key="m")
    sampler = noisy_sampler(DEVICE, coherent=CoherentErrors(), seed=5)
    twin = pickle.loads(pickle.dumps(sampler))
    first = sampler.run(circuit, repetitions=50)
    assert first == twin.run(circuit, repetitions=50) != sampler.run(circuit, repetitions=50)

    def run(executor):
        options = {"seed": 0, "executor": executor, "description": ""}
        return run_circuits(noisy_sampler(DEVICE), [circuit] * 2, [50, 50], **options)

    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        spread = run(pool)
    assert spread == run(None) and spread[0] != spread[1]


def test_no_repetitions_keep_the_shape():
    result = noisy_sampler(DEVICE).run(cirq.Circuit(cirq.measure(A, B, key="m")), repetitions=0)
    assert result.records["m"].shape == (0, 1, 2)


@pytest.mark.parametrize(
    "ops, message",
    [
        ([cirq.SWAP(A, B), cirq.measure(A)], "not native"),
        ([cirq.CZ(A, C), cirq.measure(A)], "not coupled"),
        ([cirq.SWAP(C, D), cirq.measure(A)], "not native"),
        ([X90(A)], "no measurements"),
        ([cirq.Z(A) ** sympy.Symbol("t"), cirq.measure(A)], "needs a value for t"),
        ([cirq.CZ(A, B) ** sympy.Symbol("t"), cirq.measure(A)], "depends on t"),
        ([X90(A).with_classical_controls("k"), cirq.measure(A)], "'k' before it is measured"),
        ([cirq.measure(A, key="k"), cirq.measure(A, B, key="k")], "k has 1, then 2"),
    ],
)
def test_bad_circuits(ops, message):
    with pytest.raises(ValueError, match=message):
        noisy_sampler(DEVICE).run(cirq.Circuit(ops))


def test_bad_arguments():
    with pytest.raises(TypeError, match="device must be"):
        noisy_sampler("aqt")
    with pytest.raises(TypeError, match="coherent must be"):
        noisy_sampler(DEVICE, coherent=0.1)
    with pytest.raises(ValueError, match="method must be"):
        noisy_sampler(DEVICE, method="mps")
    with pytest.raises(TypeError, match="circuit must be"):
        noisy_sampler(DEVICE).run([X90(A)])


def wide(n):
    """All qubits are in use at once, and the ideal result is all ones."""
    qubits = cirq.LineQubit.range(n)
    layers = [[cirq.CZ(a, b) for a, b in zip(qubits[i::2], qubits[i + 1 :: 2])] for i in (0, 1)]
    turn = X90.on_each(qubits)
    return cirq.Circuit(turn, layers * 2, turn, cirq.measure(*qubits, key="m"))


def test_size_limits(monkeypatch):
    with pytest.raises(ValueError, match="12 qubits at once. This circuit has 16"):
        noisy_sampler(perfect(16)).probabilities(wide(16))
    with pytest.raises(ValueError, match="reaches 30 qubits that interact. Got 40"):
        noisy_sampler(perfect(40)).run(wide(40))
    controlled = wide(16) + X90(A).with_classical_controls("m")
    with pytest.raises(ValueError, match="neither classical control"):
        noisy_sampler(perfect(16)).run(controlled)
    monkeypatch.setitem(sys.modules, "qsimcirq", None)
    with pytest.raises(ImportError, match="pip install qsimcirq"):
        noisy_sampler(perfect(16)).run(wide(16))


@pytest.mark.parametrize("family", FAMILIES)
def test_qsim_samples_the_exact_distribution(family):
    pytest.importorskip("qsimcirq")
    circuit = random_circuit(*family, np.random.default_rng(1), 10, False)
    lopsided = cirq.KrausChannel([np.kron(k, np.eye(2)) for k in cirq.kraus(cirq.bit_flip(0.9))])
    circuit.insert(len(circuit) - 1, [lopsided(C, A), lopsided(B, D)])
    circuit.insert(4, cirq.measure(B, key="early", invert_mask=(True,)))
    sampler = noisy_sampler(family[0], coherent=CoherentErrors().scaled(5), method="qsim")
    result = sampler.run(circuit, repetitions=4000)
    assert_sampled_from(result, circuit, sampler.probabilities(circuit))


def test_sixteen_qubits_run_on_qsim():
    pytest.importorskip("qsimcirq")
    device, circuit = ns.AQTDevice.line(16), wide(16)
    bits = noisy_sampler(device).run(circuit, repetitions=150).measurements["m"]
    narrow = noisy_sampler(ns.AQTDevice.line(7)).probabilities(wide(7)).reshape(8, 2, 8)
    assert 1 - bits[:, 2:-2].mean() == pytest.approx(narrow[:, 0].sum(), abs=0.018)
    assert narrow[:, 0].sum() > 0.03


def test_qsim_leaves_the_floating_point_mode_alone():
    pytest.importorskip("qsimcirq")
    device = ns.AQTDevice.line(2)
    circuit = cirq.Circuit(cirq.CZ(*device.qubits), cirq.measure(*device.qubits, key="m"))
    ns.noisy_sampler(device, method="qsim").run(circuit)
    assert np.float64(1e-300) * 1e-10 > 0
