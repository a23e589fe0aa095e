"""The rest of step 2 of `scheduler.py`: what a choice costs, according to the gap tables.

A gap lasts its pulses times the length of a pulse on its qubit, and a block as long as its variant.
Every node starts as early as it can, so the duration is that of the longest path in the circuit.
"""

import dataclasses
import functools

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit, Length
from cirq_nativeswap.scheduling.gap_tables import gap_tables
from cirq_nativeswap.scheduling.menu_circuit import Choice, MenuCircuit

#: Timings are kept for this many choices, about as many as are grown, so that each is timed once.
_TIMINGS_KEPT = 12


@dataclasses.dataclass
class Timing:
    """The timing of one choice. Times are Python lists, which loops read faster than arrays."""

    circuit: BlockCircuit
    gap_pulses: np.ndarray
    gap_ns: list[float]
    node_ns: list[float]

    @functools.cached_property
    def ends(self) -> list[float]:
        """For each node, the earliest time at which it can end."""
        return self.circuit.ends(self.gap_ns, self.node_ns)

    @functools.cached_property
    def tails(self) -> list[float]:
        """For each node, the longest path from its start to the end of the circuit."""
        return self.circuit.tails(self.gap_ns, self.node_ns)


class ChoiceEstimator:
    """The costs of all variants and gaps, laid out for growing and polishing.

    Attributes:
        tables: The pulses in the gaps.
        variant_ns: `variant_ns[node, place]` is the length of a variant, less its outer gates.
        variant_pulses: The pulses inside that variant.
        blocks: The nodes that have more than one variant. Growing and polishing visit only these,
            and the remaining attributes have a row for each.
        gaps: A block's four gaps: before it on its first and second qubit, then after it.
        neighbours: The node at the far end of each of those gaps.
        pulse_ns: The length of a pulse on the block's first and second qubit.
    """

    def __init__(self, menu_circuit: MenuCircuit) -> None:
        circuit, menus, variants = menu_circuit.circuit, menu_circuit.menus, menu_circuit.variants
        self.circuit, self.menu_circuit = circuit, menu_circuit
        self.tables = gap_tables(menu_circuit)
        self.table_lists: list[list[list[int]]] = self.tables.pulses.tolist()
        is_block = variants >= 0
        other_ns = circuit.duration_ns[:, None]
        self.variant_ns = np.where(is_block, menus.duration_ns[variants], other_ns)
        self.variant_pulses = menus.pulses[variants] * is_block
        self.node_before = circuit.node[circuit.previous]

        self.blocks = np.flatnonzero(menu_circuit.variant_count > 1)
        ports = circuit.first[self.blocks, None] + np.arange(2)
        next_ports = circuit.following[ports]
        self.gaps = np.hstack([ports, next_ports])
        self.neighbours = np.hstack([self.node_before[ports], circuit.node[next_ports]])
        self.pulse_ns = circuit.pulse_ns[ports]
        self._timings: dict[bytes, Timing] = {}

    def timing(self, choice: Choice) -> Timing:
        """Returns the timing of a choice."""
        if (key := choice.tobytes()) not in self._timings:
            if len(self._timings) > _TIMINGS_KEPT:
                self._timings.clear()
            circuit, tables = self.circuit, self.tables
            pulses = tables.pulses[tables.of_gap, choice[self.node_before], choice[circuit.node]]
            gap_ns = pulses * circuit.pulse_ns
            node_ns = self.variant_ns[np.arange(len(choice)), choice]
            self._timings[key] = Timing(circuit, pulses, gap_ns.tolist(), node_ns.tolist())
        return self._timings[key]

    def cost(self, choice: Choice) -> Length:
        """Returns the duration and the pulses of a choice."""
        timing = self.timing(choice)
        inner_pulses = self.variant_pulses[np.arange(len(choice)), choice].sum()
        return Length(round(max(timing.ends), 6), int(timing.gap_pulses.sum() + inner_pulses))

    def slack_ns(self, choice: Choice) -> np.ndarray:
        """Returns how much longer each gap alone could be without delaying the end."""
        timing, circuit = self.timing(choice), self.circuit
        around = np.array(timing.ends)[circuit.awaited] + np.array(timing.tails)[circuit.node]
        return max(timing.ends) - around - timing.gap_ns

    def ends_without_gaps(self, node_ns: np.ndarray) -> np.ndarray:
        """Returns when nodes of these lengths would end if no gap took any time."""
        return np.array(self.circuit.ends([0.0] * len(self.circuit.node), node_ns.tolist()))
