"""Running circuits under twirled readout, together with the circuits that calibrate it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_nativeswap._sampler_protocol import Request, traits_of, with_readout_twirled
from cirq_nativeswap._sampling import MAX_SEED, run_requests
from cirq_nativeswap.averaging.members import Averaging, Members
from cirq_nativeswap.averaging.readout_flips import LARGEST_SET, twirled_keys
from cirq_nativeswap.averaging.running import Run, checked_results, run_averaged, takes_tables
from cirq_nativeswap.compiler.gatesets import NativeGateset
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.finishing.stage import Finishing

#: A calibration gets the repetitions of the run that it serves, but enough to see errors of 1%.
_LEAST_CALIBRATION_SHOTS = 1_000
#: Up to this many bits take every pattern of flips.
_FEW_BITS = 3
#: With many circuits, each takes fewer patterns, so that about this many run in all. What that
#: leaves unbalanced has a random sign in each circuit.
_MOST_CIRCUITS = 2_000
_CALIBRATION_KEY = "calibration"


def is_mitigated(sampler: cirq.Sampler, mitigate_readout: bool | None) -> bool:
    """Returns whether to mitigate. None leaves it to the sampler's `suppress_errors`."""
    traits = traits_of(sampler)
    if mitigate_readout is None:
        return traits.suppresses_errors
    if not isinstance(mitigate_readout, bool):
        raise TypeError(f"mitigate_readout must be True, False or None. Got {mitigate_readout!r}.")
    return mitigate_readout


def run_plain(
    sampler: cirq.Sampler,
    circuits: Sequence[cirq.Circuit],
    counts: Sequence[int],
    seed: int,
    executor: Executor | None,
) -> list[cirq.Result]:
    """Returns the result of each circuit, with exactly the shots asked for."""
    requests = [Request(c, cirq.UnitSweep, int(count)) for c, count in zip(circuits, counts)]
    batch = run_requests(
        sampler, requests, seed=seed, executor=executor, description="Running circuits"
    )
    return [result for [result] in checked_results(requests, batch)]


def run_calibrated(
    sampler: cirq.Sampler,
    gateset: NativeGateset,
    circuits: Sequence[cirq.Circuit],
    counts: Sequence[int],
    registers: Iterable[Sequence[cirq.Qid]],
    repetitions: int,
    seed: int,
    executor: Executor | None,
) -> tuple[list[cirq.Result], list[np.ndarray]]:
    """Runs native circuits and their calibrations in one batch, with the readout twirled.

    Args:
        sampler: What runs them. An `AveragingSampler` puts the flips into its own members.
        gateset: The gateset to which the circuits are native.
        circuits: The circuits.
        counts: The shots of each.
        registers: The sets of qubits that are measured together, and need a calibration each.
        repetitions: The shots of each calibration, unless that is too few.
        seed: Seeds the flips.
        executor: Spreads the work.

    Returns:
        The result of each circuit, and the bits that each register gives in |0…0⟩, with a row for
        each shot. All flips are undone.
    """
    idle = [cirq.Circuit(cirq.measure(*qubits, key=_CALIBRATION_KEY)) for qubits in registers]
    programs = [*circuits, *idle]
    shots = [*counts, *[max(repetitions, _LEAST_CALIBRATION_SHOTS)] * len(idle)]
    patterns = [_patterns(circuit, len(circuits)) for circuit in circuits]
    patterns += [_patterns(circuit, 1) for circuit in idle]
    if traits_of(sampler).averages:
        twirling = with_readout_twirled(sampler, max(patterns))
        results = run_plain(twirling, programs, shots, seed, executor)
    else:
        pipeline, device = Pipeline(gateset._target), gateset._target.device
        finishing, as_tables = Finishing(device), takes_tables(sampler, device)
        seeds = np.random.default_rng(seed).integers(MAX_SEED, size=len(shots), dtype=np.uint64)
        runs = []
        for circuit, count, flips, drawn in zip(programs, shots, patterns, seeds.tolist()):
            flipping = Averaging(pipeline, finishing, flips, drawn, None, True, as_tables)
            runs.append(Run(Members(flipping.for_shots(count), circuit), cirq.UnitSweep, count))
        results = [result for [result] in run_averaged(sampler, runs, seed, executor)]
    calibrations = [result.records[_CALIBRATION_KEY][:, 0] for result in results[len(circuits) :]]
    return results[: len(circuits)], calibrations


def _patterns(circuit: cirq.Circuit, circuits: int) -> int:
    """Returns the number of flip patterns: the power of two that balances each pair of bits."""
    bits = sum(map(len, twirled_keys(circuit.all_operations()).values()))
    wanted = 2 ** (bits if bits <= _FEW_BITS else bits.bit_length())
    affordable = 2 ** max(1, (_MOST_CIRCUITS // circuits).bit_length() - 1)
    return min(wanted, affordable, LARGEST_SET)
