"""The best moves for some strings on some wires: trying the styles that could suit them."""

import logging
from collections.abc import Sequence

import networkx as nx

from cirq_nativeswap.routing.strings.frames import (
    Order,
    String,
)
from cirq_nativeswap.routing.strings.parities import inverse, members
from cirq_nativeswap.routing.strings.rounds import BeamRun, Found
from cirq_nativeswap.routing.strings.settings import (
    DIAGONAL,
    LOOSE,
    LOST,
    MAX_STRINGS,
    TIDY,
    Pricing,
    StringSearch,
    Style,
)

_log = logging.getLogger(__name__)

#: On more wires than this, a loose frame fills the chip and every string becomes long and slow.
_MOST_LOOSE_WIRES = 32
#: Strings that span this share of the wires leave no frame tidy. On more than so many wires it is
#: then lost.
_LONG_SHARE, _MOST_FOLLOWED_WIRES = 0.3, 24
#: The styles are compared with beams this many times narrower.
_NARROWING = 8


def best_cnots(
    graph: nx.Graph,
    strings: Sequence[int],
    outputs: Sequence[int],
    pricing: Pricing,
    seed: int,
    effort: float = 1.0,
    ending_share: float = 1.0,
) -> Found:
    """Returns what `best_moves` does for Z strings, which need only CNOTs.

    The strings are distinct parities of what the wires hold at the start, and the outputs are the
    n independent ones that they must hold in the end.
    """
    paulis = [String(0, string) for string in strings if string & string - 1]
    if len(paulis) > MAX_STRINGS:
        raise ValueError(f"A layer may have {MAX_STRINGS:,} Z strings. Got {len(paulis):,}.")
    flips = [0] * len(outputs)  # An output's X flips each wire whose bit, as a sum of them, has it.
    for wire, held in enumerate(inverse(outputs)):
        for output in members(held):
            flips[output] |= 1 << wire
    ends = [string for z, x in zip(outputs, flips) for string in (String(0, z), String(x, 0))]
    return best_moves(graph, paulis, ends, Order(), pricing, seed, effort, ending_share)


def best_moves(
    graph: nx.Graph,
    strings: Sequence[String],
    outputs: Sequence[String],
    order: Order,
    pricing: Pricing,
    seed: int,
    effort: float = 1.0,
    ending_share: float = 1.0,
) -> Found:
    """Returns moves that bring each string onto one wire, and end with the outputs.

    Args:
        graph: The connected wires 0 to n - 1, with the loss of each pair as its "weight".
        strings: The strings, on those wires.
        outputs: For each of n qubits, the strings that must become its Z and its X, on any wire.
        order: Which strings must wait for which.
        pricing: What to minimise.
        seed: Seeds the search.
        effort: Scales the search.
        ending_share: How much the moves after the last string count.
    """
    search = StringSearch(graph, strings, outputs, order, pricing, ending_share)
    if search.tuning is not DIAGONAL and search.mean_support >= _LONG_SHARE * len(graph):
        styles = [LOOSE if len(graph) <= _MOST_FOLLOWED_WIRES else LOST]
    else:
        styles = [TIDY, LOOSE] if len(graph) <= _MOST_LOOSE_WIRES else [TIDY]

    def run(style: Style, narrowing: int = 1) -> tuple[Found, Style]:
        window, width = search.size(style, effort)
        return BeamRun(search, style, window, max(1, width // narrowing), seed).found(), style

    found = []
    if len(styles) > 1:
        found = [run(style, _NARROWING) for style in styles]
        best = min(found)[1]
        styles = [best] if search.size(best, effort)[1] > 1 else []
    found += map(run, styles)
    _log.debug("Networks for %d strings cost %s.", len(strings), [each.cost for each, _ in found])
    return min(found)[0]
