"""The rest of step 2 of `scheduler.py`: what a choice costs, according to the gap tables.

A gap lasts its pulses times the length of a pulse on its qubit, and a block as long as its variant.
Every node starts as early as it can, so the duration is that of the longest path in the circuit.
"""

import numpy as np

from cirq_nativeswap.ir.circuit import Length, Timing
from cirq_nativeswap.scheduling.gap_tables import gap_tables
from cirq_nativeswap.scheduling.menu_circuit import Choice, MenuCircuit

#: Timings are kept for this many choices, about as many as are grown, so that each is timed once.
_TIMINGS_KEPT = 12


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
            gap_ns = self._gap_pulses(choice) * self.circuit.pulse_ns
            node_ns = self.variant_ns[np.arange(len(choice)), choice]
            self._timings[key] = self.circuit.timing(gap_ns, node_ns)
        return self._timings[key]

    def length(self, choice: Choice) -> Length:
        """Returns the duration and the pulses of a choice."""
        inner_pulses = self.variant_pulses[np.arange(len(choice)), choice].sum()
        pulses = int(self._gap_pulses(choice).sum() + inner_pulses)
        return Length(self.timing(choice).duration_ns, pulses)

    def ends_without_gaps(self, node_ns: np.ndarray) -> np.ndarray:
        """Returns when nodes of these lengths would end if no gap took any time."""
        return np.array(self.circuit.timing(np.zeros(len(self.circuit.node)), node_ns).ends)

    def _gap_pulses(self, choice: Choice) -> np.ndarray:
        tables = self.tables
        return tables.pulses[tables.of_gap, choice[self.node_before], choice[self.circuit.node]]
