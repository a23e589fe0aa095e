"""The full SWAP network of Hashim et al., Phys. Rev. Research 4, 033028 (2022), as a circuit."""

from collections.abc import Iterable
from typing import Any

import cirq

from cirq_nativeswap.qaoa.problem import as_angle, as_quadratic_problem
from cirq_nativeswap.routing.layout.line import as_line
from cirq_nativeswap.routing.networks.circuits import as_moments
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate
from cirq_nativeswap.routing.networks.swap_schedule import full_network
from cirq_nativeswap.routing.networks.swapping import meeting_gates


def swap_network(
    graph: Any, gamma: cirq.TParamVal, qubits: Iterable[cirq.Qid] | None = None
) -> cirq.Circuit:
    """Returns one cost layer, `exp(-iγH)`, as the full network, which also reverses the qubits.

    In n rounds of gates between neighbours, every two nodes meet once: in `ZZSwapGate(2γw)` if
    they have an edge, and in a SWAP if not. Fields are Z rotations before the first round.

    Args:
        graph: The problem, as `compile_qaoa` takes it.
        gamma: The angle γ, a number or a SymPy expression.
        qubits: The line on which the nodes start, in sorted order. By default the nodes
            themselves if they are qubits, and otherwise LineQubit 0 to n - 1.

    >>> import networkx as nx
    >>> print(swap_network(nx.path_graph(3), 0.25))
    0: ───ZZSwap(0.159π)───────ZZSwap(0.159π)───
          │                    │
    1: ───ZZSwap(0.159π)───×───ZZSwap(0.159π)───
                           │
    2: ────────────────────×────────────────────
    """
    problem, gamma = as_quadratic_problem(graph), as_angle("gamma", gamma)
    n = len(problem.nodes)
    if qubits is None:
        named: Any = problem.nodes
        qubits = named if all(isinstance(q, cirq.Qid) for q in named) else cirq.LineQubit.range(n)
    line = as_line(qubits)
    if len(line) != n:
        raise ValueError(f"qubits must hold one qubit for each of {n} nodes. Got {len(line)}.")
    fields = [NetworkGate(GateType.Z, i, i, h) for i, h in enumerate(problem.fields) if h]
    network = meeting_gates(full_network(range(n), problem.weights), problem.weights)
    parts = (as_moments([gates], line, (gamma,), (0.0,)) for gates in (fields, network))
    return cirq.Circuit.from_moments(*(moment for part in parts for moment in part))
