import copy
import itertools

import networkx as nx
import numpy as np
import pytest

from cirq_nativeswap.routing.strings import rounds
from cirq_nativeswap.routing.strings.frames import (
    CliffordMove,
    Order,
    String,
    Tableau,
    single_qubit_strings,
)
from cirq_nativeswap.routing.strings.settings import LOOSE, LOST, TIDY, Pricing, StringSearch

MATRICES = [np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1]), np.array([[0, -1j], [1j, 0]])]


def commute(a, b):
    return ((a.x & b.z) ^ (a.z & b.x)).bit_count() % 2 == 0


def random_groups(rng, n, count):
    """Returns at least so many strings, and ranges of them that commute."""
    strings, groups = [], []
    while len(strings) < count:
        group = []
        for _ in range(rng.integers(1, 7)):
            string = String(*rng.integers(1 << n, size=2).tolist())
            if string.support and all(commute(string, other) for other in group):
                group.append(string)
        if len(group) > 1:
            groups.append(range(len(strings), len(strings) + len(group)))
        strings += group
    return strings, groups


def assert_serves(found, graph, strings, outputs, order):
    tableau, done = Tableau([*strings, *outputs], len(graph)), 0
    assert all(graph.has_edge(move.a, move.b) for move in found.moves)
    for moves_before, number in found.turns:
        assert moves_before >= done
        for move in found.moves[done:moves_before]:
            tableau.apply(move)
        done = moves_before
        assert tableau.row(number).support.bit_count() == 1
    for move in found.moves[done:]:
        tableau.apply(move)
    assert not tableau.spread() >> len(strings)
    played = [number for _, number in found.turns]
    assert sorted(played) == list(range(len(strings)))
    if order.is_kept:
        for a, b in itertools.combinations(played, 2):
            assert a < b or commute(strings[a], strings[b])
        return
    for group in order.groups:
        first = min(map(played.index, group))
        for a, b in itertools.combinations(played[first:], 2):
            assert a in group or b not in group or commute(strings[a], strings[b])


def test_a_move_changes_each_string_as_its_unitary_does():
    pairs = list(itertools.product(range(4), repeat=2))
    strings = [String(a & 1 | (b & 1) << 1, a >> 1 | b & 2) for a, b in pairs]
    for p, q in itertools.product((1, 2, 3), repeat=2):
        move, tableau = CliffordMove(0, 1, p, q), Tableau(strings, 2)
        tableau.apply(move)
        for k, (a, b) in enumerate(pairs):
            row, sign = tableau.row(k), (-1) ** (tableau.negative >> k & 1)
            np.testing.assert_allclose(
                move.block.matrix @ np.kron(MATRICES[a], MATRICES[b]),
                sign * np.kron(MATRICES[row.on(0)], MATRICES[row.on(1)]) @ move.block.matrix,
                atol=1e-12,
            )


@pytest.mark.parametrize("style", [TIDY, LOOSE, LOST], ids=["tidy", "loose", "lost"])
@pytest.mark.parametrize("rule", ["any", "kept", "groups", "kept groups"])
@pytest.mark.parametrize("count, window", [(14, 3), (66, 80)])
def test_each_string_is_played_once_and_in_its_turn(monkeypatch, style, rule, count, window):
    """Short rounds end within groups, and long ones have more than one word of strings."""
    monkeypatch.setattr(rounds, "_STEPS_PER_CALL", 3)
    monkeypatch.setattr(rounds, "_FEW_WIRES", 2)
    graph, outputs = nx.path_graph(4), single_qubit_strings(range(4))
    strings, groups = random_groups(np.random.default_rng(0), 4, count)
    order = Order("kept" in rule, groups if "groups" in rule else ())
    given = copy.deepcopy((strings, outputs, order))
    search = StringSearch(graph, strings, outputs, order, Pricing(True, 0.3), 1.0)
    found = rounds.BeamRun(search, style, window, 2, 0).found()
    assert (strings, outputs, order) == given and len(graph) == 4
    assert_serves(found, graph, strings, outputs, order)
