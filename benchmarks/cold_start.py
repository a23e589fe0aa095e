"""What a new process waits for Numba: to compile the searches once, and to load them later."""

import json
import os
import pathlib
import subprocess
import sys
import tempfile
import time

import networkx as nx

import cirq_nativeswap as ns
from benchmarks import circuits, lattices

TITLE = "CPU seconds for a compile on the square chip, in a new process"

#: Each takes a seed, so that a second call finds no search of the first remembered.
_WORK = {
    "QAOA, complete": lambda n, seed: ns.compile_qaoa(
        nx.complete_graph(n), lattices.chip("square"), 0.4, 0.3, seed=seed
    ),
    "QAOA, 3-regular": lambda n, seed: ns.compile_qaoa(
        nx.random_regular_graph(3, n, seed=0), lattices.chip("square"), 0.4, 0.3, seed=seed
    ),
    "ripple-carry adder": lambda n, seed: ns.compile_circuit(
        circuits.ripple_adder(n, 0), lattices.chip("square"), seed=seed
    ),
    "multiplier": lambda n, seed: ns.compile_circuit(
        circuits.multiplier(n, 0), lattices.chip("square"), seed=seed
    ),
}
_CASES = (
    ("QAOA, complete", 4),
    ("QAOA, 3-regular", 60),
    ("ripple-carry adder", 28),
    ("multiplier", 46),
)


def _two_compiles(work: str, n: int) -> list[float]:
    seconds = []
    for seed in range(2):
        start = time.process_time()
        _WORK[work](n, seed)
        seconds.append(round(time.process_time() - start, 2))
    return seconds


def _in_a_new_process(work: str, n: int, cache: str) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.cold_start", work, str(n)]
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    root = pathlib.Path(__file__).parents[1]
    return json.loads(subprocess.check_output(command, env=environment, cwd=root))


def rows(quick: bool) -> list[dict]:
    """Each row starts with an empty cache. Importing Cirq is not counted."""
    table = []
    for work, n in _CASES[:1] if quick else _CASES:
        with tempfile.TemporaryDirectory() as cache:
            cold, _ = _in_a_new_process(work, n, cache)
            cached, warm = (None, None) if quick else _in_a_new_process(work, n, cache)
        table.append(
            {"work": work, "qubits": n, "after installing": cold}
            | {"a later process": cached, "its next compile": warm}
        )
    return table


if __name__ == "__main__":
    print(json.dumps(_two_compiles(sys.argv[1], int(sys.argv[2]))))
