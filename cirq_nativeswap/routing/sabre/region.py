"""The part of a chip that one routing may use, as tables."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from cirq_nativeswap.linalg.weyl import CZ_CELL
from cirq_nativeswap.routing.prices import prices_of
from cirq_nativeswap.routing.sabre.tables import Sites, whole
from cirq_nativeswap.synthesis.target import Target

#: A distance d counts as `d^k / (2^k - 1)` in a gain, with this k, so the SWAP that makes two
#: qubits neighbours counts 1. Above 1, a SWAP helps far partners more than near ones, which is
#: right because the pair that is farthest apart sets the length of a layer.
_DISTANCE_POWER = 1.35


class Region:
    """Some sites of a chip, numbered anew from 0, and the pairs to use among them.

    Args:
        target: The hardware.
        sites: The chip's number for each site.
        pairs: The pairs to use, by the chip's numbers.

    Attributes:
        number_of: The region's number for each of the chip's.
        idle_price: That of `Prices`, for these sites.
    """

    def __init__(self, target: Target, sites: Sequence[int], pairs: Iterable[tuple[int, int]]):
        prices, size = prices_of(target), len(sites)
        self.sites = tuple(sites)
        self.number_of = {site: i for i, site in enumerate(sites)}
        rows: list[list[tuple[int, float, float]]] = [[] for _ in sites]
        for a, b in pairs:
            length = prices.on_pair(CZ_CELL, a, b).duration_ns / prices.unit.duration_ns
            for one, other in ((a, b), (b, a)):
                row = self.number_of[other], length, prices.price(CZ_CELL, a, b)
                rows[self.number_of[one]].append(row)
        self._degree = np.array([len(row) for row in rows], np.int64)
        slots = max(1, self._degree.max(initial=0))
        padded = np.array([row + [(0, 0.0, 0.0)] * (slots - len(row)) for row in rows])
        neighbour, self._length, self._price = (
            padded.reshape(size, slots, 3).transpose(2, 0, 1).copy()
        )
        self._neighbour = neighbour.astype(np.int64)
        self._readout = np.array([prices.readout(site) for site in sites], float)
        self._decay = np.array([prices.decay(site) for site in sites], float)
        self._time_price = prices.time_price
        self.idle_price = prices.idle_price(sites)

    def tables(self, qubits: int, *, fixed: bool, pinned: bool) -> Sites:
        """Returns the tables for a circuit of so many qubits."""
        return Sites(
            degree=self._degree,
            neighbour=self._neighbour,
            unit_length=self._length,
            unit_price=self._price,
            distance=self._hops,
            far=np.arange(len(self.sites) + 1) ** _DISTANCE_POWER / (2**_DISTANCE_POWER - 1),
            readout_price=self._readout,
            decay_price=self._decay,
            time_price=self._time_price * qubits,
            is_fixed=int(fixed),
            is_pinned=int(pinned),
        )

    @functools.cached_property
    def _hops(self) -> np.ndarray:
        """Sites with no way between them are as far apart as the region is large."""
        size = len(self.sites)
        if not self._degree.any():
            return whole(size, size)
        site, slot = np.nonzero(np.arange(self._neighbour.shape[1]) < self._degree[:, None])
        # Before 1.15, SciPy's graph searches take only indices of 32 bits.
        ends = site.astype(np.int32), self._neighbour[site, slot].astype(np.int32)
        graph = scipy.sparse.csr_array((np.ones(len(site)), ends), (size, size))
        ways = scipy.sparse.csgraph.dijkstra(graph)
        return np.where(np.isfinite(ways), ways, size).astype(np.int64)
