"""Time evolution against Qiskit, tket and ffsim, with the Trotter error beside each count.

A ratio is a geometric mean over the square and the heavy-hex chip, and over one and four steps. The
Trotter error is the infidelity of a formula's state on the square chip, from alternating bits, or
for a molecule from the first four modes filled. "Listed" is the formula with the terms as they are
listed, and every other step backwards. The whole needs the extra `benchmark-evolution`.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Sequence

import cirq
import networkx as nx
import numpy as np
import qiskit
import scipy.sparse.linalg
from qiskit.quantum_info import SparsePauliOp

import cirq_nativeswap as ns
from benchmarks import evolution_peers as rivals
from benchmarks import hamiltonians, lattices
from benchmarks.peers import geometric_mean

_CHIPS, _STEP = ("square", "heavy-hex"), 0.1
#: A state vector gives the Trotter error on up to so many qubits.
_MOST_SIMULATED = 18
#: The peers take minutes for four steps of a molecule on more qubits than this.
_MOST_FOR_FOUR_STEPS = 8
#: Each lattice's size for the Heisenberg model, for the XY model, and for their Trotter errors.
_LATTICES = {
    "chain": (40, 20, 16),
    "square": (6, 7, 4),
    "triangular": (5, 6, 4),
    "kagome": (7, 6, 4),
    "3-regular": (60, 30, 16),
}
#: The search was tuned on H4 and LiH in Jordan-Wigner form, which are left out.
_MOLECULES = [
    ("H4", "Bravyi-Kitaev"),
    ("LiH", "parity"),
    ("BeH2", "Bravyi-Kitaev"),
    ("H2O", "Jordan-Wigner"),
    ("N2", "Jordan-Wigner"),
]

#: Given a number of steps, the peers' circuits before routing.
Peers = Callable[[int], list[qiskit.QuantumCircuit]]
#: A string's letters, its qubits, and the angle θ of exp(-iθP).
Turn = tuple[str, Sequence[int], float]


def _infidelity(model: SparsePauliOp, turns: Iterable[Turn], start: int, duration: float) -> float:
    index = np.arange(2**model.num_qubits)
    state = (index == start).astype(complex)
    exact = scipy.sparse.linalg.expm_multiply(-1j * duration * model.to_matrix(sparse=True), state)
    for letters, qubits, angle in turns:
        x, z = (sum(1 << q for p, q in zip(letters, qubits) if p != other) for other in "ZX")
        signs = 1 - 2.0 * (np.bitwise_count(index & z) % 2)
        turned = 1j ** letters.count("Y") * (signs * state)[index ^ x]
        state = math.cos(angle) * state - 1j * math.sin(angle) * turned
    return 1 - abs(np.vdot(exact, state)) ** 2


def _turns(formula: cirq.Circuit) -> Iterable[Turn]:
    for op in formula.all_operations():
        letters = "".join(map(str, op.pauli_string.values()))
        yield letters, [q.x for q in op.pauli_string], math.pi * op.exponent_relative / 2


def _trotter_error(model: SparsePauliOp, steps: int, start: int, formula: cirq.Circuit) -> str:
    terms = [(letters, on, _STEP * weight.real) for letters, on, weight in model.to_sparse_list()]
    listed = [term for k in range(steps) for term in terms[:: -1 if k % 2 else 1]]
    errors = (
        _infidelity(model, turns, start, _STEP * steps) for turns in (_turns(formula), listed)
    )
    return " / ".join(f"{error:.1e}" for error in errors)


def _row(
    name: str,
    model: SparsePauliOp,
    peers: Peers | None,
    step_counts: Sequence[int] = (1, 4),
    small: SparsePauliOp | None = None,
    start: int | None = None,
    is_timed: bool = False,
) -> dict:
    """`small` stands in for a model that is too large to simulate."""
    ours, theirs, errors, seconds = [], [], {}, []
    for steps in step_counts:
        circuits = peers(steps) if peers else []
        for chip in map(lattices.chip, _CHIPS):
            began = time.process_time()
            program = ns.compile_evolution(model, chip, _STEP * steps, steps)
            seconds.append(time.process_time() - began)
            ours.append(lattices.gates_and_depth(program.circuit))
            n = model.num_qubits
            network = 3 * steps * n * (n - 1) // 2, 3 * steps * n
            theirs.append(rivals.best_of(circuits, chip) if peers else network)
            simulated = model if small is None else small
            if chip is lattices.chip("square") and simulated.num_qubits <= _MOST_SIMULATED:
                if small is not None:
                    program = ns.compile_evolution(small, chip, _STEP * steps, steps)
                bits = start or sum(1 << q for q in range(0, simulated.num_qubits, 2))
                errors[steps] = _trotter_error(simulated, steps, bits, program.formula)
    gates, depth = (geometric_mean(a[k] / b[k] for a, b in zip(ours, theirs)) for k in (0, 1))
    return {
        "model": name,
        "qubits": model.num_qubits,
        "CZ of a step": " / ".join(f"{count:,}" for count, _ in ours[:2]),
        "peer's": " / ".join(f"{count:,}" for count, _ in theirs[:2]),
        "gates": round(gates, 2),
        "depth": round(depth, 2),
        **{f"error of {k} step{'s' * (k > 1)}: ours / listed": e for k, e in errors.items()},
        **({"CPU s": round(max(seconds), 1)} if is_timed else {}),
    }


def _with_mean(rows: list[dict]) -> list[dict]:
    means = {key: round(geometric_mean(row[key] for row in rows), 2) for key in ("gates", "depth")}
    return [*rows, {"model": "geometric mean", **means}]


def _alternating(*methods: rivals.Step) -> Peers:
    return lambda steps: [rivals.alternating(step, _STEP * steps, steps) for step in methods]


def _networks(model: SparsePauliOp) -> list[rivals.Step]:
    """Qiskit's searches, with the order of the terms free."""
    return [
        rivals.with_qiskit(model, "mcts", preserve_order=False, num_simulations=8),
        rivals.with_qiskit(model, "rustiq", preserve_order=False, optimize_count=True),
        rivals.with_qiskit(model, "rustiq", preserve_order=False, optimize_count=False),
    ]


def spins(quick: bool) -> list[dict]:
    """Against Qiskit, with the terms in rounds."""
    rows, sizes = [], {"chain": (4, 4, 4)} if quick else _LATTICES
    for lattice, (*large, small) in sizes.items():
        for name, axes, size in list(zip(("Heisenberg", "XY"), ("XYZ", "XY"), large))[quick:]:
            graphs = (hamiltonians.lattice(lattice, n) for n in (size, small))
            model, stand_in = (hamiltonians.spin_model(graph, axes) for graph in graphs)
            peers, counts = _alternating(rivals.with_qiskit(model)), (1,) if quick else (1, 4)
            rows.append(_row(f"{name}, {lattice}", model, peers, counts, stand_in))
    return _with_mean(rows)


def molecules(quick: bool) -> list[dict]:
    """Against the best of Qiskit's searches and tket's, none of which conserves particles."""
    if quick:
        model = SparsePauliOp(["XXYY", "YYXX", "XYYX", "YXXY", "IIZZ"], [1, 1, -1, -1, 2])
        return [_row("an excitation", model, _alternating(*_networks(model)), (1,), start=3)]
    rows = []
    for name, encoding in _MOLECULES:
        model = hamiltonians.encoded(hamiltonians.molecule(name), encoding)
        if not rows:
            ns.compile_evolution(model, lattices.chip("square"), _STEP)  # Loads the search.
        peers = _alternating(*_networks(model), rivals.with_tket(model))
        counts = (1, 4) if model.num_qubits <= _MOST_FOR_FOUR_STEPS else (1,)
        start = 0b1111 if encoding == "Jordan-Wigner" else 0b0101
        rows.append(_row(f"{name}, {encoding}", model, peers, counts, start=start, is_timed=True))
    return _with_mean(rows)


def fermions(quick: bool) -> list[dict]:
    """Hubbard models against Qiskit and ffsim; all pairs against the fermionic SWAP network."""
    rows = []
    for side in () if quick else (3, 4):
        model = hamiltonians.encoded(hamiltonians.hubbard(side), "Jordan-Wigner")
        qiskits = _alternating(rivals.with_qiskit(model), *_networks(model))

        def peers(steps: int, side: int = side, qiskits: Peers = qiskits) -> list:
            return [*qiskits(steps), rivals.with_ffsim(side, _STEP * steps, steps)]

        sites = range(side**2)  # Up and down in turn.
        start = sum(1 << 2 * site + site % 2 for site in sites)
        rows.append(_row(f"Hubbard {side}×{side}", model, peers, start=start))
    for n in (4,) if quick else (16, 50):
        rows.append(_row("all pairs", hamiltonians.all_pairs(n), None, (1,) if quick else (1, 4)))
    return rows


def kicked_ising(quick: bool) -> list[dict]:
    """Twenty steps on the chip's own graph, against Qiskit with every other step's ZZ reversed."""
    rows, steps = [], 2 if quick else 20
    for name in _CHIPS[:1] if quick else _CHIPS:
        chip = lattices.chip(name)
        pairs = nx.Graph((a.x, b.x) for a, b in chip.pairs)
        first = (
            itertools.islice(nx.bfs_tree(pairs, 0), n)
            for n in (4 if quick else None, 4 if quick else 14)
        )
        graphs = (nx.convert_node_labels_to_integers(pairs.subgraph(nodes)) for nodes in first)
        model, small = (hamiltonians.spin_model(graph, "Z", field=1.0) for graph in graphs)
        program, stand_in = (
            ns.compile_evolution(m, chip, _STEP * steps, steps) for m in (model, small)
        )
        ours = lattices.gates_and_depth(program.circuit)
        theirs = rivals.best_of([rivals.kicked_ising(model, _STEP * steps, steps)], chip)
        kicks = [(letters, on, _STEP) for letters, on, _ in small.to_sparse_list()] * steps
        errors = (
            _infidelity(small, t, 0, _STEP * steps) for t in (_turns(stand_in.formula), kicks)
        )
        rows.append(
            {
                "chip": name,
                "CZ": ours[0],
                "Qiskit's": theirs[0],
                "depth": ours[1],
                "Qiskit's depth": theirs[1],
                "error on 14 qubits: ours / Qiskit's": " / ".join(f"{e:.1e}" for e in errors),
            }
        )
    return rows


TABLES = {
    "Time evolution of spins, against Qiskit level 3": spins,
    "Time evolution of molecules, against Qiskit and tket": molecules,
    "Time evolution of hopping fermions": fermions,
    "Kicked Ising": kicked_ising,
}
