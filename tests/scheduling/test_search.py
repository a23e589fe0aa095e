"""The scheduler's own figures, against `report` and against trying everything."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.ir.emitting import Emitter
from tests.compiling import GATESETS, network, random_circuit


@pytest.mark.parametrize("name", ["cz cs", "scaled", "all exchange"])
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_a_track_costs_what_report_says(name, seed, classical):
    gateset = GATESETS[name]
    classical &= not gateset.device.SLOTTED
    circuit = random_circuit(seed, classical=classical)
    track = Pipeline(gateset._target).schedule(circuit)[1]
    found = ns.report(Emitter().emit(track), gateset.device)
    assert track.cost()[0] == pytest.approx(found.duration_ns)
    assert classical or track.cost()[1] == found.pulses


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_within_a_pulse_of_trying_everything(seed):
    gateset = GATESETS["cz cs"]
    angles = iter(np.random.default_rng(seed).uniform(0.6, 2.5, 3))
    circuit = network(list(gateset.device.qubits)[:3], angles)
    scheduler, best = Pipeline(gateset._target).schedule(circuit)
    choices = itertools.product(*map(range, scheduler.choices.count))
    assert best.cost()[0] - 30 <= min(scheduler.played(np.array(own)).cost()[0] for own in choices)
