import copy
import dataclasses
import json
import math
import pickle

import cirq
import networkx as nx
import pytest
import sympy

import cirq_nativeswap as ns

A, B, C = cirq.LineQubit.range(3)
QUBIT, GATE = ns.QubitCalibration(pulse_ns=30), ns.GateCalibration(200)
FAMILIES = (ns.AQTDevice, ns.CRDevice, ns.ExchangeDevice)
DEVICES = [ns.AQTDevice.trailblazer(), ns.CRDevice.line(3), ns.ExchangeDevice.wei_2024()]


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_copies_are_equal(device):
    for other in (
        cirq.read_json(json_text=cirq.to_json(device)),
        pickle.loads(pickle.dumps(device)),
        copy.deepcopy(device),
        type(device)(dict(reversed(device.qubits.items())), dict(reversed(device.pairs.items()))),
    ):
        assert other == device and hash(other) == hash(device)
    cirq.testing.assert_equivalent_repr(device, setup_code="import cirq, cirq_nativeswap")


def test_any_difference_makes_devices_unequal():
    tester = cirq.testing.EqualsTester()
    for family in FAMILIES:
        tester.add_equality_group(family.line(2), family.line(2))
        tester.add_equality_group(family({A: QUBIT}, {}))
    tester.add_equality_group(ns.AQTDevice.line(2, "cz"))
    tester.add_equality_group(ns.AQTDevice({A: dataclasses.replace(QUBIT, t1_ns=9e4)}, {}))


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_nothing_can_be_changed(device):
    pair, gates = next(iter(device.pairs.items()))
    gate = next(iter(gates.values()))
    for mapping in (device.qubits, device.pairs, gates, device.entanglers(*pair), gate.drive):
        for change in (lambda m: m.clear(), lambda m: m.update(x=1), lambda m: m.__setitem__(0, 1)):
            with pytest.raises(TypeError, match="cannot be changed"):
                change(mapping)
    for record, field in ((gate, "error"), (device.qubits[pair[0]], "t1_ns"), (device, "qubits")):
        with pytest.raises(AttributeError):
            setattr(record, field, 0.5)
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        device.metadata.nx_graph.remove_edge(*pair)


def test_a_device_does_not_share_the_dicts_it_was_given():
    drive = {"phi1": 0.1}
    qubits, gates = dict.fromkeys((A, B), QUBIT), {"cz": ns.GateCalibration(200, drive=drive)}
    device = ns.ExchangeDevice(qubits, {(A, B): gates})
    saved = cirq.to_json(device)
    for given in (drive, qubits, gates):
        given.clear()
    assert cirq.to_json(device) == saved


def test_a_file_from_a_later_release_is_refused():
    data = json.loads(cirq.to_json(DEVICES[0])) | {"version": 3}
    with pytest.raises(ValueError, match="Got version 3. Upgrade"):
        cirq.read_json(json_text=json.dumps(data))


@pytest.mark.parametrize("family", FAMILIES)
def test_what_every_family_accepts(family):
    pulse = cirq.X(A) ** 0.5
    circuit = cirq.Circuit(
        pulse.with_tags("tag"),
        cirq.rz(sympy.Symbol("t"))(B),
        cirq.rx(math.pi / 2)(B),
        cirq.wait(A, B, nanos=10),
        cirq.depolarize(0.1)(A),
        cirq.measure(A, C, key="m"),
        pulse.with_classical_controls("m"),
        cirq.reset(C),
        cirq.global_phase_operation(1j),
        cirq.CircuitOperation(cirq.FrozenCircuit(pulse), repetitions=10**9),
    )
    device = family.line(3)
    device.validate_circuit(circuit)
    with pytest.raises(ValueError, match="not native"):
        device.validate_circuit(circuit + cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A))))


@pytest.mark.parametrize(
    "op, message",
    [
        (cirq.H(A), "not native to the device. Compile"),
        (cirq.X(A) ** sympy.Symbol("t"), "not native"),
        (cirq.Z(A) ** math.nan, "not native"),
        (cirq.CCZ(A, B, C), "not native"),
        (cirq.CZ(A, C), "which are not coupled.*compile_circuit"),
        (cirq.Z(cirq.LineQubit(3)), "not on the device"),
        (cirq.Z(cirq.NamedQubit("a")), "not on the device"),
        (cirq.ZPowGate(dimension=3)(cirq.LineQid(0, 3)), "has 3 levels"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(A, B)), qubit_map={B: C}), "not coupled"),
    ],
)
def test_what_is_refused(op, message):
    with pytest.raises(ValueError, match=message):
        ns.AQTDevice.line(3).validate_operation(op)


def test_dead_gates_are_kept_but_not_offered():
    dead = ns.GateCalibration(200, error=1)
    pairs = {(A, B): {"cz": dead}, (B, C): {"cz": GATE, "cs": dead}}
    device = ns.AQTDevice(dict.fromkeys((A, B, C), QUBIT), pairs)
    assert device.pairs == pairs
    assert list(device.metadata.nx_graph.edges) == [(B, C)]
    assert list(device.entanglers(C, B)) == ["cz"]
    assert ns.report(cirq.Circuit(cirq.CZ(B, A)), device).estimated_fidelity == 0
    with pytest.raises(ValueError, match="not native to its pair, which has cz"):
        device.validate_operation(cirq.CZ(B, C) ** 0.5)


def test_a_dead_pair_without_a_real_length_plays_nothing():
    device = ns.CRDevice({A: QUBIT, B: QUBIT}, {(A, B): {"ecr": ns.GateCalibration(1, error=1)}})
    with pytest.raises(ValueError, match="a dead pair"):
        device.validate_operation(ns.EchoedCRGate()(A, B))


@pytest.mark.parametrize(
    "qubits, pairs, message",
    [
        ([A, B], {}, "qubits must map to calibrations. Got list"),
        ({}, {}, "from 1 to 100,000. Got 0"),
        ({0: QUBIT}, {}, "cirq qubits only. Got 0"),
        ({A: 30}, {}, "needs a QubitCalibration"),
        (None, {(A, C): {"cz": GATE}}, "must join two qubits of the device"),
        (None, {(A, A): {"cz": GATE}}, "must join two qubits of the device"),
        (None, {(A, B): {"cz": GATE}, (B, A): {"cz": GATE}}, "in both orders"),
        (None, {(A, B): {}}, "at least one entangler"),
        (None, {(A, B): {"ecr": GATE}}, "Got 'ecr'"),
        (None, {(A, B): {"cz": 200}}, "needs a GateCalibration"),
    ],
)
def test_bad_devices(qubits, pairs, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ns.AQTDevice({A: QUBIT, B: QUBIT} if qubits is None else qubits, pairs)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [0, -1, 10**9, 2.5, "3", True])
def test_bad_lengths(family, n):
    with pytest.raises((TypeError, ValueError), match="The number of qubits must be"):
        family.line(n)


@pytest.mark.parametrize(
    "record, field, value",
    [
        (QUBIT, "pulse_ns", 0),
        (QUBIT, "pulse_ns", None),
        (QUBIT, "t1_ns", -1),
        (QUBIT, "t2_ns", math.inf),
        (QUBIT, "readout_error_0", 1.5),
        (QUBIT, "frequency_ghz", "5"),
        (GATE, "duration_ns", math.nan),
        (GATE, "error", -0.1),
    ],
)
def test_bad_calibrations(record, field, value):
    with pytest.raises((TypeError, ValueError), match=f"{field} must be.*Got"):
        dataclasses.replace(record, **{field: value})


@pytest.mark.parametrize("t1, t2", [(900, 400), (900, 5000), (900, None), (None, 400)])
def test_idle_fidelity_is_that_of_cirqs_damping_channels(t1, t2):
    relaxation = 1 / t1 if t1 else 0
    dephasing = max(0, 1 / t2 - relaxation / 2) if t2 else 0
    first = cirq.kraus(cirq.amplitude_damp(1 - math.exp(-100 * relaxation)))
    second = cirq.kraus(cirq.phase_damp(1 - math.exp(-200 * dephasing)))
    expected = sum(abs((k @ j).trace()) ** 2 for k in first for j in second) / 4
    qubit = ns.QubitCalibration(pulse_ns=30, t1_ns=t1, t2_ns=t2)
    assert qubit.idle_fidelity(100) == pytest.approx(expected)


@pytest.mark.parametrize(
    "pairs, message",
    [
        ({(A, B): GATE}, "entanglers by name, as in {'cz'"),
        ({(A, B): ["cz"]}, "entanglers by name"),
        ({A: {"cz": GATE}}, "tuple of two"),
        ({(A, B, C): {"cz": GATE}}, "tuple of two"),
        ({frozenset((A, B)): {"cz": GATE}}, "tuple of two"),
        ({(0, 1): {"cz": GATE}, (B, C): {"cz": GATE}}, r"Got \(0, 1\)"),
    ],
)
def test_misshapen_pairs_are_named(pairs, message):
    with pytest.raises(TypeError, match=message):
        ns.AQTDevice(dict.fromkeys((A, B, C), QUBIT), pairs)


def test_none_is_neither_a_drive_nor_entanglers():
    with pytest.raises(TypeError, match="drive must map"):
        ns.GateCalibration(200, drive=None)
    with pytest.raises(TypeError, match="entanglers must be names"):
        ns.ExchangeDevice.line(2, None)


def test_the_summary_counts_dead_pairs():
    qubits, dead = dict.fromkeys((A, B, C), QUBIT), {(A, B): {"cz": ns.GateCalibration(200, 1)}}
    assert str(ns.AQTDevice(qubits, dead)).endswith("3 qubits, 0 pairs, and 1 dead")
    mixed = ns.AQTDevice(qubits, dead | {(B, C): {"cz": GATE}})
    assert str(mixed).endswith("1 pairs (cz), and 1 dead")
