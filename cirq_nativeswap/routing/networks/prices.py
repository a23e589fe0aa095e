"""What a SWAP schedule costs on a target, by the formula of `Objective`.

Prices are in units of the loss of a CZ block on the typical pair, and lengths in units of that
block's duration.
"""

import functools
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from cirq_nativeswap._options import LEAST_IDLE_SHARE, Objective
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, SwapSchedule
from cirq_nativeswap.synthesis.target import Target

#: The `weyl.Cell` of a ZZ rotation by less than half of a CZ.
SMALL_ZZ: weyl.Cell = (1, 0, 0)


class Lengths(NamedTuple):
    """The length of each kind of meeting. A `move` is a SWAP with a wire that holds no spin."""

    zz: float
    zz_swap: float
    swap: float
    move: float


class Prices:
    """The prices of one layer's meetings.

    Args:
        target: The hardware. It has a working pair.
        objective: What to minimise.
        zz: The cell of a typical interaction.
        spare_is_zero: Whether wires without a spin are in |0⟩, so that a move takes two CNOTs.
        layers: How many layers share one readout.
    """

    def __init__(
        self, target: Target, objective: Objective, zz: weyl.Cell, spare_is_zero: bool, layers: int
    ) -> None:
        self._target, self._counts_errors = target, objective is not Objective.GATES
        self._layers, self._unit = layers, target.block_cost(weyl.CZ_CELL)
        move = weyl.with_swap(weyl.CZ_CELL) if spare_is_zero else weyl.SWAP_CELL
        self._cells = zz, weyl.with_swap(zz), weyl.SWAP_CELL, move
        #: On the typical pair, where a meeting's price equals its length.
        self.lengths = Lengths(
            *(target.block_cost(cell).duration_ns / self._unit.duration_ns for cell in self._cells)
        )
        rate = statistics.median(target.chip.idle_loss_per_ns)
        share = max(LEAST_IDLE_SHARE, rate * self._unit.duration_ns / self._unit.loss)
        #: The price of one wire for each unit of length that passes.
        self.idle = objective.time_weight * share
        self.on_pair = functools.cache(self._on_pair)

    def _on_pair(self, a: int, b: int) -> tuple[Lengths, Lengths]:
        """Returns the lengths of the meetings on two sites, and their prices."""
        qubits, unit = self._target.chip.qubits, self._unit
        costs = [self._target.block_cost(cell, (qubits[a], qubits[b])) for cell in self._cells]
        lengths = Lengths(*(cost.duration_ns / unit.duration_ns for cost in costs))
        losses = Lengths(*(cost.loss / unit.loss for cost in costs))
        return lengths, losses if self._counts_errors else self.lengths

    def readout(self, site: int) -> float:
        """Returns one layer's share of the price of reading a site."""
        loss = self._target.chip.readout_loss[site]
        return self._counts_errors * loss / self._unit.loss / self._layers

    def cost(self, schedule: SwapSchedule, sites: Sequence[int]) -> float:
        """Returns `Σ prices + idle · spins · duration + Σ readout`, with wire i on `sites[i]`."""
        empty = [spin == NO_SPIN for spin in schedule.order]
        clock, total = [0.0] * len(sites), 0.0
        for a, b, interact, swap in schedule.meetings:
            kind = int(swap) if interact else 2 + (empty[a] or empty[b])
            lengths, prices = self.on_pair(sites[a], sites[b])
            clock[a] = clock[b] = (clock[a] if clock[a] > clock[b] else clock[b]) + lengths[kind]
            total += prices[kind]
            if swap:
                empty[a], empty[b] = empty[b], empty[a]
        read = [self.readout(site) for site, unused in zip(sites, empty) if not unused]
        # Rounded, so that schedules which differ only in the order of a sum tie.
        return round(total + self.idle * len(read) * max(clock) + sum(read), 9)
