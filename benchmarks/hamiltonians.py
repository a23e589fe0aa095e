"""Spin models, Hubbard models and molecules, for the benchmark of time evolution.

PySCF gives the molecules' integrals, and OpenFermion the encodings. Both are slow to import, so
only the functions that need them do.
"""

import itertools
import math
from typing import Any

import networkx as nx
import numpy as np
from qiskit.quantum_info import SparsePauliOp

_BEND = math.radians(104.5 / 2)
#: The atoms of each molecule, with their places in ångströms.
MOLECULES = {
    "H2": [("H", (0, 0, 0.74 * k)) for k in range(2)],
    "H4": [("H", (0, 0, 0.9 * k)) for k in range(4)],
    "H6": [("H", (0, 0, 0.9 * k)) for k in range(6)],
    "LiH": [("Li", (0, 0, 0)), ("H", (0, 0, 1.6))],
    "BeH2": [("Be", (0, 0, 0)), ("H", (0, 0, 1.33)), ("H", (0, 0, -1.33))],
    "H2O": [("O", (0, 0, 0))]
    + [("H", (0, side * 0.96 * math.sin(_BEND), 0.96 * math.cos(_BEND))) for side in (1, -1)],
    "N2": [("N", (0, 0, 0)), ("N", (0, 0, 1.1))],
}


def lattice(name: str, size: int) -> nx.Graph:
    """Returns a graph on the nodes 0 to n - 1. `size` is n, or for a plane the length of a side."""
    if name == "chain":  # With next neighbours.
        graph = nx.power(nx.path_graph(size), 2)
    elif name == "3-regular":
        graph = nx.random_regular_graph(3, size, seed=size)
    else:
        graph = nx.grid_2d_graph(size, size)
        if name != "square":
            graph.add_edges_from(
                ((x, y), (x + 1, y + 1)) for x, y in np.ndindex(size - 1, size - 1)
            )
        if name == "kagome":  # A triangular lattice without every fourth site.
            graph.remove_nodes_from([(x, y) for x, y in graph if x % 2 and y % 2])
    return nx.convert_node_labels_to_integers(graph, ordering="sorted")


def in_rounds(graph: nx.Graph) -> list[tuple[int, int]]:
    """Returns the edges in few rounds, in each of which no node appears twice."""
    lines = nx.line_graph(graph)
    found = [nx.greedy_color(lines, way) for way in ("largest_first", "DSATUR", "smallest_last")]
    rounds = min(found, key=lambda colours: max(colours.values()))
    return sorted(rounds, key=lambda edge: (rounds[edge], edge))


def spin_model(graph: nx.Graph, axes: str, field: float = 0.0) -> SparsePauliOp:
    """Returns Σ PP for each P of `axes` on each edge, in rounds, and then `field` · ΣX."""
    terms = [(2 * axis, list(edge), 1.0) for edge in in_rounds(graph) for axis in axes]
    terms += [("X", [node], field) for node in graph if field]
    return SparsePauliOp.from_sparse_list(terms, len(graph))


def hubbard(side: int) -> Any:
    """Returns the Hubbard model with t = 1 and U = 4 on an open square, as a FermionOperator."""
    import openfermion

    return openfermion.fermi_hubbard(side, side, 1.0, 4.0, periodic=False)


def all_pairs(n: int) -> SparsePauliOp:
    """Returns random hopping and density terms between all of n modes, in Jordan-Wigner form."""
    rng, terms = np.random.default_rng(n), []
    for p, q in itertools.combinations(range(n), 2):
        hopping, density = rng.normal(size=2) / n**0.5
        terms += [(P + "Z" * (q - p - 1) + P, range(p, q + 1), hopping / 2) for P in "XY"]
        terms.append(("ZZ", [p, q], density / 4))
    return SparsePauliOp.from_sparse_list(terms + [("Z", [p], rng.normal()) for p in range(n)], n)


def molecule(name: str) -> Any:
    """Returns a molecule in the STO-3G basis, as a FermionOperator on its Hartree-Fock orbitals."""
    import openfermion
    from pyscf import ao2mo, gto, scf

    atoms = gto.M(atom=MOLECULES[name], basis="sto-3g", symmetry=True, verbose=0)
    field = scf.RHF(atoms).run()
    orbitals = field.mo_coeff
    one = orbitals.T @ field.get_hcore() @ orbitals
    two = ao2mo.restore(1, ao2mo.kernel(atoms, orbitals), len(one)).transpose(0, 2, 3, 1)
    one, two = openfermion.chem.molecular_data.spinorb_from_spatial(one, two)
    return openfermion.get_fermion_operator(openfermion.InteractionOperator(0.0, one, two / 2))


def encoded(fermions: Any, encoding: str) -> SparsePauliOp:
    """Returns a FermionOperator in "Jordan-Wigner", "parity" or "Bravyi-Kitaev" form."""
    import openfermion

    n, fermions = openfermion.count_qubits(fermions), openfermion.normal_ordered(fermions)
    if encoding == "parity":
        paulis = openfermion.binary_code_transform(fermions, openfermion.parity_code(n))
    else:
        is_plain = encoding == "Jordan-Wigner"
        paulis = (openfermion.jordan_wigner if is_plain else openfermion.bravyi_kitaev)(fermions)
    terms = [
        ("".join(axis for _, axis in string), [int(qubit) for qubit, _ in string], weight.real)
        for string, weight in paulis.terms.items()
        if string and abs(weight) > 1e-10
    ]
    return SparsePauliOp.from_sparse_list(terms, n)
