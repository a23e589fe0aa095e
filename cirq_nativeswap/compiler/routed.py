"""From a circuit on the user's qubits to the best route for it, and on to native gates."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from cirq_nativeswap.compiler.judge import Candidate, best_of
from cirq_nativeswap.compiler.pipeline import SIMPLIFYING, Pipeline, run_passes
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.cost import Cost
from cirq_nativeswap.routing.prices import Outline, outline_of
from cirq_nativeswap.routing.routers import RouteSource, routes
from cirq_nativeswap.routing.work import RoutedCircuit, UnplacedCircuit, start_sites
from cirq_nativeswap.synthesis.approximation import Approximation, round_blocks

#: Given a routed circuit, returns the user's as it is written, if that is native where it starts.
AsWritten = Callable[[BlockCircuit], BlockCircuit | None]


@dataclasses.dataclass(frozen=True, eq=False)
class CircuitCandidate(Candidate):
    """A routed circuit, which is compiled only when it is asked for `native`."""

    source: RouteSource
    route: RoutedCircuit
    pipeline: Pipeline
    as_written: AsWritten | None = None

    @functools.cached_property
    def outline(self) -> Outline:
        return outline_of(self.route.circuit, self.pipeline.target)

    @functools.cached_property
    def native(self) -> Approximation:
        """The scheduled circuit, and how much of the tolerance it has used."""
        routed = self.route.circuit
        rival = self.as_written(routed) if self.as_written else None
        return self.pipeline.within_tolerance(Approximation(*self.route), rival)

    def exact_cost(self) -> Cost:
        return self.pipeline.target.cost(self.native.circuit)


def unplaced_work(
    read: BlockCircuit, pipeline: Pipeline, has_cuts: bool = False
) -> UnplacedCircuit:
    """Returns a circuit as the routers take it."""
    target, options = pipeline.target, pipeline.options
    start = start_sites(read.qubits, target.chip, options)
    merged = merge_blocks(read) if has_cuts else run_passes(SIMPLIFYING, read)
    merged, error_bound = round_blocks(merged, target, options.tolerance)
    return UnplacedCircuit(read, merged, error_bound, start, has_cuts)


def best_route(
    work: Any, pipeline: Pipeline, as_written: AsWritten | None = None
) -> CircuitCandidate:
    """Asks the routers, for any work of which they make a `RoutedCircuit`, and then the judge."""
    found = routes(work, pipeline.target, pipeline.options)
    candidates = (CircuitCandidate(source, route, pipeline, as_written) for source, route in found)
    return best_of(candidates, pipeline.target)
