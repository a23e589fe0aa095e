"""Cirq 1.8's control flow, at every entry point: each operation is handled or refused by name."""

import cirq
import numpy as np
import pytest
from qiskit_aer import AerSimulator

import cirq_nativeswap as ns
from tests.compiling import T, assert_same_meaning, compiled

pytestmark = pytest.mark.skipif(not hasattr(cirq, "While"), reason="It needs Cirq 1.8.")

A, B, C = cirq.LineQubit.range(3)
DEVICE, EXCHANGE = ns.CZDevice.line(3), ns.ExchangeDevice.line(3)
IGNORE = cirq.TransformerContext(tags_to_ignore=("keep",))
DEEP = cirq.TransformerContext(deep=True)


def through_file(circuit, name="circuit.qasm"):
    ns.write_circuit(circuit, name)
    return ns.read_circuit(name)


COMPILERS = {
    "gateset": lambda c: compiled(c, ns.CZGateset(DEVICE), tags_to_ignore=("keep",)),
    "standard": lambda c: compiled(c, ns.CRGateset(level="standard")),
    "deep": lambda c: compiled(c, ns.AQTGateset(), deep=True),
    "compile_circuit": lambda c: (
        ns.compile_circuit(c, DEVICE, initial_mapping={q: q for q in c.all_qubits()}).circuit
    ),
    "merge_pulses": lambda c: ns.merge_pulses(c, context=IGNORE),
    "merge_zz_swaps": lambda c: ns.merge_zz_swaps(c, context=IGNORE),
    "deep merge_zz_swaps": lambda c: ns.merge_zz_swaps(c, context=DEEP),
    "route_zz_layers": lambda c: ns.route_zz_layers(c, context=IGNORE),
    "equivalent_circuits": lambda c: ns.equivalent_circuits(c, DEVICE, 1)[0],
}
SAMPLERS = {
    "noisy_sampler": lambda c: ns.noisy_sampler(DEVICE).run(c, repetitions=50),
    "AveragingSampler": lambda c: ns.AveragingSampler(cirq.Simulator(seed=0), DEVICE, 2).run(
        c, repetitions=50
    ),
    "DriveSampler": lambda c: ns.DriveSampler(EXCHANGE).run(c, repetitions=50),
}
OTHERS = {
    "write_circuit": through_file,
    "report": lambda c: ns.report(c, DEVICE),
    "validate_circuit": DEVICE.validate_circuit,
    "with_noise": lambda c: c.with_noise(ns.DeviceNoiseModel(DEVICE)),
    "track_frames": lambda c: ns.track_frames(c, EXCHANGE),
    "pulse_schedule": lambda c: ns.pulse_schedule(c, ns.CRDevice.line(3)),
    "estimate": lambda c: ns.estimate(c, [cirq.Z(A)], DEVICE, cirq.Simulator()),
    "QiskitSampler": lambda c: ns.QiskitSampler(AerSimulator(), DEVICE).run(c),
    "to_qiskit": lambda c: ns.to_qiskit(c, DEVICE),
}
ALL = COMPILERS | SAMPLERS | OTHERS


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*ops):
    function = cirq.CircuitFunction("f", cirq.FrozenCircuit(ops), function_params=[])
    return cirq.CallFunctionOperation(function)


def run_time_operations():
    return {
        "While": cirq.While("m", cirq.X(A), cirq.measure(A, key="m")),
        "SetVariable": cirq.SetVariable(T, 1),
    }


@pytest.mark.parametrize("entry", ALL)
def test_what_only_a_simulator_can_run_is_refused_by_name(entry):
    for name, op in run_time_operations().items():
        inside = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(B), op))
        forms = [op, op.with_tags("keep"), inside, inside.with_tags("keep"), call(op)]
        if name == "SetVariable":
            forms += [cirq.If("m", op), op.with_classical_controls("m")]
        for form in forms:
            circuit = cirq.Circuit.from_moments(
                cirq.measure(A, key="m"), form, cirq.measure(B, key="end")
            )
            with pytest.raises(ValueError, match=f"cirq.{name} is not supported"):
                ALL[entry](circuit)
            assert not ns.CZGateset(DEVICE).validate(circuit)


def test_cirq_json_keeps_them():
    ops = [*run_time_operations().values(), cirq.If("m", cirq.X(B))]
    circuit = cirq.Circuit.from_moments(cirq.measure(A, key="m"), *ops)
    assert through_file(circuit, "circuit.json") == circuit


@pytest.mark.parametrize("entry", [*COMPILERS, "write_circuit"])
def test_if_and_a_call_are_handled(entry):
    body, start = [cirq.H(B), cirq.CNOT(B, C)], [cirq.H(A), cirq.measure(A, key="m_0")]
    circuit = cirq.Circuit(start, cirq.If("m_0", body), cirq.If("m_0", cirq.T(C)), call(*body))
    parts = [op.with_classical_controls("m_0") for op in (*body, cirq.T(C))]
    result = ALL[entry](circuit)
    flat = cirq.decompose(result, keep=lambda op: op.without_classical_controls().gate is not None)
    assert_same_meaning(cirq.Circuit(start, parts, body), cirq.Circuit(flat))


@pytest.mark.parametrize("entry", SAMPLERS)
def test_samplers_follow_an_if_and_a_call(entry):
    circuit = cirq.Circuit(
        call(cirq.X(A) ** 0.5),
        cirq.measure(A, key="m"),
        cirq.If("m", cirq.X(B)),
        cirq.measure(B, key="copy"),
    )
    bits = SAMPLERS[entry](circuit).measurements
    assert 0.2 < bits["m"].mean() < 0.8 and np.mean(bits["m"] == bits["copy"]) > 0.8


def test_a_qubit_that_a_symbol_chooses_is_refused():
    circuit = cirq.Circuit(cirq.X(A), cirq.H(cirq.VariableLineQid(T)))
    for entry in (ns.merge_pulses, lambda c: ns.compile_circuit(c, DEVICE), through_file):
        with pytest.raises(ValueError, match="VariableLineQid"):
            entry(circuit)
