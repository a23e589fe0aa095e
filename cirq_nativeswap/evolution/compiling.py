"""From a Hamiltonian to a native circuit for its time evolution."""

import collections
import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.gatesets import NativeGateset, routing_pipeline
from cirq_nativeswap.compiler.judge import best_of
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.preparing import routed_preparation
from cirq_nativeswap.compiler.routed import CircuitCandidate, best_route, unplaced_work
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import is_finite
from cirq_nativeswap.evolution.formula import ORDERS, Formula, Lap, laps_of
from cirq_nativeswap.evolution.hamiltonian import Hamiltonian, read_hamiltonian, string_of
from cirq_nativeswap.evolution.playing import interaction_of, played
from cirq_nativeswap.evolution.program import KEY, EvolutionProgram
from cirq_nativeswap.evolution.states import by_qubit, definite_bits, preparation_of, reordering
from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit, Placement
from cirq_nativeswap.ir.operations import Kept, is_symbolic
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from cirq_nativeswap.routing.prices import SMALL_ZZ, prices_of
from cirq_nativeswap.routing.routers import RouteSource, routes
from cirq_nativeswap.routing.tours.tour import Exponential, PauliTerms, Tour, by_ends
from cirq_nativeswap.routing.work import RoutedCircuit, start_sites
from cirq_nativeswap.synthesis.approximation import within

MAX_STEPS = 100_000
#: The most terms times laps, so that a slip in the arguments cannot exhaust the memory.
MAX_ROTATIONS = 2_000_000
#: Past this size, neighbouring floats are over 1e-4 apart, and an angle means little.
_MAX_ANGLE = 1e12
#: A string takes at least about this many entanglers in each lap.
_GATES_PER_STRING = 2


@garbage_collector_paused()
def compile_evolution(
    hamiltonian: Any,
    device: NativeDevice,
    time: Any,
    steps: int = 1,
    order: int = 1,
    initial_state: Any = None,
    *,
    keep_order: bool = False,
    gateset: NativeGateset | None = None,
    initial_mapping: Mapping[Any, cirq.Qid] | None = None,
    objective: str = "fidelity",
    effort: float = 1.0,
    seed: int = 0,
    tolerance: float = 0.0,
    context: cirq.TransformerContext | None = None,
) -> EvolutionProgram:
    """Places, routes and compiles `exp(-iHt)`, by a product formula.

    The circuit prepares the initial state, evolves it, and measures every qubit or mode. The
    compiler chooses the order of the terms and runs every other step backwards, but keeps together
    the terms that conserve particles only so. The program's `formula` is what it plays.

    Args:
        hamiltonian: A `cirq.PauliSum`, Qiskit's `SparsePauliOp`, or OpenFermion's `QubitOperator`,
            `FermionOperator`, `DiagonalCoulombHamiltonian` or `InteractionOperator`. Where those
            number their qubits or modes, i is `cirq.LineQubit(i)`. Fermions are put in
            Jordan-Wigner form, and hopping that is already in that form is recognised.
        device: The chip.
        time: The whole time t: a number or a SymPy expression.
        steps: The number of equal steps.
        order: 1, 2 or 4. The error falls as `steps**-order` or faster.
        initial_state: In place of |0…0⟩: a bit for each qubit in sorted order, as a string, a
            sequence or a mapping; or a `cirq.Circuit` that prepares the state.
        keep_order: Play the terms in the order in which they are listed. Steps of order 1 then all
            run forwards.
        gateset: A gateset of this device. By default, the optimising one.
        initial_mapping: The device qubit on which each qubit or mode must be as the evolution
            starts. By default the placement is searched.
        objective: What to minimise: "fidelity", "gates" or "duration".
        effort: Scales the searches, from 0 to 1,000.
        seed: Seeds the searches.
        tolerance: How far the circuit may be from a product formula of all terms, in operator
            norm. Within it, terms that cost more error than they are worth are dropped.
        context: Operations of `initial_state` with one of its `tags_to_ignore` stay as they are.

    Raises:
        ValueError: The Hamiltonian is not Hermitian or does not fit the device, or the time is not
            finite.

    >>> from cirq_nativeswap import AQTDevice
    >>> a, b = cirq.LineQubit.range(2)
    >>> hopping = (cirq.X(a) * cirq.X(b) + cirq.Y(a) * cirq.Y(b)) / 2
    >>> program = compile_evolution(hopping, AQTDevice.line(2), np.pi / 2, initial_state="10")
    >>> print(program.decode(cirq.Simulator().run(program.circuit, repetitions=3)))
    m=000, 111
    """
    options = Options.checked(
        objective=objective,
        effort=effort,
        seed=seed,
        tolerance=tolerance,
        initial_mapping=initial_mapping,
        context=context,
    )
    pipeline = routing_pipeline(device, gateset, options)
    steps = whole_number("steps", steps, 1, MAX_STEPS)
    if isinstance(order, bool) or not isinstance(order, int | np.integer) or order not in ORDERS:
        raise ValueError(f"order must be 1, 2 or 4. Got {order!r}.")
    if not isinstance(keep_order, bool | np.bool_):
        raise TypeError(f"keep_order must be True or False. Got {keep_order!r}.")
    prepared = initial_state.all_qubits() if isinstance(initial_state, cirq.AbstractCircuit) else ()
    read = read_hamiltonian(hamiltonian, prepared, keep_order)
    if len(read.qubits) > len(device.qubits):
        raise ValueError(
            f"The Hamiltonian has {len(read.qubits):,} qubits, but the device only "
            f"{len(device.qubits):,}."
        )
    preparation = preparation_of(initial_state, read.qubits)
    task = _Task(read, _checked_time(time), steps, order, keep_order, preparation, pipeline)
    found = routes(task.work(), pipeline.target, options)
    return task.program(best_of(itertools.starmap(task.candidate, found), pipeline.target))


def _checked_time(time: Any) -> Any:
    if not is_symbolic(time):
        is_constant = isinstance(time, sympy.Expr) and time.is_extended_real
        return real_number("time", float(time) if is_constant else time)
    if not is_finite(time) or time.has(sympy.I):
        raise ValueError(f"time must be real and finite. Got {time}.")
    return time


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class _TourCandidate(CircuitCandidate):
    """A whole routed circuit, and what it was made from."""

    tour: Tour
    laps: list[Lap]


class _Task:
    """An evolution: all that its candidates share. Spin i is the i-th of the user's qubits."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        time: Any,
        steps: int,
        order: int,
        keeps_order: bool,
        preparation: cirq.Circuit,
        pipeline: Pipeline,
    ) -> None:
        self._time, self._keeps_order = time, bool(keeps_order)
        self._preparation, self._pipeline = preparation, pipeline
        axes = {factor for factors, _ in hamiltonian.terms for factor in factors}
        is_exact = len(axes) == len({spin for spin, _ in axes})  # All terms commute.
        self._order, self._steps = (1, 1) if is_exact else (order, steps)
        count, laps = len(hamiltonian.terms), len(self._laps(is_symmetric=False))
        if count * laps > MAX_ROTATIONS:
            raise ValueError(
                f"An evolution may have {MAX_ROTATIONS:,} rotations. Got {laps:,} laps through "
                f"{count:,} terms."
            )
        largest = max((abs(weight) for _, weight in hamiltonian.terms), default=0.0)
        if not is_symbolic(time) and not abs(time) * largest < _MAX_ANGLE:
            raise ValueError(
                f"The time times a coefficient must be smaller than 1e12. Got {time * largest}."
            )
        self._hamiltonian, self._error_bound = self._pruned(hamiltonian)
        self._terms = self._hamiltonian.terms
        self._weights = [weight for _, weight in self._terms]

    def _laps(self, is_symmetric: bool) -> list[Lap]:
        return laps_of(self._order, self._steps, is_symmetric, self._keeps_order)

    def _pruned(self, hamiltonian: Hamiltonian) -> tuple[Hamiltonian, float]:
        """Returns the groups that the tolerance leaves, and how far dropping the rest can move."""
        groups, tolerance = hamiltonian.groups, self._pipeline.options.tolerance
        if not tolerance or is_symbolic(self._time) or not groups:
            return hamiltonian, 0.0
        laps, target = self._laps(is_symmetric=False), self._pipeline.target
        angles = abs(self._time) * np.array([sum(abs(c) for _, c in group) for group in groups])
        distances = angles * sum(abs(share) for share, _ in laps)
        strings = np.array([sum(len(factors) > 1 for factors, _ in group) for group in groups])
        saved = strings * _GATES_PER_STRING * len(laps) * prices_of(target).unit.loss
        dropped = within(tolerance, distances, saved - angles**2)
        kept = [groups[k] for k in np.delete(np.arange(len(groups)), dropped)]
        return hamiltonian._replace(groups=kept), float(distances[dropped].sum())

    def work(self) -> PauliTerms:
        """Returns what the routers need to know."""
        qubits, options = self._hamiltonian.qubits, self._pipeline.options
        if options.initial_mapping is not None:
            mapping = by_qubit("initial_mapping", options.initial_mapping, qubits)
            options = options.but(initial_mapping=mapping)
        strings = tuple(map(string_of, self._terms))
        bounds = itertools.accumulate(map(len, self._hamiltonian.groups), initial=0)
        cells: collections.Counter[weyl.Cell] = collections.Counter()
        # Any angle counts as a small one, so that the route suits all times.
        for ends, parts in by_ends(strings).items():
            if len(ends) == 2:
                terms = tuple((part.paulis, self._weights[part.string]) for part in parts)
                rank = np.count_nonzero(interaction_of(terms).strengths)
                cells[1, int(rank > 1), int(rank > 2)] += 1
        return PauliTerms(
            spins=len(qubits),
            strings=strings,
            groups=tuple(itertools.starmap(range, itertools.pairwise(bounds))),
            conserves=self._hamiltonian.conserves,
            keeps_order=self._keeps_order,
            laps=len(self._laps(is_symmetric=False)),
            cell=max(cells, key=cells.__getitem__, default=SMALL_ZZ),
            is_superposed=definite_bits(self._preparation, len(qubits)).count(None) > 1,
            start=start_sites(qubits, self._pipeline.target.chip, options),
        )

    def candidate(self, source: RouteSource, tour: Tour) -> _TourCandidate:
        """Returns the whole circuit of a tour: the initial state, all laps and the readout."""
        laps, qubits = self._laps(tour.is_symmetric), self._hamiltonian.qubits
        evolution, first, last = self._on_chip(tour, laps)
        final_order = tour.order if laps[-1].is_backwards else tour.final_order
        initial, final = (
            {qubits[spin]: places[order.index(spin)] for spin in range(len(qubits))}
            for order, places in ((tour.order, first), (final_order, last))
        )
        preparation = self._preparation
        if tour.is_fermionic:
            preparation = preparation + reordering(preparation, tour.order)
        start = {cirq.LineQubit(spin): initial[qubit] for spin, qubit in enumerate(qubits)}
        ops = routed_preparation(preparation, start, self._pipeline).all_operations()
        before = Reader(None, self._pipeline.context, evolution.qubits).read(ops)
        wire_of = {qubit: wire for wire, qubit in enumerate(before.qubits)}
        measured = [final[qubit] for qubit in qubits]
        whole = build(
            before.qubits,
            itertools.chain(before.instructions(), evolution.instructions()),
            [(Kept(cirq.measure(*measured, key=KEY)), tuple(map(wire_of.__getitem__, measured)))],
            Placement(initial, final, source.router),
        )
        route = RoutedCircuit(whole, self._error_bound)
        return _TourCandidate(source, route, self._pipeline, tour=tour, laps=laps)

    def _on_chip(
        self, tour: Tour, laps: list[Lap]
    ) -> tuple[BlockCircuit, list[cirq.Qid], list[cirq.Qid]]:
        """Returns the laps on the chip, and where each of the tour's wires starts and ends."""
        instructions = played(tour, laps, self._weights, self._time)
        if tour.sites is not None:
            placed = [self._pipeline.target.chip.qubits[site] for site in tour.sites]
            return build(placed, instructions), placed, placed
        wires = cirq.LineQubit.range(len(tour.order))
        mapping = self._pipeline.options.initial_mapping
        if mapping is not None:
            mapping = by_qubit("initial_mapping", mapping, qubits := self._hamiltonian.qubits)
            mapping = {w: mapping[qubits[s]] for w, s in zip(wires, tour.order) if s != NO_SPIN}
        pipeline = self._pipeline.but(initial_mapping=mapping, tolerance=0.0)
        routed = best_route(unplaced_work(build(wires, instructions), pipeline), pipeline).route
        assert routed.circuit.placement is not None
        initial, final, *_ = routed.circuit.placement
        return routed.circuit, [initial[w] for w in wires], [final[w] for w in wires]

    def program(self, best: _TourCandidate) -> EvolutionProgram:
        """Returns the program of the judge's choice."""
        tour, (native, error_bound) = best.tour, best.native
        factors = tuple(
            tuple((self._terms[k][0], self._weights[k] * abs(f)) for k, _, f in gate.parts)
            for gate in tour.gates
            if isinstance(gate, Exponential)
        )
        final_order = tour.order if best.laps[-1].is_backwards else tour.final_order
        placement = best.route.circuit.placement
        assert placement is not None
        return EvolutionProgram(
            formula=Formula(self._hamiltonian.qubits, factors, tuple(best.laps), self._time),
            mode_order=final_order if tour.is_fermionic else None,
            circuit=self._pipeline.emit(native),
            device=self._pipeline.target.device,
            strategy=best.source.router,
            initial_mapping=placement.initial,
            final_mapping=placement.final,
            error_bound=error_bound,
        )._compiled_as(native, self._pipeline)
