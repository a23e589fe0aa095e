"""Work gives the same seeded result in one process, in a pool and on a Dask cluster."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import cirq
import numpy as np
import pytest

import cirq_nativeswap as ns


def results(executor):
    device = ns.AQTDevice.line(4)
    program = ns.compile_qaoa(ns.sk_problem(4), device, [0.3], [-0.3])

    def chip():
        return ns.noisy_sampler(device, seed=5)

    landscape = ns.experiments.sweep_angles(program, chip(), [0.2, 0.4], [-0.3], executor=executor)
    averaged = ns.AveragingSampler(chip(), device, count=4, executor=executor)
    qubits = list(device.qubits)
    ring = [cirq.ZZ(a, b) ** 0.3 for a, b in zip(qubits, qubits[1:])]
    circuit = cirq.Circuit(
        cirq.H.on_each(qubits), ring, (cirq.ZZ(*qubits[::3]) ** 0.3).with_tags("cut")
    )
    (value,) = ns.estimate(circuit, [cirq.X(qubits[0])], device, chip(), 600, executor=executor)
    shots = averaged.run(program.circuit, repetitions=50).measurements
    return landscape.energies.tolist(), [bits.tolist() for bits in shots.values()], value


def test_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert results(executor) == results(None)


@pytest.fixture(scope="module")
def dask_executor():
    distributed = pytest.importorskip("dask.distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        with distributed.Client(cluster) as client:
            yield client.get_executor()


def test_a_dask_cluster(dask_executor):
    assert results(dask_executor) == results(None)


def test_equal_members_get_shots_of_their_own_on_dask(dask_executor):
    class Chip(cirq.Sampler):
        """Like hardware, it takes no seed. Each shot has a number that no other has."""

        def run_sweep(self, program, params, repetitions=1):
            bits = np.random.default_rng().integers(2, size=(repetitions, 1, 64))
            return [cirq.ResultDict(params=cirq.ParamResolver(), records={"m": bits})]

    device = ns.AQTDevice.line(1)
    sampler = ns.AveragingSampler(Chip(), device, count=20, executor=dask_executor)
    shots = sampler.run(cirq.Circuit(cirq.measure(*device.qubits, key="m")), repetitions=40)
    assert len(np.unique(shots.measurements["m"], axis=0)) == 40
