"""Decoupling against unitaries, the timeline, the simulated chip and Qiskit's checks."""

import dataclasses

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.gatesets import gateset_for
from cirq_nativeswap.ir.timeline import timeline
from tests.exchange_chips import overlap, random_chip, random_native_operations
from tests.service_chips import SERVICE_CHIPS

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
X90 = cirq.X**0.5
HERON = ns.CZDevice.line(4)


def with_delays(device, **rules):
    service = dataclasses.replace(device.service, gates=(*device.service.gates, "delay"), **rules)
    return type(device)(device.qubits, device.pairs, service=service)


def lossless(edges, zz_ghz):
    qubits = dict.fromkeys({q for edge in edges for q in edge}, ns.QubitCalibration(pulse_ns=20))
    pairs = dict.fromkeys(edges, {"cz": ns.GateCalibration(60)})
    return ns.CZDevice(qubits, pairs, static_zz_ghz=dict.fromkeys(edges, zz_ghz))


CHIPS = [
    ns.AQTDevice.line(4),
    ns.CRDevice.line(4),
    ns.ExchangeDevice.line(4),
    with_delays(SERVICE_CHIPS["mixed"], dt_ns=0.5, pulse_alignment=8, min_length=40),
    with_delays(SERVICE_CHIPS["no x"]),
]


def flips(circuit, qubit):
    return sum(op == cirq.X(qubit) for op in circuit.all_operations())


def duration(circuit, device):
    return ns.report(circuit, device).duration_ns


def random_native(device, seed):
    rng, ops = np.random.RandomState(seed), []
    for _ in range(5):
        pair = list(device.pairs)[rng.randint(3)]
        ops.append(cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)).on(*pair))
        ops.append(cirq.wait(*pair[: rng.randint(1, 3)], nanos=rng.choice([0, 8, 400, 2000])))
    return cirq.optimize_for_target_gateset(cirq.Circuit(ops), gateset=gateset_for(device))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from(CHIPS), st.integers(0, 10**6))
def test_the_circuit_is_the_same_and_no_longer(device, seed):
    native = random_native(device, seed).freeze()
    decoupled = ns.add_decoupling(native, device=device)
    device.validate_circuit(decoupled)
    assert overlap(decoupled, native, device) == pytest.approx(1)
    assert 0.98 < duration(decoupled, device) / duration(native, device) < 1 + 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_slots_keep_their_time_and_frames_can_be_tracked(seed):
    device = random_chip(4, seed)
    native = cirq.Circuit(random_native_operations(device, 10, seed))
    decoupled = ns.add_decoupling(native, device=device)
    assert cirq.Z in {op.gate for op in decoupled.all_operations()}
    assert duration(decoupled, device) == pytest.approx(duration(native, device), abs=1e-6)
    played = ns.driven_circuit(ns.track_frames(decoupled, device), device)
    assert overlap(played, native, device) == pytest.approx(1)


@pytest.mark.parametrize(
    "edges", [[(A, B), (B, C), (C, D)], [(A, B), (B, C), (C, A)], [(A, B), (A, C), (A, D)]]
)
def test_detuning_and_zz_cancel_on_any_graph(edges):
    device = lossless(edges, 6e-5)
    pulses = X90.on_each(*device.qubits)
    native = cirq.Circuit(pulses, cirq.wait(*device.qubits, nanos=4000), pulses)
    native.append(cirq.measure(*device.qubits, key="m"))
    errors = dataclasses.replace(ns.CoherentErrors().scaled(0), detuning_khz=40)
    chip = ns.noisy_sampler(device, coherent=errors)
    assert chip.probabilities(native)[-1] < 0.3
    assert chip.probabilities(ns.add_decoupling(native, device=device))[-1] > 0.998


def test_over_rotations_of_the_flips_cancel():
    native = cirq.Circuit(X90(A), cirq.wait(A, nanos=4000), X90(A), cirq.measure(A, key="m"))
    errors = dataclasses.replace(ns.CoherentErrors().scaled(0), over_rotation=0.1)
    device = lossless([(A, B)], 0)
    chip, decoupled = (
        ns.noisy_sampler(device, coherent=errors),
        ns.add_decoupling(native, device=device),
    )
    assert flips(decoupled, A) == 2
    np.testing.assert_allclose(chip.probabilities(decoupled), chip.probabilities(native))


def test_qubits_wait_in_the_ground_state():
    native = cirq.Circuit(
        [X90(A), X90(B), cirq.wait(A, nanos=9000), cirq.CZ(A, B), X90(A), X90(B)],
        [X90(C), cirq.reset(C), X90(C), cirq.CZ(B, C)],
    )
    decoupled = ns.add_decoupling(native, device=HERON)
    starts = {q: [] for q in (A, B, C)}
    for entry in timeline(decoupled, HERON):
        if entry.name == "x90":
            starts[entry.op.qubits[0]].append(entry.start_ns)
    assert starts == {A: [0, 9100], B: [9000, 9100], C: [8068, 9100]}
    assert [flips(decoupled, q) for q in (A, B, C)] == [2, 0, 0]


@pytest.mark.parametrize(
    "ops",
    [
        [cirq.wait(A, nanos=5000), X90(A)],
        [cirq.X(A), cirq.wait(A, nanos=5000), X90(A)],
        [X90(A), cirq.wait(A, nanos=120), X90(A)],
        [X90(A), cirq.wait(A, nanos=5000), cirq.measure(A, key="m")],
        [X90(A), cirq.measure(A, key="m"), cirq.wait(A, nanos=5000), X90(A)],
        [X90(A), cirq.wait(A, nanos=5000), cirq.X(A), cirq.wait(A, nanos=5000), X90(A)],
        [X90(A), cirq.wait(A, nanos=5000).with_tags("keep"), X90(A)],
        cirq.CircuitOperation(cirq.FrozenCircuit(X90(A), cirq.wait(A, nanos=5000))).with_tags(
            "keep"
        ),
    ],
)
def test_no_flips_where_they_gain_nothing_or_are_not_wanted(ops):
    native, context = cirq.Circuit(ops), cirq.TransformerContext(tags_to_ignore=("keep",))
    cost = ns.report(ns.add_decoupling(native, device=HERON, context=context), HERON)
    assert cost == ns.report(native, HERON)


def test_a_finished_qubit_is_flipped_for_its_neighbours_sake():
    device, wait = lossless([(A, B)], 1e-4), cirq.wait(B, nanos=3000).with_tags("busy")
    native = cirq.Circuit(X90(A), X90(B), cirq.wait(A, B, nanos=0), wait, X90(B))
    native.append(cirq.measure(A, B, key="m"))
    context = cirq.TransformerContext(tags_to_ignore=("busy",))
    decoupled = ns.add_decoupling(native, device=device, context=context)
    assert (flips(decoupled, A), flips(decoupled, B)) == (2, 0)
    # B's phase no longer depends on A.
    joint = ns.noisy_sampler(device).probabilities(decoupled).reshape(2, 2)
    np.testing.assert_allclose(joint[0], joint[1], atol=0.01)


def test_a_qubit_is_echoed_while_it_waits_for_a_result():
    native = cirq.Circuit(
        [X90(A), X90(B), cirq.CZ(A, B), cirq.measure(A, key="a")],
        [cirq.Z(B).with_classical_controls("a"), X90(B), cirq.measure(B, key="b")],
    )
    decoupled = ns.add_decoupling(native, device=HERON)
    assert flips(decoupled, B) == 2 and duration(decoupled, HERON) == duration(native, HERON)
    chip = ns.noisy_sampler(lossless([(A, B)], 0))
    np.testing.assert_allclose(chip.probabilities(decoupled), [0, 0.5, 0, 0.5], atol=1e-9)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_measurements_resets_and_conditions_keep_their_results(seed):
    device, rng = lossless([(A, B), (B, C)], 0), np.random.default_rng(seed)
    ops, keys = [X90.on_each(A, B), cirq.measure(A, key="0")], ["0"]
    for q in rng.choice([A, B, C], 14):
        other, key = A if q == B else B, str(len(keys))
        gates = [X90(q), cirq.T(q), cirq.CZ(q, other), cirq.wait(q, other, nanos=700)]
        gate = gates[rng.integers(4)]
        choices = [gate, gate, gate.with_classical_controls(str(rng.choice(keys))), cirq.reset(q)]
        ops.append([*choices, cirq.measure(q, key=key)][kind := rng.integers(5)])
        keys += [key] * int(kind == 4)
    native = cirq.Circuit(ops, cirq.measure(A, B, C, key="last"))
    decoupled = ns.add_decoupling(native, device=device)
    assert duration(decoupled, device) == pytest.approx(duration(native, device))
    chances = ns.noisy_sampler(device).probabilities
    np.testing.assert_allclose(chances(decoupled), chances(native), atol=1e-9)


@pytest.mark.parametrize("decouple", [False, True])
@pytest.mark.parametrize(
    "moments",
    [
        [cirq.X(A), cirq.measure(A, key="a"), cirq.measure(B, key="b"), cirq.X.on_each(A, B)],
        [cirq.X(B), *(cirq.measure(q, key=key) for q, key in zip((A, B, C), "aab"))],
    ],
    ids=["in mid-circuit", "a repeated key"],
)
def test_members_keep_the_users_order_of_measurements(moments, decouple):
    device, circuit = lossless([(A, B), (B, C)], 0), cirq.Circuit.from_moments(*moments)
    chances = ns.noisy_sampler(device).probabilities
    [member] = ns.equivalent_circuits(circuit, device, 1, decouple=decouple)
    assert chances(member)[0b10] == pytest.approx(1)


def test_symbols_tags_and_global_phases_stay():
    turn = (cirq.Z ** sympy.Symbol("t"))(A).with_tags("mine")
    phase = cirq.global_phase_operation(1j)
    native = cirq.Circuit(phase, X90(A), cirq.wait(A, nanos=3000), turn, X90(A), tags=["all"])
    decoupled = ns.add_decoupling(native, device=HERON)
    assert {turn, phase} < set(decoupled.all_operations()) and decoupled.tags == ("all",)


@pytest.mark.parametrize("name", ["FakeSherbrooke", "FakeTorino", "FakeMumbaiV2"])
def test_ibms_chips_take_it_at_the_same_duration(name):
    provider = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
    from benchmarks.snapshots import _submittable

    backend = getattr(provider, name)()
    device = ns.import_device(backend)
    line = ns.best_line(device, 5)
    ghz = cirq.Circuit(cirq.H(line[0]), map(cirq.CNOT, line, line[1:]))
    echo = ghz + cirq.Circuit(cirq.wait(*line, nanos=1000)) + cirq.inverse(ghz)
    echo.append(cirq.measure(*line, key="m"))
    native = cirq.optimize_for_target_gateset(echo, gateset=gateset_for(device))
    decoupled = ns.add_decoupling(native, device=device)
    assert ns.report(decoupled, device).pulses > ns.report(native, device).pulses
    out = ns.to_qiskit(decoupled, device)
    assert _submittable(out, decoupled, device, backend.target) == (True, True)
    theirs_ns = 1e9 * out.remove_final_measurements(inplace=False).estimate_duration(backend.target)
    assert theirs_ns == pytest.approx(duration(decoupled, device))
    assert -4 < theirs_ns - duration(native, device) < 1e-6  # The wait is rounded down to the grid.


def test_members_are_decoupled_after_they_are_compiled():
    device = lossless([(A, B)], 6e-5)
    bell = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B))
    wait = cirq.wait(A, B, nanos=sympy.Symbol("t"))
    echo = cirq.Circuit(bell, wait, cirq.inverse(bell), cirq.measure(A, B, key="m"))

    def errors(circuit, **options):
        sampler = ns.AveragingSampler(ns.noisy_sampler(device), device, 4, **options)
        return sampler.run(circuit, {"t": 6000}, 400).measurements["m"].any(axis=1).mean()

    assert errors(echo) > 0.5 and errors(echo, decouple=True) < 0.02
    echo = cirq.resolve_parameters(echo, {"t": 6000})
    native = cirq.optimize_for_target_gateset(echo, gateset=gateset_for(device))
    assert errors(ns.add_decoupling(native, device=device)) < 0.02
    chip = ns.noisy_sampler(device)
    for member in ns.equivalent_circuits(echo, device, 4, decouple=True):
        assert chip.probabilities(member)[0] > 0.99


UNTIL_ONE = cirq.CircuitOperation(
    cirq.FrozenCircuit(X90(A), cirq.measure(A, key="m")),
    repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")),
)
LAYERED = ns.CZDevice(HERON.qubits, HERON.pairs, service=ns.ServiceRules(gates=("phased_xz", "cz")))


@pytest.mark.parametrize(
    "circuit, device, message",
    [
        (cirq.Circuit(X90(A)), None, "device must be"),
        (cirq.Circuit(X90(A)), LAYERED, "aligned layers"),
        (cirq.Circuit(X90(A)), SERVICE_CHIPS["heron"], "needs 'delay'"),
        (cirq.Circuit(cirq.H(A)), HERON, "not native"),
        (cirq.Circuit(UNTIL_ONE), HERON, "Decoupling needs to know when .* repeat_until=m"),
        (cirq.Circuit(cirq.wait(A, nanos=sympy.Symbol("t"))), HERON, "resolve_parameters"),
        (ns.track_frames(cirq.Circuit(X90(A)), CHIPS[2]), CHIPS[2], "before track_frames"),
    ],
)
def test_refusals(circuit, device, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ns.add_decoupling(circuit, device=device)
