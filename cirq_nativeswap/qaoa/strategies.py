"""Which of the routers of `routing/strategies.py` can serve a problem, and with what encoding."""

from typing import NamedTuple

from cirq_nativeswap.qaoa.ansatz import Ansatz
from cirq_nativeswap.qaoa.encoding import (
    DirectEncoding,
    Encoding,
    ParityEncoding,
    StringEncoding,
    TwineEncoding,
)
from cirq_nativeswap.qaoa.problem import MAX_NODES, Problem
from cirq_nativeswap.routing.networks.search import is_spread_out
from cirq_nativeswap.synthesis.target import Target

#: "twine" costs the same for any edges. It loses with fewer spins, or a smaller share of all edges.
_TWINE_SPINS, _TWINE_DENSITY = 8, 0.15


class Strategy(NamedTuple):
    """What QAOA needs to know of one router.

    Attributes:
        encoding: How the wires hold the spins.
        max_spins_in_auto: "auto" tries the strategy on up to this many spins with partners, and
            on more if no other can serve the problem.
        can_use_plus: Whether it is a SWAP network that may save CNOTs on the start in |+⟩.
    """

    encoding: Encoding
    max_spins_in_auto: int = MAX_NODES
    can_use_plus: bool = False


STRATEGIES = {
    "embedded": Strategy(DirectEncoding(), can_use_plus=True),
    # "sparse" offers this network too where it could win, so a large problem need not build it.
    "trimmed": Strategy(DirectEncoding(), max_spins_in_auto=30, can_use_plus=True),
    "sparse": Strategy(DirectEncoding(), can_use_plus=True),
    "parity": Strategy(ParityEncoding()),
    "twine": Strategy(TwineEncoding()),
    # The trimmed network with more SWAPs. Only in a small circuit can those happen to compile well.
    "full": Strategy(DirectEncoding(), max_spins_in_auto=10),
    # On pairs alone, the SWAP networks are far shallower.
    "strings": Strategy(StringEncoding(), max_spins_in_auto=-1),
}


def strategies_to_try(
    chosen: str, problem: Problem, ansatz: Ansatz, target: Target, is_pinned: bool
) -> list[str]:
    """Returns the user's strategy if it can serve, or for "auto" all that can and are worth it."""

    def obstacle(name: str) -> str:
        if is_pinned and STRATEGIES[name].encoding == ParityEncoding():
            return "an initial_mapping, since two nodes share each of its wires"
        return STRATEGIES[name].encoding.cannot_serve(problem, ansatz)

    if chosen != "auto":
        if reason := obstacle(chosen):
            raise ValueError(f'The strategy {chosen!r} cannot serve {reason}. Use strategy="auto".')
        return [chosen]
    able = [name for name in STRATEGIES if not obstacle(name)]
    spins = len(problem.coupled)
    is_dense = spins >= _TWINE_SPINS and 2 * len(problem.couplings) >= _TWINE_DENSITY * spins**2
    has_legs = any(len(others) > 2 for others in target.chip.neighbours)
    if not is_dense or ("parity" in able and not has_legs):
        able = [name for name in able if name != "twine"]
    if "parity" in able and is_spread_out(list(problem.weights), target):
        able.remove("parity")
    return [name for name in able if spins <= STRATEGIES[name].max_spins_in_auto] or able
