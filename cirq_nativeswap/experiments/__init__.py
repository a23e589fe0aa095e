"""Benchmarking protocols and the comparisons of the papers."""

from cirq_nativeswap.experiments.coherence_limits import coherence_limit, success_gain
from cirq_nativeswap.experiments.cycle_benchmarking import cycle_benchmark
from cirq_nativeswap.experiments.distance import total_variation_distance
from cirq_nativeswap.experiments.gokhale import swap_table
from cirq_nativeswap.experiments.phase_calibration import calibrate_phases
from cirq_nativeswap.experiments.qaoa import sweep_angles
from cirq_nativeswap.experiments.qaoa_cycles import cycle_table
from cirq_nativeswap.experiments.randomized_benchmarking import compare_gates, interleaved_rb
from cirq_nativeswap.experiments.tomography import process_fidelity

__all__ = [
    "calibrate_phases",
    "coherence_limit",
    "compare_gates",
    "cycle_benchmark",
    "cycle_table",
    "interleaved_rb",
    "process_fidelity",
    "success_gain",
    "swap_table",
    "sweep_angles",
    "total_variation_distance",
]
