"""The CPU time and memory of `read_problem` on a dense matrix, beside NumPy with networkx."""

import pathlib
import tempfile
import time
import tracemalloc

import networkx as nx
import numpy as np

from cirq_nativeswap.io import read_problem

TITLE = "Reading a dense matrix"


def _peer(path):
    """One triangle is all that networkx needs, and takes it half the time."""
    return nx.from_numpy_array(np.triu(np.loadtxt(path)))


def _cost(read, path):
    """Returns seconds and the most bytes held, from two runs, since tracing is slow."""
    start = time.process_time()
    graph = read(path)
    seconds = time.process_time() - start
    del graph
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def rows(quick):
    size = 50 if quick else 2_000
    upper = np.triu(np.random.default_rng(0).normal(size=(size, size)), 1)
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "matrix.txt")
        np.savetxt(path, upper + upper.T)
        (seconds, peak), (peer_seconds, peer_peak) = _cost(read_problem, path), _cost(_peer, path)
    return [
        {
            "nodes": size,
            "seconds": round(seconds, 1),
            "MB": round(peak / 1e6),
            "time ratio": round(seconds / max(peer_seconds, 1e-6), 2),
            "memory ratio": round(peak / peer_peak, 2),
        }
    ]
