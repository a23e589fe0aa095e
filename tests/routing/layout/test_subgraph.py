import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.routing.layout.subgraph import embeddings
from tests.qaoa_reference import partners_of


@settings(max_examples=100)
@given(st.integers(1, 7), st.integers(0, 9), st.integers(0, 999))
def test_it_finds_what_networkx_finds(n, edges, seed):
    pattern, host = nx.gnm_random_graph(n, edges, seed), nx.gnm_random_graph(8, 11, seed + 1)
    places = next(embeddings(partners_of(pattern), partners_of(host), 20_000, 0), None)
    exists = nx.isomorphism.GraphMatcher(host, pattern).subgraph_is_monomorphic()
    assert (places is not None) == exists
    if exists:
        assert len(set(places)) == n
        assert all(host.has_edge(places[a], places[b]) for a, b in pattern.edges)
