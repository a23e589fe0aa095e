import concurrent.futures
import itertools
import math

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks.cutting import ising_step
from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of, to_native
from cirq_nativeswap.cutting import estimate, plan_cuts
from cirq_nativeswap.cutting.planning import choose, read_setting
from cirq_nativeswap.noise import noisy_sampler
from tests.compiling import as_cirq
from tests.judging import favour_router

Q = cirq.LineQubit.range(8)
LINE = ns.AQTDevice.line(4)
DEVICES = [LINE, ns.CRDevice.line(4), ns.ExchangeDevice.line(4)]
CUTTABLE = [cirq.CZ, cirq.CNOT, cirq.ZZ**0.3, cirq.XX**-0.2, cirq.YY**0.9, cirq.CZ**0.4, cirq.ZZ]
CUTTABLE.append(cirq.H.controlled(control_values=[False]))
OBSERVABLES = [
    cirq.X(Q[0]) * cirq.Y(Q[3]),
    0.5 * cirq.Z(Q[0]) * cirq.Z(Q[3]) - 2 * cirq.Z(Q[1]) + cirq.Y(Q[2]) + 1.5,
]


def random_gate(n, seed):
    return cirq.MatrixGate(cirq.testing.random_unitary(2**n, random_state=seed))


def entangled(cuts, seed=0):
    """Cuts between layers of random two-qubit gates."""
    seeds = itertools.count(100 * seed)

    def layer():
        return [random_gate(2, next(seeds))(Q[i], Q[i + 1]) for i in (0, 2, 1)]

    return cirq.Circuit(layer(), ([op.with_tags("cut"), layer()] for op in cuts))


def exact(circuit, observables):
    qubits = sorted(circuit.all_qubits())
    state = circuit.final_state_vector(qubit_order=qubits)
    return [np.vdot(state, cirq.PauliSum.wrap(o).matrix(qubits) @ state).real for o in observables]


def branches(circuit, qubits):
    """Returns each outcome of the measurements with its unnormalised state."""
    found = [({}, np.eye(2 ** len(qubits), dtype=complex)[0].reshape((2,) * len(qubits)))]
    for op in circuit.all_operations():
        axes, keys = [qubits.index(q) for q in op.qubits], cirq.measurement_key_names(op)
        found = [
            (bits | dict.fromkeys(keys, outcome), new)
            for outcome, matrix in enumerate(cirq.kraus(op))
            for bits, state in found
            for new in [
                cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(axes)), state, axes)
            ]
        ]
    return found


def reconstructed(circuit, device, form, native):
    """Returns the signed sum of the terms' exact density matrices, on the circuit's qubits."""
    setting = read_setting(circuit, pipeline_of(gateset_for(device)), form)
    template = choose(setting, 1000, 4, 1e9)
    qubits = [template.placement.final[q] for q in sorted(circuit.all_qubits())]
    total = 0
    for picks in itertools.product(*(range(len(own)) for own in template.choices)):
        coefficient = math.prod(own[i].coefficient for own, i in zip(template.choices, picks))
        term = template.term(picks)
        source = as_cirq(term.instructions, term.qubits)
        for bits, state in branches(
            to_native(source, gateset_for(device)) if native else source, qubits
        ):
            weight = coefficient * math.prod(term.weights[key][bit] for key, bit in bits.items())
            total += weight * np.outer(state, state.conj())
    return total


def assert_exact(circuit, device, form, native=False):
    state = circuit.final_state_vector(dtype=np.complex128)
    got = reconstructed(circuit, device, form, native)
    np.testing.assert_allclose(got, np.outer(state, state.conj()), atol=1e-9, rtol=0)


class Ideal(cirq.Sampler):
    """Samples exact probabilities, which are kept for the next call. Counts what it is asked."""

    def __init__(self, seed=0):
        self.rng, self.known, self.runs = np.random.default_rng(seed), {}, []

    def run_sweep(self, program, params, repetitions=1):
        self.runs.append((program, repetitions))
        if (frozen := program.freeze()) not in self.known:
            self.known[frozen] = branches(program, sorted(program.all_qubits()))
        found = self.known[frozen]
        weights = np.array([np.linalg.norm(state) ** 2 for _, state in found])
        drawn = self.rng.choice(len(found), repetitions, p=weights / weights.sum())
        records = {}
        for op in filter(cirq.is_measurement, program.all_operations()):
            numbers = np.array([bits[op.gate.key] for bits, _ in found])[drawn]
            records[op.gate.key] = numbers[:, None] >> np.arange(len(op.qubits))[::-1] & 1
        return [cirq.ResultDict(params=cirq.ParamResolver(), measurements=records)]


@pytest.mark.parametrize("form", ["six", "ten"])
@pytest.mark.parametrize("gate", CUTTABLE)
def test_one_cut_is_exact(gate, form):
    assert_exact(entangled([gate(Q[3], Q[0])]), LINE, form)


@pytest.mark.parametrize("form", ["six", "ten"])
def test_two_cuts_are_exact(form):
    local = cirq.kron(*(cirq.unitary(random_gate(1, seed)) for seed in (1, 2)))
    dressed = cirq.MatrixGate(local @ cirq.unitary(cirq.ZZ**0.37) @ local.T)
    assert_exact(entangled([cirq.CNOT(Q[0], Q[2]), dressed(Q[3], Q[0])]), LINE, form)


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_native_terms_are_exact(device):
    assert_exact(entangled([cirq.ZZ(Q[0], Q[3]) ** 0.3]), device, "auto", native=True)
    assert_exact(ising_step(4, mark=True), device, "auto", native=True)


_PAIRS = st.builds(
    lambda gate, order: gate(*order[:2]),
    st.sampled_from([cirq.CZ, cirq.ZZ**0.3, cirq.CNOT, cirq.CZ**-0.6]),
    st.permutations(Q[:4]),
)
_OTHERS = st.one_of(
    _PAIRS,
    st.sampled_from(
        [cirq.T(Q[0]), cirq.H(Q[1]), cirq.X(Q[0]), cirq.Y(Q[3]), cirq.SWAP(Q[0], Q[2])]
    ),
)


@given(st.lists(_OTHERS, max_size=6), st.lists(_PAIRS, min_size=1, max_size=2), st.randoms())
def test_prepared_projections_are_exact(ops, cuts, random):
    ops = ops + [op.with_tags("cut") for op in cuts]
    random.shuffle(ops)
    assert_exact(cirq.Circuit([random_gate(1, q.x)(q) for q in Q[:4]], ops), LINE, "auto")


def test_ends_with_an_x_between_them_are_exact():
    cut = (cirq.ZZ(Q[0], Q[3]) ** 0.3).with_tags("cut")
    between = cirq.X(Q[0]), cirq.CZ(Q[0], Q[1]), cirq.X(Q[0]), cirq.CZ(Q[0], Q[2]), cirq.Y(Q[0])
    circuit = cirq.Circuit([random_gate(1, q.x)(q) for q in Q[:4]], cut, between, cut)
    for form in ("auto", "six"):
        assert_exact(circuit, LINE, form)


def test_an_end_between_two_cnots_is_exact():
    cnot, cut = cirq.CNOT(Q[0], Q[1]), (cirq.ZZ(Q[1], Q[3]) ** 0.3).with_tags("cut")
    circuit = cirq.Circuit([random_gate(1, q.x)(q) for q in Q[:4]], cnot, cut, cnot)
    assert_exact(circuit, LINE, "auto")


@pytest.mark.parametrize("router, size", [("layers", 2), ("strings", 3)])
@pytest.mark.parametrize("seed", range(4))
def test_cuts_are_exact_through_every_router(monkeypatch, router, size, seed):
    wins, rng = favour_router(monkeypatch, router), np.random.default_rng(seed)
    ops = [cirq.X(Q[seed]), cirq.T(Q[0])]
    for string in itertools.combinations(Q[:5], size):
        ladder = list(map(cirq.CNOT, string, string[1:]))
        ops += [*ladder, cirq.rz(rng.random())(string[-1]), *ladder[::-1]]
    ops.insert(rng.integers(len(ops)), CUTTABLE[2 * (seed % 2)](Q[0], Q[4]).with_tags("cut"))
    circuit = cirq.Circuit([random_gate(1, q.x)(q) for q in Q[:5]], ops)
    assert_exact(circuit, ns.AQTDevice.line(5), "auto")
    assert wins


@given(st.sampled_from([0, 1, 0.5]), st.floats(-13, -7), st.integers(0, 10**6))
def test_gates_near_the_identity_or_cz_are_cut_exactly(special, digits, seed):
    before, after = (
        cirq.kron(*(cirq.unitary(random_gate(1, seed + k)) for k in pair))
        for pair in ((0, 1), (2, 3))
    )
    matrix = after @ cirq.unitary(cirq.CZ ** (special + 10**digits)) @ before
    circuit = entangled([cirq.MatrixGate(matrix)(Q[0], Q[3])])
    state = circuit.final_state_vector(dtype=np.complex128)
    got = reconstructed(circuit, LINE, "six", False)
    np.testing.assert_allclose(got, np.outer(state, state.conj()), atol=1e-8, rtol=0)


@given(st.sampled_from([[0], [2], [0.3, -0.3], [1e-12]]), st.integers(0, 3))
def test_a_gate_that_does_nothing_needs_no_path(exponents, partner):
    graph = nx.path_graph(4)
    graph.add_node(4)
    ring = [cirq.H.on_each(Q[:4]), [cirq.CZ(Q[i], Q[(i + 1) % 4]) for i in range(4)]]
    circuit = cirq.Circuit(ring, [cirq.ZZ(Q[partner], Q[4]) ** t for t in exponents])
    stabiliser = cirq.Z(Q[3]) * cirq.X(Q[0]) * cirq.Z(Q[1]) * cirq.Z(Q[4])
    [got] = estimate(circuit, stabiliser, ns.AQTDevice.from_graph(graph), Ideal())
    assert abs(got.value - 1) <= 4 * got.stderr < 0.2


def test_a_gate_with_many_controls_borrows_as_in_compile_circuit():
    controlled = cirq.X(Q[4]).controlled_by(*Q[:4])
    circuit = cirq.Circuit([cirq.ry(2.5)(q) for q in Q[:4]], controlled)
    device, sampler = ns.CZDevice.line(6), Ideal()
    [got] = estimate(circuit, cirq.Z(Q[4]), device, sampler, max_cuts=0, effort=0)
    assert abs(got.value - exact(circuit, [cirq.Z(Q[4])])[0]) < 4 * got.stderr < 0.05
    [(played, _)], program = sampler.runs, ns.compile_circuit(circuit, device, effort=0)
    assert ns.report(played, device).two_qubit_gates == program.report().two_qubit_gates


def test_the_papers_circuit_needs_ten_circuits_and_no_measurement_in_the_middle():
    sampler, circuit = Ideal(), ising_step(4, mark=True)
    estimate(circuit, [cirq.Z(q) for q in Q[:4]], LINE, sampler, 8192, form="ten")
    assert len(sampler.runs) == 10
    assert all(native.are_all_measurements_terminal() for native, _ in sampler.runs)
    counts = sorted(ns.report(native, LINE).two_qubit_gates for native, _ in sampler.runs)
    assert counts == [4] * 8 + [6] * 2


def test_shots_follow_the_coefficients():
    sampler, theta = Ideal(), 0.3 * math.pi
    estimate(entangled([cirq.ZZ(Q[0], Q[3]) ** 0.3]), OBSERVABLES[0], LINE, sampler, 10_000)
    c, s = math.cos(theta / 2), math.sin(theta / 2)
    sizes = np.sort([c * c, s * s] + [c * s] * 4)
    shots = sorted(count for _, count in sampler.runs)
    assert sum(shots) == 10_000
    np.testing.assert_allclose(shots, 10_000 * sizes / sizes.sum(), atol=10)


def test_compatible_strings_share_circuits_and_their_covariance_counts():
    circuit, sampler = cirq.Circuit(cirq.H(Q[0]), cirq.CNOT(Q[0], Q[1])), Ideal()
    z0, z1, xx = cirq.Z(Q[0]), cirq.Z(Q[1]), cirq.X(Q[0]) * cirq.X(Q[1])
    observables = [z0 - z1, z0 + z1, z0 * z1 + xx, cirq.PauliString() * 3, cirq.Z(Q[3])]
    got = estimate(circuit, observables, LINE, sampler, 400, max_cuts=0)
    assert len(sampler.runs) == 2
    assert [(e.value, e.stderr) for e in (got[0], *got[2:])] == [(0, 0), (2, 0), (3, 0), (1, 0)]
    assert got[1].stderr == pytest.approx(2 / 20, rel=0.05)


@pytest.mark.parametrize("device, form", list(zip(DEVICES, ["ten", "six", "auto"])), ids=str)
def test_estimates_agree_with_the_exact_values(device, form):
    circuit = entangled([cirq.CNOT(Q[0], Q[3])])
    got = estimate(circuit, OBSERVABLES, device, Ideal(), 400_000, form=form)
    for own, value in zip(got, exact(circuit, OBSERVABLES)):
        assert abs(own.value - value) < 4 * own.stderr < 0.1


def test_two_sigma_holds_the_true_value_95_times_in_100():
    circuit = cirq.Circuit(
        random_gate(2, 1)(*Q[:2]), cirq.CZ(*Q[:2]).with_tags("cut"), random_gate(2, 2)(*Q[:2])
    )
    observables = [cirq.Z(Q[0]), cirq.Z(Q[1]), cirq.Z(Q[0]) * cirq.Z(Q[1]) + cirq.Z(Q[0])]
    values, sampler = exact(circuit, observables), Ideal()
    quick = ns.AQTGateset(LINE, level="merged")
    errors = [
        (own.value - value) / own.stderr
        for _ in range(200)
        for own, value in zip(
            estimate(circuit, observables, LINE, sampler, 600, gateset=quick), values
        )
    ]
    assert 0.92 < np.mean(np.abs(errors) < 2) < 0.985


def test_many_cuts_are_sampled():
    cuts = [(cirq.ZZ(Q[0], Q[1]) ** 0.02).with_tags("cut"), cirq.rx(0.3).on_each(Q[:2])] * 8
    circuit, sampler = cirq.Circuit(cirq.H(Q[0]), cuts), Ideal()
    assert plan_cuts(circuit, LINE, max_cuts=8, form="six").terms == 6**8
    [got] = estimate(circuit, cirq.Z(Q[1]), LINE, sampler, 5000, 8, max_circuits=60)
    assert len(sampler.runs) < 90
    assert sum(count for _, count in sampler.runs) == 5000
    assert abs(got.value - exact(circuit, [cirq.Z(Q[1])])[0]) < 4 * got.stderr < 1


def test_the_circuits_own_measurements_and_control_work():
    circuit = cirq.Circuit(
        [cirq.H(Q[0]), cirq.measure(Q[0], key="_final"), cirq.CNOT(Q[0], Q[3]).with_tags("cut")],
        cirq.X(Q[3]).with_classical_controls("_final"),
    )
    [got] = estimate(circuit, cirq.Z(Q[3]), LINE, cirq.Simulator(seed=0), 400)
    assert abs(got.value - 1) < 4 * got.stderr < 0.7


def test_same_result_however_it_is_spread():
    circuit = entangled([cirq.CZ(Q[0], Q[3])])

    def run(executor=None, seed=1):
        sampler = noisy_sampler(LINE, seed=5)
        return estimate(circuit, OBSERVABLES[0], LINE, sampler, 500, seed=seed, executor=executor)

    with concurrent.futures.ProcessPoolExecutor(2) as processes:
        with concurrent.futures.ThreadPoolExecutor(3) as threads:
            assert run() == run(processes) == run(threads) != run(seed=2)


def test_with_scaled_pulses_and_averaging():
    device, circuit, inner = ns.CRDevice.line(4), ising_step(4, mark=True), Ideal()
    sampler = ns.AveragingSampler(inner, device, count=2)
    [got] = estimate(circuit, cirq.Y(Q[0]), device, sampler, 100_000)
    assert abs(got.value - exact(circuit, [cirq.Y(Q[0])])[0]) < 4 * got.stderr < 0.04
    assert len(inner.runs) == 20
    assert all("cr" in ns.report(native, device).gate_counts for native, _ in inner.runs)


@pytest.mark.parametrize(
    "changes, error, message",
    [
        ({"circuit": "h q[0];"}, TypeError, "must be a cirq.Circuit"),
        ({"circuit": cirq.Circuit(cirq.measure(Q[0]))}, ValueError, "drop_terminal_measurements"),
        ({"circuit": cirq.Circuit(cirq.X(Q[0]) ** sympy.Symbol("t"))}, ValueError, r"\['t'\]"),
        ({"observables": ["ZZ"]}, TypeError, "Got 'ZZ'"),
        ({"observables": [1j * cirq.Z(Q[0])]}, ValueError, "real, finite"),
        ({"observables": [cirq.Z(Q[0]) * math.nan]}, ValueError, "real, finite"),
        ({"observables": [cirq.Z(cirq.q("q_0"))]}, ValueError, "not in the circuit"),
        ({"sampler": None}, TypeError, "cirq.Sampler"),
        ({"repetitions": 1}, ValueError, "repetitions"),
        ({"max_cuts": -1}, ValueError, "max_cuts"),
        ({"form": "seven"}, ValueError, "form"),
    ],
)
def test_bad_input(changes, error, message):
    arguments = {"circuit": ising_step(4), "observables": OBSERVABLES, "sampler": Ideal()}
    with pytest.raises(error, match=message):
        estimate(device=LINE, **arguments | changes)


def test_idle_qubits_and_gates_that_are_pauli_strings():
    a, b = cirq.NamedQubit.range(2, prefix="q_")
    observables = [cirq.ZZ(a, b), (cirq.Z**1)(b), cirq.I(a)]
    got = estimate(cirq.Circuit(cirq.X(a)), observables, LINE, cirq.Simulator(seed=0), 10)
    assert [each.value for each in got] == [-1, 1, 1]


@pytest.mark.parametrize("form", ["six", "ten"])
def test_cirqs_simulator_takes_a_term_in_one_pass(form, monkeypatch):
    passes, run = [], cirq.Simulator._run

    def watched(self, circuit, **options):
        passes.append(circuit.are_all_measurements_terminal())
        return run(self, circuit=circuit, **options)

    monkeypatch.setattr(cirq.Simulator, "_run", watched)
    circuit = entangled([cirq.CZ(Q[0], Q[3])])
    got = estimate(circuit, OBSERVABLES, LINE, cirq.Simulator(seed=0), 100_000, form=form)
    assert passes and all(passes)
    for each, value in zip(got, exact(circuit, OBSERVABLES)):
        assert abs(each.value - value) < 4 * each.stderr < 0.2
