import dataclasses
import math

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap._options import Objective
from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.linalg.kak import interaction
from tests.compiling import GATESETS, assert_equal_unitaries, compiled, random_circuit
from tests.service_chips import SERVICE_CHIPS

DEVICES = {name: gateset.device for name, gateset in GATESETS.items()} | SERVICE_CHIPS
a, b = cirq.LineQubit.range(2)


def uneven(device, seed, parallel_factor=1.0):
    """The device with random errors and lifetimes, and entanglers of random lengths."""
    rng = np.random.default_rng(seed)

    def qubit(calibration):
        t1_ns, t2_ns = rng.uniform(2e4, 2e5, 2)
        errors = dict(pulse_error=rng.uniform(0, 1e-3), readout_error_1=rng.uniform(0, 0.05))
        return dataclasses.replace(calibration, t1_ns=t1_ns, t2_ns=t2_ns, **errors)

    def gate(calibration):
        return dataclasses.replace(
            calibration,
            duration_ns=round(calibration.duration_ns * rng.uniform(0.4, 2)),
            error=10 ** rng.uniform(-3, -1),
            parallel_factor=parallel_factor,
        )

    return type(device)(
        {q: qubit(calibration) for q, calibration in device.qubits.items()},
        {pair: {n: gate(g) for n, g in gates.items()} for pair, gates in device.pairs.items()},
        **device._settings(),
    )


@pytest.mark.parametrize("name", DEVICES)
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([1.0, 2.5]))
def test_the_cost_is_what_report_says_of_the_emitted_circuit(
    name, seed, symbolic, classical, parallel_factor
):
    device = uneven(DEVICES[name], seed, parallel_factor)
    circuit = random_circuit(seed, symbolic=symbolic, classical=classical)
    circuit.append(cirq.measure(a, b, key="end"))
    pipeline = pipeline_of(gateset_for(device))
    _, native = pipeline.schedule(circuit)
    found = ns.report(pipeline.emit(native), device)
    loss = -math.log(found.estimated_fidelity)
    expected = loss, found.two_qubit_gates, found.duration_ns, found.pulses
    assert pipeline.target.cost(native) == pytest.approx(expected, rel=1e-9)


def test_the_loss_does_not_underflow():
    qubit = ns.QubitCalibration(pulse_ns=30)
    device = ns.CZDevice({a: qubit, b: qubit}, {(a, b): {"cz": ns.GateCalibration(60, 0.99)}})
    pipeline = pipeline_of(gateset_for(device))
    native = pipeline.as_written([cirq.CZ(a, b)] * 200)
    assert pipeline.target.cost(native).loss == pytest.approx(200 * math.log(100))


def test_each_objective_orders_costs_by_its_own_measure():
    costs = [Cost(0.1, 5, 300, 9), Cost(0.2, 4, 300, 9), Cost(0.2, 5, 200, 9), Cost(0.3, 4, 200, 0)]
    best = {goal.value: min(costs, key=lambda cost: cost.key(goal)) for goal in Objective}
    assert best == {"fidelity": costs[0], "gates": costs[1], "duration": costs[2]}


def native_gates(circuit, device, objective):
    return compiled(circuit, type(gateset_for(device))(device, objective=objective))


@pytest.mark.parametrize(
    ("family", "good", "quick", "gate", "quick_gates"),
    [
        (ns.AQTDevice, "cz", "cs", cirq.CZ, {"cs": 2}),
        (ns.AQTDevice, "cz", "ct", cirq.CZ**0.25, {"ct": 1}),
        (ns.AQTDevice, "cs", "csdg", cirq.CZ**0.5, {"csdg": 1}),
        (ns.CZDevice, "cz", "rzz", cirq.CZ, {"rzz": 1}),
        (ns.CZDevice, "cz", "rzz", cirq.ZZ**0.3, {"rzz": 1}),
        (ns.CRDevice, "ecr", "cx", cirq.CNOT, {"cx": 1}),
        (ns.ExchangeDevice, "iswap", "bswap", cirq.ISWAP, {"bswap": 1}),
        (ns.ExchangeDevice, "cz", "iswap", cirq.ISWAP, {"iswap": 1}),
        (ns.ExchangeDevice, "cz", "swap", cirq.SWAP, {"swap": 1}),
        (ns.ExchangeDevice, "cz", "sqrt_iswap", cirq.ISWAP**0.5, {"sqrt_iswap": 1}),
    ],
)
def test_a_quick_bad_gate_is_used_only_for_duration(family, good, quick, gate, quick_gates):
    """The first pair has a good gate and a quick one. On the second, the quick one is as good."""
    c, d = cirq.LineQubit.range(2, 4)
    device = family(
        dict.fromkeys((a, b, c, d), ns.QubitCalibration(pulse_ns=5, pulse_error=1e-4)),
        {
            pair: {good: ns.GateCalibration(200, 0.002), quick: ns.GateCalibration(90, error)}
            for pair, error in (((a, b), 0.05), ((c, d), 0.0005))
        },
        service=ns.ServiceRules(gates=("rz", "sx", good, quick)) if family is ns.CRDevice else None,
    )
    circuit = cirq.Circuit(gate(a, b), gate(c, d))

    def played(objective, pair):
        native = native_gates(circuit, device, objective)
        assert_equal_unitaries(circuit, native)
        ops = (op for op in native.all_operations() if set(op.qubits) == set(pair))
        counts = ns.report(cirq.Circuit(ops), device).gate_counts
        return {name: count for name, count in counts.items() if name != "slot"}

    assert set(played("fidelity", (a, b))) == {good}
    assert played("duration", (a, b)) == played("fidelity", (c, d)) == quick_gates
    assert sum(played("gates", (a, b)).values()) == 1


def test_a_slow_gate_is_left_when_many_qubits_wait_for_it():
    qubits = cirq.LineQubit.range(40)
    gates = {"cz": ns.GateCalibration(400, 0.002), "cs": ns.GateCalibration(50, 0.003)}
    device = ns.AQTDevice(
        dict.fromkeys(qubits, ns.QubitCalibration(pulse_ns=20, t1_ns=1e5, t2_ns=1e5)),
        dict.fromkeys(zip(qubits, qubits[1:]), gates),
    )
    for size, name in ((2, "cz"), (40, "cs")):
        chain = [cirq.H.on_each(qubits[:size]), map(cirq.CNOT, qubits, qubits[1:size])]
        counts = ns.report(native_gates(chain, device, "fidelity"), device).gate_counts
        assert counts.keys() & gates.keys() == {name}


MIXED = ["cz cs csdg ct", "cphase", "scaled", "all exchange", "fractional", "mixed"]


@pytest.mark.parametrize("name", MIXED)
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_block_cost_is_that_of_the_compiled_block_and_each_objective_wins(name, seed):
    device, rng = uneven(DEVICES[name], seed), np.random.default_rng(seed)
    pair = list(device.pairs)[seed % 3]
    cell = tuple(sorted([rng.integers(1, 5), *rng.choice([0, 0, 1, 2, 3, 4], 2)], reverse=True))
    block = cirq.MatrixGate(interaction(np.array([cell]) * np.pi / 16)[0]).on(*pair)
    assert weyl.cells(weyl.interactions(cirq.unitary(block)[None]).coords) == [cell]
    target = gateset_for(device)._target
    costs = {goal: target.for_objective(goal).block_cost(cell, pair) for goal in Objective}
    for objective, cost in costs.items():
        found = ns.report(native_gates(block, device, objective.value), device)
        # The gaps at the two ends, of up to three pulses, are only estimated.
        assert cost.duration_ns == pytest.approx(
            found.duration_ns, abs=5 * target.pulse_ns(pair[0])
        )
        assert cost.loss == pytest.approx(-math.log(found.estimated_fidelity), abs=0.008, rel=0.1)
    assert costs[Objective.GATES].entanglers == min(cost.entanglers for cost in costs.values())
    assert costs[Objective.FIDELITY].loss <= min(cost.loss for cost in costs.values()) + 1e-3
    least_ns = min(cost.duration_ns for cost in costs.values())
    assert costs[Objective.DURATION].duration_ns <= least_ns + 2 * target.pulse_ns(pair[0])
