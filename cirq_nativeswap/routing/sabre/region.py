"""The part of a chip that one routing may use, as tables."""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse.csgraph

from cirq_nativeswap.linalg.weyl import CZ_CELL
from cirq_nativeswap.synthesis.target import Target

#: A qubit that waits for the length of a gate is charged at least this share of a gate's loss.
#: Otherwise, on a chip with no T1 and T2 or very long ones, nothing would keep a circuit short.
_LEAST_IDLE_SHARE = 0.4
#: Distances count to this power. Above 1, a SWAP helps far partners more than near ones, which is
#: right because the pair that is farthest apart sets the length of a layer. Found by trial.
_DISTANCE_POWER = 1.35


class Coupling(NamedTuple):
    """The length and the loss of a CZ block on one pair."""

    length: float
    loss: float


class Region:
    """Some sites of a chip, numbered anew from 0, and the pairs to use among them.

    Args:
        target: The hardware.
        sites: The chip's number for each site.
        pairs: The pairs to use, by the chip's numbers.
        is_fixed: Whether every qubit must stay where it is.

    Attributes:
        couplings: For each site, its neighbours, each with the cost of their pair.
        idle_loss: The loss of all the sites together, for each unit of length that passes.
        readout_loss: The loss of reading them all.
    """

    def __init__(
        self,
        target: Target,
        sites: Sequence[int],
        pairs: Iterable[tuple[int, int]],
        is_fixed: bool = False,
    ) -> None:
        chip, pairs = target.chip, list(pairs)
        self.sites, self.is_fixed = tuple(sites), is_fixed
        self.couplings: list[dict[int, Coupling]] = [{} for _ in sites]
        unit_ns, unit_loss = target.block_cost(CZ_CELL) if pairs else (0.0, 0.0)
        own_number = {site: i for i, site in enumerate(sites)}
        for a, b in pairs:
            duration_ns, loss = target.block_cost(CZ_CELL, (chip.qubits[a], chip.qubits[b]))
            i, j = own_number[a], own_number[b]
            self.couplings[i][j] = self.couplings[j][i] = Coupling(duration_ns / unit_ns, loss)
        least = _LEAST_IDLE_SHARE * unit_loss
        self.idle_loss = sum(max(least, unit_ns * chip.idle_loss_per_ns[site]) for site in sites)
        self.readout_loss = sum(chip.readout_loss[site] for site in sites)

    @functools.cached_property
    def _distance(self) -> np.ndarray:
        size = len(self.sites)
        coupled = np.zeros((size, size))
        for site, neighbours in enumerate(self.couplings):
            coupled[site, list(neighbours)] = 1
        distance = scipy.sparse.csgraph.shortest_path(coupled, method="D", unweighted=True)
        return np.minimum(distance, size).astype(int)

    @functools.cached_property
    def distance(self) -> list[list[int]]:
        """d(a, b), the number of pairs on the shortest way between each two sites."""
        return self._distance.tolist()

    @functools.cached_property
    def approach(self) -> list[dict[int, list[float]]]:
        """`approach[a][b][s]` is how much nearer to site s a qubit gets by swapping from a to b.

        It is `(d(a, s)^k - d(b, s)^k) / (2^k - 1)` with k = `_DISTANCE_POWER`, so the SWAP that
        makes two qubits neighbours counts 1. It is 0 for s = a or b: that partner moves too.
        """
        table: list[dict[int, list[float]]] = []
        far = self._distance**_DISTANCE_POWER / (2**_DISTANCE_POWER - 1)
        for a, neighbours in enumerate(self.couplings):
            table.append({b: (far[a] - far[b]).tolist() for b in neighbours})
            for b, row in table[a].items():
                row[a] = row[b] = 0
        return table

    def connects(self, sites: list[int]) -> bool:
        """Whether some sites are connected by the pairs among themselves."""
        reached = sites[:1]
        for site in reached:
            neighbours = self.couplings[site]
            reached += [other for other in sites if other in neighbours and other not in reached]
        return len(reached) == len(sites)
