"""Predictions against the exact density matrix, state vectors and QAOA's closed form."""

import dataclasses
import warnings

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.averaging.readout_flips import unflipped
from cirq_nativeswap.devices.exchange import GATES
from cirq_nativeswap.propagation import means as engine
from tests.qaoa_reference import all_bits, exact_energies, exact_probabilities, weighted

A, B, C, D = cirq.LineQubit.range(4)
X, Y, Z = cirq.X, cirq.Y, cirq.Z
X90 = X**0.5

pytestmark = pytest.mark.filterwarnings("ignore:Static ZZ")


def with_zz(device, **changes):
    """Adds static ZZ, and makes T1, T2 and the readout poor and uneven."""
    qubits = {
        q: dataclasses.replace(
            calibration,
            t1_ns=20_000 + 3000 * q.x,
            t2_ns=15_000,
            readout_error_0=0.01 + 0.003 * q.x,
            readout_error_1=0.06,
            readout_ns=300,
            **changes,
        )
        for q, calibration in device.qubits.items()
    }
    return type(device)(qubits, device.pairs, static_zz_ghz=dict.fromkeys(device.pairs, 4e-5))


FAMILIES = {
    "AQT": lambda n: ns.AQTDevice.line(n, ("cz", "cs", "cphase")),
    "CZ": ns.CZDevice.line,
    "CR": ns.CRDevice.line,
    "exchange": lambda n: ns.ExchangeDevice.line(n, tuple(GATES)),
    "√iSWAP": lambda n: ns.ExchangeDevice.line(n, ("sqrt_iswap",)),
}
LINE = with_zz(FAMILIES["AQT"](5))


@pytest.fixture
def truncating(monkeypatch):
    """Makes small circuits take the way of large ones."""
    monkeypatch.setattr(engine, "_FEW_WIRES", 0)


def random_circuit(n, rng, gates):
    qubits = cirq.LineQubit.range(n)
    ops = [cirq.ry(rng.normal())(q) for q in qubits]
    for _ in range(gates):
        a, b = rng.permutation(qubits[rng.integers(n - 1) :][:3])[:2]
        gate = [cirq.CX, cirq.ZZ, cirq.ISWAP][rng.integers(3)] ** [1, rng.random()][rng.integers(2)]
        ops += [gate(a, b), cirq.rx(rng.normal())(a)]
    return cirq.Circuit(ops)


def exact_energy(program, sampler, circuit=None, flips=None):
    chances = sampler.probabilities(circuit or program.circuit)
    [key] = program.circuit.all_measurement_key_names()
    every = cirq.ResultDict(measurements={key: all_bits(len(chances).bit_length() - 1)})
    return chances @ program.energies(cirq.ResultDict(records=unflipped(every, flips or {})))


@pytest.mark.filterwarnings("ignore:The bound is too wide")
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=2)
@given(seed=st.integers(0, 9999))
def test_the_noisy_samplers_exact_means_lie_within_the_bound(family, seed):
    rng = np.random.default_rng(seed)
    n = 10 if seed == 0 and family == "CZ" else int(rng.integers(2, 7))
    device, qubits = with_zz(FAMILIES[family](n)), cirq.LineQubit.range(n)
    coherent = [None, ns.CoherentErrors(seed=seed, detuning_khz=10, swap_angle=0.02)][seed % 2]
    circuit = random_circuit(n, rng, 6) + cirq.measure(*qubits, key="m")
    program = ns.compile_circuit(circuit, device, effort=0)
    masks = rng.integers(2, size=(4, n))
    chances = ns.noisy_sampler(device, coherent=coherent).probabilities(program.circuit)
    expected = chances @ (-1.0) ** (all_bits(n) @ masks.T)
    strings = [cirq.PauliString(Z(q) for q, bit in zip(qubits, mask) if bit) for mask in masks]
    for few_wires, accuracy in ((0, 0.3), (0, 0.01), (10, 0)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(engine, "_FEW_WIRES", few_wires)
            found = ns.predict(program, strings, coherent=coherent, accuracy=accuracy)
        assert all(abs(f.value - e) <= f.bound + 1e-9 for f, e in zip(found, expected))
        assert np.mean([f.bound for f in found]) <= 2 * accuracy + 1e-12


@pytest.mark.parametrize("family", FAMILIES)
def test_without_noise_any_string_has_its_ideal_mean(family, truncating):
    rng = np.random.default_rng(3)
    circuit = random_circuit(4, rng, 6).transform_qubits(lambda q: cirq.NamedQubit(f"n{q.x}"))
    a, b, c, d = qubits = sorted(circuit.all_qubits())
    observables = [X(a) * Y(c) - 0.5 * Z(d) + 2, Y(b), Z(a) * X(b) * Y(c) * X(d), cirq.PauliSum()]
    state = circuit.final_state_vector(dtype=np.complex128)
    expected = [np.vdot(state, cirq.PauliSum.wrap(o).matrix(qubits) @ state) for o in observables]
    found = ns.predict(circuit, observables, FAMILIES[family](5), noise=False)
    np.testing.assert_allclose([f.value for f in found], np.real(expected), atol=1e-6)
    assert max(f.bound for f in found) < 1e-8


def all_pairs(qubits):
    return [p(a) * q(b) for a, b in zip(qubits, qubits[2:]) for p, q in ((X, X), (X, Y), (Z, Y))]


def assert_has_state(program, circuit, observables):
    state, qubits = circuit.final_state_vector(dtype=np.complex128), sorted(circuit.all_qubits())
    expected = [np.vdot(state, o.matrix(qubits) @ state).real for o in observables]
    assert max(map(abs, expected)) > 0.1
    for copy in (program, cirq.read_json(json_text=cirq.to_json(program))):
        found = ns.predict(copy, observables, noise=False)
        np.testing.assert_allclose([f.value for f in found], expected, atol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_program_that_measures_still_has_every_observable(family):
    circuit = random_circuit(4, np.random.default_rng(5), 5) + cirq.T.on_each(A, B, C, D)
    program = ns.compile_circuit(circuit + cirq.measure(A, C, D), FAMILIES[family](4))
    assert_has_state(program, circuit, [*all_pairs([A, B, C, D]), Z(A) * Z(B)])


def test_x_and_y_after_qaoa():
    program = ns.compile_qaoa(nx.complete_graph(4), LINE, [0.3], [0.2], strategy="trimmed")
    qubits = A, B, C, D
    zz = [cirq.ZZ(qubits[i], qubits[j]) ** (0.6 / np.pi) for i, j in nx.complete_graph(4).edges]
    circuit = cirq.Circuit(cirq.H.on_each(qubits), zz, cirq.rx(0.4).on_each(qubits))
    assert_has_state(program, circuit, all_pairs(qubits))


def test_an_evolution_whose_modes_change_places():
    qubits = A, B, C, D
    hopping = cirq.PauliSum()
    for i, j in nx.complete_graph(4).edges:
        between = cirq.PauliString(Z.on_each(qubits[i + 1 : j]))
        hopping += (1 + i - j / 7) * between * (X(qubits[i]) * X(qubits[j]))
        hopping += (1 + i - j / 7) * between * (Y(qubits[i]) * Y(qubits[j]))
    start = cirq.Circuit(cirq.ry(0.4 + q.x)(q) for q in qubits)
    program = ns.compile_evolution(hopping, LINE, 0.2, initial_state=start)
    assert program.mode_order != qubits
    assert_has_state(program, start + program.formula, [*all_pairs(qubits), hopping])


def test_it_predicts_what_estimate_measures():
    circuit, start = random_circuit(3, np.random.default_rng(1), 4), {A: B, B: C, C: D, D: A}
    observables = [X(A) * X(B) + Z(C), Y(B), Z(D)]
    measured = ns.estimate(
        circuit, observables, LINE, ns.noisy_sampler(LINE), 100_000, 0, initial_mapping=start
    )
    for found, sampled in zip(
        ns.predict(circuit, observables, LINE, initial_mapping=start), measured
    ):
        assert abs(found.value - sampled.value) < 4 * sampled.stderr + 0.003


def test_measurements_resets_and_channels_in_a_native_circuit():
    ops = [X90.on_each(A, B, C), cirq.CZ(A, B), cirq.measure(A, key="early"), cirq.reset(C)]
    ops += [cirq.depolarize(0.1, 2)(A, B), cirq.wait(B, nanos=900), X90.on_each(A, B, C)]
    ops += [cirq.CZ(B, C), cirq.rz(0.4)(C), X90.on_each(B, C)]
    confusion = {(0, 1): 0.8 * np.eye(4) + 0.05}
    last = cirq.measure(A, B, C, key="m", invert_mask=(0, 0, 1), confusion_map=confusion)
    circuit = cirq.Circuit(ops, last)
    chances = ns.noisy_sampler(LINE).probabilities(circuit)
    _, a, b, c = (1 - 2 * all_bits(4)).T
    found = ns.predict(circuit, [Z(A) * Z(B), Z(B), Z(C)], LINE)
    # An observable is of the qubit, whatever the invert mask makes of its bit.
    np.testing.assert_allclose([f.value for f in found], [a * b, b, -c] @ chances, atol=1e-9)


def test_shot_to_shot_detuning():
    device = with_zz(ns.AQTDevice.line(1), t2_star_ns=2000)
    ramsey = cirq.Circuit(X90(A), cirq.wait(A, nanos=1500), X90(A), cirq.measure(A))
    [found] = ns.predict(ramsey, Z(A), device)
    assert found.value == pytest.approx(ns.noisy_sampler(device).probabilities(ramsey) @ [1, -1])
    assert -0.6 < found.value < -0.4


@pytest.mark.parametrize("fields", [False, True])
@pytest.mark.parametrize("strategy", ["full", "sparse", "parity", "twine", "strings"])
def test_the_energy_of_every_network(strategy, fields, truncating):
    graph = weighted(nx.disjoint_union(nx.diamond_graph(), nx.empty_graph(1)), 1, fields=fields)
    graph.graph["offset"], angles = 3.0, ([0.4, 0.2], [-0.5, -0.3])
    program = ns.compile_qaoa(graph, LINE, *angles, strategy=strategy)
    chances = exact_probabilities(graph, *angles)
    ideal = ns.predict_energy(program, noise=False)
    assert ideal.value == pytest.approx(chances @ exact_energies(graph), abs=1e-6)
    spins = 1 - 2 * all_bits(5)
    found = ns.predict(program, [Z(A), Z(A) * Z(D), Z(B) * Z(C) * Z(D)], noise=False)
    expected = chances @ np.transpose([spins[:, k].prod(axis=1) for k in ([0], [0, 3], [1, 2, 3])])
    np.testing.assert_allclose([f.value for f in found], expected, atol=1e-6)
    noisy = ns.predict_energy(program)
    assert abs(noisy.value - exact_energy(program, ns.noisy_sampler(LINE))) <= noisy.bound < 0.01


@pytest.mark.parametrize(
    "options", [{}, {"twirl_readout": True, "decouple": True, "compensate_zz": True}]
)
def test_an_averaged_run_is_the_mean_of_its_members(options):
    program = ns.compile_qaoa(weighted(nx.cycle_graph(4), 2, fields=True), LINE, [0.5], [-0.4])
    chip = ns.noisy_sampler(LINE, coherent=ns.CoherentErrors(seed=1).scaled(2))
    sampler = ns.AveragingSampler(chip, LINE, count=4, **options)
    members = [exact_energy(program, chip, *played) for played in sampler._played_(program.circuit)]
    found = ns.predict_energy(program, sampler)
    assert found.value == pytest.approx(np.mean(members))


def test_a_suppressed_run_has_its_readout_error_mitigated():
    program = ns.compile_qaoa(weighted(nx.path_graph(3), 2, fields=True), LINE, [0.5], [-0.4])
    sampler = ns.AveragingSampler(ns.noisy_sampler(LINE), LINE, count=8, suppress_errors=True)
    sampled, found = (
        ns.estimate_energy(program, sampler, 200_000),
        ns.predict_energy(program, sampler),
    )
    assert abs(found.value - sampled.value) < 4 * sampled.stderr < 0.03 * abs(found.value)


def test_a_real_chip_is_not_used_and_has_its_calibrated_noise():
    class Chip(cirq.Sampler):
        def run_sweep(self, *_):
            raise AssertionError

    program = ns.compile_qaoa(nx.path_graph(3), LINE, [0.5], [-0.4])
    assert ns.predict_energy(program, Chip()) == ns.predict_energy(program)
    assert ns.predict_energy(program, cirq.Simulator()) == ns.predict_energy(program, False)


def closed_form(graph, gamma, beta):
    """Returns the energy of one layer without fields (Ozaeta et al., arXiv:2012.03421)."""
    turns, energy = 2 * gamma * nx.to_numpy_array(graph, sorted(graph)), 0.0
    for i, j, weight in graph.edges(data="weight"):
        of_i, of_j = np.delete(turns[[i, j]], [i, j], axis=1)
        a, b, total, difference = np.cos([of_i, of_j, of_i + of_j, of_i - of_j]).prod(axis=1)
        energy += weight * np.sin(4 * beta) * np.sin(turns[i, j]) * (a + b) / 2
        energy -= weight * np.sin(2 * beta) ** 2 * (total - difference) / 2
    return energy


def test_a_hundred_nodes_have_the_closed_form_and_a_planted_fault_shows():
    graph, device = weighted(nx.power(nx.path_graph(100), 3), 4), ns.CZDevice.line(100)
    program = ns.compile_qaoa(graph, device, [0.4], [-0.35], strategy="sparse", effort=0)
    ideal = ns.predict_energy(program, noise=False)
    assert abs(ideal.value - closed_form(graph, 0.4, -0.35)) < 1e-6 and ideal.bound < 1e-6
    faulty = program.circuit
    places = list(faulty.findall_operations(lambda op: len(op.qubits) == 2))
    faulty.batch_remove([places[len(places) // 2]])
    where = program.final_mapping
    energy = sum(w * Z(where[i]) * Z(where[j]) for i, j, w in graph.edges(data="weight"))
    [wrong] = ns.predict(faulty, energy, device, noise=False)
    assert abs(wrong.value - ideal.value) > 1e-3 > wrong.bound


def test_a_wide_bound_says_so(truncating):
    circuit = random_circuit(5, np.random.default_rng(0), 40)
    program = ns.compile_circuit(circuit, LINE, effort=0)
    with pytest.warns(UserWarning, match="too wide to rely on.*budget=0.0001"):
        [rough] = ns.predict(program, Z(C), budget=1e-4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        [fine] = ns.predict(program, Z(C))
    assert rough.too_wide and "only a guess" in str(rough) and not fine.too_wide
    assert abs(rough.value - fine.value) <= rough.bound + fine.bound


BELL = cirq.Circuit(cirq.H(A), cirq.CX(A, B))
CONTROLLED = BELL + cirq.measure(A, key="k") + X(B).with_classical_controls("k")
WIDE = cirq.Circuit(cirq.depolarize(0.1, 3)(A, B, C))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"circuit": CONTROLLED}, "classical control"),
        ({"circuit": CONTROLLED, "noise": False}, "classical control"),
        ({"circuit": WIDE}, "up to 2 qubits. Got 3"),
        ({"circuit": BELL + X(A) ** sympy.Symbol("t")}, r"symbols \['t'\]"),
        (
            {"circuit": cirq.Circuit(X90(A), cirq.measure(A)), "observables": X(A)},
            "X cannot be observed",
        ),
        ({"circuit": "bell"}, "must be a cirq.Circuit"),
        ({"observables": Z(cirq.NamedQubit("a"))}, "not in the circuit"),
        ({"observables": 1j * Z(A)}, "real, finite"),
        ({"device": None}, "device must be"),
        ({"noise": 0.01}, "noise must be True, False"),
        ({"noise": ns.CoherentErrors()}, "as coherent="),
        ({"noise": cirq.Simulator(noise=cirq.depolarize(0.1))}, "not that of Simulator with"),
        ({"noise": False, "coherent": ns.CoherentErrors()}, "coherent needs noise=True"),
        ({"budget": -1}, "budget must be"),
        ({"accuracy": float("nan")}, "accuracy must be"),
        ({"shots": 100}, "shots"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ns.predict(**{"circuit": BELL, "observables": Z(B), "device": LINE} | arguments)


def test_what_a_program_does_not_have_is_refused():
    program = ns.compile_circuit(BELL, LINE)
    qaoa = ns.compile_qaoa(nx.path_graph(3), LINE, 1, 1, strategy="parity")
    for call, message in [
        (lambda: ns.predict(program, Z(C)), "has no qubit in the final_mapping"),
        (lambda: ns.predict(program, Z(A), seed=1), "compiled already"),
        (lambda: ns.predict(program, Z(A), ns.CRDevice.line(5)), "native"),
        (lambda: ns.predict(qaoa, X(A)), "has no qubit in the final_mapping"),
        (lambda: ns.predict(qaoa, Z(D)), "has no qubit in the final_mapping"),
        (lambda: ns.predict_energy(program), "what compile_qaoa returns"),
        (lambda: ns.predict_energy(qaoa.with_angles(sympy.Symbol("g"), 1)), "symbols"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_a_sampler_that_resumes_is_predicted_as_the_one_inside(tmp_path):
    program = ns.compile_qaoa(nx.path_graph(3), LINE, [0.5], [-0.4])
    inner = ns.AveragingSampler(ns.noisy_sampler(LINE), LINE, count=2, suppress_errors=True)
    outer = ns.ResumableSampler(inner, tmp_path)
    assert ns.predict_energy(program, outer) == ns.predict_energy(program, inner)
