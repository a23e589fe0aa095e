"""The search over placements and policies, with an amount of work fixed by the circuit's size."""

import random
from collections.abc import Sequence

from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.general.layout import Region
from cirq_nativeswap.routing.general.order import Order
from cirq_nativeswap.routing.general.records import Costs, Policy, Routing, Step
from cirq_nativeswap.routing.general.sweep import Sweep

#: Every gate starts as early as it can and takes a SWAP with it. On dense circuits, such as the
#: QFT or a complete graph of ZZ, that is a SWAP network, which no look-ahead would find.
_NETWORK = Policy("early", 0.7, 4, haste=1.0, thrift=0.5, merge=-1e6, eager=100.0, noise=0.0)

#: At effort 1 the search ends after about this many passes, this much work (a few seconds), or
#: once more than this many passes have found the least loss.
_PASSES = 14
_WORK = 1_500_000
_TIES = 3


def _random_policy(rng: random.Random) -> Policy:
    """No one policy is best on many circuits, and within these ranges none is often bad."""
    return Policy(
        urgency=rng.choice(["early", "late", "late", "commuting", "commuting"]),
        decay=rng.uniform(0.3, 0.9),
        window=rng.choice([2, 4, 4, 6]),
        haste=rng.uniform(0.3, 1.3),
        thrift=rng.uniform(0, 2),
        merge=rng.uniform(-0.2, 1.2),
        eager=rng.choice([0, 0.3, 1, 5]),
        noise=rng.uniform(0, 0.3),
    )


def _loss(routing: Routing) -> float:
    return round(routing.loss, 12)


def schedule(order: Order, costs: Costs, region: Region) -> Routing:
    """Returns the best order found for gates that need no SWAP. Qubit i stays on site i."""
    commutes = any(len(group) > 1 for groups in order.groups for group in groups)
    rules = [("early", 0.0), ("late", 100.0), ("commuting", 100.0)][: 3 if commutes else 1]
    policies = (_NETWORK._replace(urgency=urgency, eager=eager) for urgency, eager in rules)
    sweeps = (Sweep(order, costs, region, range(order.n), p, random.Random(0)) for p in policies)
    return min((sweep.finish() for sweep in sweeps), key=_loss)


class _Search:
    """Runs passes, and keeps the best routing and the count of the work done."""

    def __init__(self, order: Order, costs: Costs, seed: int, effort: float, pinned: bool) -> None:
        self.order, self.costs, self.effort, self.pinned = order, costs, effort, pinned
        self.rng = random.Random(seed)
        self.found: list[Routing] = []
        self.work = 0

    def run(
        self,
        region: Region,
        start: Sequence[int],
        policy: Policy,
        backwards: bool = False,
        steps: Sequence[Step] = (),
    ) -> Routing:
        """Returns the routing of a pass that begins with `steps`."""
        sweep = Sweep(
            self.order, self.costs, region, start, policy, self.rng, backwards, self.pinned
        )
        sweep.replay(steps)
        routing = sweep.finish()
        self.work += sweep.work
        if not self.found or _loss(routing) < _loss(self.found[0]):
            self.found = [routing]
        elif _loss(routing) == _loss(self.found[0]):
            self.found.append(routing)
        return routing

    def is_over(self) -> bool:
        """Whether the work is spent, or so many passes agree that more are unlikely to help."""
        return self.work > _WORK * self.effort or len(self.found) > _TIES * self.effort


def search(
    order: Order,
    costs: Costs,
    starts: Sequence[tuple[Region, tuple[int, ...]]],
    seed: int,
    effort: float,
    pinned: bool = False,
) -> Routing:
    """Returns the best routing found.

    Each start gets a pass, and one back from where that ended: read from its end, that is a
    routing too. Then the best so far is turned round, or kept up to some step and finished anew.
    """
    state = _Search(order, costs, seed, effort, pinned)
    rng = state.rng
    state.run(*starts[0], _NETWORK)
    for region, start in progress(starts, "Placing"):
        policy = _random_policy(rng)
        there = state.run(region, start, policy)
        if not pinned:
            state.run(region, there.end, policy, backwards=True)
        if state.is_over():
            break
    for _ in progress(range(round(effort * max(_PASSES - 2 * len(starts), 4))), "Routing"):
        if state.is_over():
            break
        base = state.found[-1]
        base = base.turned() if not pinned and rng.random() < 0.5 else base
        kept = int(len(base.steps) * rng.uniform(0.1, 0.8)) if rng.random() < 0.6 else 0
        state.run(base.region, base.start, _random_policy(rng), base.backwards, base.steps[:kept])
    best = state.found[0]
    return best.turned() if best.backwards else best
