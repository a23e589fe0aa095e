"""Pictures."""

from cirq_nativeswap.plots.placement_plot import placement
from cirq_nativeswap.plots.pulse_plot import pulses
from cirq_nativeswap.plots.solution_plot import distributions, tuning
from cirq_nativeswap.plots.timeline_plot import timeline
from cirq_nativeswap.plots.weyl_plot import weyl_chamber

__all__ = ["distributions", "placement", "pulses", "timeline", "tuning", "weyl_chamber"]
