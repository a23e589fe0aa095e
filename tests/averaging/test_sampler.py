import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns
from tests.compiling import T

a, b = cirq.LineQubit.range(2)
DEVICE = ns.AQTDevice.line(2)
BELL = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, b, key="m"))


class Hardware(cirq.Sampler):
    """Notes its batches, and answers each circuit with its place in the batch, modulo 2."""

    def __init__(self):
        self.batches = []

    def run_sweep(self, program, params, repetitions=1):
        raise AssertionError("The members must come as a batch.")

    def run_batch(self, programs, params_list=None, repetitions=1):
        self.batches.append(list(repetitions))
        for program in programs:
            DEVICE.validate_circuit(program)
        bits = [np.full((count, 2), k % 2) for k, count in enumerate(repetitions)]
        return [[cirq.ResultDict(measurements={"m": own})] for own in bits]


@pytest.mark.parametrize(
    ("repetitions", "shares"), [(8, [2] * 4), (10, [3, 3, 2, 2]), (3, [1] * 3), (0, [0])]
)
def test_repetitions_are_shared_exactly_in_one_batch(repetitions, shares):
    hardware = Hardware()
    result = ns.AveragingSampler(hardware, DEVICE, count=4).run(BELL, repetitions=repetitions)
    assert hardware.batches == [shares]
    assert result.measurements["m"].shape == (repetitions, 2)


def test_any_slice_of_the_shots_is_fair():
    result = ns.AveragingSampler(Hardware(), DEVICE, count=2).run(BELL, repetitions=2000)
    assert 0.4 < result.measurements["m"][:500].mean() < 0.6


def test_sweeps_repeated_keys_and_correlations():
    circuit = cirq.Circuit(
        cirq.X(a) ** T, cirq.measure(a, key="k"), cirq.SWAP(a, b), cirq.measure(b, key="k"),
        cirq.measure(b, key="not", invert_mask=[True]),
    )  # fmt: skip
    sampler = ns.AveragingSampler(cirq.Simulator(seed=0), DEVICE, count=4)
    results = sampler.run_sweep(circuit, cirq.Points("t", [0, 0.5, 1]), repetitions=60)
    assert [result.params["t"] for result in results] == [0, 0.5, 1]
    for result, mean in zip(results, [0, 0.5, 1]):
        first, second = result.records["k"][:, :, 0].T
        assert (first == second).all() and (first != result.records["not"].ravel()).all()
        assert first.mean() == pytest.approx(mean, abs=0.2)


def test_no_repetitions_on_a_simulator():
    assert ns.AveragingSampler(cirq.Simulator(), DEVICE).run(BELL, repetitions=0).repetitions == 0


def test_bad_arguments():
    with pytest.raises(TypeError, match="sampler must be a cirq.Sampler"):
        ns.AveragingSampler(DEVICE, cirq.Simulator())
    with pytest.raises(ValueError, match="repetitions must be from 0"):
        ns.AveragingSampler(cirq.Simulator(), DEVICE).run(BELL, repetitions=-1)


class Miscounting(Hardware):
    def __init__(self, surplus):
        super().__init__()
        self.surplus = surplus

    def run_batch(self, programs, params_list=None, repetitions=1):
        return super().run_batch(programs, params_list, [n + self.surplus for n in repetitions])


def test_with_too_many_shots_every_member_keeps_its_share():
    result = ns.AveragingSampler(Miscounting(25), DEVICE, count=2).run(BELL, repetitions=50)
    assert result.histogram(key="m") == {0b00: 25, 0b11: 25}


def test_too_few_shots_or_results_are_refused():
    with pytest.raises(ValueError, match="too few shots. It was asked for 25 shots. It gave 24"):
        ns.AveragingSampler(Miscounting(-1), DEVICE, count=2).run(BELL, repetitions=50)
    with pytest.raises(ValueError, match="asked for 4 results, of 2 circuits. It gave 2"):
        ns.AveragingSampler(Hardware(), DEVICE, count=2).run_sweep(BELL, [{"t": 0}, {"t": 1}], 2)
