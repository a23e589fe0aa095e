"""The CPU time of `read_circuit` on OpenQASM 2, beside that of Cirq's importer and of Qiskit's."""

import pathlib
import tempfile
import time

import numpy as np
from qiskit import qasm2

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap.io import read_circuit

TITLE = "Reading OpenQASM 2"


def _text(statements, distinct_angles):
    rng = np.random.default_rng(0)
    lines = ['OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[20];']
    for a in rng.integers(19, size=statements // 2):
        angle = rng.random() if distinct_angles else f"pi/{2 ** rng.integers(1, 4)}"
        lines += [f"rz({angle}) q[{a}];", f"cx q[{a}],q[{a + 1}];"]
    return "\n".join(lines)


@garbage_collector_paused()
def _seconds(read, path):
    """Every reader runs without the cycle collector, which slows each by a varying amount."""
    start = time.process_time()
    read(path)
    return time.process_time() - start


def rows(quick):
    from cirq.contrib.qasm_import import circuit_from_qasm

    table, statements = [], 1_000 if quick else 50_000
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "circuit.qasm")
        for angles in ("few", "all different"):
            path.write_text(_text(statements, angles != "few"))
            runs = [[_seconds(read, path) for read in (read_circuit, qasm2.load)] for _ in range(5)]
            ours, qiskits = np.min(runs, axis=0).tolist()
            cirqs = _seconds(lambda path: circuit_from_qasm(path.read_text()), path)
            table.append(
                {
                    "statements": statements,
                    "angles": angles,
                    "seconds": round(ours, 2),
                    "ratio to Cirq": round(ours / cirqs, 2),
                    "ratio to Qiskit": round(ours / max(qiskits, 1e-6), 1),
                }
            )
    return table
