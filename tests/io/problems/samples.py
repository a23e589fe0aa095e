"""A small file of each format, with the value that it gives to bits x, written out by hand."""

import io
import itertools
import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from cirq_nativeswap.qaoa.problem import as_problem


class Sample(NamedTuple):
    content: str | bytes
    title: str
    kind: str
    nodes: list
    #: Of one bit for each node. None marks an assignment that is not feasible.
    value: Callable

    @property
    def data(self):
        return self.content if isinstance(self.content, bytes) else self.content.encode()


def assert_values(found, kind, nodes, value):
    """Checks every assignment, and that the lowest energy is a best feasible value."""
    problem = as_problem(found)
    assert (problem.kind, list(problem.nodes[: len(nodes)])) == (kind, nodes)
    assert len(problem.nodes) == len(nodes) + problem.meaning.slack
    bits = np.array(list(itertools.product((0, 1), repeat=len(problem.nodes))))
    wanted = np.array([value(*row[: len(nodes)]) for row in bits.tolist()], float)
    feasible = ~np.isnan(wanted)
    assert (problem.feasible(bits) == feasible).all()
    np.testing.assert_allclose(problem.values(bits)[feasible], wanted[feasible], atol=1e-9)
    best = np.nanmin(wanted) if problem.sense == "min" else np.nanmax(wanted)
    np.testing.assert_allclose(wanted[problem.energies(bits).argmin()], best, atol=1e-9)


def of_spins(energy):
    return lambda *bits: energy(*(1 - 2 * bit for bit in bits))


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


RING = of_spins(lambda a, b, c, d: a * b + b * c + 2 * c * d + 0.5 * a * d)
PATH = of_spins(lambda a, b, c, d: 0.5 * a - 1.5 * a * b + 2 * b * c + c * d)


def weight_satisfied(a, b, c):
    return 3 * (b or c) + 2 * (not a) + 4 * b if a or not b else None


MATRIX = np.array([[0.5, -1.5, 0, 0], [-1.5, 0, 2, 0], [0, 2, 0, 1], [0, 0, 1, 0]])
FROM_0, FROM_1 = [0, 1, 2, 3], [1, 2, 3, 4]

GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="Weight" attr.type="double"><default>2</default></key>
<key id="f" for="node" attr.name="field" attr.type="double"/>
<graph edgedefault="undirected">
<node id="0"><data key="f">0.5</data></node><node id="1"/><node id="2"/><node id="3"/>
<edge source="0" target="1"><data key="w">-1.5</data></edge>
<edge source="1" target="2"/>
<edge source="2" target="3"><data key="w">1</data></edge>
</graph></graphml>
"""
GML = """graph [
  node [ id 5 label "a" field 5e-1 ]
  node [ id 6 label "b" ]
  node [ id 7 label "c" ]
  node [ id 8 label "d" ]
  edge [ source 5 target 6 weight -1.5 ]
  edge [ source 6 target 7 weight 2 ]
  edge [ source 7 target 8 ]
]
"""
LP = """\\ A knapsack
Maximize
 obj: 3 x + 2 y - z + [ 4 x * y - 2 z ^2 + 6 y * z ] / 2 + 7 one
Subject To
 room: 0.5 x + y + 0.5 z + one <= 2.2
 some: x + z = 1
Bounds
 one = 1
Binaries
 x y z
End
"""
DIMOD = {
    "type": "BinaryQuadraticModel",
    "version": {"bqm_schema": "3.0.0"},
    "use_bytes": False,
    "variable_labels": ["b", "a", "c"],
    "variable_type": "BINARY",
    "offset": 1.5,
    "linear_biases": [1.0, -2.0, 0.0],
    "quadratic_biases": [3.0, -0.5],
    "quadratic_head": [0, 1],
    "quadratic_tail": [1, 2],
}

SAMPLES = {
    "edges.csv": Sample(
        "source,target,weight\na,b,1\nb,c,1\nc,d,2\na,d,0.5\n",
        "edge list",
        "ising",
        [*"abcd"],
        RING,
    ),
    "gset.txt": Sample("4 4\n1 2 1\n2 3 1\n3 4 2\n1 4 0.5\n", "Gset", "ising", FROM_1, RING),
    "matrix.csv": Sample(
        "0.5,-1.5,0,0\n-1.5,0,2,0\n0,2,0,1\n0,0,1,0\n", "matrix", "ising", FROM_0, PATH
    ),
    "pauli.txt": Sample(
        "IIZZ, 1.0\nIZZI, 1.0\nZZII, 2.0\nZIIZ, 0.5\n", "Pauli list", "ising", FROM_0, RING
    ),
    "pauli.json": Sample(
        '[["IIZZ",1.0],["IZZI",1.0],["ZZII",2.0],["ZIIZ",0.5]]',
        "Pauli list (JSON)",
        "ising",
        FROM_0,
        RING,
    ),
    "cubic.txt": Sample(
        "0.5 * ZZZI\n- 1.5 * IIIZ\n+ 2 * IIII\n",
        "Pauli list",
        "ising",
        FROM_0,
        of_spins(lambda a, b, c, d: 0.5 * b * c * d - 1.5 * a + 2),
    ),
    "binary.coo": Sample(
        "# vartype=BINARY\n0 1 2.0\n1 2 -1.0\n2 3 1.0\n3 4 1.0\n0 4 1.0\n",
        "dimod COO",
        "qubo",
        [0, 1, 2, 3, 4],
        lambda a, b, c, d, e: 2 * a * b - b * c + c * d + d * e + a * e,
    ),
    "spin.coo": Sample(
        "# vartype=SPIN\n0 0 0.5\n0 1 2.0\n1 2 -1.0\n2 3 1.0\n3 4 1.0\n",
        "dimod COO",
        "ising",
        [0, 1, 2, 3, 4],
        of_spins(lambda a, b, c, d, e: 0.5 * a + 2 * a * b - b * c + c * d + d * e),
    ),
    "dimod.json": Sample(
        json.dumps(DIMOD, indent=1),
        "dimod model (JSON)",
        "qubo",
        [*"abc"],
        lambda a, b, c: 1.5 + b - 2 * a + 3 * a * b - 0.5 * a * c,
    ),
    "qbsolv.qubo": Sample(
        "c a note\np qubo 0 2 2 1\n0 0 -1\n1 1 -1\n0 1 2\n",
        "qbsolv",
        "qubo",
        [0, 1],
        lambda a, b: 2 * a * b - a - b,
    ),
    "no_diagonal.qubo": Sample(
        "p qubo 0 7 0 7\n0 1 2\n1 2 -1\n2 3 1\n3 4 1\n4 5 1\n5 6 1\n0 6 1\n",
        "qbsolv",
        "qubo",
        list(range(7)),
        lambda a, b, c, d, e, f, g: 2 * a * b - b * c + c * d + d * e + e * f + f * g + a * g,
    ),
    "bqp.txt": Sample(
        "1\n4 5\n1 1 3\n1 2 -2\n2 3 4\n3 4 1\n4 4 2\n",
        "OR-Library",
        "max-qubo",
        FROM_1,
        lambda a, b, c, d: 3 * a - 4 * a * b + 8 * b * c + 2 * c * d + 2 * d,
    ),
    "qoblib.qs": Sample(
        "# ObjectiveOffset 5\n# Vars Non-zeros\n3 3\n1 1 -1\n1 2 1.5\n2 3 -2\n",
        "QOBLIB",
        "qubo",
        [1, 2, 3],
        lambda a, b, c: 5 - a + 3 * a * b - 4 * b * c,
    ),
    "graph.col": Sample(
        "c a ring\np edge 4 4\ne 1 2 1\ne 2 3 1\ne 3 4 2\ne 1 4 0.5\n",
        "DIMACS graph",
        "ising",
        FROM_1,
        RING,
    ),
    "weighted.clq": Sample(
        "p edge 3 2\nn 1 5\nn 2 3\nn 3 1\ne 1 2\ne 2 3\n",
        "DIMACS graph",
        "set",
        [1, 2, 3],
        lambda a, b, c: None if b and (a or c) else 5 * a + 3 * b + c,
    ),
    "formula.cnf": Sample(
        "c a note\np cnf 4 3\n1 -2 3 0\n-1\n2 0 -3 0\n%\n0\n",
        "DIMACS CNF",
        "sat",
        FROM_1,
        lambda a, b, c, d: 3 if (a or not b or c) and (b or not a) and not c else None,
    ),
    "lone_zero.cnf": Sample(
        "p cnf 2 2\n1 -2 0\n2 0\n0\n", "DIMACS CNF", "sat", [1, 2], lambda a, b: 2 * a * b or None
    ),
    "top.wcnf": Sample(
        "p wcnf 3 4 10\n10 1 -2 0\n3 2 3 0\n2 -1 0\n4 2 0\n",
        "weighted CNF",
        "weighted-sat",
        [1, 2, 3],
        weight_satisfied,
    ),
    "hard.wcnf": Sample(
        "c a note\n3 2 3 0\nh 1 -2 0\n2 -1 0\n4 2 0\n",
        "weighted CNF",
        "weighted-sat",
        [1, 2, 3],
        weight_satisfied,
    ),
    "soft.wcnf": Sample(
        "p wcnf 2 3\n3 1 -1 0\n0 2 0\n7 -2\n1 0\n",
        "weighted CNF",
        "weighted-sat",
        [1, 2],
        lambda a, b: 3 + 7 * (a or not b),
    ),
    "one_hot.lp": Sample(
        "Minimize\n 2 a + b + 3 c\nSubject To\n a + b + c = 1\nBinaries\n a b c\nEnd\n",
        "LP",
        "qubo",
        [*"abc"],
        lambda a, b, c: 2 * a + b + 3 * c if a + b + c == 1 else None,
    ),
    "indexed.lp": Sample(
        "\\ Model picks\nMaximize\n 3 x[0] - x[1] + [ 4 x[0] * y[0,1] ] / 2\nSubject To\n"
        " c[0]: x[0] + x[1] + y[0,1] - Rgc0 = 2\nBounds\n -1 <= Rgc0 <= 0\n"
        "Binaries\n x[0] x[1] y[0,1]\nEnd\n",
        "LP",
        "max-qubo",
        ["x[0]", "x[1]", "y[0,1]"],
        lambda a, b, c: 3 * a - b + 2 * a * c if 1 <= a + b + c <= 2 else None,
    ),
    "sparse.mtx": Sample(
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 4\n1 1 0.5\n2 1 -1.5\n3 2 2\n4 3 1\n",
        "Matrix Market",
        "ising",
        FROM_1,
        PATH,
    ),
    "array.mtx": Sample(
        "%%MatrixMarket matrix array real symmetric\n4 4\n0.5\n-1.5\n0\n0\n0\n2\n0\n0\n1\n0\n",
        "Matrix Market",
        "ising",
        FROM_1,
        PATH,
    ),
    "triples.json": Sample(
        '{"nodes": [0, 1, 2, 3], "edges": [[0, 1], [1, 2, 1], [2, 3, {"weight": 2}], [0, 3, 0.5]]}',
        "node-link graph (JSON)",
        "ising",
        FROM_0,
        RING,
    ),
    "rustworkx.json": Sample(
        '{"directed":false,"multigraph":true,"attrs":null,"nodes":[{"id":0,"data":null},'
        '{"id":1,"data":null}],"links":[{"source":0,"target":1,"id":0,"data":{"weight":"-1.5"}}]}',
        "node-link graph (JSON)",
        "ising",
        [0, 1],
        of_spins(lambda a, b: -1.5 * a * b),
    ),
    "fields.json": Sample(
        '{"offset":3,"h":[1,2],"edges":[{"source":0,"target":1,"weight":2}]}',
        "node-link graph (JSON)",
        "ising",
        [0, 1],
        of_spins(lambda a, b: 3 + a + 2 * b + 2 * a * b),
    ),
    "path.graphml": Sample(GRAPHML, "GraphML", "ising", FROM_0, PATH),
    "path.gml": Sample(GML, "GML", "ising", [*"abcd"], PATH),
    "knapsack.lp": Sample(
        LP,
        "LP",
        "max-qubo",
        [*"xyz"],
        lambda x, y, z: (
            3 * x + 2 * y - 2 * z + 2 * x * y + 3 * y * z + 7
            if 0.5 * x + y + 0.5 * z <= 1.2 and x + z == 1
            else None
        ),
    ),
    "free.lp": Sample(
        "Minimize\n obj: x - 2 y + [ 6 x * y + 2 y ^2 ] / 2 + 1.5\nBinaries\n x y\nEnd\n",
        "LP",
        "qubo",
        [*"xy"],
        lambda x, y: x - y + 3 * x * y + 1.5,
    ),
    "matrix.npy": Sample(written(np.save, MATRIX), "matrix (NumPy array)", "ising", FROM_0, PATH),
    "edges.npy": Sample(
        written(np.save, [[0, 1, 1], [1, 2, 1], [2, 3, 2], [0, 3, 0.5]]),
        "edge list (NumPy array)",
        "ising",
        FROM_0,
        RING,
    ),
    "ising.npz": Sample(
        written(np.savez, J=np.triu(MATRIX, 1), h=MATRIX.diagonal()),
        "matrix (NumPy archive)",
        "ising",
        FROM_0,
        PATH,
    ),
    "qubo.npz": Sample(
        written(np.savez_compressed, Q=[[1, -4], [1, 2]], offset=3),
        "matrix (NumPy archive)",
        "qubo",
        [0, 1],
        lambda a, b: 3 + a - 3 * a * b + 2 * b,
    ),
    "sparse.npz": Sample(
        written(scipy.sparse.save_npz, scipy.sparse.csr_array(MATRIX)),
        "NumPy archive",
        "ising",
        FROM_0,
        PATH,
    ),
}
TEXTS = [name for name, sample in SAMPLES.items() if isinstance(sample.content, str)]
