"""What one step of a variational loop costs in CPU time, and what it sends to IBM's service.

A stand-in takes the place of IBM's sampler, and its own time is left out. No service is contacted.
"""

import gc
import time
import warnings
from collections.abc import Callable
from types import SimpleNamespace

import networkx as nx
import numpy as np
import qiskit
import sympy
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

import cirq_nativeswap as ns
from cirq_nativeswap.interop.snapshots import ibm_backends

TITLE = "One step of a variational loop, with errors suppressed"
GAMMAS, BETAS = np.array([0.49, 0.9]), np.array([-0.555, -0.29])
STEPS = 3


class StandIn(BaseSamplerV2):
    """Plays every one-qubit gate and skips the others, which is exact for a calibration."""

    def __init__(self) -> None:
        self.jobs: list[list[SamplerPub]] = []
        self.seconds = 0.0

    def run(self, pubs, *, shots=None):
        self.jobs.append([SamplerPub.coerce(pub, shots) for pub in pubs])
        start = time.process_time()
        result = PrimitiveResult([SamplerPubResult(self._data(pub)) for pub in self.jobs[-1]])
        self.seconds += time.process_time() - start
        return SimpleNamespace(result=lambda: result, job_id=lambda: "stand-in")

    def _data(self, pub: SamplerPub) -> DataBin:
        circuit, rows = pub.circuit, pub.parameter_values.as_array(pub.circuit.parameters)
        angles = dict(zip(circuit.parameters, np.atleast_2d(rows).T))
        states = {qubit: np.tile([1, 0j], (pub.size, 1)) for qubit in circuit.qubits}
        bits = np.zeros((pub.size, pub.shots, circuit.num_clbits), bool)
        for step in circuit.data:
            state = states[step.qubits[0]]
            if step.name == "rz":
                state[:, 1] *= np.exp(1j * angles.get(step.params[0], step.params[0]))
            elif step.name in ("sx", "x"):
                state[:] = state @ step.matrix.T
            elif step.name == "measure":
                bits[..., circuit.find_bit(step.clbits[0]).index] = abs(state[:, 1:]) ** 2 > 0.5
        packed = BitArray.from_bool_array(bits.reshape(*pub.shape, *bits.shape[1:]), "little")
        return DataBin(**{circuit.cregs[0].name: packed}, shape=pub.shape)


def _seconds(work: Callable[[], object], service: StandIn) -> float:
    gc.collect()
    start = time.process_time() - service.seconds
    work()
    return time.process_time() - service.seconds - start


def _for_qiskit(graph: nx.Graph) -> qiskit.QuantumCircuit:
    circuit = qiskit.QuantumCircuit(len(graph))
    circuit.h(circuit.qubits)
    for gamma, beta in zip(GAMMAS, BETAS):
        for a, b in graph.edges:
            circuit.rzz(gamma, a, b)
        circuit.rx(2 * beta, circuit.qubits)
    circuit.measure_all()
    return circuit


def _chip_rows(chip: str, nodes: int) -> list[dict]:
    backend, graph = ibm_backends()[chip](), nx.random_regular_graph(3, nodes, seed=1)
    device, service, theirs = ns.import_device(backend), StandIn(), _for_qiskit(graph)
    transpile_s = min(
        _seconds(
            lambda: qiskit.transpile(theirs, backend, optimization_level=3, seed_transpiler=0),
            service,
        )
        for _ in range(STEPS)
    )
    numeric = ns.compile_qaoa(ns.maxcut_problem(graph), device, GAMMAS, BETAS)
    symbols = sympy.symbols("g0 g1 b0 b1")
    symbolic = numeric.with_angles(symbols[:2], symbols[2:])

    def with_angles(sampler, scale):
        ns.estimate_energy(numeric.with_angles(scale * GAMMAS, scale * BETAS), sampler)

    def with_params(sampler, scale):
        values = scale * np.concatenate([GAMMAS, BETAS])
        ns.estimate_energy(symbolic, sampler, params=dict(zip(symbols, values)))

    rows = []
    for name, step in (("with_angles", with_angles), ("symbols", with_params)):
        sampler = ns.AveragingSampler(
            ns.QiskitSampler(service, device), device, suppress_errors=True
        )
        service.jobs.clear()
        first, *later = (
            _seconds(lambda: step(sampler, 1 - 0.03 * k), service)  # noqa: B023
            for k in range(1 + STEPS)
        )
        rows.append(
            {
                "chip": chip,
                "angles by": name,
                "jobs": len(service.jobs) // (1 + STEPS),
                "circuits": max(map(len, service.jobs)),
                "transpile s": round(transpile_s, 2),
                "first step / transpile": round(first / transpile_s, 2),
                "later step / transpile": round(float(np.mean(later)) / transpile_s, 2),
            }
        )
    return rows


def rows(quick: bool) -> list[dict]:
    """Fez's snapshot has no static ZZ to compensate, and Brisbane's has."""
    cases = [("manila", 4)] if quick else [("fez", 100), ("brisbane", 100)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "T2 cannot exceed|.*dead|Static ZZ")
        return [row for case in cases for row in _chip_rows(*case)]
