"""The scheduler, which turns blocks into native gates with the cheapest gaps between them.

The objective has chosen the entanglers, by what it put on the menus. The scheduler minimises the
duration of the circuit first, and the number of one-qubit pulses second.

A *block* is a two-qubit unitary that is synthesised as one. A *variant* is one circuit of native
two-qubit gates (■) and one-qubit gates that equals the block. A block's *menu* lists its variants,
and a *choice* picks one from every menu. A *gap* is the one-qubit gate between two blocks on a
wire. It merges with the *outer gates* of the variants beside it, here A and B:

          a variant of block 1      gap      a variant of block 2
        ┌──────────────────────┐
    ────┤──□───■───□───■───□───├────────────────────────────────────
        │      │       │       │           ┌──────────────────────┐
    ────┤──□───■───□───■───A───├─────G─────┤───B───■───□───■───□──├─
        └──────────────────────┘           │       │       │      │
    ───────────────────────────────────────┤───□───■───□───■───□──├─
                                           └──────────────────────┘

Blocks are *nodes*. So are measurements, other operations that stay as they are, and the ends of
wires, which have one variant each. A node has a *port* on each of its wires, and arrays know a gap
by the port after it. In a `BlockCircuit`, nodes and ports are numbered in time order, and

    node[p], first[n]           are the node of port p, and the first port of node n
    previous[p], following[p]   are the ports beside p on its wire, or 0: the start of every wire
    awaited[p]                  is the node that p waits for
    code[n]                     is 0 or more for a native gate, and negative for any other node.

A *pulse* is a rotation by π/2 about an axis on the equator of the Bloch sphere. Z rotations are
virtual: they only shift the phases of later pulses, and cost nothing. So the cost of B·G·A depends
only on the angle θ by which it moves the z axis: no pulse for θ = 0, one for θ = π/2, and else two.
A gap with θ = π is a *flip*: an X, up to Z rotations. Step 6 removes flips where it can, so the
steps before it count them as free. A gate's *tilt* is therefore the lesser of θ and π - θ. Variants
differ in their outer gates, so the best one for a block depends on those of its four neighbours.
On a chip whose pulses take any angle, every gap with θ > 0 is one pulse, with the same steps.

1. Synthesise a menu for each block (`menu_circuit.py`).
2. Tabulate the pulses in each gap, for every two variants beside it (`gap_tables.py`). From these
   tables, the cost of any choice can be estimated without multiplying gates (`estimates.py`).
3. Grow a few choices, each outwards from one block, greedily (`growing.py`).
4. Polish the best of them, one block at a time, against the circuit's timing (`polishing.py`).
5. Commute rotations through the blocks that allow it, to make the gaps as cheap as the tables
   expected (`rotation_commuting.py`). Then put each variant in the place of its block.
6. Commute X rotations through cross-resonance gates (`rotation_commuting.py`), and pass each
   flip along to a gap that absorbs it (`pauli_frames.py`).

The work is linear in the number of blocks. Steps 3 and 4 are heuristics, but every choice gives a
correct circuit: a wrong estimate can only cost time.

Hashim et al., Phys. Rev. Research 4, 033028 (2022), section III D, list five symmetries of a
decomposition. Their 1 and 2 are Pauli frames here, 3 and 4 (exchanging the qubits, and reversing
time) give further variants, and 5 is rotation commuting.
"""

import functools
import logging
import random

import numpy as np

from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.linalg.weyl import Shape
from cirq_nativeswap.scheduling.estimates import ChoiceEstimator
from cirq_nativeswap.scheduling.growing import grow_choices
from cirq_nativeswap.scheduling.menu_circuit import Choice, MenuCircuit
from cirq_nativeswap.scheduling.pauli_frames import absorb_flips
from cirq_nativeswap.scheduling.polishing import polish, polish_once
from cirq_nativeswap.scheduling.rotation_commuting import (
    Commuting,
    commute_rotations,
    commute_through_targets,
)
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: Up to this many nodes, all the best choices and that of the quickest variants are built, and
#: their true costs compared. In so small a circuit, one pulse that the tables misjudge matters.
_SMALL_CIRCUIT_NODES = 100


class Scheduler:
    """Schedules one circuit. A *schedule* is a circuit with native gates in place of all blocks.

    Args:
        circuit: A circuit from `synthesis.fitting.fit_to_target`. Its blocks are on coupled pairs,
            and their one-qubit parts are in the gaps (see `MenuCircuit`).
        target: The hardware.
    """

    def __init__(self, circuit: BlockCircuit, target: Target) -> None:
        self._circuit, self._target = circuit, target
        self.has_blocks = bool((circuit.code == BLOCK).any())

    @functools.cached_property
    def menu_circuit(self) -> MenuCircuit:
        """Step 1, for a circuit that has blocks."""
        return MenuCircuit.synthesise(self._circuit, self._target)

    @functools.cached_property
    def _estimator(self) -> ChoiceEstimator:
        """Step 2."""
        return ChoiceEstimator(self.menu_circuit)

    @functools.cached_property
    def _best_choices(self) -> list[Choice]:
        """Steps 3 and 4: the choices found that tie for the least estimated cost."""
        estimator = self._estimator
        choices = [polish(estimator, choice) for choice in grow_choices(estimator)]
        costs = [estimator.length(choice) for choice in choices]
        _log.debug("Polished to an estimated %s.", costs)
        return [choice for choice, cost in zip(choices, costs) if cost == min(costs)]

    def schedule(self, choice: Choice, slack_ns: np.ndarray | None = None) -> BlockCircuit:
        """Steps 5 and 6: returns the schedule of a choice.

        Args:
            choice: The variant of each node.
            slack_ns: How much longer each gap could be without delaying the end. A SWAP can empty
                either the gap before it or the one after. It takes the one before, unless that has
                over half a pulse more slack and neither neighbour on that path is a SWAP too.
        """
        menus = self.menu_circuit
        circuit, shape = menus.circuit, menus.shape[menus.circuit.node]
        favours_next = np.zeros(len(shape), bool)
        if slack_ns is not None:
            next_slack_ns = slack_ns[circuit.following[menus.outlet]]
            favours_next = slack_ns > next_slack_ns + circuit.pulse_ns / 2
        commuting = Commuting(shape >= Shape.ZZ, shape == Shape.SWAP, menus.outlet, favours_next)
        before, after = commute_rotations(circuit, *menus.outer_gates(choice), commuting)
        return commute_through_native_gates(menus.expand(choice, before, after))

    def best(self) -> BlockCircuit:
        """Returns the best schedule found."""
        if not self.has_blocks:
            return commute_through_native_gates(self._circuit)
        schedules = map(self._schedule_with_slack, self._best_choices)
        if len(self._circuit.code) > _SMALL_CIRCUIT_NODES:
            best = next(schedules)
        else:
            best = min(*schedules, self.without_search(), key=self._target.rank)
        if _log.isEnabledFor(logging.DEBUG):
            _log.debug("Scheduled %d native gates at %s.", (best.code >= 0).sum(), best.length())
        return best

    def without_search(self) -> BlockCircuit:
        """Returns the schedule with the quickest variant of each block: steps 1, 5 and 6 alone.

        A circuit without blocks comes back as it is, without even step 6.
        """
        if not self.has_blocks:
            return self._circuit
        return self.schedule(np.zeros(len(self._circuit.code), int))

    def near_best(self, rng: random.Random) -> BlockCircuit:
        """Returns a random schedule estimated to be no longer than the best. It needs blocks."""
        choice = polish_once(self._estimator, rng.choice(self._best_choices), rng=rng)
        return self._schedule_with_slack(choice)

    def _schedule_with_slack(self, choice: Choice) -> BlockCircuit:
        return self.schedule(choice, self._estimator.timing(choice).slack_ns)


def commute_through_native_gates(circuit: BlockCircuit) -> BlockCircuit:
    """Step 6: returns the same native gates, up to their signs, with cheaper gaps between them."""
    return absorb_flips(commute_through_targets(circuit))
