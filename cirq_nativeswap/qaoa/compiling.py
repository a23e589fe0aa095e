"""From a problem graph to a native QAOA circuit."""

import dataclasses
import functools
import logging
from collections.abc import Callable
from typing import Any

import cirq

from cirq_nativeswap._checks import one_of, whole_number
from cirq_nativeswap._options import Objective
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset, pipeline_of
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of, loss
from cirq_nativeswap.qaoa.ansatz import Ansatz, as_ansatz
from cirq_nativeswap.qaoa.ansatz_routing import with_mixing, with_preparation
from cirq_nativeswap.qaoa.energy_kept import energy_kept
from cirq_nativeswap.qaoa.estimate import Estimator
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem, as_angles, as_problem
from cirq_nativeswap.qaoa.program import QAOAProgram, check_size, compile_plan
from cirq_nativeswap.qaoa.pruning import weak_couplings, without
from cirq_nativeswap.qaoa.strategies import STRATEGIES, most_general, plans
from cirq_nativeswap.routing.layout.islands import PlacementError
from cirq_nativeswap.synthesis.approximation import checked_tolerance

_log = logging.getLogger(__name__)

#: A plan with up to this many meetings in all its layers is compiled whatever its estimate. That
#: is quick, and in a small circuit the one-qubit gates that the estimate only guesses can decide.
_FEW_MEETINGS = 100
#: Past this many, only the plan with the best estimate is compiled, to bound the time taken.
_MANY_MEETINGS = 1500
#: In between, a plan is compiled if its estimated loss is within this factor of the least.
_MARGIN = 1.2
#: So many of a strategy's plans, those with the least error, are compared by the energy they keep.
#: On graphs of 6 to 10 nodes, comparing all of them gained under 0.005 of the energy.
_SHORTLIST = 3
#: Where plans keep all of the energy or none, the chance of no error decides, with this weight.
_TIE_WEIGHT = 1e-3


def compile_qaoa(
    graph: Any,
    device: NativeDevice,
    gammas: Any,
    betas: Any,
    *,
    strategy: str = "auto",
    gateset: NativeGateset | None = None,
    seed: int = 0,
    objective: str = "fidelity",
    tolerance: float = 0.0,
    mixer: Any = None,
    initial_state: Any = None,
) -> QAOAProgram:
    """Places, routes and compiles QAOA for `H = Σ h Z + Σ w ZZ + Σ w ZZZ + …`.

    The circuit starts from |+⟩, applies `exp(-iβ ΣX) · exp(-iγH)` for each layer, and measures.
    Pass its result to the program's `decode`, which gives a bit for each node (1 is Z = -1).

    Args:
        graph: A networkx graph, whose edges may have a "weight" w (1 by default) and whose nodes
            may have a "field" h (0), or a `cirq.PauliSum` of Z terms of any order.
            `maxcut_problem`, `qubo_problem` and `sk_problem` make such graphs.
        device: The chip.
        gammas: The angle γ of each layer: numbers or SymPy expressions.
        betas: The angle β of each layer.
        strategy: "full" for the whole SWAP network of Hashim et al.; "trimmed" for the same without
            the SWAPs that placement and readout absorb; "sparse" to search for a placement and as
            few SWAPs as serve the edges; "embedded" for no SWAP at all; "parity" for the parity
            network; "strings" for a network of CNOTs, which alone serves terms on more than two
            nodes; or "auto" for the best by the objective.
        gateset: A gateset for this device, to set its options. By default the optimised one.
        seed: Seeds the searches, and the decoding of a parity network.
        objective: What to minimise: "fidelity" for the estimated loss of energy to errors, "gates"
            for the number of two-qubit gates, or "duration".
        tolerance: How far the circuit may be from QAOA, in operator norm, from 0 to 2. Within it,
            couplings that cost more error than they are worth are dropped. The program's
            `error_bound` says how much of it was used, and its energies still count them.
        mixer: In place of ΣX: a list of pairs of nodes for `(XX + YY) / 2` on each, in that order;
            a mapping from nodes to the weight of X, or to those of (X, Y, Z); or a `cirq.PauliSum`
            of both kinds. Nodes that a list or a mapping leaves out keep the default. That is X,
            or after a warm start the mixer whose eigenstate the node starts in. "x" is always ΣX.
        initial_state: In place of |+⟩: each node's bit or, for a warm start, its probability of 1,
            as a sequence or a mapping; or a `cirq.Circuit` that prepares the state from |0⟩. Where
            the nodes are no qubits, `cirq.LineQubit(i)` stands for the i-th, here and in `mixer`.

    Raises:
        ValueError: The problem has other terms or non-finite weights, is larger than the device,
            or the chosen strategy cannot place it or serve its mixer or initial state.

    >>> import networkx as nx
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
    ansatz, circuit = as_ansatz(problem, mixer, initial_state)
    if len(problem.nodes) > len(chip.qubits):
        raise ValueError(
            f"The problem has {len(problem.nodes):,} nodes, but the device has only "
            f"{len(chip.qubits):,} qubits."
        )
    check_size(len(problem.couplings) + len(problem.higher_terms) + len(problem.nodes), len(gammas))

    goal, tolerance = Objective.named(objective), checked_tolerance(tolerance)
    inputs = problem, ansatz, circuit, device, gateset, gammas, betas, strategy, seed, tolerance
    program = _best_program(*inputs, goal)
    if goal is not Objective.DURATION or _meetings(program._plan, len(gammas)) > _MANY_MEETINGS:
        return program
    # The searches know nothing of one-qubit gates, so the default's circuit can be the shorter.
    default = _best_program(*inputs, Objective.FIDELITY)
    # A tie keeps the first, whose `with_angles` goes on minimising the duration.
    return min(program, default, key=lambda own: round(own.report().duration_ns, 6))


def _best_program(
    problem: Problem,
    ansatz: Ansatz,
    circuit: cirq.Circuit | None,
    device: NativeDevice,
    gateset: NativeGateset,
    gammas: Angles,
    betas: Angles,
    strategy: str,
    seed: int,
    tolerance: float,
    goal: Objective,
) -> QAOAProgram:
    """Gathers plans, compiles the promising ones, and returns the best.

    `circuit` prepares the initial state, if the user gave one.
    """
    target = pipeline_of(gateset, objective=goal).target
    left_out = weak_couplings(problem, gammas, target, tolerance)
    if circuit is not None:
        ansatz = ansatz.with_links(without(problem, left_out), circuit)
    played = ansatz.with_partners(without(problem, left_out))
    estimator = Estimator(played, target, gammas, betas, goal)
    # Rounded, so that plans which differ only in the order of a sum tie, and the earlier wins.
    estimate: Callable[[Plan], float] = functools.cache(lambda plan: round(estimator.loss(plan), 9))

    def plans_of(name: str) -> list[Plan]:
        found = plans(name, played, target, len(gammas), seed, goal, estimator.zz)
        options: dict[str, Any] = {"left_out": left_out, "objective": goal, "ansatz": ansatz}
        found = [dataclasses.replace(plan, **options) for plan in found]
        return [with_mixing(plan, problem, target, seed) for plan in found]

    offers = _offers(strategy, played, ansatz, plans_of)
    offers = [sorted(own, key=estimate)[:_SHORTLIST] if len(own) > 1 else own for own in offers]
    if goal is Objective.FIDELITY and ansatz.is_default:
        estimate = _energy_loss(played, (gammas, betas), estimator, device, estimate)
    best = [_best_of(own, estimate, len(gammas)) for own in offers]
    if len(best) > 1:
        best = _contenders(best, estimate, len(gammas))
    if circuit is not None:
        best = [with_preparation(plan, problem, circuit, device, gateset, seed) for plan in best]
    programs = [compile_plan(problem, plan, gateset, gammas, betas, seed) for plan in best]
    program = min(programs, key=lambda own: _rank(own, goal)) if len(programs) > 1 else programs[0]
    _log.debug("Compiled %s, and chose %r.", [plan.strategy for plan in best], program.strategy)
    return program


def _meetings(plan: Plan, layers: int) -> int:
    return len(plan.schedule.meetings) * layers


def _offers(
    strategy: str, problem: Problem, ansatz: Ansatz, plans_of: Callable[[str], list[Plan]]
) -> list[list[Plan]]:
    """Returns the plans of each strategy that is worth trying and can place the problem."""
    if strategy != "auto":
        if reason := STRATEGIES[strategy].encoding.cannot_serve(problem, ansatz):
            raise ValueError(
                f'The strategy {strategy!r} cannot serve {reason}. Use strategy="auto".'
            )
        return [plans_of(strategy)]
    offers, refusals, general = [], {}, most_general(problem)
    for name, entry in STRATEGIES.items():
        is_worth_trying = name == general or len(problem.coupled) <= entry.max_spins_in_auto
        if is_worth_trying and not entry.encoding.cannot_serve(problem, ansatz):
            try:
                offers.append(plans_of(name))
            except PlacementError as refusal:
                _log.debug("The strategy %r has no plan: %s", name, refusal)
                refusals[name] = refusal
    if not offers:
        raise refusals[general]
    return offers


def _energy_loss(
    problem: Problem,
    angles: tuple[Angles, Angles],
    estimator: Estimator,
    device: NativeDevice,
    error: Callable[[Plan], float],
) -> Callable[[Plan], float]:
    """Returns the function -log(energy kept) of a plan, plus a little `error` at either extreme."""

    @functools.cache
    def energy_loss(plan: Plan) -> float:
        kept = energy_kept(problem, plan, angles, device, estimator.gate_cost)
        is_tied = round(kept, 9) in (0, 1)
        return round(loss(1 - kept) + (_TIE_WEIGHT * error(plan) if is_tied else 0), 9)

    return energy_loss


def _best_of(shortlist: list[Plan], estimate: Callable[[Plan], float], layers: int) -> Plan:
    """Returns the best plan of a strategy. Large ones keep their order, to bound the time taken."""
    if len(shortlist) == 1 or _meetings(shortlist[0], layers) > _FEW_MEETINGS:
        return shortlist[0]
    return min(shortlist, key=estimate)


def _contenders(best: list[Plan], estimate: Callable[[Plan], float], layers: int) -> list[Plan]:
    """Returns the distinct plans that are worth compiling, in their order."""
    losses = {plan: estimate(plan) for plan in best}
    _log.debug("Estimated losses: %s.", {plan.strategy: own for plan, own in losses.items()})
    leader, least = min(losses.items(), key=lambda entry: entry[1])
    if _meetings(leader, layers) > _MANY_MEETINGS:
        return [leader]
    return [
        plan
        for plan, own in losses.items()
        if _meetings(plan, layers) <= _FEW_MEETINGS or own <= _MARGIN * least
    ]


def _rank(program: QAOAProgram, objective: Objective) -> tuple[float, ...]:
    cost = program.report()
    if objective is Objective.FIDELITY:
        first = -round(program.estimated_energy_kept, 9)
    else:
        first = cost.two_qubit_gates if objective is Objective.GATES else cost.duration_ns
    return first, -cost.estimated_fidelity, cost.duration_ns
