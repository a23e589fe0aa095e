"""The one judge, which picks among the routers' candidates by the objective's one cost.

Only a native circuit has an exact cost (`ir/cost.py`), but compiling every candidate would take too
long. So the judge narrows them down:

1. Take the quick cost of each (`routing/prices.py`), and shortlist the best of each source.
2. Weigh the errors of those by what they spoil, which leaves one *leader* for each source.
3. Compile the leaders that could win, and take the one whose exact cost is least.
"""

import abc
import collections
import functools
import logging
from collections.abc import Iterable
from typing import TypeVar

from cirq_nativeswap._options import Objective
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.routing.prices import Outline, prices_of
from cirq_nativeswap.routing.routers import RouteSource
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: The length of a shortlist. For QAOA on 6 to 10 nodes, weighing all candidates gained under 0.005
#: of the energy.
_SHORTLIST = 3
#: A leader with up to this many blocks is compiled whatever its estimate. That is quick, and in a
#: small circuit the one-qubit gates that the estimate only guesses can decide.
_FEW_BLOCKS = 100
#: Past this many, only the best leader is compiled, to bound the time taken.
_MANY_BLOCKS = 1500
#: In between, a leader is compiled if its estimate is within this factor of the least.
_MARGIN = 1.2


class Candidate(abc.ABC):
    """A route, as the judge sees it. Each front end has a subclass. Equal ones are judged once."""

    source: RouteSource

    @property
    @abc.abstractmethod
    def outline(self) -> Outline:
        """What its quick cost is taken from."""

    def weighed(self, quick: Cost) -> Cost:
        """Returns the quick cost with the loss that the user would see. All errors count alike."""
        return quick

    @abc.abstractmethod
    def exact_cost(self) -> Cost:
        """Compiles the route, and returns the cost of the result, with its loss weighed."""


C = TypeVar("C", bound=Candidate)


def best_of(candidates: Iterable[C], target: Target) -> C:
    """Returns the best candidate by the target's objective, and of equal ones the first."""
    objective, prices = target.objective, prices_of(target)
    by_source = collections.defaultdict(list)
    for candidate in candidates:
        by_source[candidate.source].append(candidate)

    @functools.cache
    def quick(candidate: C) -> Cost:
        return prices.cost(candidate.outline)

    @functools.cache
    def estimate(candidate: C, aim: Objective) -> tuple[float, ...]:
        cost = quick(candidate)
        return (candidate.weighed(cost) if aim is Objective.FIDELITY else cost).key(aim)

    def leader(source: RouteSource) -> C:
        """Returns the candidate that does best at what its source was searching for."""
        rivals, aim = by_source[source], source.objective
        if len(rivals) == 1:
            return rivals[0]
        shortlist = sorted(rivals, key=lambda rival: quick(rival).key(aim))[:_SHORTLIST]  # 1.
        if aim is Objective.FIDELITY:  # Weighing can favour fewer gates over less waiting.
            shortlist.append(min(rivals, key=lambda rival: quick(rival).key(Objective.GATES)))
        return min(shortlist, key=lambda rival: estimate(rival, aim))  # 2.

    def blocks(candidate: C) -> float:
        return len(candidate.outline.blocks) * candidate.outline.repeats

    leaders = list(dict.fromkeys(map(leader, by_source)))
    if len(leaders) > 1:  # 3.
        estimates = {rival: estimate(rival, objective) for rival in leaders}
        _log.debug("Estimates: %s.", {rival.source.router: x for rival, x in estimates.items()})
        favourite = min(leaders, key=estimates.__getitem__)
        limit = _MARGIN * estimates[favourite][0]
        leaders = [r for r in leaders if blocks(r) <= _FEW_BLOCKS or estimates[r][0] <= limit]
        leaders = [favourite] if blocks(favourite) > _MANY_BLOCKS else leaders
    best = leaders[0]
    if len(leaders) > 1:
        best = min(leaders, key=lambda rival: rival.exact_cost().key(objective))
    _log.debug("Of %s, chose %r.", [rival.source.router for rival in leaders], best.source.router)
    return best
