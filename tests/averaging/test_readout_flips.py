import itertools

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.averaging.readout_flips import balanced_bits
from tests.misreading import Recorder, misreading

a, b, c = cirq.LineQubit.range(3)
DEVICES = [
    ns.AQTDevice.line(3),
    ns.CRDevice.line(3),
    ns.CZDevice.line(3),
    ns.ExchangeDevice.line(3),
]
_CLASSICAL = [
    *cirq.X.on_each(a, b, c),
    *(gate(*pair) for gate in (cirq.CNOT, cirq.SWAP, cirq.CZ) for pair in ((a, b), (c, b))),
    cirq.measure(b, key="again"),
    cirq.measure(a, key="again"),
    cirq.measure(c, a, key="inverted", invert_mask=(True,)),
    cirq.reset(b),
    (cirq.measure(a, key="control"), cirq.X(c).with_classical_controls("control")),
    cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(b), cirq.measure(b, key="loop")), 2),
]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(_CLASSICAL), max_size=9), st.sampled_from(DEVICES), st.booleans())
def test_flips_are_undone(ops, device, deep):
    circuit = cirq.Circuit(ops, cirq.measure(c, a, b, key="m"), strategy=cirq.InsertStrategy.NEW)
    context = cirq.TransformerContext(deep=deep)
    sampler = ns.AveragingSampler(cirq.Simulator(), device, 4, context=context, twirl_readout=True)
    assert sampler.run(circuit, repetitions=4) == cirq.Simulator().run(circuit, repetitions=4)


def test_a_mid_circuit_flip_leaves_the_phases_of_other_qubits():
    circuit = cirq.Circuit(
        cirq.X(a), cirq.H(b), cirq.CZ(a, b), cirq.measure(a, key="mid"), cirq.CZ(a, b), cirq.H(b),
        cirq.measure(a, b, key="m"),
    )  # fmt: skip
    sampler = ns.AveragingSampler(cirq.Simulator(), DEVICES[0], 8, twirl_readout=True)
    assert sampler.run(circuit, repetitions=16).histogram(key="m") == {0b10: 16}


def test_the_error_no_longer_depends_on_the_state():
    chip = ns.noisy_sampler(misreading(DEVICES[0], 0.0, 0.3))
    circuit = cirq.Circuit(
        cirq.X(b), cirq.measure(a, b, key="mid"), cirq.X.on_each(a, b), cirq.measure(a, b, key="m")
    )
    for twirl, wanted in ((False, [0, 0.7, 0.7, 0]), (True, [0.15, 0.85, 0.85, 0.15])):
        sampler = ns.AveragingSampler(chip, DEVICES[0], 4, twirl_readout=twirl)
        bits = sampler.run(circuit, repetitions=20_000).measurements
        assert np.hstack([bits["mid"], bits["m"]]).mean(axis=0) == pytest.approx(wanted, abs=0.015)


@pytest.mark.parametrize("last", [cirq.rx(0.4).on_each(a, b, c), []])
def test_flips_cost_no_pulse(last):
    """Without a last pulse, the flip passes back through the CZ to the one before."""
    device, recorder = DEVICES[2], Recorder(cirq.Simulator())
    circuit = cirq.Circuit(
        cirq.H.on_each(a, b, c), cirq.CZ(a, b), cirq.CZ(b, c), last, cirq.measure(a, b, c)
    )
    ns.AveragingSampler(recorder, device, 8, twirl_readout=True).run(circuit, repetitions=8)
    plain = ns.report(ns.equivalent_circuits(circuit, device, 1)[0], device)
    assert {ns.report(member, device).pulses for member in recorder.circuits} == {plain.pulses}


@pytest.mark.parametrize(
    ("count", "width", "order"), [(2, 9, 1), (20, 3, 2), (16, 8, 3), (64, 63, 2)]
)
def test_parities_of_flips_are_balanced(count, width, order):
    bits = balanced_bits(count, width, np.random.default_rng(count))
    for size in range(1, order + 1):
        for columns in itertools.combinations(bits.T, size):
            assert np.bitwise_xor.reduce(columns).sum() == count // 2
