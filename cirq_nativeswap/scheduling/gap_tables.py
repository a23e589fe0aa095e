"""Step 2 of `scheduler.py`: the pulses in each gap, for every two variants beside it.

Let G be the gap's gate, A the outer gate of the variant before it, and B that of the variant after
it. On the Bloch sphere, B·G·A takes no pulse if the axes u = G·A·z and v = B⁻¹·z lie on one line,
one pulse if they are at right angles, and else two. Angles here are between lines: 0 to π/2.

If Z rotations commute with a block, step 5 can turn its axis on a cone, and the tables count on it:

    α   the half-angle of u's cone about G·z: the tilt of A, or 0 if u is fixed
    β   the half-angle of v's cone about z: the tilt of B, or 0 if v is fixed
    γ   the angle between the centres of the two cones, where a fixed axis is its own centre

The angle from u to the centre of v's cone can then be anything from low = |γ - α| to high = γ + α:

    pulses = 0   if low ≤ β ≤ high
             1   else if high + β ≥ π/2
             2   otherwise.

But a block has one rotation for each wire, and spends it first on the gap before it. It is sure to
have it to spare only if its outer gate there has no tilt, or if it is a SWAP. If not, and low and
high differ, the tables assume the worst: the gap is never free, and high = low.

Where any X rotation is one pulse, every 2 becomes a 1.

Two cases override all this. Virtual Z cannot cross a *slotted* native gate (√iSWAP or the B gate),
so a gap beside one must really play its Z rotations, and always has three pulses (`SLOT_PULSES`).
A wire that is no qubit only keeps nodes in order, such as a measurement and a gate that it
controls. Its gaps have no pulses.
"""

from typing import NamedTuple

import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.rows import distinct_rows
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.scheduling.menu_circuit import MenuCircuit

#: Angles this close, in radians, count as equal. It is looser than `su2.ATOL`, which arccos cannot
#: meet near 0. That is safe, since the tables only guide the search.
_ATOL = 1e-7
#: The table entries that are worked out at once. It keeps temporary arrays to a few megabytes.
_ENTRIES_AT_ONCE = 1 << 18
#: Weights that hash a gap's seven features to one number. No whole multiples of them cancel.
_HASH_WEIGHTS = np.sqrt([2, 3, 5, 7, 11, 13, 17])


class GapTables(NamedTuple):
    """`pulses[of_gap[g], i, j]` is the number of pulses in gap g, when the node before it takes
    variant i and the node after it variant j. Gaps with equal tables share one.
    """

    pulses: np.ndarray
    of_gap: np.ndarray


def gap_tables(menus: MenuCircuit) -> GapTables:
    """Returns the tables of all gaps."""
    circuit, width = menus.circuit, menus.variants.shape[1]
    gaps, example_of = _distinct_gaps(menus)
    tables = np.empty((len(gaps), width, width), np.uint8)
    passes_z = menus.shape[circuit.node] >= Shape.ZZ
    case = 2 * passes_z[circuit.previous[gaps]] + passes_z[gaps]
    for kind in np.unique(case).tolist():
        rows = np.flatnonzero(case == kind)
        for chunk in np.array_split(rows, 1 + len(rows) * width**2 // _ENTRIES_AT_ONCE):
            tables[chunk] = _pulses(menus, gaps[chunk], u_turns=kind > 1, v_turns=kind % 2 == 1)
    if circuit.available_pulses is su2.Pulses.ANY:
        np.minimum(tables, 1, out=tables)
    _fill_slots(tables, menus, gaps)
    tables[circuit.pulse_ns[gaps] == 0] = 0
    examples, table_of = distinct_rows(tables.reshape(len(tables), -1))
    return GapTables(tables[examples], table_of[example_of])


def _distinct_gaps(menus: MenuCircuit) -> tuple[np.ndarray, np.ndarray]:
    """Returns one example of the gaps with the same gate and neighbours, and each gap's example.

    They are told apart by a hash. A collision could only mislead the search.
    """
    circuit = menus.circuit
    port = menus.menu[circuit.node] * 4 + circuit.flags("slotted") * 2 + menus.side
    features = [*circuit.gap.view(float).T, port, port[circuit.previous], circuit.pulse_ns > 0]
    hashes = sum(feature * weight for feature, weight in zip(features, _HASH_WEIGHTS))
    return np.unique(np.round(hashes, 9), return_index=True, return_inverse=True)[1:]


def _pulses(menus: MenuCircuit, gaps: np.ndarray, u_turns: bool, v_turns: bool) -> np.ndarray:
    """Returns the formula above, by gap, variant before it and variant after it."""
    circuit, (tilt_before, tilt_after) = menus.circuit, menus.outer_tilts
    sources = circuit.previous[gaps]
    earlier, later = menus.variants[circuit.node[sources]], menus.variants[circuit.node[gaps]]
    at_a, at_b = (earlier, menus.side[sources, None]), (later, menus.side[gaps, None])

    gate = circuit.gap[gaps, None]
    u_z, u_xy = su2.z_image(gate if u_turns else su2.mul(gate, menus.outer.after[at_a]))
    if v_turns:
        cos_gamma, beta = u_z[:, :, None], tilt_before[at_b][:, None, :]
    else:
        v_z, v_xy = su2.z_image(su2.inverse(menus.outer.before[at_b]))
        u, v = np.stack([u_z, u_xy.real, u_xy.imag], 2), np.stack([v_z, v_xy.real, v_xy.imag], 1)
        cos_gamma, beta = u @ v, np.zeros(1)
    low = high = gamma = np.arccos(np.minimum(np.abs(cos_gamma), 1))

    is_sure = np.ones(1, bool)
    if u_turns:
        alpha = tilt_after[at_a][:, :, None]
        low, high = np.abs(gamma - alpha), gamma + alpha
        has_spare = tilt_before[earlier, menus.side[menus.outlet[sources], None]] < _ATOL
        has_spare |= (menus.shape[circuit.node[sources]] == Shape.SWAP)[:, None]
        is_sure = has_spare[:, :, None] | (high - low < _ATOL)
        high = np.where(is_sure, high, low)
    is_free = is_sure & (low - _ATOL < beta) & (beta < high + _ATOL)
    takes_one = beta > np.pi / 2 - _ATOL - high
    return (2 - takes_one.view(np.uint8)) * ~is_free


def _fill_slots(tables: np.ndarray, menus: MenuCircuit, gaps: np.ndarray) -> None:
    """Sets the entries at which a slotted native gate is beside the gap, in a variant or alone."""
    circuit, slotted = menus.circuit, menus.circuit.flags("slotted")
    starts, ends = (np.append(flags, False) for flags in menus.menus.slotted_ends())
    if slotted.any() or starts.any() or ends.any():
        sources = circuit.previous[gaps]
        before = ends[menus.variants[circuit.node[sources]]] | slotted[sources, None]
        after = starts[menus.variants[circuit.node[gaps]]] | slotted[gaps, None]
        tables[before[:, :, None] | after[:, None, :]] = SLOT_PULSES
