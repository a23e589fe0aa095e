"""Which SABRE passes are run. The amount of work depends on the circuit, and never on a clock."""

import logging
import random
from collections.abc import Sequence

from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.sabre.dependencies import Dependencies, Urgency
from cirq_nativeswap.routing.sabre.placement import Start
from cirq_nativeswap.routing.sabre.records import Action, Lengths, Policy, Routing
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.sabre_pass import SabrePass

_log = logging.getLogger(__name__)

#: A `start_weight` so large that gates are played in the order in which they can start.
_SOONEST_FIRST = 100.0
#: Every gate starts as early as it can and takes a SWAP with it, whatever that gains. On dense
#: circuits, such as the QFT, this is a SWAP network, which no look-ahead would find.
_SWAP_NETWORK = Policy(
    Urgency.EARLY,
    decay=0.7,
    window=4,
    time_weight=1.0,
    length_weight=0.5,
    merge_threshold=-1e6,
    start_weight=_SOONEST_FIRST,
    noise=0.0,
)

#: At effort 1 the search runs about this many passes, of which at least the second many refine.
#: Twenty times as many shorten a circuit by only about 5%.
_PASSES, _LEAST_REFINEMENTS = 14, 4
#: It ends sooner after this much of `SabrePass.work`, which is a few seconds,
_WORK = 1_500_000
#: or once more than this many passes have found the least loss, which is then likely the best.
_TIES = 3
#: A refinement keeps the beginning of the best routing this often, and a share of it in this range.
#: Keeping less is a fresh start, and keeping more leaves too little to change.
_KEEP_CHANCE, _KEPT_SHARE = 0.6, (0.1, 0.8)


def best_order(gates: Dependencies, lengths: Lengths, region: Region) -> Routing:
    """Returns the best order found for gates that need no SWAP. Qubit i stays on site i."""
    # In a fixed region a pass makes no SWAP, so only the urgency and `start_weight` count.
    policies = [_SWAP_NETWORK._replace(start_weight=0.0)]
    if any(len(group) > 1 for groups in gates.groups for group in groups):
        policies += [_SWAP_NETWORK._replace(urgency=u) for u in (Urgency.LATE, Urgency.COMMUTING)]
    start = Start(region, tuple(range(gates.size)))
    passes = (SabrePass(gates, lengths, start, policy, random.Random(0)) for policy in policies)
    return min((own.finish() for own in passes), key=Routing.rounded_loss)


def best_routing(
    gates: Dependencies,
    lengths: Lengths,
    starts: Sequence[Start],
    *,
    seed: int,
    effort: float,
    pinned: bool,
) -> Routing:
    """Returns the routing with the least loss that these passes find.

    1. One pass makes a SWAP network.
    2. Each start gets a pass, and another back from where that ended. As in SABRE, going back and
       forth finds a placement that suits the gates. A backward pass, read from its end, is a
       routing too.
    3. The best routing so far is refined: seen from either end, it is kept up to some point and
       finished anew.

    Every pass but the first draws its own policy. If `pinned`, none goes backwards.
    """
    rng = random.Random(seed)
    best: list[Routing] = []  # Those that tie for the least loss.
    work = passes = 0

    def run(
        start: Start, policy: Policy, backwards: bool = False, kept: Sequence[Action] = ()
    ) -> Routing:
        nonlocal best, work, passes
        sabre = SabrePass(gates, lengths, start, policy, rng, backwards, pinned)
        sabre.replay(kept)
        routing = sabre.finish()
        work, passes = work + sabre.work, passes + 1
        if not best or routing.rounded_loss() < best[0].rounded_loss():
            best = [routing]
            _log.debug("Pass %d leads with a loss of %.5g: %s", passes, routing.loss, policy)
        elif routing.rounded_loss() == best[0].rounded_loss():
            best.append(routing)
        return routing

    def is_over() -> bool:
        return work > _WORK * effort or len(best) > _TIES * effort

    run(starts[0], _SWAP_NETWORK)
    for start in progress(starts, "Placing"):
        policy = _random_policy(rng)
        forwards = run(start, policy)
        if not pinned:
            run(Start(start.region, forwards.end), policy, backwards=True)
        if is_over():
            break
    refinements = round(effort * max(_PASSES - 2 * len(starts), _LEAST_REFINEMENTS))
    for _ in progress(range(refinements), "Routing"):
        if is_over():
            break
        base = best[-1].reversed() if not pinned and rng.random() < 0.5 else best[-1]
        share = rng.uniform(*_KEPT_SHARE) if rng.random() < _KEEP_CHANCE else 0
        kept = base.actions[: int(len(base.actions) * share)]
        run(Start(base.region, base.start), _random_policy(rng), base.backwards, kept)
    return best[0].reversed() if best[0].backwards else best[0]


def _random_policy(rng: random.Random) -> Policy:
    """In trials no one policy was best on many circuits, and within these ranges none often bad."""
    return Policy(
        urgency=rng.choice([Urgency.EARLY, *[Urgency.LATE] * 2, *[Urgency.COMMUTING] * 2]),
        decay=rng.uniform(0.3, 0.9),
        window=rng.choice([2, 4, 4, 6]),
        time_weight=rng.uniform(0.3, 1.3),
        length_weight=rng.uniform(0, 2),
        merge_threshold=rng.uniform(-0.2, 1.2),
        start_weight=rng.choice([0, 0.3, 1, 5]),
        noise=rng.uniform(0, 0.3),
    )
