"""Swaying the judge, so that a test reaches the router that it means to."""

from cirq_nativeswap.compiler import routed
from cirq_nativeswap.compiler.judge import best_of


def favour_router(monkeypatch, name):
    """Makes a circuit's router win wherever it has a route. Returns the list of those wins."""
    wins = []

    def biased(candidates, target):
        candidates = list(candidates)
        favoured = [candidate for candidate in candidates if candidate.source.router == name]
        wins.extend(favoured[:1])
        return best_of(favoured or candidates, target)

    monkeypatch.setattr(routed, "best_of", biased)
    return wins
