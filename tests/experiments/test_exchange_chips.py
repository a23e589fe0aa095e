"""The gate benchmarks on a chip whose drives need their frames tracked."""

import cirq
import pytest

import cirq_nativeswap as ns
from cirq_nativeswap.experiments import cycle_benchmark, interleaved_rb, process_fidelity

CHIP = ns.ExchangeDevice.line(2)
GATE = cirq.Circuit(cirq.ISWAP(*CHIP.qubits))
SHORT = {"depths": (4, 8), "sequences": 2, "repetitions": 20}


def test_tomography_finds_a_perfect_gate_perfect():
    found = process_fidelity(GATE, CHIP, ns.DriveSampler(CHIP), repetitions=500)
    assert found.value == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("benchmark", [cycle_benchmark, interleaved_rb])
def test_benchmarks_find_no_error(benchmark):
    found = benchmark(GATE, CHIP, ns.DriveSampler(CHIP), **SHORT)
    assert found.process_infidelity.value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("experiment", [cycle_benchmark, interleaved_rb, process_fidelity])
def test_a_gate_that_is_tracked_already_is_refused(experiment):
    with pytest.raises(ValueError, match="from before track_frames"):
        experiment(ns.track_frames(GATE, CHIP), CHIP, ns.DriveSampler(CHIP))
