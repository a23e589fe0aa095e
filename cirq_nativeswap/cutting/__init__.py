"""Virtual two-qubit gates: expectation values from signed sums of circuits with fewer SWAPs."""

from cirq_nativeswap.cutting.estimation import Estimate, estimate
from cirq_nativeswap.cutting.planning import CutPlan, plan_cuts

__all__ = ["CutPlan", "Estimate", "estimate", "plan_cuts"]
