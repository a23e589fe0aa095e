"""From a problem graph to a native QAOA circuit."""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import Chip, chip_of
from cirq_nativeswap.qaoa.estimate import Estimator
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Problem, as_angles, as_problem
from cirq_nativeswap.qaoa.program import QAOAProgram, check_size, compile_plan
from cirq_nativeswap.qaoa.strategies import STRATEGIES, plans

#: Up to this many steps in all layers, the best plan of every strategy is compiled and compared.
_FEW_STEPS = 100
#: Up to this many, those are whose guessed loss is within `_MARGIN` of the least.
_MANY_STEPS = 1500
_MARGIN = 1.2


def compile_qaoa(
    graph: Any,
    device: NativeDevice,
    gammas: Any,
    betas: Any,
    *,
    strategy: str = "auto",
    gateset: NativeGateset | None = None,
    seed: int = 0,
) -> QAOAProgram:
    """Places, routes and compiles QAOA for `H = Σ w ZZ + Σ h Z`.

    The circuit starts from |+⟩, applies `exp(-iβ ΣX) · exp(-iγH)` for each layer, and measures.
    Pass its result to the program's `decode`, which gives a bit for each node (1 is Z = -1).

    Args:
        graph: A networkx graph, whose edges may have a "weight" w (1 by default) and whose nodes
            may have a "field" h (0), or a `cirq.PauliSum` of Z and ZZ terms. `maxcut_problem`,
            `qubo_problem` and `sk_problem` make such graphs.
        device: The chip.
        gammas: The angle γ of each layer: numbers or SymPy expressions.
        betas: The angle β of each layer.
        strategy: "full" for the whole SWAP network of Hashim et al.; "trimmed" for the same without
            the SWAPs that placement and readout absorb; "sparse" to search for a placement and as
            few SWAPs as serve the edges; "embedded" for no SWAP at all; "parity" for the parity
            network; or "auto" for the one with the best estimated fidelity.
        gateset: A gateset for this device, to set its options. By default the optimised one.
        seed: Seeds the searches, and the decoding of a parity network.

    Raises:
        ValueError: The problem has other terms or non-finite weights, is larger than the device,
            or cannot be placed by the chosen strategy.

    >>> from cirq_nativeswap import AQTDevice
    >>> program = compile_qaoa(nx.complete_graph(4), AQTDevice.line(4), [0.4], [0.3])
    >>> program.strategy, program.report().two_qubit_gates
    ('parity', 6)
    """
    chip = chip_of(device)
    one_of("strategy", strategy, ("auto", *STRATEGIES))
    seed = whole_number("seed", seed, 0, MAX_SEED)
    gateset = checked_gateset(device, gateset)
    gammas, betas = as_angles(gammas, betas)
    problem = as_problem(graph)
    if len(problem.nodes) > len(chip.qubits):
        raise ValueError(
            f"The problem has {len(problem.nodes):,} nodes, but the device has only "
            f"{len(chip.qubits):,} qubits."
        )
    check_size(len(problem.couplings) + len(problem.nodes), len(gammas))

    estimator = Estimator(problem, device, gammas, betas)
    guesses: dict[tuple, float] = {}

    def guess(plan: Plan) -> float:
        key = (plan.strategy == "parity", plan.route, plan.sites)
        if key not in guesses:
            guesses[key] = round(estimator.loss(plan), 9)
        return guesses[key]

    offers = list(_offers(strategy, problem, chip, len(gammas), seed))
    if not offers:
        raise ValueError(_why_not(strategy, problem, chip))
    best = [min(own, key=guess) if len(own) > 1 else own[0] for own in offers]
    if len(best) > 1:
        best = _contenders(best, [guess(plan) for plan in best], len(gammas))
    programs = [compile_plan(problem, plan, gateset, gammas, betas, seed) for plan in best]
    return max(programs, key=_merit) if len(programs) > 1 else programs[0]


def _offers(
    strategy: str, problem: Problem, chip: Chip, layers: int, seed: int
) -> Iterator[list[Plan]]:
    """Yields the plans of each strategy that is worth trying and can place the problem."""
    names = STRATEGIES if strategy == "auto" else (strategy,)
    for name in names:
        # The full network is the trimmed one with more SWAPs.
        if strategy == "auto" and name == "full" and len(problem.coupled) ** 2 > _FEW_STEPS:
            continue
        if own := plans(name, problem, chip, layers, seed):
            yield own


def _contenders(best: list[Plan], guesses: list[float], layers: int) -> list[Plan]:
    """Returns the distinct plans that are worth compiling, in their order."""
    least = min(guesses)
    leader = best[guesses.index(least)]
    if len(leader.route.steps) * layers > _MANY_STEPS:
        return [leader]
    distinct: dict[tuple, Plan] = {}
    for plan, guess in zip(best, guesses):
        if len(plan.route.steps) * layers <= _FEW_STEPS or guess <= _MARGIN * least:
            distinct.setdefault((plan.strategy == "parity", plan.route, plan.sites), plan)
    return list(distinct.values())


def _merit(program: QAOAProgram) -> tuple[float, float]:
    cost = program.report()
    return cost.estimated_fidelity, -cost.duration_ns


def _why_not(strategy: str, problem: Problem, chip: Chip) -> str:
    if strategy == "embedded":
        return (
            "Found no way to put every edge of the problem on a working pair of the device. "
            'Use strategy="auto", which adds SWAPs.'
        )
    if strategy in ("auto", "sparse"):
        parts, islands = (
            sorted(map(len, nx.connected_components(graph)), reverse=True)[:10]
            for graph in (nx.Graph(list(problem.weights)), chip.graph)
        )
        return (
            "Each connected part of the problem needs qubits that working pairs connect. Its "
            f"largest parts have {parts} nodes, and those of the device {islands} qubits."
        )
    spins = {spin for edge in problem.weights_with_reference for spin in edge}
    wires = len(spins) - 1 if strategy == "parity" else len(problem.coupled)
    return (
        f"The strategy {strategy!r} needs a line of {wires} qubits joined by working pairs, and "
        'none was found. Use strategy="auto", which also routes off a line.'
    )
