"""Drawing Pauli frames for a scheduled track."""

from collections.abc import Iterator

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.scheduling.pauli_frames import (
    components,
    framed,
    paired_ports,
    pauli_rules,
    ties,
)

_RECOLOURINGS = 12


def set_sizes(count: int) -> list[int]:
    """Splits members into the sets within which frames are balanced: 8 or 12 where possible."""
    sizes = [8] * (count // 8)
    rest = count % 8
    if sizes and rest >= 4:
        sizes[-1], rest = 12, rest - 4
    return sizes + [size for size in (4, 2, 1) if rest & size]


def _columns(size: int) -> np.ndarray:
    """Returns `size` rows of bits whose columns, and the XORs of any two, are half ones.

    They are the columns of Paley's Hadamard matrix. Two rows have one such column, one row none.
    """
    if size < 4:
        return np.arange(size)[:, None]
    prime = size - 1
    is_square = np.isin(np.arange(prime), np.arange(prime) ** 2 % prime)
    differences = np.subtract.outer(np.arange(prime), np.arange(prime)) % prime
    return np.vstack([np.zeros(prime, int), is_square[differences]])


class Twirler:
    """Draws frames for one track.

    Args:
        track: The track.
        free: Whether frames must leave every gap with the pulses that it has.
    """

    def __init__(self, track: BlockCircuit, free: bool = True) -> None:
        self._track, self._free = track, free
        self._level = track.level  # Cached now, it passes to every member.
        size, tie = len(track.node), ties(track)
        binding = (tie.gap == 0) | free
        others = np.flatnonzero(track.code[track.node] < 0)
        a, b = (
            np.concatenate(ends)
            for ends in ((tie.a[binding], others), (tie.b[binding], 0 * others))
        )
        #: Ports with the same label have the same X, or the same Z. Those like port 0 have none.
        self._x = components(size, a, b)
        paired, instant = (
            paired_ports(track, "z"),
            np.flatnonzero(track.duration_ns[track.node] == 0),
        )
        a, b = (
            np.concatenate([paired, others, instant]),
            np.concatenate([paired + 1, 0 * others, 0 * instant]),
        )
        self._z = components(size, a, b)

    def balanced(
        self, size: int, rng: np.random.Generator
    ) -> Iterator[tuple[BlockCircuit, np.ndarray]]:
        """Yields tracks, each with the `branch` of its two-pulse gaps, whose errors cancel.

        The sign of an error term is the XOR of one or two frame bits: a ZZ error has the two X bits
        of its gate, and an over-rotation those beside its pulse. Bits that meet in this way get
        different columns of a Hadamard matrix, so each sign is + in exactly half of the members.
        """
        track = self._track
        ports = np.arange(len(track.node))
        x, z, branch = self._x, self._z + len(ports), ports + 2 * len(ports)
        first = track.first[track.code >= 0]
        meetings = [
            (x[first], x[first + 1]),
            (x, x[track.previous]),
            (x, z),
            (z[first], z[first + 1]),
        ]
        a, b = np.concatenate([*meetings, (branch, x), (branch, x[track.previous])], axis=1)
        a, b = (ends[(a != b) & (a != x[0]) & (b != x[0]) & (b != z[0])] for ends in (a, b))

        columns = _columns(size)
        colour = rng.integers(columns.shape[1], size=3 * len(ports))
        for _ in range(_RECOLOURINGS if size > 2 else 0):
            clash = colour[a] == colour[b]
            again = np.where(rng.random(clash.sum()) < 0.5, a[clash], b[clash])
            colour[again] = rng.integers(columns.shape[1], size=len(again))
        offset = rng.integers(2, size=len(colour))
        for row in columns:
            bits = row[colour] ^ offset
            bits[x[0]] = bits[z[0]] = 0
            yield framed(track, 2 * bits[x] + bits[z]), bits[branch] == 1

    def by_block(self, size: int, rng: np.random.Generator) -> Iterator[tuple[BlockCircuit, None]]:
        """Yields tracks with a random Pauli passed through each block.

        These are symmetries 1 and 2 of Hashim et al. If frames must be free, a new Pauli starts
        only where the gap before the block has a pulse to take it.
        """
        track = self._track
        source, previous = track.node[track.previous], track.previous
        steps = np.flatnonzero(track.code >= 0)
        steps = steps[np.argsort(self._level[steps], kind="stable")]
        first = track.first[steps]
        fresh = (track.pulses(free_x=True) > 0) | (not self._free)
        inner = first[(source[first] == source[first + 1]) & (track.code[source[first]] >= 0)]
        fresh[inner] = fresh[inner + 1] = False
        # What each Pauli is nearest to, after it has passed a gap.
        gates = track.gap[:, None]
        passed = su2.mul(gates, su2.PAULIS, su2.inverse(gates)).view(float)
        nearest = np.abs(passed @ su2.PAULIS.view(float).T).argmax(axis=2)

        after = pauli_rules(track)[1]
        entering = rng.integers(4, size=(len(fresh), size))
        leaving = np.zeros_like(entering)
        for own in np.split(steps, np.flatnonzero(np.diff(self._level[steps])) + 1):
            a, b = track.first[own], track.first[own] + 1
            carried = np.concatenate([a[~fresh[a]], b[~fresh[b]]])
            entering[carried] = nearest[carried[:, None], leaving[previous[carried]]]
            both = after[track.code[own, None], 4 * entering[a] + entering[b]]
            leaving[a], leaving[b] = both >> 2, both & 3

        # Where frames are tied, the earliest port decides.
        entering[0] = 0
        x, z = (np.unique(label, return_index=True)[1][label] for label in (self._x, self._z))
        for paulis in ((entering[x] & 2) | (entering[z] & 1)).T:
            yield framed(track, paulis), None
