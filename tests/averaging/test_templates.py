"""Members as rows of templates, against Cirq's simulation of the circuit that they stand for."""

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap._sampler_protocol import BatchSampler, Traits
from cirq_nativeswap.averaging import members, running
from cirq_nativeswap.finishing import stage
from tests.compiling import T, random_circuit
from tests.finishing.test_decoupling import LAYERED, with_delays
from tests.finishing.test_static_zz import CHIPS, compensate_zz, compiled, infidelity, with_zz
from tests.service_chips import SERVICE_CHIPS

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
HERON = with_delays(SERVICE_CHIPS["heron"])
DEVICES = [
    HERON,
    with_delays(SERVICE_CHIPS["eagle"]),
    with_delays(SERVICE_CHIPS["fractional"]),
    ns.AQTDevice.line(4),
    ns.CRDevice.line(4),
    LAYERED,
]


class Service(BatchSampler):
    """An ideal chip that takes tables, and notes each job's requests."""

    def __init__(self):
        self.jobs, self.simulator = [], cirq.Simulator(seed=0)

    def _traits_(self):
        return Traits("service", static_zz=False, whole_batches=True, takes_tables=True)

    def _reseeded_(self, seed):
        return self

    def _run_(self, requests):
        self.jobs.append(requests)
        return [self.simulator.run_sweep(*request) for request in requests]

    def circuits(self):
        return {id(request.circuit) for request in self.jobs[-1]}


def chances(circuit):
    gates = cirq.Circuit(op for op in circuit.all_operations() if not cirq.is_measurement(op))
    return abs(gates.final_state_vector(qubit_order=QUBITS[:3], dtype=complex)) ** 2


@settings(max_examples=18)
@given(st.sampled_from(DEVICES), st.integers(0, 10**6), st.booleans())
def test_every_row_is_the_circuit_with_its_flips(device, seed, symbolic):
    circuit = random_circuit(seed, 3, 8, symbolic, False) + cirq.measure(A, B, C, key="m")
    sampler = ns.AveragingSampler(Service(), device, 4, seed, suppress_errors=True)
    point = cirq.ParamResolver(dict.fromkeys(cirq.parameter_names(circuit), 0.37))
    drawn = members.Members(sampler._averaging, circuit)
    drawn = drawn.at(point) if drawn.needs_values else drawn
    exact = chances(cirq.resolve_parameters(circuit, point))
    assert sorted(member for table in drawn.tables for member in table.members) == [0, 1, 2, 3]
    for table in drawn.tables:
        for member, values in zip(table.members, table.values(point)):
            played = cirq.resolve_parameters(table.circuit, dict(zip(table.names, values)))
            device.validate_circuit(played)
            flipped = np.arange(8) ^ (drawn.flips[member]["m"] @ [4, 2, 1])
            np.testing.assert_allclose(chances(played)[flipped], exact, atol=1e-7)


@pytest.mark.parametrize("device", [HERON, LAYERED])
def test_flips_that_need_pulses_share_one_sequence(device):
    circuit = cirq.Circuit(
        [cirq.X(A), cirq.CZ(B, C), cirq.measure(A, B, key="mid"), cirq.CNOT(A, B)],
        cirq.measure(*QUBITS, key="m", invert_mask=[True]),
    )
    service = Service()
    result = ns.AveragingSampler(service, device, 8, twirl_readout=True).run(circuit, None, 9)
    assert result == cirq.Simulator().run(circuit, repetitions=9)
    assert len(service.circuits()) == 1


def test_points_get_their_own_shots_and_a_symbol_may_stay_in_a_wait():
    v0 = sympy.Symbol("v0")
    circuit = cirq.Circuit(
        cirq.X(A) ** (T / 2), cirq.wait(A, nanos=v0), cirq.CNOT(A, B), cirq.measure(B, key="m")
    )
    sweep = cirq.Points("t", [0, 2, 4, 6]) * cirq.Points("v0", [100])
    sampler = ns.AveragingSampler(service := Service(), HERON, 4, twirl_readout=True)
    results = sampler.run_sweep(circuit, sweep, 6)
    assert [result.histogram(key="m") for result in results] == [{0: 6}, {1: 6}] * 2
    assert [result.params for result in results] == list(sweep) and len(service.circuits()) == 1
    with pytest.raises(ValueError, match=r"Got none for \['t'\]"):
        sampler.run(circuit, {"v0": 1})
    with pytest.raises(ValueError, match="must be finite. Got nan"):
        sampler.run(circuit, {"v0": 1, "t": np.nan})


@pytest.mark.parametrize(
    "name, decouple", [*zip(CHIPS, [False] * 6), ("aqt", True), ("rzz", True)], ids=str
)
def test_signs_compensate_each_member_as_well_as_working_it_out_anew(name, decouple):
    device, rng = CHIPS[name], np.random.default_rng(1)
    if device.service:
        device = with_zz(with_delays(device))
    ops = [cirq.H.on_each(QUBITS)]
    for pair in [(A, B), (C, D), (B, C), (A, B)]:
        ops += [cirq.ZZ(*pair) ** rng.uniform(0.1, 0.3), cirq.rx(rng.uniform(0, 3)).on_each(pair)]
    native, options = compiled(ops, device), {"mode": "schedules", "decouple": decouple}
    plain = ns.equivalent_circuits(native, device, 3, **options)
    rows = ns.equivalent_circuits(native, device, 3, compensate_zz=True, **options)
    for member, row in zip(plain, rows, strict=True):
        anew = infidelity(compensate_zz(member, device), native, device)
        assert infidelity(row, native, device) < 1.05 * anew + 1e-6


def count_calls(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: calls.append(args) or function(*args))
    return calls


def test_a_suppressed_energy_is_one_job_of_two_circuits_each_timed_once(monkeypatch):
    timings, service = count_calls(monkeypatch, stage, "decoupled"), Service()
    program = ns.compile_qaoa(ns.sk_problem(3), HERON, [0.3], [-0.3])
    sampler = ns.AveragingSampler(service, HERON, 8, suppress_errors=True)
    found, exact = ns.estimate_energy(program, sampler), ns.estimate_energy(program, Service())
    assert abs(found.value - exact.value) < 6 * found.stderr
    assert (len(service.jobs), len(service.circuits()), len(timings)) == (1, 2, 2)


def test_a_symbolic_program_is_not_compiled_again(monkeypatch):
    readings = count_calls(monkeypatch, members, "Schedules")
    program = ns.compile_qaoa(ns.sk_problem(3), HERON, [T], [-0.3])
    sampler = ns.AveragingSampler(Service(), HERON, 4, suppress_errors=True)
    for gamma in (0.1, 0.4):
        found = ns.estimate_energy(program, sampler, params={T: gamma})
        exact = ns.predict_energy(program.with_angles([gamma], [-0.3]), noise=False)
        assert abs(found.value - exact.value) < 4 * found.stderr < 0.1
    assert len(readings) == 2  # The program, and its calibration.
    for params, error in (({"s": 1}, "It lacks"), ({"t": "1"}, "value of t"), ([0.1], "must map")):
        with pytest.raises((TypeError, ValueError), match=error):
            ns.estimate_energy(program, sampler, params=params)


BELL = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B))
CALLS = {
    "a batch": lambda sampler: sampler.run_batch(
        [BELL + cirq.rx(k)(A) + cirq.measure(A, B) for k in range(5)], repetitions=[1, 2, 3, 4, 5]
    ),
    "a grid of angles": lambda sampler: ns.experiments.sweep_angles(
        ns.compile_qaoa(ns.sk_problem(2), HERON, [0], [0]), sampler, [1, 2, 3], [1, 2, 3]
    ),
    "three bases": lambda sampler: ns.estimate(
        BELL, [pauli(A) * pauli(B) for pauli in (cirq.X, cirq.Y, cirq.Z)], HERON, sampler
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_one_call_is_one_job(name):
    CALLS[name](ns.AveragingSampler(service := Service(), HERON, 2, suppress_errors=True))
    assert len(service.jobs) == 1


@pytest.mark.parametrize("shots, values", [(7, 10**6), (2, 10**6), (10**6, 10)])
def test_googles_sweeps_are_split_to_fit(monkeypatch, shots, values):
    monkeypatch.setattr(running, "_MOST_SHOTS", shots)
    monkeypatch.setattr(running, "_MOST_VALUES", values)
    circuit = cirq.Circuit(cirq.X(A) ** T, cirq.CNOT(A, B), cirq.measure(B, key="m"))
    sampler = ns.AveragingSampler(service := Service(), LAYERED, 4, twirl_readout=True)
    results = sampler.run_sweep(circuit, cirq.Points("t", [0, 1]), 11)
    assert [result.histogram(key="m") for result in results] == [{0: 11}, {1: 11}]
    assert len(service.jobs[0]) > 2
    for _, sweep, repetitions in service.jobs[0]:
        assert len(sweep) * repetitions <= shots and len(sweep) * len(sweep.keys) <= values


def test_members_that_are_all_alike_survive_googles_message_for_a_sweep():
    sweeps = pytest.importorskip("cirq_google.api.v2.sweeps")
    circuit = cirq.Circuit(cirq.X(A), cirq.measure(A, key="m"))
    result = ns.AveragingSampler(service := Service(), LAYERED, 4).run(circuit, repetitions=8)
    assert result.histogram(key="m") == {1: 8}
    for _, sweep, _ in service.jobs[0]:
        assert len(sweeps.sweep_from_proto(sweeps.sweep_to_proto(sweep))) == len(sweep)
