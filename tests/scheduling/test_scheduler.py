"""The scheduler's own figures, against `report` and against trying everything."""

import itertools
import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.ir.emitting import emit
from cirq_nativeswap.scheduling.estimates import ChoiceEstimator
from cirq_nativeswap.scheduling.polishing import polish
from tests.compiling import GATESETS, network, random_circuit


@pytest.mark.parametrize("name", ["cz cs", "scaled", "all exchange"])
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_a_schedule_costs_what_report_says(name, seed, classical):
    gateset = GATESETS[name]
    classical &= not gateset.device.SLOTTED
    circuit = random_circuit(seed, classical=classical)
    schedule = Pipeline(gateset._target).schedule(circuit)[1]
    found = ns.report(emit(schedule), gateset.device)
    assert schedule.length().duration_ns == pytest.approx(found.duration_ns)
    assert classical or schedule.length().pulses == found.pulses


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_within_a_pulse_of_trying_everything(seed):
    gateset = GATESETS["cz cs"]
    angles = iter(np.random.default_rng(seed).uniform(0.6, 2.5, 3))
    circuit = network(list(gateset.device.qubits)[:3], angles)
    scheduler, best = Pipeline(gateset._target).schedule(circuit)
    choices = itertools.product(*map(range, scheduler.menu_circuit.variant_count))
    least = min(scheduler.schedule(np.array(choice)).length() for choice in choices)
    assert best.length().duration_ns - 30 <= least.duration_ns


@pytest.mark.parametrize("name", ["cz cs", "scaled", "all exchange"])
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_polishing_never_lengthens_a_choice(name, seed):
    gateset, rng = GATESETS[name], np.random.default_rng(seed)
    circuit = network(list(gateset.device.qubits), iter(rng.uniform(-3, 3, 6)))
    menus = Pipeline(gateset._target).schedule(circuit)[0].menu_circuit
    estimator, choice = ChoiceEstimator(menus), rng.integers(menus.variant_count)
    polished = polish(estimator, choice)
    assert estimator.length(polished).duration_ns <= estimator.length(choice).duration_ns


def test_the_scheduler_logs_the_cost_that_it_reached(caplog):
    gateset = GATESETS["cz"]
    circuit = network(list(gateset.device.qubits), itertools.repeat(1.1))
    with caplog.at_level(logging.DEBUG, "cirq_nativeswap.scheduling"):
        best = Pipeline(gateset._target).schedule(circuit)[1]
    assert f"Scheduled 18 native gates at {best.length()}." in caplog.messages
