"""From a problem graph to a native QAOA circuit."""

import dataclasses
import functools
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import cirq

from cirq_nativeswap._checks import one_of
from cirq_nativeswap._options import Objective, Options
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset, routing_pipeline
from cirq_nativeswap.compiler.judge import Candidate, best_of
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of, loss
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.qaoa.ansatz import Ansatz, as_ansatz
from cirq_nativeswap.qaoa.ansatz_routing import with_mixing, with_preparation
from cirq_nativeswap.qaoa.energy_kept import energy_kept
from cirq_nativeswap.qaoa.outline import plan_outline, typical_angles, typical_cells
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import Angles, Problem, as_angles, as_problem
from cirq_nativeswap.qaoa.program import QAOAProgram, check_size, compile_plan
from cirq_nativeswap.qaoa.pruning import weak_couplings, without
from cirq_nativeswap.qaoa.strategies import STRATEGIES, strategies_to_try
from cirq_nativeswap.qaoa.zz_warning import warn_of_static_zz
from cirq_nativeswap.routing.networks.layer import GateType
from cirq_nativeswap.routing.networks.plus_start import along_trees
from cirq_nativeswap.routing.prices import Outline
from cirq_nativeswap.routing.routers import RouteSource, routes
from cirq_nativeswap.routing.work import CostLayer, start_sites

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
    initial_mapping: Mapping[Hashable, cirq.Qid] | None = None,
    effort: float = 1.0,
    context: cirq.TransformerContext | None = None,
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
            network; "twine" for one with legs, for dense problems; "strings" for a network of
            CNOTs, which alone serves terms on more than two nodes; or "auto" for the best by the
            objective.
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
        initial_mapping: The device qubit on which each node must start. By default the placement
            is searched. It rules out the parity network.
        effort: Scales the search for a short routing, from 0 to 1,000.
        context: A gate of `initial_state` with one of its `tags_to_ignore` is left as it is.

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
    options = Options.checked(
        objective=objective,
        effort=effort,
        seed=seed,
        tolerance=tolerance,
        initial_mapping=initial_mapping,
        context=context,
    )
    gateset = checked_gateset(device, gateset)
    gammas, betas = as_angles(gammas, betas)
    problem = as_problem(graph)
    ansatz, preparation = as_ansatz(problem, mixer, initial_state)
    if len(problem.nodes) > len(chip.qubits):
        raise ValueError(
            f"The problem has {len(problem.nodes):,} nodes, but the device has only "
            f"{len(chip.qubits):,} qubits."
        )
    check_size(len(problem.couplings) + len(problem.higher_terms) + len(problem.nodes), len(gammas))
    pipeline = routing_pipeline(device, gateset, options)
    task = _Task(problem, ansatz, preparation, (gammas, betas), gateset, pipeline)
    program = best_of(task.candidates(strategy), pipeline.target).program
    warn_of_static_zz(program)
    return program


class _Task:
    """A problem at its angles: all that its candidates share.

    Attributes:
        preparation: The user's own circuit for the initial state, with spin i on LineQubit(i).
        left_out: The couplings that the tolerance drops.
        played: The problem as it is placed: less those, and with the mixer's pairs.
        judged_at: The angles, or typical ones if any is a symbol.
    """

    def __init__(
        self,
        problem: Problem,
        ansatz: Ansatz,
        preparation: cirq.Circuit | None,
        angles: tuple[Angles, Angles],
        gateset: NativeGateset,
        pipeline: Pipeline,
    ) -> None:
        self.problem, self.preparation, self.angles = problem, preparation, angles
        self.gateset, self.pipeline = gateset, pipeline
        tolerance = pipeline.options.tolerance
        self.left_out = weak_couplings(problem, angles[0], pipeline.target, tolerance)
        kept = without(problem, self.left_out)
        self.ansatz = ansatz if preparation is None else ansatz.with_links(kept, preparation)
        self.played = self.ansatz.with_partners(kept)
        self.cells = typical_cells(self.played, *angles)
        is_symbolic = cirq.is_parameterized(angles)
        self.judged_at = typical_angles(self.played, len(angles[0])) if is_symbolic else angles

    def candidates(self, strategy: str) -> Iterator["_PlanCandidate"]:
        """Yields a plan for each route of the strategy, or of all that "auto" tries."""
        target, options, played = self.pipeline.target, self.pipeline.options, self.played
        start = start_sites(played.nodes, target.chip, options, "node")
        terms = tuple(spins for spins, _ in played.terms)
        layers = len(self.angles[0])
        work = CostLayer(len(played.nodes), terms, layers, self.cells[GateType.ZZ], start)
        names = strategies_to_try(strategy, played, self.ansatz, target, start is not None)
        plus_pays = self._plus_pays()
        for source, (schedule, sites) in routes(work, target, options, names):
            alone = sorted(set(played.isolated).difference(schedule.order))
            spare = (
                [start[s] for s in alone] if start else target.chip.spare_sites(sites, len(alone))
            )
            plan = Plan(
                strategy=source.router,
                encoding=STRATEGIES[source.router].encoding,
                schedule=schedule,
                sites=(*sites, *spare),
                left_out=self.left_out,
                objective=options.objective,
                ansatz=self.ansatz,
                uses_plus=plus_pays and STRATEGIES[source.router].can_use_plus,
            )
            plan = with_mixing(plan, self.problem, self.pipeline)
            for reordered in along_trees(schedule) if plan.uses_plus else [schedule]:
                yield _PlanCandidate(dataclasses.replace(plan, schedule=reordered), source, self)

    def _plus_pays(self) -> bool:
        """Whether to start in |+⟩ and save CNOTs. Some chips play a small ZZ for less than one."""
        target = self.pipeline.target
        if self.ansatz.ones is not None or not target.chip.pair_loss:
            return False
        cnot, zz = (target.block_cost(self.cells[kind]) for kind in (GateType.CNOT, GateType.ZZ))
        return target.price(cnot) < target.price(zz)


@dataclasses.dataclass(frozen=True)
class _PlanCandidate(Candidate):
    """A plan. The loss that its user sees is -log(the share of the energy that is kept)."""

    plan: Plan
    source: RouteSource = dataclasses.field(compare=False)
    task: _Task = dataclasses.field(compare=False)

    @functools.cached_property
    def outline(self) -> Outline:
        task = self.task
        return plan_outline(self.plan, task.played, task.cells, len(task.angles[0]))

    @functools.cached_property
    def program(self) -> QAOAProgram:
        task, plan = self.task, self.plan
        if task.preparation is not None:
            plan = with_preparation(plan, task.problem, task.preparation, task.pipeline)
        seed = task.pipeline.options.seed
        return compile_plan(task.problem, plan, task.gateset, *task.angles, seed)

    def weighed(self, quick: Cost) -> Cost:
        task = self.task
        if not task.ansatz.is_default:  # The energy kept is known only for |+⟩ and ΣX.
            return quick
        kept = energy_kept(task.played, self.plan, task.judged_at, task.pipeline.target)
        return _with_energy_loss(quick, kept)

    def exact_cost(self) -> Cost:
        task, target = self.task, self.task.pipeline.target
        cost = target.cost(self.program._scheduled)
        if self.plan.objective is not Objective.FIDELITY or not task.ansatz.is_default:
            return cost
        kept = energy_kept(task.played, self.plan, task.judged_at, target, self.program._circuit)
        return _with_energy_loss(cost, kept)


def _with_energy_loss(cost: Cost, kept: float) -> Cost:
    is_tied = round(kept, 9) in (0, 1)
    return cost._replace(loss=loss(1 - kept) + (_TIE_WEIGHT * cost.loss if is_tied else 0))
