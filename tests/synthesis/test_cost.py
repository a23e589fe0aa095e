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
from tests.compiling import GATESETS, random_circuit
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
