"""The quick form of the cost, for circuits that are not synthesised yet.

`ir/cost.py` defines the cost of a native circuit. This form needs only an `Outline`: which kind of
block is played on which pair. With every block as early as it can be,

    loss = Σ_blocks e + T · Σ_qubits r + Σ_measured (readout loss),
    e    = max(l - t · (r_a + r_b), (t / t₀) · (x_a + x_b)).

T is the duration, and r is the loss of an idle qubit for each ns, from its T1 and T2. A block on
the sites a and b has the length t and the loss l of `Target.block_cost`. Since l includes the
decoherence during t, the block adds only e to what idling would cost. Near the coherence limit that
difference may come out negative, which would reward gates. So a block adds at least a pulse on each
qubit, of loss x, for each length t₀ of the pair's entangler.

A search loop cannot afford even that, and minimises

    Σ (the price of each gate) + `Prices.idle_price` · (number of qubits) · T.
"""

import functools
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.ir.operations import Block, Operation, SymbolicBlock
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.synthesis.target import BlockCost, Target

#: The `weyl.Cell` of a ZZ rotation by less than half of a CZ.
SMALL_ZZ: weyl.Cell = (1, 0, 0)
#: At the low price, time only breaks ties between routings. At the high one, gates only do.
_TIME_PRICE = {Objective.FIDELITY: 0.001, Objective.GATES: 0.001, Objective.DURATION: 20.0}

#: A kind of block, and the two sites on which it is played.
PlacedBlock = tuple[weyl.Cell, int, int]


class Outline(NamedTuple):
    """A routed circuit, as far as its cost depends on it.

    Attributes:
        blocks: Its two-qubit blocks, in order of time.
        measured: The sites on which the user's qubits end.
        repeats: How often those blocks are played, if they stand for a longer circuit.
    """

    blocks: Sequence[PlacedBlock]
    measured: Sequence[int]
    repeats: float = 1.0


class Prices:
    """What blocks and waiting cost on a target. `prices_of` keeps one for each.

    Attributes:
        unit: The cost of a CZ block on a typical pair. Search loops count in these.
        time_price: The price of a unit of time for each qubit, apart from its decay.
    """

    def __init__(self, target: Target) -> None:
        self._target, self._chip = target, target.chip
        self.block = functools.cache(self._block)
        self.time_price = _TIME_PRICE[target.objective]
        self.unit = BlockCost(1.0, 1.0, 1)
        if losses := self._chip.pair_loss:
            median = statistics.median_low((loss, pair) for pair, loss in losses.items())[1]
            typical_loss = self.on_pair(weyl.CZ_CELL, *median).loss
            self.unit = target.block_cost(weyl.CZ_CELL)._replace(loss=typical_loss)

    def on_pair(self, cell: weyl.Cell, a: int, b: int) -> BlockCost:
        """Returns t and l of a block on two sites."""
        return self._target.block_cost(cell, (self._chip.qubits[a], self._chip.qubits[b]))

    def _block(self, cell: weyl.Cell, a: int, b: int) -> BlockCost:
        """Returns t and e of a block on two sites."""
        chip, cost = self._chip, self.on_pair(cell, a, b)
        idling = cost.duration_ns * (chip.idle_loss_per_ns[a] + chip.idle_loss_per_ns[b])
        pulses = cost.duration_ns / chip.pair_ns[a, b] * (chip.pulse_loss[a] + chip.pulse_loss[b])
        return cost._replace(loss=max(cost.loss - idling, pulses))

    def price(self, cell: weyl.Cell, a: int, b: int) -> float:
        """Returns the objective's own measure of a block on two sites. A typical CZ block has 1."""
        return self._target.price(self.on_pair(cell, a, b)) / self._target.price(self.unit)

    def typical_price(self, cell: weyl.Cell) -> float:
        """Returns the same for a typical pair."""
        block, cz = (self._target.block_cost(kind) for kind in (cell, weyl.CZ_CELL))
        return self._target.price(block) / self._target.price(cz)

    def readout(self, site: int) -> float:
        """Returns the price of reading a site, which matters only for fidelity."""
        counts = self._target.objective is Objective.FIDELITY
        return counts * self._chip.readout_loss[site] / self.unit.loss

    def decay(self, site: int) -> float:
        """Returns the price of a site's decay for a unit of time. That too is only for fidelity."""
        counts = self._target.objective is Objective.FIDELITY
        return counts * self._chip.idle_loss_per_ns[site] * self.unit.duration_ns / self.unit.loss

    def idle_price(self, sites: Iterable[int]) -> float:
        """Returns the whole price of a unit of time, for a typical qubit among some sites."""
        return self.time_price + statistics.median([self.decay(site) for site in sites] or [0.0])

    def cost(self, outline: Outline) -> Cost:
        """Returns the estimate at the top of this file. It counts no pulses."""
        chip, block = self._chip, self.block
        free_at, loss, entanglers = [0.0] * len(chip.qubits), 0.0, 0
        for cell, a, b in outline.blocks:
            length_ns, added_loss, count = block(cell, a, b)
            start_ns = free_at[a] if free_at[a] > free_at[b] else free_at[b]
            free_at[a] = free_at[b] = start_ns + length_ns
            loss += added_loss
            entanglers += count
        duration_ns = max(free_at)
        loss += duration_ns * sum(r for r, used in zip(chip.idle_loss_per_ns, free_at) if used)
        readout = sum(chip.readout_loss[site] for site in outline.measured)
        times = outline.repeats
        return Cost(
            loss * times + readout, round(entanglers * times), round(duration_ns * times, 6), 0
        )


prices_of = functools.lru_cache(maxsize=8)(Prices)


def cells_of(circuit: BlockCircuit) -> dict[Operation | None, weyl.Cell]:
    """Returns the cell of each canonical block, and of each symbolic one at a typical angle."""
    blocks = [block for block in circuit.operations if isinstance(block, Block)]
    coords = np.array([block.coords for block in blocks]).reshape(-1, 3)
    cells: dict[Operation | None, weyl.Cell] = dict(zip(blocks, weyl.cells(coords)))
    for block in circuit.operations:
        if isinstance(block, SymbolicBlock):
            cells[block] = block.cell
    return cells


def outline_of(routed: BlockCircuit, target: Target) -> Outline:
    """Returns the outline of a routed circuit, with each SWAP merged into the block beside it."""
    assert routed.placement is not None
    circuit, site = merge_blocks(routed), target.chip.site
    sites, cells = [site[qubit] for qubit in circuit.qubits], cells_of(circuit)
    blocks = [
        (cells[circuit.operations[circuit.operation[node]]], sites[wires[0]], sites[wires[1]])
        for node in np.flatnonzero(circuit.code == BLOCK).tolist()
        for wires in [circuit.node_wires[node]]
    ]
    return Outline(blocks, [site[qubit] for qubit in routed.placement.final.values()])
