"""Handing a rotation from one block to the next on its pair, past gates that it commutes with.

    a ─────────●─────────
    b ──┤  ├───●───┤  ├──      Between U and V, wire b has only a commuting group, about an axis p.
        │U │       │V │        So R = exp(iθ p⊗q) can leave U and join V, for any θ and, since
    c ──┤  ├───────┤  ├──      wire c is free, any axis q. If c has a group too, q is its axis.

A CNOT can so join a later SWAP, and two iSWAPs can each lose the CZ that faces the other.

Trials are ranked by the CZ that the two blocks would need. For U of determinant 1, let
`γ = U · YY · Uᵀ · YY`. U needs no CZ if γ = ±1, one if tr γ = 0 and γ² = -1, two if tr γ is real,
and otherwise three (Shende, Bullock and Markov, Phys. Rev. A 70, 012310, 2004). For R · A, with A
canonical, γ has the eigenvalues of R² A². The best trial is made if the target finds it cheaper.
"""

import logging
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.commutation import commuting_groups
from cirq_nativeswap.ir.operations import Block, crossed
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.linalg.kak import QUARTER, eigenvalues, interaction, magic_pauli_pairs
from cirq_nativeswap.linalg.paulis import PAULI_PAIRS, bloch_rotation
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: Transfers that touch each other wait for the next round. Two or three rounds find nearly all,
#: and a limit keeps the time linear.
MAX_ROUNDS = 8
#: A transfer must save this share of a CZ block, which is more than its price can be off by.
_LEAST_SAVING = 0.25
#: Traces this close to a special value count as that. The blocks are then decomposed exactly.
_TRACE_ATOL = 1e-9
#: The trials of this many openings, about 50 MB, are held at once.
_BATCH = 500


class _Openings(NamedTuple):
    """Pairs of blocks U and V between which a rotation can pass, with a row for each.

    Attributes:
        earlier: U's two ports. The first is on a wire with a commuting group.
        later: V's ports on the same wires.
        axes: For both wires, the group's axis as U sees it. It is 0 on a free wire.
        transport: For both wires, the rotation that takes U's view of an axis to V's.
        groups: The commuting groups of the four ports, and those passed.
    """

    earlier: np.ndarray
    later: np.ndarray
    axes: np.ndarray
    transport: np.ndarray
    groups: np.ndarray


def transfer_rotations(circuit: BlockCircuit, target: Target) -> BlockCircuit:
    """Returns a circuit of canonical blocks with the transfers made that shorten it."""
    for _ in range(MAX_ROUNDS):
        openings = _openings(circuit)
        changes = {} if openings is None else _worthwhile(circuit, openings, target)
        if not changes:
            break
        _log.debug("Transferring %d rotations between blocks.", len(changes) // 2)
        operation = circuit.operation.copy()
        operation[list(changes)] = len(circuit.operations) + np.arange(len(changes))
        operations = [*circuit.operations, *changes.values()]
        circuit = merge_blocks(circuit.edited(operation=operation, operations=operations))
    return circuit


def successive_blocks(circuit: BlockCircuit, kind: Any) -> tuple[np.ndarray, np.ndarray]:
    """Returns the two ports of blocks of a kind, and those of the next such on the same pair."""
    is_block = np.array([isinstance(op, kind) for op in circuit.operations])[circuit.operation]
    ports = circuit.first[is_block, None] + np.arange(2)
    ports = np.take_along_axis(ports, circuit.wire[ports].argsort(axis=1), axis=1)
    pair = circuit.wire[ports] @ [len(circuit.wires), 1]
    order = np.argsort(pair, kind="stable")
    repeats = np.diff(pair[order]) == 0
    return ports[order[:-1][repeats]], ports[order[1:][repeats]]


def _openings(circuit: BlockCircuit) -> _Openings | None:
    is_diagonal, group, is_flipped = commuting_groups(circuit)
    if not is_diagonal.any():
        return None
    earlier, later = successive_blocks(circuit, Block)
    after, before = circuit.following[earlier], circuit.previous[later]
    is_free = after == later
    passes = (is_free | (is_diagonal[after] & (group[after] == group[before]))).all(axis=1)
    if not passes.any():
        return None
    sides = is_free[passes].argsort(axis=1, kind="stable")
    earlier, later, after, before, is_free = (
        np.take_along_axis(array[passes], sides, axis=1)
        for array in (earlier, later, after, before, is_free)
    )
    into_group = circuit.gap[after]
    flip = su2.PAULIS[2 * (is_flipped[after] ^ is_flipped[before])]
    through = su2.mul(circuit.gap[later], flip, into_group)
    return _Openings(
        earlier,
        later,
        bloch_rotation(into_group)[..., 2, :] * ~is_free[..., None],
        bloch_rotation(np.where(is_free[..., None], into_group, through)),
        group[np.concatenate([earlier, later, after], axis=1)],
    )


def _worthwhile(circuit: BlockCircuit, openings: _Openings, target: Target) -> dict[int, Block]:
    """Returns the new blocks, by node, of transfers that pay and do not touch each other."""
    ports = np.stack([openings.earlier, openings.later], axis=1)
    nodes = circuit.node[ports[..., 0]]
    blocks: list[Any] = [circuit.operations[k] for k in circuit.operation[nodes].ravel().tolist()]
    coords = np.array([block.coords for block in blocks]).reshape(-1, 2, 3)

    # Circuits repeat themselves, so each distinct opening is tried once.
    views = (coords, openings.axes, openings.transport)
    rows = np.concatenate([view.reshape(len(coords), -1) for view in views], axis=1).round(13) + 0.0
    _, example, kind = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), True, True)
    batches = np.array_split(example, 1 + len(example) // _BATCH)
    trials = (_best_trials(*(view[batch] for view in views)) for batch in batches)
    gains, matrices = map(np.concatenate, zip(*trials))
    if not gains.any():
        return {}
    rank, matrices = np.cumsum(gains > 0) - 1, matrices[gains > 0]
    new_cells = weyl.cells(weyl.interactions(matrices.reshape(-1, 4, 4)).coords)

    changes: dict[int, Block] = {}
    claimed: set[int] = set()
    hopeful = np.flatnonzero(gains[kind] > 0)
    hopeful = hopeful[np.argsort(-gains[kind[hopeful]], kind="stable")]
    old_cells = weyl.cells(coords[hopeful].reshape(-1, 3))
    for k, row in enumerate(hopeful.tolist()):
        groups, found = openings.groups[row].tolist(), rank[kind[row]]
        if not claimed.isdisjoint(groups):
            continue
        a, b = (circuit.qubits[wire] for wire in circuit.wire[openings.earlier[row]])
        cells = (*old_cells[2 * k : 2 * k + 2], *new_cells[2 * found : 2 * found + 2], weyl.CZ_CELL)
        u, v, new_u, new_v, cz = (target.price(target.block_cost(cell, (a, b))) for cell in cells)
        if u + v - new_u - new_v > _LEAST_SAVING * cz:
            claimed.update(groups)
            for node, (one, other), matrix in zip(nodes[row], ports[row], matrices[found]):
                changes[node] = Block(matrix if one < other else crossed(matrix))
    return changes


def _best_trials(
    coords: np.ndarray, axes: np.ndarray, transport: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the CZ that each opening's best trial saves, and the matrices of its U and V.

    Arrays run over openings, then over U and V, then over trial axes q, then over trial angles θ.
    """
    p = np.stack([axes[:, 0], np.einsum("nij,nj->ni", transport[:, 0], axes[:, 0])], axis=1)
    q = _trial_axes(coords, p, transport[:, 1])
    q = np.where(axes[:, None, 1].any(axis=2, keepdims=True), axes[:, None, 1], q)
    q = np.stack([q, q @ transport[:, 1].swapaxes(1, 2)], axis=1)
    paulis = magic_pauli_pairs(p[:, :, None], q)
    squares = eigenvalues(2 * coords)[:, :, None]

    # With R = exp(iφ p⊗q), tr γ is `cos 2φ · plain + i sin 2φ · mixed`, and tr γ² has three terms.
    diagonal = np.einsum("...jj->...j", paulis)
    plain, mixed = squares.sum(axis=-1), (diagonal * squares).sum(axis=-1)
    plain_2, mixed_2 = (squares**2).sum(axis=-1), (diagonal * squares**2).sum(axis=-1)
    cross_2 = ((paulis**2 * squares[..., None]).sum(axis=-2) * squares).sum(axis=-1)

    # U turns by φ = -θ and V by +θ. Try to take out all of either's term about p⊗q, a whole CZ,
    # and as much as makes either's trace real.
    signs = np.array([-1, 1])[:, None]
    terms = -signs * ((coords * p)[:, :, None] * q).sum(axis=-1)
    roots = -signs * np.arctan2(plain.imag, mixed.real) / 2
    angles = np.concatenate([terms, np.full_like(terms[:, :1], QUARTER), roots], axis=1)
    phi = angles.swapaxes(1, 2)[:, None] * signs[..., None]
    c, s = np.cos(2 * phi), np.sin(2 * phi)
    trace = c * plain[..., None] + 1j * s * mixed[..., None]
    trace_2 = c * c * plain_2[..., None] + 2j * c * s * mixed_2[..., None]
    counts = _cz_count(trace, trace_2 - s * s * cross_2[..., None]).sum(axis=1)

    each = np.arange(len(coords))
    angle, axis = np.divmod(counts.swapaxes(1, 2).reshape(len(each), -1).argmin(axis=1), q.shape[2])
    gains = _cz_count(plain, plain_2).sum(axis=(1, 2)) - counts[each, axis, angle]
    chosen = phi[each, :, axis, angle, None, None]
    generator = np.einsum("nua,nub,abij->nuij", p, q[each, :, axis], PAULI_PAIRS[:3, :3])
    rotations = np.cos(chosen) * np.eye(4) + 1j * np.sin(chosen) * generator
    old = interaction(coords)
    new = np.stack([rotations[:, 0] @ old[:, 0], old[:, 1] @ rotations[:, 1]], axis=1)
    return np.maximum(gains, 0), new


def _trial_axes(coords: np.ndarray, p: np.ndarray, transport: np.ndarray) -> np.ndarray:
    """Returns axes q for a free wire, as U sees them.

    They are each block's own three axes, and the partner of p where its coordinates are
    degenerate; the axis in both blocks' xy planes, about which ZZ-SWAPs and ZZ rotations hold a
    CZ; and the one about which taking out a CZ leaves both traces real.
    """
    sines, cosines = np.sin(2 * coords), np.cos(2 * coords)
    normal = p * cosines * sines[..., [1, 2, 0]] * sines[..., [2, 0, 1]]
    axes = np.broadcast_to(np.eye(3), (*p.shape[:2], 3, 3))
    axes = np.concatenate([axes, (p * np.sign(coords))[:, :, None], normal[:, :, None]], axis=2)
    of_u, of_v = axes[:, 0], axes[:, 1] @ transport
    u, v, turned, back = of_u[:, [2, 4, 2, 4]], of_v[:, [2, 4, 4, 2]], [1, 2, 0], [2, 0, 1]
    shared = u[..., turned] * v[..., back] - u[..., back] * v[..., turned]  # Cross products.
    trials = np.concatenate([of_u[:, 2::-1], of_v[:, 2::-1], shared, of_u[:, 3:4], of_v[:, 3:4]], 1)
    lengths = np.linalg.norm(trials, axis=2, keepdims=True)
    return np.where(lengths > su2.ATOL, trials / np.maximum(lengths, su2.ATOL), (0, 0, 1))


def _cz_count(trace: np.ndarray, trace_of_square: np.ndarray) -> np.ndarray:
    """Returns the CZ that gates need, from tr γ and tr γ²."""
    none = np.abs(trace.real) > 4 - _TRACE_ATOL
    one = (np.abs(trace) < _TRACE_ATOL) & (trace_of_square.real < _TRACE_ATOL - 4)
    return np.where(np.abs(trace.imag) > _TRACE_ATOL, 3, 2 - one - 2 * none)
