"""Importing chips from Qiskit's backends and Targets."""

import functools
import json
import math

import cirq
import numpy as np
import pytest
from qiskit.circuit import Measure, Parameter, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, QubitProperties, Target
from qiskit_ibm_runtime import fake_provider

import cirq_nativeswap as ns
from tests.compiling import entanglers

Q = cirq.LineQubit.range(156)


@functools.cache
def imported(name):
    backend = getattr(fake_provider, f"Fake{name}")()
    return backend, ns.import_device(backend)


def target_with(size=3, **gates):
    """A Target with rz, and unless they are given, sx and measure on each qubit."""
    target = Target(num_qubits=size)
    each = [(i,) for i in range(size)]
    defaults = {
        "rz": dict.fromkeys(each),
        "sx": dict.fromkeys(each, InstructionProperties(30e-9, 2e-4)),
        "measure": dict.fromkeys(each, InstructionProperties(800e-9, 0.02)),
    }
    known = library.get_standard_gate_name_mapping()
    for name, properties in (defaults | gates).items():
        if properties != {}:
            target.add_instruction(known[name], properties)
    return target


def gate(nanoseconds, error):
    return InstructionProperties(nanoseconds and nanoseconds * 1e-9, error)


def test_every_figure_is_that_of_the_backends_properties():
    backend, device = imported("CairoV2")
    properties = backend.properties()
    for qubit, own in device.qubits.items():
        i, figures = qubit.x, properties.qubit_property(qubit.x)
        assert own.pulse_ns == pytest.approx(1e9 * properties.gate_length("sx", i))
        assert own.pulse_error == pytest.approx(1.5 * properties.gate_error("sx", i))
        assert own.t1_ns == pytest.approx(1e9 * properties.t1(i))
        assert own.t2_ns == pytest.approx(1e9 * properties.t2(i))
        assert own.readout_error_0 == figures["prob_meas1_prep0"][0]
        assert own.readout_error_1 == figures["prob_meas0_prep1"][0]
        assert own.readout_ns == pytest.approx(1e9 * properties.readout_length(i))
        assert own.reset_ns == pytest.approx(1e9 * properties.gate_length("reset", i))
        assert own.frequency_ghz == pytest.approx(properties.frequency(i) / 1e9)
    general = {figure.name: figure.value for figure in properties.general}
    for (a, b), gates in device.pairs.items():
        ((name, own),) = gates.items()
        assert own.duration_ns == pytest.approx(1e9 * properties.gate_length(name, (a.x, b.x)))
        assert own.error == pytest.approx(min(1, 1.25 * properties.gate_error(name, (a.x, b.x))))
        low, high = sorted((a.x, b.x))
        assert device.static_zz_ghz[a, b] == general[f"zz_{low}{high}"]
    assert str(device) == "CRDevice: 27 qubits, 25 pairs (cx, ecr), and 1 dead"
    rules = device.service
    assert rules.dt_ns == pytest.approx(2 / 9)
    assert (rules.granularity, rules.min_length, rules.pulse_alignment) == (16, 64, 16)


@pytest.mark.parametrize("name", ["CairoV2", "Prague", "FractionalBackend", "BurlingtonV2"])
def test_an_imported_device_saves_and_reopens(name, tmp_path):
    device = imported(name)[1]
    ns.write_device(device, tmp_path / "chip.json")
    assert ns.read_device(tmp_path / "chip.json") == device
    assert cirq.read_json(json_text=cirq.to_json(device)) == device
    assert eval(repr(device), {"cirq": cirq, "cirq_nativeswap": ns}) == device


@pytest.mark.parametrize("name", ["CairoV2", "Prague", "FractionalBackend", "BurlingtonV2"])
def test_an_imported_device_runs_on_the_noisy_sampler(name):
    device, (a, b, c) = imported(name)[1], cirq.NamedQubit.range(3, prefix="q")
    circuit = cirq.Circuit(cirq.ry(2.2)(a), cirq.CX(a, b), cirq.XX(c, b) ** 0.3, cirq.CX(c, a))
    ideal = np.abs(circuit.final_state_vector()) ** 2
    program = ns.compile_circuit(circuit + cirq.measure(a, b, c, key="m"), device)
    chip = ns.noisy_sampler(device, coherent=ns.CoherentErrors().scaled(0.2), seed=0)
    sampler = ns.AveragingSampler(chip, device, count=2)
    counts = program.decode(sampler.run(program.circuit, repetitions=4000)).histogram(key="m")
    assert 0.01 < sum(abs(counts[k] / 4000 - p) for k, p in enumerate(ideal)) / 2 < 0.25


def test_the_files_of_a_cz_chip_give_the_backends_device():
    backend, device = imported("Prague")
    paths = [
        f"{backend.dirname}/{name}" for name in (backend.conf_filename, backend.props_filename)
    ]
    read = ns.CZDevice.from_ibm(*paths)
    assert ns.read_device(*paths) == read

    def figures(chip):
        """All but the service, rounded: the Target holds seconds and the files nanoseconds."""
        saved = json.loads(cirq.to_json(chip), parse_float=lambda text: f"{float(text):.9g}")
        return saved["qubits"], saved["pairs"], saved["service"] | {"gates": None}

    assert figures(read) == figures(device)
    assert set(device.service.gates) <= set(read.service.gates)


def test_a_pair_takes_the_direction_of_its_quickest_working_gate():
    cx = {(0, 1): gate(330, 0.01), (1, 0): gate(300, 0.02), (1, 2): gate(200, 1)}
    device = ns.import_device(target_with(cx=cx | {(2, 1): gate(230, 0.01)}))
    assert list(device.pairs) == [(Q[1], Q[0]), (Q[2], Q[1])]
    assert set(device.entanglers(Q[0], Q[1])) == {"cx", "cx_reversed"}
    assert set(device.entanglers(Q[1], Q[2])) == {"cx"}
    cost = ns.report(cirq.Circuit(cirq.CX(Q[0], Q[1])), device)
    assert (cost.duration_ns, cost.gate_counts) == (330, {"cx": 1})
    assert cost.estimated_fidelity == pytest.approx(1 - 1.25 * 0.01)


def test_missing_figures_take_the_median_of_the_known_ones():
    cz = {(0, 1): gate(60, 0.004), (1, 2): None, (2, 3): gate(80, 0.008), (3, 4): gate(None, 1)}
    target = target_with(5, cz=cz)
    target.qubit_properties = [QubitProperties(t1=1e-4, t2=math.nan)] + [QubitProperties()] * 4
    device = ns.import_device(target)
    guessed = device.pairs[Q[1], Q[2]]["cz"]
    assert (guessed.duration_ns, guessed.error) == pytest.approx((70, 1.25 * 0.006))
    assert not device.entanglers(Q[3], Q[4])
    assert (device.qubits[Q[0]].t1_ns, device.qubits[Q[0]].t2_ns) == (pytest.approx(1e5), None)
    assert device.service.dt_ns is None


@pytest.mark.parametrize("lacking", ["sx", "measure"])
def test_a_qubit_that_lacks_a_gate_is_dead_and_is_avoided(lacking):
    cz = dict.fromkeys([(0, 1), (1, 2), (2, 3)], gate(60, 0.004))
    working = dict.fromkeys([(0,), (2,), (3,)], gate(30, 0.001))
    device = ns.import_device(target_with(4, cz=cz, **{lacking: working}))
    assert [pair for pair in device.pairs if device.entanglers(*pair)] == [(Q[2], Q[3])]
    circuit = cirq.Circuit(cirq.CZ(*cirq.NamedQubit.range(2, prefix="q")), cirq.H(cirq.q("other")))
    assert ns.compile_circuit(circuit, device).circuit.all_qubits() == {Q[0], Q[2], Q[3]}


def test_global_gates_couple_every_pair():
    target = Target.from_configuration(["rz", "sx", "cz", "measure"], num_qubits=4)
    assert str(ns.import_device(target)) == "CZDevice: 4 qubits, 6 pairs (cz)"


@pytest.mark.parametrize(
    ("angle", "bounds", "is_used"),
    [
        (Parameter("a"), None, True),
        (Parameter("a"), [(0, math.pi / 2)], True),
        (Parameter("a"), [(0, 1)], False),
        (0.3, None, False),
    ],
)
def test_rzz_is_used_only_if_it_takes_every_angle_up_to_a_right_angle(angle, bounds, is_used):
    target = target_with(2, cz={(0, 1): gate(60, 0.004)})
    target.add_instruction(library.RZZGate(angle), {(0, 1): gate(60, 0.004)}, angle_bounds=bounds)
    device = ns.import_device(target)
    zz = cirq.Circuit(cirq.ZZ(Q[0], Q[1]) ** 0.4)
    native = cirq.optimize_for_target_gateset(zz, gateset=ns.CZGateset(device))
    assert entanglers(native) == ({cirq.ZZ**0.4: 1} if is_used else {cirq.CZ: 2})


def test_a_backend_without_properties_imports():
    backend = GenericBackendV2(3, seed=0)
    assert ns.import_device(backend) == ns.import_device(backend.target)


def test_what_cannot_be_imported_is_refused_by_name():
    pair = {(0, 1): None}
    with pytest.raises(ValueError, match="needs one of ecr, cx, cz, rzz, iswap.*Got.*rxx"):
        ns.import_device(target_with(rxx=pair))
    with pytest.raises(ValueError, match="for X90. Got cz, measure, rz"):
        ns.import_device(target_with(cz=pair, sx={}))
    with pytest.raises(ValueError, match="must have qubits"):
        ns.import_device(Target())
    with pytest.raises(ValueError, match="noise must be None"):
        ns.import_device(target_with(cz=pair), noise=0.1)
    with pytest.raises(TypeError, match="Got .*Measure"):
        ns.import_device(Measure())


def test_a_cx_has_no_pulse_schedule():
    device = ns.import_device(target_with(cx={(0, 1): gate(300, 0.01)}))
    with pytest.raises(ValueError, match="pulses of cx are not known"):
        ns.pulse_schedule(cirq.Circuit(cirq.CX(Q[0], Q[1])), device)


def assert_accepted_and_right(source, native, target):
    out = ns.to_qiskit(native, ns.import_device(target))
    for step in out.data:
        on = tuple(out.find_bit(qubit).index for qubit in step.qubits)
        assert target.instruction_supported(step.name, on, parameters=step.params), step
    assert Operator(out).reverse_qargs().equiv(source.unitary(Q[: target.num_qubits]))


@pytest.mark.parametrize("level", ["standard", "optimized"])
@pytest.mark.parametrize("name, symmetric", [("cz", cirq.CZ), ("rzz", cirq.ZZ**0.3)])
def test_a_symmetric_gate_is_written_in_the_order_that_the_target_lists(name, symmetric, level):
    target = target_with(**{name: {(1, 0): None, (1, 2): None}})
    by_hand = cirq.Circuit(symmetric(Q[0], Q[1]), symmetric(Q[2], Q[1]))
    assert_accepted_and_right(by_hand, by_hand, target)
    source = by_hand + [cirq.CX(Q[0], Q[1]), cirq.SWAP(Q[1], Q[2])]
    gateset = ns.CZGateset(ns.import_device(target), level)
    native = cirq.optimize_for_target_gateset(source, gateset=gateset)
    assert_accepted_and_right(source, native, target)


@pytest.mark.parametrize("half_turns", [-0.3, -0.5, 1.2, -1, 3])
def test_an_x_rotation_is_written_within_the_range_of_rx(half_turns):
    target = target_with(size=1)
    rx = library.RXGate(Parameter("angle"))
    target.add_instruction(rx, {(0,): None}, angle_bounds=[(0, math.pi)])
    native = cirq.Circuit(cirq.X(Q[0]) ** half_turns)
    assert_accepted_and_right(native, native, target)


def test_a_qubit_without_virtual_z_is_dead():
    pairs = {(0, 1): None, (1, 2): None}
    device = ns.import_device(target_with(rz={(1,): None, (2,): None}, cz=pairs))
    assert [own.pulse_error == 1 for own in device.qubits.values()] == [True, False, False]
    assert not device.entanglers(Q[0], Q[1]) and device.entanglers(Q[1], Q[2])


@pytest.mark.parametrize("fixed, gone", [(library.RZGate, "rz"), (library.RXGate, "sx")])
def test_a_rotation_of_one_angle_is_refused_with_the_reason(fixed, gone):
    target = target_with(size=1, **{gone: {}})
    target.add_instruction(fixed(math.pi / 2), {(0,): None})
    with pytest.raises(ValueError, match="Its r[xz] lacks some angles"):
        ns.import_device(target)
