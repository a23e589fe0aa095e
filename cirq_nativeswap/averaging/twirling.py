"""Drawing Pauli frames for a scheduled track."""

from collections.abc import Iterator

import numpy as np

from cirq_nativeswap.linalg import su2
from cirq_nativeswap.scheduling.frames import components, framed, paired_ports, ties
from cirq_nativeswap.scheduling.track import Track
from cirq_nativeswap.synthesis.steps import STEPS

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

    def __init__(self, track: Track, free: bool = True) -> None:
        self._track = track
        size, tie = len(track.node), ties(track)
        binding = (tie.gap == 0) | free
        others = np.flatnonzero(track.step[track.node] < 0)
        a, b = (
            np.concatenate(ends)
            for ends in ((tie.a[binding], others), (tie.b[binding], 0 * others))
        )
        #: Ports with the same label have the same X, or the same Z. Those like port 0 have none.
        self._x = components(size, a, b)
        paired, instant = paired_ports(track, "z"), np.flatnonzero(track.ns[track.node] == 0)
        a, b = (
            np.concatenate([paired, others, instant]),
            np.concatenate([paired + 1, 0 * others, 0 * instant]),
        )
        self._z = components(size, a, b)

    def balanced(self, size: int, rng: np.random.Generator) -> Iterator[tuple[Track, np.ndarray]]:
        """Yields tracks, each with the `branch` of its two-pulse gaps, whose errors cancel.

        The sign of an error term is the XOR of one or two frame bits: a ZZ error has the two X bits
        of its gate, and an over-rotation those beside its pulse. Bits that meet in this way get
        different columns of a Hadamard matrix, so each sign is + in exactly half of the members.
        """
        track = self._track
        ports = np.arange(len(track.node))
        x, z, branch = self._x, self._z + len(ports), ports + 2 * len(ports)
        first = track.first[track.step >= 0]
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

    def by_block(self, rng: np.random.Generator, everywhere: bool = False) -> Track:
        """Returns the track with a random Pauli passed through each block.

        These are symmetries 1 and 2 of Hashim et al. A new Pauli starts only where the gap before
        the block has a pulse to take it, unless `everywhere`.
        """
        track = self._track
        source = track.node[track.previous]
        steps = np.flatnonzero(track.step >= 0)
        first = track.first[steps]
        fresh = (track.pulses(free_x=True) > 0) | everywhere
        inner = first[(source[first] == source[first + 1]) & (track.step[source[first]] >= 0)]
        fresh[inner] = fresh[inner + 1] = False
        # What each Pauli is nearest to, after it has passed a gap.
        gates = track.gap[:, None]
        passed = su2.mul(gates, su2.PAULIS, su2.inverse(gates)).view(float)
        nearest = np.abs(passed @ su2.PAULIS.view(float).T).argmax(axis=2)
        nearest[fresh] = rng.integers(4, size=(fresh.sum(), 1))

        rules = {
            code: STEPS[code].pauli_rule[0].tolist() for code in set(track.step[steps].tolist())
        }
        table, previous = nearest.tolist(), track.previous.tolist()
        entering, leaving = [0] * len(table), [0] * len(table)
        for port, code in zip(first.tolist(), track.step[steps].tolist()):
            a, b = (table[p][leaving[previous[p]]] for p in (port, port + 1))
            entering[port : port + 2] = a, b
            leaving[port : port + 2] = divmod(rules[code][4 * a + b], 4)

        # Where frames are tied, the earliest port decides.
        wanted = np.array(entering)
        x, z = (
            wanted[np.unique(label, return_index=True)[1]][label] for label in (self._x, self._z)
        )
        return framed(track, (x & 2) | (z & 1))
