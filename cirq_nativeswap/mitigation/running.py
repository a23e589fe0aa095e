"""Running circuits under twirled readout, together with the circuits that calibrate it."""

import functools
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor

import cirq
import numpy as np
import sympy

from cirq_nativeswap._checks import real_number
from cirq_nativeswap._sampler_protocol import (
    Request,
    Results,
    as_sweep,
    traits_of,
    with_readout_twirled,
)
from cirq_nativeswap._sampling import MAX_SEED, run_requests
from cirq_nativeswap.averaging.members import Averaging, Members
from cirq_nativeswap.averaging.readout_flips import LARGEST_SET, twirled_keys
from cirq_nativeswap.averaging.running import (
    AveragedRun,
    checked_results,
    run_averaged,
    takes_tables,
)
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


def checked_sweep(circuit: cirq.AbstractCircuit, params: cirq.Sweepable) -> cirq.Sweep:
    """Returns a user's `params` as a sweep, if each point gives every symbol a number."""
    sweep, symbols = as_sweep(params), cirq.parameter_names(circuit)
    for point in sweep:
        for name, value in point.param_dict.items():
            number = float(value) if isinstance(value, sympy.Number) else value
            real_number(f"The value of {name}", number)
        if missing := sorted(symbols - set(map(str, point.param_dict))):
            raise ValueError(
                f"params must give each symbol of the program a value. It lacks {missing}."
            )
    return sweep


def run_plain(
    sampler: cirq.Sampler,
    requests: Sequence[Request],
    seed: int,
    executor: Executor | None,
) -> Results:
    """Returns the results of each request, with exactly the shots asked for."""
    batch = run_requests(
        sampler, requests, seed=seed, executor=executor, description="Running circuits"
    )
    return checked_results(requests, batch)


def run_calibrated(
    sampler: cirq.Sampler,
    gateset: NativeGateset,
    requests: Sequence[Request],
    registers: Iterable[Sequence[cirq.Qid]],
    repetitions: int,
    seed: int,
    executor: Executor | None,
) -> tuple[Results, list[np.ndarray]]:
    """Runs native circuits and their calibrations in one batch, with the readout twirled.

    Args:
        sampler: What runs them. An `AveragingSampler` puts the flips into its own members.
        gateset: The gateset to which the circuits are native.
        requests: The circuits, each with its sweep and shots.
        registers: The sets of qubits that are measured together, and need a calibration each.
        repetitions: The shots of each calibration, unless that is too few.
        seed: Seeds the flips.
        executor: Spreads the work.

    Returns:
        The results of each request, and the bits that each register gives in |0…0⟩, with a row for
        each shot. All flips are undone.
    """
    shots = max(repetitions, _LEAST_CALIBRATION_SHOTS)
    idle = [cirq.Circuit(cirq.measure(*qubits, key=_CALIBRATION_KEY)) for qubits in registers]
    batch = [*requests, *(Request(circuit, cirq.UnitSweep, shots) for circuit in idle)]
    points = sum(len(request.sweep) for request in requests)
    patterns = [_patterns(request.circuit, max(points, 1)) for request in requests]
    patterns += [_patterns(circuit, 1) for circuit in idle]
    traits, run = traits_of(sampler), functools.partial(_flipped, gateset, patterns, seed, executor)
    if traits.averages:
        results = run_plain(with_readout_twirled(sampler, max(patterns)), batch, seed, executor)
    elif traits.folder is not None:  # It must keep the bits as they are once the flips are undone.
        results = traits.folder.answer(sampler, batch, run, "readout twirled")
    else:
        results = run(sampler, batch)
    calibrations = [result.records[_CALIBRATION_KEY][:, 0] for [result] in results[len(requests) :]]
    return results[: len(requests)], calibrations


def _flipped(
    gateset: NativeGateset,
    patterns: Sequence[int],
    seed: int,
    executor: Executor | None,
    sampler: cirq.Sampler,
    batch: Sequence[Request],
) -> Results:
    """Runs each request with so many patterns of readout flips and no frames, and undoes them."""
    device = gateset._target.device
    flipping = functools.partial(
        Averaging,
        Pipeline(gateset._target),
        Finishing(device),
        twirl_readout=True,
        as_tables=takes_tables(sampler, device),
    )
    seeds = np.random.default_rng(seed).integers(MAX_SEED, size=len(batch), dtype=np.uint64)
    runs = [
        AveragedRun(Members(flipping(count, drawn).for_shots(shots), circuit), sweep, shots)
        for (circuit, sweep, shots), count, drawn in zip(batch, patterns, seeds.tolist())
    ]
    return run_averaged(sampler, runs, seed, executor)


def _patterns(circuit: cirq.AbstractCircuit, circuits: int) -> int:
    """Returns the number of flip patterns: the power of two that balances each pair of bits."""
    bits = sum(map(len, twirled_keys(circuit.all_operations()).values()))
    wanted = 2 ** (bits if bits <= _FEW_BITS else bits.bit_length())
    affordable = 2 ** max(1, (_MOST_CIRCUITS // circuits).bit_length() - 1)
    return min(wanted, affordable, LARGEST_SET)
