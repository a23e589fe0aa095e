"""From a problem to its answer."""

import contextlib
import dataclasses
import functools
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._options import Options
from cirq_nativeswap._sampler_protocol import traits_of
from cirq_nativeswap.averaging.sampler import AveragingSampler
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.qaoa.angles.choosing import QAOAAngles, qaoa_angles
from cirq_nativeswap.qaoa.cardinalities import Cardinalities
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from cirq_nativeswap.qaoa.encoding import NODE_KEY
from cirq_nativeswap.qaoa.improvement import locally_improved
from cirq_nativeswap.qaoa.problem import MAX_LAYERS, Problem, as_angles, as_problem
from cirq_nativeswap.qaoa.program import QAOAProgram
from cirq_nativeswap.qaoa.solution import QAOASolution, Samples, best_bits
from cirq_nativeswap.qaoa.tuning import TuningStep, fewest_tuning_shots, tuning_steps, winner
from cirq_nativeswap.qaoa.zz_warning import zz_warning_only_if

#: All samples are kept, so shots times nodes is limited.
MAX_BITS = 100_000_000
#: The equivalent circuits of a run, unless the user says otherwise.
_AVERAGE = 20
#: So many random assignments give the energy of an average guess.
_GUESSES = 1000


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
    keep_constraints: bool = False,
    callback: Callable[[TuningStep], object] | None = None,
    objective: str = "fidelity",
    effort: float = 1.0,
    seed: int = 0,
    tolerance: float = 0.0,
    initial_mapping: Mapping[Hashable, cirq.Qid] | None = None,
    context: cirq.TransformerContext | None = None,
    **options: Any,
) -> QAOASolution:
    """Runs QAOA and returns the best assignment, beside what random guessing gives.

    1. `qaoa_angles` chooses the angles.
    2. `compile_qaoa` places and routes the problem, once.
    3. With `tuning_repetitions`, COBYLA tunes the angles on the sampler.
    4. The shots are spread over equivalent circuits, and decoded.
    5. As many uniform random bitstrings are drawn as shots were taken, tuning included. They obey
       the constraints that the ansatz keeps.
    6. With `improve`, local search improves both.

    On a `ResumableSampler`, the same call made again after a crash pays for no shot twice.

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
        improve: Whether to flip bits of each sample, singly or in pairs that share a constraint,
            for as long as that brings it closer to the constraints or gives a better value.
        keep_constraints: Whether to keep one-hot and cardinality constraints by an XY mixer and a
            feasible initial state, in place of their penalties.
        callback: Is called with each step of tuning as soon as that has run. The solution's
            `history` has them all.
        objective: As for `compile_qaoa`.
        effort: As for `compile_qaoa`.
        seed: Seeds every choice here. The sampler has its own seed.
        tolerance: As for `compile_qaoa`.
        initial_mapping: As for `compile_qaoa`.
        context: As for `compile_qaoa`.
        **options: Go to `compile_qaoa`: `strategy`, `gateset`, `mixer` and `initial_state`.

    >>> import networkx as nx
    >>> from cirq_nativeswap import AQTDevice, maxcut_problem
    >>> problem = maxcut_problem(nx.cycle_graph(5))
    >>> solve_qaoa(problem, AQTDevice.line(5), cirq.Simulator(seed=0))
    <QAOASolution: cut 4, of 1,000 shots>
    """
    _check_options(options)
    shared: dict[str, Any] = {"objective": objective, "effort": effort, "seed": seed}
    shared |= {"tolerance": tolerance, "initial_mapping": initial_mapping, "context": context}
    problem, seed = as_problem(problem), Options.checked(**shared).seed
    spins = len(problem.nodes)
    if spins > (qubits := len(chip_of(device).qubits)):
        slack = f" ({problem.meaning.slack} are slack bits)" if problem.meaning.slack else ""
        raise ValueError(
            f"The problem has {spins:,} nodes{slack}, but the device has only {qubits:,} qubits."
        )
    kept = _kept(problem, options) if keep_constraints else Cardinalities(problem)
    played, options = kept.played(), options | kept.ansatz()
    sampler = _averaging(sampler, device, average, seed, options.get("gateset"), context)
    given = None if angles is None else _given_angles(angles, layers)
    layers = len(given.gammas) if given else 1 if layers is None else layers
    layers = whole_number("layers", layers, 1, MAX_LAYERS)
    repetitions = whole_number("repetitions", repetitions, 1, MAX_BITS // spins)
    budget = _checked_budget(tuning_repetitions, cvar, layers, MAX_BITS // spins)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one step. Got {callback!r}.")

    chosen = given or _starting_angles(played, layers, seed, options, will_be_tuned=budget > 0)
    traits = traits_of(sampler)
    with zz_warning_only_if(traits.static_zz and not traits.suppresses_errors):
        program = compile_qaoa(played, device, chosen.gammas, chosen.betas, **shared, **options)
    if program.error_bound:
        chosen = dataclasses.replace(chosen, exact=False)

    history: tuple[TuningStep, ...] = ()
    if budget:
        run = functools.partial(_energies, program, sampler, kept)
        history = tuning_steps(run, np.array(list(chosen)), budget, cvar, callback)
        step = winner(history)
        chosen = QAOAAngles(step.gammas, step.betas, f"tuned on the sampler, from {chosen.method}")
        program = program.with_angles(*chosen)

    try:
        result = sampler.run(program.circuit, repetitions=repetitions)
    except BaseException as error:
        if history:
            error.add_note(f"Tuning had finished. To skip it, pass angles={tuple(chosen)}.")
        raise
    sampled = program.decode(result).measurements[NODE_KEY].astype(np.int8)
    shots = repetitions + sum(step.repetitions for step in history)
    guessed = kept.random_bits(shots, np.random.default_rng([seed, 1]))
    if improve:
        sampled, guessed = locally_improved(problem, sampled), locally_improved(problem, guessed)

    samples = Samples(problem, sampled)
    best = best_bits(samples)
    return QAOASolution(
        bits=problem._answer(best),
        energy=float(problem.energies(best)),
        value=float(problem.values(best)),
        feasible=bool(problem.feasible(best)),
        samples=samples,
        random=Samples(problem, guessed),
        improved=bool(improve),
        angles=chosen,
        program=program,
        history=history,
        kept_constraints=len(kept.groups),
    )


def _kept(problem: Problem, options: Mapping[str, Any]) -> Cardinalities:
    for name in ("mixer", "initial_state"):
        if options.get(name) is not None:
            raise ValueError(f"keep_constraints chooses the {name}. Leave out one of the two.")
    kept = Cardinalities.of(problem)
    if not kept.groups:
        raise ValueError(
            "Only a constraint that fixes how many of some bits are 1 can be kept, as x + y = 1 "
            f"does. This problem has none among its {len(problem.meaning.constraints):,}."
        )
    return kept


def _starting_angles(
    problem: Problem, layers: int, seed: int, options: dict[str, Any], will_be_tuned: bool
) -> QAOAAngles:
    """Tuning can start from the X mixer's angles if the user's own ansatz is out of reach."""
    ansatz = {name: options[name] for name in ("mixer", "initial_state") if name in options}
    with contextlib.suppress(ValueError) if ansatz and will_be_tuned else contextlib.nullcontext():
        return qaoa_angles(problem, layers, seed=seed, **ansatz)
    return dataclasses.replace(qaoa_angles(problem, layers, seed=seed), method="the X mixer's")


def _energies(
    program: QAOAProgram,
    sampler: cirq.Sampler,
    kept: Cardinalities,
    trials: Sequence[np.ndarray],
    shots: int,
) -> list[np.ndarray]:
    """Runs each set of angles, all in one batch, and returns the energy of every shot.

    A shot in which noise broke a kept constraint counts as an average guess. Its penalty would
    drown the signal, and without one it might seem the best.
    """
    programs = [program.with_angles(*angles) for angles in trials]
    batch = sampler.run_batch([each.circuit for each in programs], repetitions=shots)
    if not kept.groups:
        return [each.energies(result) for each, [result] in zip(programs, batch)]
    energies = kept.problem.energies
    guess = energies(kept.random_bits(_GUESSES, np.random.default_rng(0))).mean()
    decoded = (
        each.decode(result).measurements[NODE_KEY] for each, [result] in zip(programs, batch)
    )
    return [np.where(kept.hold(bits), energies(bits), guess) for bits in decoded]


def _check_options(options: dict[str, Any]) -> None:
    parameters = inspect.signature(compile_qaoa).parameters.values()
    known = [option.name for option in parameters if option.kind is option.KEYWORD_ONLY]
    for name in sorted(options.keys() - set(known)):
        hints = {"shots": "repetitions", "gammas": "angles", "betas": "angles", "p": "layers"}
        hint = f" Use {hints[name]}." if name in hints else ""
        raise TypeError(f"Neither solve_qaoa nor compile_qaoa has the option {name!r}.{hint}")


def _averaging(
    sampler: cirq.Sampler,
    device: NativeDevice,
    count: int | None,
    seed: int,
    gateset: Any,
    context: Any,
) -> cirq.Sampler:
    """Even one circuit goes through an `AveragingSampler`, which also finishes it for the chip."""
    traits = traits_of(sampler)
    if traits.averages:
        if count is not None:
            raise ValueError(f"This sampler already averages. Leave out average={count!r}.")
        return sampler
    if count is None:
        count = 1 if traits.noiseless else _AVERAGE
    return AveragingSampler(sampler, device, count, seed, gateset=gateset, context=context)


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
