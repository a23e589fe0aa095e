"""Cirq devices as sources. Google's own validator, serializer and virtual engine are the judges."""

import dataclasses
import functools
import math
import sys

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.interop.snapshots import google_device
from tests.compiling import assert_equal_unitaries, compiled, random_circuit

Q = cirq.GridQubit.rect(1, 4)
EACH_CHIP = pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
imported = functools.cache(google_device)


@pytest.fixture
def google():
    """cirq-google is tied to one release of Cirq, so the newest Cirq may have to do without."""
    return pytest.importorskip("cirq_google")


class Line(cirq.Device):
    """Four qubits that take some gates. It is its gateset that says so, or else its validation."""

    def __init__(self, *gates, durations=None):
        self._gateset = cirq.Gateset(*gates, cirq.MeasurementGate)
        self._durations = durations

    @property
    def metadata(self):
        if self._durations is None:
            return cirq.DeviceMetadata(Q, nx.path_graph(Q))
        return cirq.GridDeviceMetadata(zip(Q, Q[1:]), self._gateset, self._durations)

    def validate_operation(self, operation):
        if self._durations is None and operation not in self._gateset:
            raise ValueError(f"{operation} is not supported.")


@EACH_CHIP
def test_the_virtual_engine_runs_what_is_compiled(google, name):
    engine = google.engine.create_noiseless_virtual_engine_from_latest_templates()
    processor, device = engine.get_processor(name), imported(name)

    def sampled(circuit, params=None):
        processor.get_device().validate_circuit(circuit)
        google.CIRCUIT_SERIALIZER.serialize(circuit)
        return processor.get_sampler().run(circuit, params, repetitions=200)

    a, b, c = cirq.NamedQubit.range(3, prefix="q")
    adder = [cirq.X(a), cirq.X(c), cirq.CCX(a, c, b), cirq.CX(a, c), cirq.measure(a, b, c, key="m")]
    program = ns.compile_circuit(cirq.Circuit(adder), device)
    for circuit in (program.circuit, *ns.equivalent_circuits(program.circuit, device, 3)):
        assert program.decode(sampled(circuit)).histogram(key="m") == {0b110: 200}

    a, b = next(iter(device.pairs))
    placed = [cirq.X(a) ** sympy.Symbol("t"), cirq.ISWAP(a, b), cirq.measure(a, b, key="m")]
    native = compiled(placed, ns.CZGateset(device))
    assert sampled(native, {"t": 1}).histogram(key="m") == {0b01: 200}

    # One layer at these angles cuts each of two separate edges for certain.
    problem = ns.maxcut_problem(nx.Graph([(0, 1), (2, 3)]))
    qaoa = ns.compile_qaoa(problem, device, [math.pi / 2], [-math.pi / 8])
    assert qaoa.energies(sampled(qaoa.circuit)) == pytest.approx(np.full(200, -2))


def test_googles_sampler_gets_an_average_as_one_circuit_and_a_sweep(google):
    engine = google.engine.create_noiseless_virtual_engine_from_latest_templates()
    inner, device, sent = (
        engine.get_processor("willow_pink").get_sampler(),
        imported("willow_pink"),
        [],
    )
    run_batch = inner.run_batch
    inner.run_batch = lambda circuits, **rest: sent.extend(circuits) or run_batch(circuits, **rest)
    a, b = next(iter(device.pairs))
    circuit = cirq.Circuit(
        cirq.X(a) ** sympy.Symbol("t"), cirq.ISWAP(a, b), cirq.measure(a, b, key="m")
    )
    sampler = ns.AveragingSampler(inner, device, 8, suppress_errors=True)
    results = sampler.run_sweep(circuit, cirq.Points("t", [0, 1]), 16)
    assert [result.histogram(key="m") for result in results] == [{0b00: 16}, {0b01: 16}]
    assert len(sent) == 1


def test_willow_has_googles_figures(google):
    device, noise = (
        imported("willow_pink"),
        google.engine.load_device_noise_properties("willow_pink"),
    )
    assert (len(device.qubits), len(device.pairs)) == (105, 182)
    for (a, b), gates in device.pairs.items():
        error = noise.gate_pauli_errors[cirq.OpIdentifier(cirq.CZPowGate, a, b)]
        assert gates == {"cz": ns.GateCalibration(42, error)}
    for qubit, own in device.qubits.items():
        assert (own.pulse_ns, own.readout_ns, own.reset_ns) == (25, 600, 160)
        assert (
            own.pulse_error == noise.gate_pauli_errors[cirq.OpIdentifier(cirq.PhasedXZGate, qubit)]
        )
        idle = cirq.qis.decoherence_pauli_error(noise.t1_ns[qubit], noise.tphi_ns[qubit], 500)
        assert own.idle_fidelity(500) == pytest.approx(1 - idle)
        assert [own.readout_error_0, own.readout_error_1] == list(noise.readout_errors[qubit])
    assert cirq.read_json(json_text=cirq.to_json(device)) == device


def test_weber_lends_cz_the_error_of_its_best_gate_and_has_no_reset(google):
    device, noise = imported("weber"), google.engine.load_device_noise_properties("weber")
    pair = next(iter(device.pairs))
    errors = [e for key, e in noise.gate_pauli_errors.items() if key.qubits == pair]
    assert len(errors) == 2 and device.pairs[pair] == {"cz": ns.GateCalibration(32, min(errors))}
    # The device's own specification says 4 ms.
    assert device.qubits[pair[0]].readout_ns == 4000
    with pytest.raises(ValueError, match="needs 'reset'"):
        ns.compile_circuit(cirq.Circuit(cirq.reset(pair[0])), device)
    feedback = [cirq.measure(pair[0], key="m"), cirq.X(pair[1]).with_classical_controls("m")]
    with pytest.raises(ValueError, match="needs 'if_else'"):
        ns.equivalent_circuits(cirq.Circuit(feedback), device)


def test_what_the_noise_properties_leave_out_is_dead(google):
    source = google.engine.create_device_from_processor_id("rainbow")
    noise = google.engine.load_device_noise_properties("rainbow")
    pairs = list(imported("rainbow").pairs)
    qubit, pair = pairs[0][0], pairs[-1]
    worse = dataclasses.replace(
        noise,
        t1_ns={q: ns for q, ns in noise.t1_ns.items() if q != qubit},
        tphi_ns={q: ns for q, ns in noise.tphi_ns.items() if q != qubit},
        gate_pauli_errors={
            k: e for k, e in noise.gate_pauli_errors.items() if {*k.qubits} != {*pair}
        },
    )
    device = ns.import_device(source, worse)
    dead = {own for own in pairs if not device.entanglers(*own)}
    assert dead == {pair, *(own for own in pairs if qubit in own)}
    assert ns.import_device(source).metadata.nx_graph.number_of_edges() == len(pairs)
    with pytest.raises(ValueError, match="noise must describe the device's qubits"):
        ns.import_device(Line(cirq.PhasedXZGate, cirq.CZ), noise)


@pytest.mark.parametrize(
    "gates, names",
    [
        ((cirq.PhasedXZGate, cirq.CZ), "cz measure phased_xz"),
        ((cirq.PhasedXZGate, cirq.ZPowGate, cirq.CZPowGate), "cphase cz measure phased_xz rz"),
        ((cirq.X**0.5, cirq.ZPowGate, cirq.CZ), "cz measure rz sx"),
        ((cirq.XPowGate, cirq.ZPowGate, cirq.CZ), "cz measure rx rz sx x"),
    ],
)
def test_any_device_gets_only_its_own_gates(gates, names):
    source = Line(*gates)
    device = ns.import_device(source)
    assert device.service.gates == tuple(names.split()) and ns.import_device(device) is device
    for circuit in (random_circuit(3), cirq.Circuit(cirq.T(cirq.q(0)))):
        placed = circuit.transform_qubits(lambda qubit: Q[qubit.x])
        for member in ns.equivalent_circuits(placed, device, 2):
            source.validate_circuit(member)
            assert_equal_unitaries(member, placed)


def test_lengths_come_from_the_metadata():
    nanos = {cirq.PhasedXZGate: 20, cirq.CZ: 35, cirq.MeasurementGate: 700}
    durations = {cirq.GateFamily(gate): cirq.Duration(nanos=n) for gate, n in nanos.items()}
    device = ns.import_device(Line(cirq.PhasedXZGate, cirq.CZ, durations=durations))
    assert device.qubits[Q[0]] == ns.QubitCalibration(pulse_ns=20, readout_ns=700)
    assert device.pairs[Q[0], Q[1]] == {"cz": ns.GateCalibration(35)}


def test_what_cannot_be_imported_is_refused_by_name():
    with pytest.raises(ValueError, match="must take cirq.CZ on some pair"):
        ns.import_device(Line(cirq.PhasedXZGate, cirq.ISWAP))
    with pytest.raises(ValueError, match="must take cirq.PhasedXZGate.*takes x, measure"):
        ns.import_device(Line(cirq.X, cirq.CZ))
    with pytest.raises(ValueError, match="must list its qubits in its metadata"):
        ns.import_device(cirq.UNCONSTRAINED_DEVICE)
    with pytest.raises(TypeError, match="noise must be None or noise properties.*Got float"):
        ns.import_device(Line(cirq.PhasedXZGate, cirq.CZ), 0.01)


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cirq_google.engine.virtual_engine_factory", None)
    with pytest.raises(ImportError, match=r'pip install "cirq-nativeswap\[google\]"'):
        google_device()
