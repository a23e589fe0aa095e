import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns

Q = cirq.LineQubit.range(7)
PERFECT = ns.QubitCalibration(pulse_ns=3)
# Qubit 2 has three neighbours, so a gate can have several others beside it.
EDGES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (2, 6)]
GATES = {
    "cz": ns.GateCalibration(10, 0.02, parallel_factor=3),
    "cs": ns.GateCalibration(7, 0.01, parallel_factor=1.5),
}
CHIP = ns.AQTDevice(dict.fromkeys(Q, PERFECT), {(Q[a], Q[b]): GATES for a, b in EDGES})
STEPS = st.lists(
    st.tuples(st.sampled_from(EDGES), st.sampled_from(["cz", "cs", "x90"])), min_size=4, max_size=12
)


def played(steps):
    """Returns the operations, and the error of each from a count of single nanoseconds."""
    distance = dict(nx.shortest_path_length(nx.Graph(EDGES)))
    free, ops, ticks = [0] * len(Q), [], []
    for (a, b), name in steps:
        if name == "x90":
            ops.append(cirq.X(Q[a]) ** 0.5)
            ticks.append(range(0))
            free[a] += 3
        else:
            ops.append(cirq.CZ(Q[b], Q[a]) ** (1 if name == "cz" else 0.5))
            start = max(free[a], free[b])
            free[a] = free[b] = start + int(GATES[name].duration_ns)
            ticks.append(range(start, free[a]))
    errors = []
    for (pair, name), own in zip(steps, ticks):
        crowded = {
            tick
            for (other, _), theirs in zip(steps, ticks)
            if min(distance[a][b] for a in pair for b in other) == 1
            for tick in theirs
        }
        rates = [GATES[name].parallel_factor if tick in crowded else 1 for tick in own]
        errors.append(GATES[name].error * np.mean(rates) if own else 0)
    return ops, errors


@settings(max_examples=60, derandomize=True, deadline=None)
@given(STEPS)
def test_the_report_agrees_with_a_count_of_nanoseconds(steps):
    ops, errors = played(steps)
    expected = np.prod(1 - np.array(errors))
    assert ns.report(cirq.Circuit(ops), CHIP).estimated_fidelity == pytest.approx(expected)


def test_the_noise_is_that_of_channels_placed_by_hand():
    turns = [(edge, "x90") for edge in EDGES[:4]]
    # The CZ on (0, 1) runs beside another gate for all, some and none of its length.
    gates = [((0, 1), "cz"), ((2, 3), "cz"), ((0, 1), "cz"), ((2, 3), "cs"), ((0, 1), "cz")]
    ops, errors = played(turns + gates + turns)
    assert errors[4:9] == pytest.approx([0.06, 0.06, 0.048, 0.015, 0.02])
    by_hand = cirq.Circuit(
        [op, cirq.depolarize(error, len(op.qubits)).on(*op.qubits)]
        for op, error in zip(ops, errors)
    )
    expected = cirq.final_density_matrix(by_hand, dtype=np.complex128)
    noisy = cirq.Circuit(ops).with_noise(ns.DeviceNoiseModel(CHIP))
    assert np.allclose(cirq.final_density_matrix(noisy, dtype=np.complex128), expected)
    measured = cirq.Circuit(ops, cirq.measure(*Q[:4]))
    assert np.allclose(ns.noisy_sampler(CHIP).probabilities(measured), expected.diagonal())


def line_of(family, factor, names, **options):
    gates = {name: ns.GateCalibration(300, 0.01) for name in names}
    gates[names[-1]] = ns.GateCalibration(300, 0.01, parallel_factor=factor)
    return family(dict.fromkeys(Q[:4], PERFECT), dict.fromkeys(zip(Q, Q[1:4]), gates), **options)


@pytest.mark.parametrize(
    "family, names, gate, order, options",
    [
        (ns.AQTDevice, ["cz", "cphase"], cirq.CZ**0.3, 1, {}),
        (ns.CRDevice, ["ecr"], ns.CRGate(0.4), 1, {}),
        (ns.CRDevice, ["ecr"], ns.EchoedCRGate(1), 1, {}),
        (
            ns.CRDevice,
            ["cx", "cx_reversed"],
            cirq.CX,
            -1,
            {"service": ns.ServiceRules(gates=("rz", "sx", "cx"))},
        ),
        (ns.ExchangeDevice, ["iswap"], cirq.ISWAP, 1, {}),
    ],
)
def test_a_scaled_or_reversed_gate_has_the_factor_of_its_calibration(
    family, names, gate, order, options
):
    ops = [gate(*Q[:2][::order]), gate(*Q[2:4][::order])]
    chip = line_of(family, 2, names, **options)
    alone = 1 - ns.report(cirq.Circuit(ops[0]), chip).estimated_fidelity
    assert alone > 0
    together = ns.report(cirq.Circuit(ops), chip).estimated_fidelity
    assert together == pytest.approx((1 - 2 * alone) ** 2)


def test_an_error_stops_at_1():
    together = cirq.Circuit(cirq.CZ(*Q[:2]), cirq.CZ(*Q[2:4]))
    assert ns.report(together, line_of(ns.AQTDevice, 500, ["cz"])).estimated_fidelity == 0


@pytest.mark.parametrize("factor", [0, -1, float("nan"), float("inf"), "2", None])
def test_a_bad_factor_is_named(factor):
    with pytest.raises((TypeError, ValueError), match="parallel_factor"):
        ns.GateCalibration(200, parallel_factor=factor)


@pytest.mark.parametrize("exponent, e_t", [(1, 0.023), (-0.5, 0.0107)])
def test_trailblazer_has_the_parallel_cycles_of_table_ii(exponent, e_t):
    chip = ns.AQTDevice.trailblazer()
    a, b, c, d = chip.qubits
    cycle = cirq.Circuit((cirq.CZ**exponent).on_each((a, b), (c, d)))
    assert 15 / 16 * (1 - ns.report(cycle, chip).estimated_fidelity) == pytest.approx(e_t, abs=5e-5)
