"""The search over placements and policies, with an amount of work fixed by the circuit's size."""

import random
from collections.abc import Sequence

from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.general.layout import Region
from cirq_nativeswap.routing.general.order import Order
from cirq_nativeswap.routing.general.sweep import Costs, Policy, Routing, Sweep

#: Every gate starts as early as it can and takes a SWAP with it. On dense circuits, such as the
#: QFT or a complete graph of ZZ, that is a SWAP network, which no look-ahead would find.
_NETWORK = Policy("early", 0.7, 4, haste=1.0, thrift=0.5, merge=-1e6, eager=100.0, noise=0.0)

#: At effort 1 there are this many passes after the first ones, or fewer if they would be more work
#: than `_WORK` (a few seconds).
_PASSES = 6
_WORK = 1_500_000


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
    rng = random.Random(seed)
    work = 0

    def run(
        region: Region,
        start: Sequence[int],
        policy: Policy,
        back: bool = False,
        steps: Sequence = (),
    ) -> Routing:
        nonlocal work
        sweep = Sweep(order, costs, region, start, policy, rng, backwards=back, pinned=pinned)
        sweep.replay(steps)
        routing = sweep.finish()
        work += sweep.work
        return routing

    best = run(*starts[0], _NETWORK)
    for region, start in progress(starts, "Placing"):
        policy = _random_policy(rng)
        there = run(region, start, policy)
        back = there if pinned else run(region, there.end, policy, True)
        best = min(best, there, back, key=_loss)
        if work > _WORK * effort:
            break
    passes = round(effort * (_PASSES * (2 if pinned else 1) + 2 * max(0, 4 - len(starts))))
    for _ in progress(range(passes), "Routing"):
        if work > _WORK * effort:
            break
        base = best.turned() if not pinned and rng.random() < 0.5 else best
        kept = int(len(base.steps) * rng.uniform(0.1, 0.8)) if rng.random() < 0.6 else 0
        new = run(base.region, base.start, _random_policy(rng), base.backwards, base.steps[:kept])
        best = min(new, best, key=_loss)
    return best.turned() if best.backwards else best
