"""The mean energy of a QAOA program on a sampler, with its error bar."""

from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_nativeswap.mitigation.parities import Calibration, Estimate, Shots
from cirq_nativeswap.mitigation.programs import ProgramRun, run_program
from cirq_nativeswap.qaoa.encoding import NODE_KEY
from cirq_nativeswap.qaoa.program import QAOAProgram
from cirq_nativeswap.routing.networks.readout import ReadoutMap


def estimate_energy(
    program: QAOAProgram,
    sampler: cirq.Sampler,
    repetitions: int = 10_000,
    seed: int = 0,
    *,
    mitigate_readout: bool | None = None,
    executor: Executor | None = None,
    params: cirq.ParamResolverOrSimilarType = None,
) -> Estimate:
    """Runs a QAOA program, and returns the mean of its problem's energy H.

    Args:
        program: What `compile_qaoa` returned.
        sampler: Runs the native circuits.
        repetitions: The shots. A calibration takes as many again, and at least 1,000.
        seed: Seeds the readout's twirling.
        mitigate_readout: As for `estimate`.
        executor: Spreads the circuits over its workers.
        params: The value of each symbol among its angles. An `AveragingSampler` that runs the same
            program again compiles nothing.

    >>> from cirq_nativeswap import AQTDevice, compile_qaoa, noisy_sampler, sk_problem
    >>> device = AQTDevice.line(4)
    >>> program = compile_qaoa(sk_problem(4), device, [0.3], [-0.3])
    >>> energy = estimate_energy(program, noisy_sampler(device), mitigate_readout=True)
    >>> energy.value < -1 and energy.stderr < 0.05
    True
    """
    if not isinstance(program, QAOAProgram):
        raise TypeError(f"program must be what compile_qaoa returns. Got {type(program).__name__}.")
    run = run_program(program, sampler, repetitions, seed, mitigate_readout, executor, params)
    return energy_of(program, run)


def energy_of(program: QAOAProgram, run: ProgramRun) -> Estimate:
    """Returns the mean energy, with each term divided by its own readout factor.

    In every network a term of H is a parity of measured bits, since decoding is linear. So the
    calibration's bits are decoded like any others, and then give each term's factor. The
    exception is a coupling that a tolerance dropped, if a parity network holds just one of its
    nodes. Decoding draws that term's sign at random, so its mean is 0 and it has no factor.
    """

    def decoded(result: cirq.Result) -> Shots:
        return Shots(program.decode(result).measurements[NODE_KEY], program.nodes)

    shots, calibration = decoded(run.result), None
    if run.zeros:
        calibration = Calibration(decoded(cirq.ResultDict(measurements=run.zeros)))
    energies = np.full(shots.count, float(program._problem.offset))
    coins = _flipped_by_coins(program._readout)
    for spins, weight in program._problem.terms:
        parity = tuple(program.nodes[spin] for spin in spins)
        values = weight * shots.signs(parity).astype(float)
        if calibration and not (coins[list(spins)].sum(axis=0) % 2).any():
            values /= (factor := calibration.factor(parity))
            calibration.add_slope(parity, -values.mean(keepdims=True) / factor)
        energies += values
    variance = energies.var(ddof=1) / shots.count
    variance += np.sum(calibration.variances()) if calibration else 0
    return Estimate(float(energies.mean()), float(np.sqrt(variance)))


def _flipped_by_coins(readout: ReadoutMap) -> np.ndarray:
    """Returns whether each spin (a row) flips with each random bit of decoding (a column)."""
    zeros = np.zeros((len(readout.rows), readout.spins - len(readout.rows)), np.int8)
    return readout.solve(zeros, lambda free: np.eye(free, dtype=np.int8))
