"""Which runs the router makes. The amount of work depends on the circuit, and never on a clock.

1. *Survey*: each placement gets one pass, and another back from where that ended. As in SABRE,
   going back and forth finds a placement that suits the gates. A backward pass, read from its end,
   is a routing too. A third pass has the policies of another objective: SWAPs that are made early
   to save time can wreck a good placement, but can also save gates.
2. *Refine*: a beam goes back from where the best run so far ended, a few times over. In turn it
   takes that run's policies and the objective's.
3. Replay the best run, and write down what it did.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap._jit import Interrupt, random_state
from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.sabre import tables
from cirq_nativeswap.routing.sabre.beam import Beam, RunPlan, run_plan
from cirq_nativeswap.routing.sabre.dependencies import Dependencies, Urgency
from cirq_nativeswap.routing.sabre.front import APART
from cirq_nativeswap.routing.sabre.lengths import priced_gates
from cirq_nativeswap.routing.sabre.records import Routing, RoutingAction, Starts
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.tables import NONE, Policy, whole
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)


#: Policies are drawn from between two. No one policy is best on many circuits.
Policies = tuple[Policy, Policy]

#: Every gate starts as early as it can and takes a SWAP with it, whatever that gains. On dense
#: circuits, such as the QFT, this is a SWAP network, which no look-ahead would find.
SWAP_NETWORK = (Policy(merge=-1e6),) * 2
#: No qubit moves if a bridge will do. A ring that lies on a slightly longer loop so stays on it.
ONLY_BRIDGES = (Policy(bridge=1e6),) * 2
#: The ranges for the general search, as tuned on `benchmarks.circuits`. Where only gates
#: count, the weights of time are all but 0.
_FOR_TIME = (
    Policy(decay=0.3, window=2, time=0.0, price=0.3, merge=0.0, soonest=0.0, bridge=0.4, noise=0.0),
    Policy(decay=0.9, window=7, time=1.0, price=2.5, merge=1.5, soonest=1.5, bridge=1.1, noise=0.3),
)
_FOR_GATES = (
    Policy(decay=0.2, window=2, time=0.0, price=0.5, merge=0.3, soonest=0.0, bridge=0.4, noise=0.0),
    Policy(decay=0.9, window=8, time=0.1, price=2.5, merge=1.5, soonest=0.1, bridge=1.1, noise=0.3),
)
#: From this idle price on, the search takes the range for time.
_IDLE_PRICE_FOR_TIME = 0.3

#: A stretch has at least this many gates, and this many for each qubit. There are at most so many.
_LEAST_STRETCH, _STRETCH_PER_QUBIT, _MOST_STRETCHES = 4, 0.25, 200
#: The runs that refine, and the widest beam at effort 1.
_REFINEMENTS, _WIDEST = 3, 16
#: The work allowed at effort 1, for each gate and SWAP of the routed circuit, and in all.
_WORK_PER_ACTION, _MOST_WORK = 500, 3e7
#: A unit of work takes about this long as plain Python.
_SECONDS_PER_WORK = 3e-6


def _policies_for(idle_price: float) -> Policies:
    """Returns the range that lies between the two tuned ones as the idle price does."""
    share = min(1.0, idle_price / _IDLE_PRICE_FOR_TIME)
    low, high = np.add(np.multiply(_FOR_TIME, share), np.multiply(_FOR_GATES, 1 - share)).round(2)
    return Policy(*low), Policy(*high)


class Run(NamedTuple):
    """A row of a `beam.RunPlan`, and once it has been made, its results."""

    policies: Policies
    urgency: int
    given: Sequence[int] | None = None
    source: int = NONE
    backwards: int = 0
    width: int = 1
    seeds: np.ndarray | None = None
    cost: float = APART
    actions: int = 0
    end: Sequence[int] = ()


class SabreSearch:
    """The search for one circuit.

    Args:
        gates: The circuit's gates.
        target: The hardware, and what to minimise on it.
        seed: Seeds the search.
        fixed: Whether no qubit may move.
        pinned: Whether the qubits must start where they are put. The other qubits of the chip may
            then hold anything, and no run goes backwards.
        spare_is_zero: Whether those other qubits are otherwise known to be in |0⟩.
    """

    def __init__(
        self,
        gates: Dependencies,
        target: Target,
        seed: int = 0,
        *,
        fixed: bool = False,
        pinned: bool = False,
        spare_is_zero: bool = True,
    ) -> None:
        self._gates, self._fixed, self._pinned = gates, fixed, pinned
        self._spare_is_zero = spare_is_zero and not pinned
        self._table, self._recipes = priced_gates(gates, target, self._spare_is_zero)
        self._rng = np.random.default_rng(seed)
        count = len(gates.nodes)
        least = max(_LEAST_STRETCH, round(_STRETCH_PER_QUBIT * gates.size))
        self._stretch = max(least, -(-count // _MOST_STRETCHES))
        self._stretches = max(1, -(-count // self._stretch))
        self._pass_work = 20.0 * count  # A guess, until some passes have been made.
        self._best: tuple[Region, Run] | None = None

    def reorder(self, region: Region) -> Routing:
        """Returns the best order found for gates that need no SWAP. Qubit i stays on site i."""
        sites = range(self._gates.size)
        runs = [Run((Policy(soonest=0.0),) * 2, Urgency.EARLY, sites)]
        if len(self._table.member) >= len(self._table.group_start):  # Some gates commute.
            for urgency in (Urgency.LATE, Urgency.COMMUTING):
                runs.append(Run((Policy(),) * 2, urgency, sites))
        self._make(region, runs)
        return self.routing()

    def try_out(self, starts: Starts, policies: Policies) -> None:
        """Makes one pass from each placement."""
        self._make(
            starts.region, [Run(policies, Urgency.EARLY, sites) for sites in starts.placements]
        )

    def explore(self, starts: Starts, effort: float) -> None:
        """Steps 1 and 2."""
        policies = _policies_for(starts.region.idle_price)
        others = _FOR_TIME if policies == _FOR_GATES else _FOR_GATES
        runs: list[Run] = []
        for placement in starts.placements:
            runs.append(Run(others, Urgency.EARLY, placement))
            runs.append(Run(policies, self._urgency(), placement))
            if not self._pinned:
                runs.append(Run(policies, runs[-1].urgency, source=len(runs) - 1))
        best = self._make(starts.region, runs, work=effort * _MOST_WORK / 2)

        work = effort * min(_WORK_PER_ACTION * best.actions, _MOST_WORK)
        width = int(min(work / (_REFINEMENTS * self._pass_work), _WIDEST * max(effort, 1) ** 0.5))
        if width < 2:
            return
        rounds = max(
            _REFINEMENTS,
            min(int(work / (width * self._pass_work)), int(_REFINEMENTS * effort**0.5)),
        )
        for k in progress(range(rounds), "Routing"):
            urgency = self._urgency() if k else best.urgency
            run = Run(policies if k % 2 else best.policies, urgency, best.given, width=width)
            if not self._pinned:
                run = run._replace(given=best.end, backwards=1 - best.backwards)
            best = min(best, self._make(starts.region, [run]), key=lambda run: round(run.cost, 9))

    @property
    def cost(self) -> float:
        """That of the best run so far."""
        return self._best[1].cost if self._best else APART

    def follow(self, other: "SabreSearch") -> None:
        """Makes one pass from where the best run of another search began, with its policies."""
        assert other._best is not None
        region, run = other._best
        self._make(region, [Run(run.policies, run.urgency, run.given, backwards=run.backwards)])

    def routing(self) -> Routing:
        """Step 3."""
        assert self._best is not None
        region, run = self._best
        plan, log, _ = self._call(region, [run._replace(source=NONE, width=1)], APART, run.actions)
        assert plan.actions[0] == run.actions, "A replay must repeat its run, or the log is cut."
        fields = "gate", "qubits", "recipe"
        actions = [
            RoutingAction(gate, (x, y, z), self._recipes[recipe]) if recipe != NONE
            else RoutingAction(gate, (x, y) if y != NONE else (x,) if x != NONE else ())
            for gate, (x, y, z), recipe in zip(*(log[name].tolist() for name in fields))
        ]  # fmt: skip
        if run.backwards:
            actions = [action.reversed() for action in actions[::-1]]
        start = (plan.end if run.backwards else plan.start)[0].tolist()
        sites = [region.sites[site] for site in start]
        return Routing(sites, actions, self._fixed, self._spare_is_zero)

    def _urgency(self) -> int:
        return int(self._rng.choice([Urgency.EARLY, *[Urgency.LATE, Urgency.COMMUTING] * 2]))

    def _make(self, region: Region, runs: list[Run], work: float = APART) -> Run:
        """Makes some runs, keeps the best so far, and returns the best of these."""
        plan, _, done = self._call(region, runs, work, 0)
        made = plan.cost < APART  # Any others are at the end, and were skipped for lack of work.
        self._pass_work = max(1, done / plan.width[made].sum())
        k = int(plan.cost[made].round(9).argmin())
        best = runs[k]._replace(
            given=plan.given[k].tolist(),
            backwards=int(plan.backwards[k]),
            seeds=plan.seeds[k],
            cost=float(plan.cost[k]),
            actions=int(plan.actions[k]),
            end=plan.end[k].tolist(),
        )
        _log.debug("Runs of width %d cost %s.", runs[0].width, plan.cost[made].round(1))
        if self._best is None or best.cost < self._best[1].cost - 1e-9:
            self._best = region, best
        return best

    def _call(
        self, region: Region, runs: list[Run], work: float, log: int
    ) -> tuple[RunPlan, np.ndarray, int]:
        """Returns the plan of some runs with its results, the last one's log, and the work done."""
        sites = region.tables(self._gates.size, fixed=self._fixed, pinned=self._pinned)
        count, size, width = len(runs), len(region.sites), max(run.width for run in runs)
        plan = RunPlan(
            source=np.array([run.source for run in runs], np.int64),
            given=np.array(
                [range(size) if run.given is None else run.given for run in runs], np.int64
            ).reshape(count, size),
            backwards=np.array([run.backwards for run in runs], np.int64),
            urgency=np.array([run.urgency for run in runs], np.int64),
            width=np.array([run.width for run in runs], np.int64),
            stretch=self._stretch,
            low=np.array([run.policies[0] for run in runs], float),
            high=np.array([run.policies[1] for run in runs], float),
            seeds=self._rng.integers(1, 2**31, (count, self._stretches)),
            cost=np.full(count, APART),
            actions=whole(count),
            start=whole(count, size),
            end=whole(count, size),
        )
        if runs[0].seeds is not None:
            plan.seeds[0] = runs[0].seeds
        scratch, passes = tables.empty_scratch(self._table, sites, log), 2 * width
        beam = Beam(
            *tables.room_for_passes(self._table, sites, passes),
            counts=tables.Counts.zeros(passes),
            totals=tables.Totals.zeros(passes),
            weights=np.zeros((passes, len(Policy._fields))),
            outlook=np.zeros(passes),
            best=whole(width),
            parent=whole(self._stretches, passes),
            seed=whole(self._stretches, passes),
            random=random_state(int(plan.seeds[0, 0])),
        )
        seconds = _SECONDS_PER_WORK * self._pass_work * plan.width.sum()
        arguments = self._table, self._gates.views, sites, plan, beam, scratch, float(work)
        return plan, scratch.log, run_plan.run(*arguments, Interrupt.zeros(1), seconds=seconds)
