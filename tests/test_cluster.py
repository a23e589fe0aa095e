"""Work gives the same seeded result in one process, in a pool and on a Dask cluster."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import cirq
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


def test_a_dask_cluster():
    distributed = pytest.importorskip("dask.distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        with distributed.Client(cluster) as client:
            assert results(client.get_executor(pure=False)) == results(None)
