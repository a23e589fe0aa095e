"""From a problem to its answer."""

import dataclasses
import inspect
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._sampler_protocol import traits_of
from cirq_nativeswap._sampling import MAX_SEED
from cirq_nativeswap.averaging.sampler import AveragingSampler
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.qaoa.angles.choosing import QAOAAngles, qaoa_angles
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from cirq_nativeswap.qaoa.encoding import NODE_KEY
from cirq_nativeswap.qaoa.improvement import locally_improved
from cirq_nativeswap.qaoa.problem import MAX_LAYERS, as_angles, as_problem
from cirq_nativeswap.qaoa.solution import QAOASolution, Samples, best_bits
from cirq_nativeswap.qaoa.tuning import fewest_tuning_shots, tuned

#: All samples are kept, so shots times nodes is limited.
MAX_BITS = 100_000_000
#: The equivalent circuits of a run, unless the user says otherwise.
_AVERAGE = 20


def solve_qaoa(
    problem: Any,
    device: NativeDevice,
    sampler: cirq.Sampler,
    layers: int | None = None,
    *,
    repetitions: int = 1000,
    angles: Any = None,
    tuning_repetitions: int = 0,
    cvar: float = 1.0,
    average: int | None = None,
    improve: bool = False,
    seed: int = 0,
    **options: Any,
) -> QAOASolution:
    """Runs QAOA and returns the best assignment, beside what random guessing gives.

    1. `qaoa_angles` chooses the angles.
    2. `compile_qaoa` places and routes the problem, once.
    3. With `tuning_repetitions`, COBYLA tunes the angles on the sampler.
    4. The shots are spread over equivalent circuits, and decoded.
    5. As many uniform random bitstrings are drawn as shots were taken, tuning included.
    6. With `improve`, local search improves both.

    Args:
        problem: As for `compile_qaoa`.
        device: The chip.
        sampler: What runs the circuits: hardware, a simulator, or `noisy_sampler(device)`.
        layers: The number of layers. By default 1, or as many as `angles` has.
        repetitions: The shots of the final run.
        angles: `(gammas, betas)` to use, or to tune from, in place of step 1.
        tuning_repetitions: The most shots that tuning may take in all.
        cvar: Tuning minimises the mean energy of this share of the shots, the lowest.
        average: The number of equivalent circuits. By default 20, or 1 on a noiseless simulator of
            Cirq's. An `AveragingSampler` is used as it is.
        improve: Whether to flip single bits of each sample for as long as that lowers its energy.
        seed: Seeds every choice here. The sampler has its own seed.
        **options: Go to `compile_qaoa`. Step 1 knows only the default `mixer` and `initial_state`.
            With others, give `angles` or `tuning_repetitions`.

    >>> import networkx as nx
    >>> from cirq_nativeswap import AQTDevice, maxcut_problem
    >>> problem = maxcut_problem(nx.cycle_graph(5))
    >>> solve_qaoa(problem, AQTDevice.line(5), cirq.Simulator(seed=0))
    <QAOASolution: cut 4, of 1,000 shots>
    """
    problem, seed = as_problem(problem), whole_number("seed", seed, 0, MAX_SEED)
    spins = len(problem.nodes)
    if spins > (qubits := len(chip_of(device).qubits)):
        slack = f" ({problem.meaning.slack} are slack bits)" if problem.meaning.slack else ""
        raise ValueError(
            f"The problem has {spins:,} nodes{slack}, but the device has only {qubits:,} qubits."
        )
    sampler = _averaging(sampler, device, average, seed, options.get("gateset"))
    given = None if angles is None else _given_angles(angles, layers)
    layers = len(given.gammas) if given else 1 if layers is None else layers
    layers = whole_number("layers", layers, 1, MAX_LAYERS)
    repetitions = whole_number("repetitions", repetitions, 1, MAX_BITS // spins)
    budget = _checked_budget(tuning_repetitions, cvar, layers, MAX_BITS // spins)
    other = _other_ansatz(options)
    if other and not given and not budget:
        raise ValueError(
            f"Angles are chosen only for the default mixer and initial state. With your own "
            f"{other[0]}, give angles=(gammas, betas), or tuning_repetitions to tune them."
        )
    _check_options(options)

    chosen = given or qaoa_angles(problem, layers, seed=seed)
    program = compile_qaoa(problem, device, chosen.gammas, chosen.betas, seed=seed, **options)
    if program.error_bound:
        chosen = dataclasses.replace(chosen, exact=False)

    tuning_shots = []

    def energies(trial: np.ndarray, shots: int) -> np.ndarray:
        tuning_shots.append(shots)
        own = program.with_angles(*trial)
        return own.energies(sampler.run(own.circuit, repetitions=shots))

    if budget:
        program = program.with_angles(*tuned(energies, np.array(list(chosen)), budget, cvar))
        origin = "the X mixer's" if other and not given else chosen.method
        gammas, betas = (tuple(map(float, own)) for own in (program.gammas, program.betas))
        chosen = QAOAAngles(gammas, betas, f"tuned on the sampler, from {origin}")

    result = sampler.run(program.circuit, repetitions=repetitions)
    sampled = program.decode(result).measurements[NODE_KEY].astype(np.int8)
    shape = repetitions + sum(tuning_shots), spins
    guessed = np.random.default_rng([seed, 1]).integers(2, size=shape, dtype=np.int8)
    if improve:
        sampled, guessed = locally_improved(problem, sampled), locally_improved(problem, guessed)

    samples = Samples(problem, sampled)
    best = best_bits(samples)
    return QAOASolution(
        bits=dict(zip(problem.nodes[: spins - problem.meaning.slack], best.tolist())),
        energy=float(problem.energies(best)),
        value=float(problem.values(best)),
        feasible=bool(problem.feasible(best)),
        samples=samples,
        random=Samples(problem, guessed),
        improved=bool(improve),
        angles=chosen,
        program=program,
    )


def _other_ansatz(options: dict[str, Any]) -> list[str]:
    """Returns the options given that change the state, so that `qaoa_angles` does not apply."""
    given = {name: options.get(name) for name in ("mixer", "initial_state")}
    if isinstance(given["mixer"], str) and given["mixer"] == "x":
        del given["mixer"]
    return [name for name, value in given.items() if value is not None]


def _check_options(options: dict[str, Any]) -> None:
    parameters = inspect.signature(compile_qaoa).parameters.values()
    known = [own.name for own in parameters if own.kind is own.KEYWORD_ONLY]
    for name in sorted(options.keys() - set(known)):
        hints = {"shots": "repetitions", "gammas": "angles", "betas": "angles", "p": "layers"}
        hint = f" Use {hints[name]}." if name in hints else ""
        raise TypeError(f"Neither solve_qaoa nor compile_qaoa has the option {name!r}.{hint}")


def _averaging(
    sampler: cirq.Sampler, device: NativeDevice, count: int | None, seed: int, gateset: Any
) -> cirq.Sampler:
    """Even one circuit goes through an `AveragingSampler`, which also finishes it for the chip."""
    traits = traits_of(sampler)
    if traits.averages:
        if count is not None:
            raise ValueError(f"This sampler already averages. Leave out average={count!r}.")
        return sampler
    if count is None:
        count = 1 if traits.noiseless else _AVERAGE
    return AveragingSampler(sampler, device, count, seed, gateset=gateset)


def _given_angles(angles: Any, layers: int | None) -> QAOAAngles:
    try:
        gammas, betas = angles
    except (TypeError, ValueError):
        raise TypeError(f"angles must be a pair, (gammas, betas). Got {angles!r}.") from None
    gammas, betas = as_angles(gammas, betas)
    if cirq.is_parameterized((gammas, betas)):
        raise ValueError(f"Angles that are run must be numbers. Got {gammas} and {betas}.")
    if layers not in (None, len(gammas)):
        raise ValueError(f"layers is {layers!r}, but the angles are for {len(gammas)}.")
    return QAOAAngles(tuple(map(float, gammas)), tuple(map(float, betas)), "given")


def _checked_budget(budget: int, cvar: float, layers: int, most: int) -> int:
    budget = whole_number("tuning_repetitions", budget, 0, most)
    if real_number("cvar", cvar, 0, 1) == 0:
        raise ValueError("cvar must be above 0. Got 0.")
    if cvar < 1 and not budget:
        raise ValueError(f"cvar={cvar} applies to tuning. Give tuning_repetitions too.")
    if 0 < budget < fewest_tuning_shots(layers):
        raise ValueError(
            f"Tuning {2 * layers} angles needs tuning_repetitions of at least "
            f"{fewest_tuning_shots(layers):,}. Got {budget:,}."
        )
    return budget
