import concurrent.futures
import multiprocessing

import cirq
import numpy as np
import pytest
import sympy

from cirq_nativeswap import _sampling

Q = cirq.LineQubit(0)
COIN = cirq.Circuit(cirq.X(Q) ** 0.5, cirq.measure(Q, key="m"))


def run(sampler, circuits=(COIN,) * 3, repetitions=(64,) * 3, seed=0, **options):
    results = _sampling.run_circuits(
        sampler, circuits, repetitions, seed=seed, description="test", **options
    )
    return [[tuple(result.measurements["m"][:, 0]) for result in sweep] for sweep in results]


@pytest.fixture(scope="module")
def processes():
    with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        yield pool


@pytest.mark.parametrize(
    "simulator", [cirq.Simulator, cirq.DensityMatrixSimulator, cirq.StabilizerSampler]
)
def test_samples_do_not_depend_on_the_executor(simulator, processes):
    expected = run(simulator(seed=3))
    assert run(simulator(seed=3), executor=processes) == expected
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        assert run(simulator(seed=3), executor=threads) == expected


def test_no_circuit_call_or_seed_repeats_samples(processes):
    sampler = cirq.Simulator(seed=3)
    runs = [
        run(sampler, executor=processes),
        run(sampler, executor=processes),
        run(cirq.Simulator(seed=3), seed=1),
        run(cirq.Simulator(seed=4)),
        run(cirq.Simulator(), executor=processes),
    ]
    assert len({sweep[0] for samples in runs for sweep in samples}) == 15


def test_other_samplers_get_whole_batches():
    class Hardware(cirq.ZerosSampler):
        def run_batch(self, programs, params_list=None, repetitions=1):
            batches.append(list(repetitions))
            return super().run_batch(programs, params_list, repetitions)

    batches = []
    samples = run(Hardware(), [COIN] * 130, range(1, 131))
    assert batches == [list(range(1, 101)), list(range(101, 131))]
    assert [len(sweep[0]) for sweep in samples] == list(range(1, 131))


def test_every_circuit_gets_the_whole_sweep():
    circuit = cirq.Circuit(cirq.X(Q) ** sympy.Symbol("t"), cirq.measure(Q, key="m"))
    points = ({"t": t} for t in (0, 1))
    samples = run(cirq.Simulator(), [circuit] * 2, np.array([1, 2]), params=points)
    assert samples == [[(0,), (1,)], [(0, 0), (1, 1)]]


def test_bad_arguments():
    with pytest.raises(TypeError, match="must be a cirq.Sampler"):
        run(cirq.Simulator)
    with pytest.raises(ValueError, match="each of 3 circuits. Got 1"):
        run(cirq.Simulator(), repetitions=[1])
    with pytest.raises(ValueError, match="repetitions must be from 0"):
        run(cirq.Simulator(), repetitions=[1, 1, -1])
