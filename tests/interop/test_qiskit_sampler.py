import collections
import warnings
from concurrent.futures import ThreadPoolExecutor

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cirq_nativeswap as ns
from cirq_nativeswap.interop.qiskit_jobs import common_shots, levelled_shots, pack
from cirq_nativeswap.interop.qiskit_sequences import Sequences
from tests.service_chips import SERVICE_CHIPS

A, B, C = cirq.LineQubit.range(3)
MANILA = FakeManilaV2()
DEVICE = ns.import_device(MANILA)
COIN = cirq.Circuit(cirq.X(A) ** 0.5, cirq.measure(A, key="m"))
FRACTIONAL = SERVICE_CHIPS["fractional"]
SEQUENCES = Sequences(FRACTIONAL, lambda circuit: None)


class Counting(AerSimulator):
    """An ideal backend that notes the circuits and shots of each job."""

    def __init__(self):
        super().__init__()
        self.jobs = []

    def run(self, circuits, **options):
        self.jobs.append((len(circuits), options["shots"]))
        return super().run(circuits, **options)


@pytest.fixture
def backend():
    return Counting()


@pytest.mark.parametrize(
    "make", [AerSimulator, StatevectorSampler, lambda: SamplerV2(AerSimulator())]
)
def test_unequal_batches_come_back_in_cirqs_order(make):
    t = sympy.Symbol("t")
    turn = [cirq.X(B) ** 0.5, cirq.Z(B) ** t, cirq.X(B) ** 0.5]
    one = cirq.Circuit(turn, cirq.X(C), cirq.measure(C, A, B, key="class"))
    other = cirq.Circuit(cirq.X(A), cirq.measure(A), cirq.measure(B, C, invert_mask=(0, 1)))
    batch = [one, other, other], [cirq.Points("t", [0, 1]), None, None], [3, 700, 0]
    got = ns.QiskitSampler(make(), DEVICE).run_batch(*batch)
    wanted = cirq.Simulator().run_batch(*batch)
    assert got[:2] == [list(results) for results in wanted[:2]]
    assert got[2][0].records["q(1),q(2)"].shape == (0, 1, 2)


def test_repeated_and_inverted_keys_control_gates_as_in_cirq(backend):
    read = cirq.measure(A, B, key="m", invert_mask=(False, True))
    circuit = cirq.Circuit(
        read,
        cirq.X(A).with_classical_controls(sympy.Eq(sympy.Symbol("m"), 1)),
        read,
        cirq.X(C).with_classical_controls(sympy.Symbol("m") > 2),
        cirq.reset(A),
        read,
        cirq.measure(C, key="size"),
    )
    got = ns.QiskitSampler(backend, DEVICE).run(circuit, repetitions=2).records
    assert got["m"].tolist() == [[[0, 1], [1, 1], [0, 1]]] * 2
    assert got["size"].tolist() == [[[1]]] * 2


def test_a_batch_is_one_job_until_it_is_past_a_limit(backend):
    ns.QiskitSampler(backend, DEVICE).run_batch([COIN] * 3, repetitions=[500, 499, 1000])
    assert backend.jobs == [(4, 500)]
    backend.jobs.clear()
    result = ns.QiskitSampler(backend, DEVICE, max_shots=100).run(COIN, repetitions=240)
    assert backend.jobs == [(1, 80)] * 3
    assert len({part.tobytes() for part in result.records["m"].reshape(3, 80)}) == 3
    backend.jobs.clear()
    ns.QiskitSampler(backend, DEVICE, max_circuits=2).run_batch([COIN] * 5, repetitions=7)
    assert backend.jobs == [(2, 7), (2, 7), (1, 7)]


@settings(max_examples=50)
@given(
    st.lists(st.integers(0, 3000) | st.integers(0, 300_000), min_size=1).filter(any),
    st.integers(5_000, 10**7),
    st.sampled_from([None, 6]),
)
@example([1] * 50 + [100_000], 10**7, None)
def test_jobs_give_every_row_its_shots_within_the_limits(repetitions, most, circuits):
    jobs = pack(repetitions, common_shots(repetitions, most), most, circuits)
    got = collections.Counter()
    for job in jobs:
        assert len({listing.shots for listing in job}) == 1
        assert len(job) * job[0].shots <= most and len(job) <= (circuits or len(job))
        for row, shots in job:
            got[row] += shots
    assert all(got[row] >= wanted for row, wanted in enumerate(repetitions))
    assert got.total() <= 1.1 * sum(repetitions)
    levelled = pack(repetitions, levelled_shots(repetitions, most), most, circuits, False)
    total = sum(listing.shots for job in levelled for listing in job)
    assert sum(repetitions) <= total <= 1.1 * sum(repetitions)
    assert len(jobs) <= 2 or circuits or got.total() > most


@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1))
def test_rows_of_angles_play_the_circuits_that_they_came_from(seed):
    rng, (s, t) = np.random.default_rng(seed), sympy.symbols("s t")
    exponents = [s, t, 2 * s - t, sympy.cos(t), 0.25, -7.3, sympy.Rational(1, 3)]
    steps = [cirq.X(A) ** 0.5, cirq.X(B) ** 0.5, cirq.CZ(A, B), cirq.H(B), cirq.ZZ(A, B) ** 0.25]
    steps += [cirq.Z(q) ** e for q in (A, B) for e in exponents] + [cirq.ZZ(A, B) ** (t / 4)]
    steps += [cirq.rz(t).on(A).with_tags("tag"), cirq.Y(A) ** s, cirq.X(B) ** (t / 2)]
    steps += [cirq.X(A) ** e for e in (s, 0.3, -0.3, 1, 2.25)]
    circuit = cirq.Circuit(steps[k] for k in rng.integers(len(steps), size=25))
    points = [cirq.ParamResolver({"s": rng.normal(0, 3), "t": rng.uniform(0, 2)}) for _ in range(2)]
    rows = SEQUENCES.rows([(circuit + cirq.measure(A, B), points)])
    qubits = list(FRACTIONAL.qubits)[::-1]
    for (sequence, angles, _), point in zip(rows, points, strict=True):
        bound = sequence.circuit.assign_parameters(angles).remove_final_measurements(inplace=False)
        assert all(0 <= step.params[0] <= np.pi for step in bound.get_instructions("rx"))
        wanted = cirq.resolve_parameters(circuit, point).unitary(qubits, qubits)
        cirq.testing.assert_allclose_up_to_global_phase(Operator(bound).data, wanted, atol=1e-7)


def test_gates_need_no_hash_and_their_numbers_may_be_sympys():
    thirds = [cirq.X(A) ** sympy.Rational(-1, 3)] * 3
    circuit = cirq.Circuit(thirds, cirq.measure(A, B, key="m", invert_mask=[False, True]))
    result = ns.QiskitSampler(StatevectorSampler(), FRACTIONAL).run(circuit, repetitions=9)
    assert result.histogram(key="m") == {0b11: 9}


def test_equal_sequences_of_a_call_are_one_whatever_is_remembered(monkeypatch):
    monkeypatch.setattr("cirq_nativeswap.interop.qiskit_sequences._REMEMBERED", 2)
    sequences = Sequences(FRACTIONAL, lambda circuit: None)

    def rows(*circuits):
        return sequences.rows([(circuit, [cirq.ParamResolver()]) for circuit in circuits])

    for qubit in (A, B, C):
        rows(cirq.Circuit(cirq.measure(qubit)), COIN)
    first, second = rows(COIN, cirq.Circuit(COIN.all_operations()))
    assert first.sequence is second.sequence


def test_a_sequence_is_converted_once_whatever_its_angles():
    converted, t = [], sympy.Symbol("t")
    sequences = Sequences(FRACTIONAL, converted.append)
    circuit = cirq.Circuit(cirq.Z(A) ** t, cirq.X(A) ** t, cirq.ZZ(A, B) ** t, cirq.measure(A))
    for value in (0.1, 0.2):
        point = cirq.ParamResolver({"t": value})
        sequences.rows([(circuit, [point]), (cirq.resolve_parameters(circuit, point), [point])])
    assert len(converted) == 1
    for value in (0.7, 2.25):  # IBM's rzz takes neither.
        with pytest.raises(ValueError, match="not native"):
            sequences.rows([(circuit, [cirq.ParamResolver({"t": value})])])


@pytest.mark.parametrize("make", [AerSimulator, StatevectorSampler])
def test_a_few_qubits_of_a_large_chip_run_on_a_plain_simulator(make):
    device = ns.CZDevice.line(150)
    far = cirq.LineQubit.range(140, 145)
    circuit = cirq.Circuit(cirq.X(far[0]), map(cirq.CX, far, far[1:]), cirq.measure(far, key="m"))
    program = ns.compile_circuit(circuit, device, initial_mapping=dict(zip(far, far)))
    sampler = ns.AveragingSampler(
        ns.QiskitSampler(make(), device), device, count=2, suppress_errors=True
    )
    assert program.decode(sampler.run(program.circuit, repetitions=4)).histogram(key="m") == {31: 4}


def test_a_simulator_follows_the_seed_and_never_repeats_itself():
    def runs(seed):
        sampler = ns.QiskitSampler(MANILA, DEVICE, seed=seed)
        return [sampler.run(COIN, repetitions=100) for _ in range(2)]

    first, second = runs(1)
    assert [first, second] == runs(1) and first != second and first != runs(2)[0]


def test_circuits_of_one_job_share_no_random_numbers(backend):
    tosses = cirq.Circuit([COIN] * 24)
    results = ns.QiskitSampler(backend, DEVICE).run_batch([tosses] * 2, repetitions=2400)
    shots = {shot.tobytes() for [result] in results for shot in result.records["m"]}
    assert len(shots) > 4790  # Chance makes about one pair of the 4,800 alike.


def test_averaging_is_one_job_and_decodes_to_the_exact_energy(backend):
    graph = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": -0.5}), (0, 2, {"weight": 0.7})])
    program = ns.compile_qaoa(graph, DEVICE, 0.4, -0.3)
    with ThreadPoolExecutor(2) as executor:
        inner = ns.QiskitSampler(backend, DEVICE)
        sampler = ns.AveragingSampler(inner, DEVICE, count=7, executor=executor)
        energies = program.energies(sampler.run(program.circuit, repetitions=4000))
    assert backend.jobs == [(7, 572)]
    spins = dict(zip(graph, (A, B, C)))
    terms = [cirq.Z(spins[a]) * cirq.Z(spins[b]) * w for a, b, w in graph.edges(data="weight")]
    ideal = cirq.Circuit(
        cirq.H.on_each(A, B, C),
        [cirq.ZZ(*term.qubits) ** (0.8 * term.coefficient.real / np.pi) for term in terms],
        cirq.rx(-0.6).on_each(A, B, C),
    )
    [exact] = cirq.Simulator().simulate_expectation_values(ideal, sum(terms))
    assert energies.mean() == pytest.approx(exact.real, abs=4 * energies.std() / 4000**0.5)


def test_estimate_and_the_experiments_are_one_job_each(backend):
    sampler, far = ns.QiskitSampler(backend, DEVICE), cirq.LineQubit(4)
    circuit = cirq.Circuit(cirq.H(A), cirq.CX(A, far))
    [parity] = ns.estimate(circuit, [cirq.X(A) * cirq.X(far)], DEVICE, sampler, 3000, 1)
    assert parity.value == pytest.approx(1, abs=max(4 * parity.stderr, 1e-9))
    program = ns.compile_qaoa(nx.path_graph(2), DEVICE, 0.4, 0.3)
    gammas, betas = np.linspace(0, 1, 11), np.linspace(0, 1, 10)
    landscape = ns.experiments.sweep_angles(program, sampler, gammas, betas, repetitions=400)
    exact = np.outer(np.sin(2 * gammas), np.sin(4 * betas))
    np.testing.assert_allclose(landscape.energies, exact, atol=0.2)
    assert len(backend.jobs) == 2


def test_both_benchmarking_protocols_find_the_error_of_aers_model():
    sampler, cx = ns.QiskitSampler(MANILA, DEVICE), cirq.Circuit(cirq.CX(A, B))
    calibrated = 1.25 * MANILA.target["cx"][0, 1].error
    cycle = ns.experiments.cycle_benchmark(cx, DEVICE, sampler, depths=(2, 16), sequences=2)
    rb = ns.experiments.interleaved_rb(cx, DEVICE, sampler, depths=(1, 6, 16), sequences=4)
    for found in (cycle.process_infidelity, rb.process_infidelity):
        assert abs(found.value - calibrated) < 3 * found.stderr < calibrated


def test_cirqs_own_tools_may_add_their_gates(backend):
    circuit = cirq.Circuit(cirq.X(A) ** 0.5, cirq.X(B))
    sampler = ns.QiskitSampler(backend, DEVICE)
    assert sampler.sample_expectation_values(circuit, [cirq.Y(A)], num_samples=20) == [[-1]]


def test_cz_identities_and_conditional_gates_are_played_as_by_the_noisy_sampler(backend):
    circuit = cirq.Circuit(
        [cirq.X(A), cirq.H(B), cirq.CZ(A, B), cirq.H(B), cirq.IdentityGate(2)(A, C)],
        cirq.measure(B, key="b"),
        cirq.Y(C).with_classical_controls("b"),
        cirq.measure(A, B, C, key="m"),
    )
    result = ns.QiskitSampler(backend, DEVICE).run(circuit, repetitions=20)
    assert result.histogram(key="m") == {0b111: 20}


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: StatevectorSampler(seed=seed),
        lambda seed: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": seed}),
        lambda seed: SamplerV2(
            AerSimulator(), options={"simulator": {"seed_simulator": seed}} if seed else None
        ),
    ],
)
def test_a_sampler_that_would_repeat_its_shots_warns(make):
    with pytest.warns(UserWarning, match="fixed seed"):
        result = ns.QiskitSampler(make(1), DEVICE, max_shots=40).run(COIN, repetitions=80)
    assert np.array_equal(*result.records["m"].reshape(2, 40))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*fixed seed")
        ns.QiskitSampler(make(1), DEVICE).run(COIN, repetitions=80)
        ns.QiskitSampler(make(None), DEVICE).run_batch([COIN] * 2)


@pytest.mark.parametrize(
    "ops, message",
    [
        ([cirq.X(A)], "needs a measurement"),
        ([cirq.Z(A) ** sympy.Symbol("t"), cirq.measure(A)], r"none for \['t'\]"),
        ([cirq.SWAP(A, B), cirq.measure(A)], "not native"),
        ([ns.EchoedCRGate()(A, B), cirq.measure(A)], r"fake_manila has no ecr on qubits \(0, 1\)"),
    ],
)
def test_bad_circuits_are_refused_before_any_job(ops, message):
    with pytest.raises(ValueError, match=message):
        ns.QiskitSampler(MANILA, ns.CRDevice.line(2)).run(cirq.Circuit(ops))


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="BackendV2 or SamplerV2. Got Target"):
        ns.QiskitSampler(MANILA.target, DEVICE)
    with pytest.raises(TypeError, match="device"):
        ns.QiskitSampler(MANILA, MANILA)
