import collections
import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.routing.strings import beam, rounds
from cirq_nativeswap.routing.strings.search import best_cnots
from cirq_nativeswap.routing.strings.settings import Pricing

GATES, FIDELITY = Pricing(False, 0.001), Pricing(True, 0.3)


def assert_serves(cnots, graph, strings, outputs):
    held = [1 << wire for wire in range(len(graph))]
    seen = set(held)
    for control, target in cnots:
        assert graph.has_edge(control, target)
        held[target] ^= held[control]
        seen.add(held[target])
    assert seen >= set(strings) and sorted(held) == sorted(outputs)


def random_case(n, seed):
    """Returns a tree with a few more pairs, some strings, and scrambled outputs."""
    rng = np.random.default_rng(seed)
    graph = nx.empty_graph(n)
    graph.add_edges_from((k, int(rng.integers(k))) for k in range(1, n))
    graph.add_edges_from(rng.choice(n, 2, replace=False).tolist() for _ in range(seed % 3))
    outputs = [1 << wire for wire in range(n)]
    for _ in range(n * (seed % 4)):
        a, b = rng.choice(n, 2, replace=False)
        outputs[a] ^= outputs[b]
    return graph, sorted(set(rng.integers(1, 1 << n, seed % 9).tolist())), outputs


@settings(max_examples=25)
@given(st.integers(2, 7), st.integers(0, 10_000), st.sampled_from([GATES, FIDELITY]))
def test_every_string_appears_and_the_outputs_end(n, seed, pricing):
    case = random_case(n, seed)
    assert_serves(best_cnots(*case, pricing, seed).cnots, *case)


@pytest.mark.parametrize("seed", [3, 7, 11, 14])
def test_elimination_finishes_what_the_search_leaves(monkeypatch, seed):
    calls, finish = [], rounds.finish_one_wire
    monkeypatch.setattr(rounds, "_PATIENCE", -1)
    monkeypatch.setattr(rounds, "finish_one_wire", lambda *own: calls.append(0) or finish(*own))
    case = random_case(8, seed)
    assert_serves(best_cnots(*case, GATES, 0).cnots, *case)
    assert len(calls) > 3


def test_all_parities_of_four_bits_share_their_cnots():
    """Eleven strings need eleven CNOTs at least, and a ladder for each would take 34."""
    case = nx.complete_graph(4), list(range(1, 16)), [1, 2, 4, 8]
    cnots = best_cnots(*case, GATES, 0).cnots
    assert_serves(cnots, *case)
    assert len(cnots) <= 15


def test_wires_and_strings_beyond_one_word():
    strings = [7 << k for k in range(68)]
    case = nx.path_graph(70), strings, [1 << wire for wire in range(70)]
    assert_serves(best_cnots(*case, GATES, 0, effort=0).cnots, *case)


def test_a_poor_pair_is_used_least():
    graph = nx.cycle_graph(4)
    graph.edges[0, 1]["weight"] = 20
    strings = [sum(own) for own in itertools.combinations([1, 2, 4, 8], 3)]
    runs = (best_cnots(graph, strings, [1, 2, 4, 8], FIDELITY, seed) for seed in range(3))
    cnots = [cnot for run in runs for cnot in run.cnots]
    uses = collections.Counter(tuple(sorted(own)) for own in cnots)
    assert 4 * uses[0, 1] < len(cnots) and uses[0, 1] < uses[2, 3]


def test_python_and_numba_agree(monkeypatch):
    case, loop, results = random_case(7, 17), beam.advance, []
    for run in (loop.interpreted, loop.compiled()):
        monkeypatch.setattr(loop, "run", lambda *own, seconds, run=run: run(*own))
        results.append(best_cnots(*case, FIDELITY, 0))
    assert results[0] == results[1]


def test_too_many_strings_are_refused_at_once():
    with pytest.raises(ValueError, match="10,000 Z strings. Got 16,369"):
        best_cnots(nx.path_graph(14), range(1, 1 << 14), [], GATES, 0)
