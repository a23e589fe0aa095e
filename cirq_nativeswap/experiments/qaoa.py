"""Sweeping the angles of a QAOA program."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED, run_circuits
from cirq_nativeswap.qaoa.problem import as_angles
from cirq_nativeswap.qaoa.program import QAOAProgram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_POINTS = 100_000


@dataclasses.dataclass(frozen=True, eq=False)
class Landscape:
    """The sampled energy of a QAOA program on a grid of angles.

    Attributes:
        gammas: The γ of each row, with a column for each layer.
        betas: The β of each column of the grid, likewise.
        energies: `energies[i, j]` is the mean energy at `gammas[i]` and `betas[j]`.
        stderr: The standard error of each mean.
    """

    gammas: np.ndarray
    betas: np.ndarray
    energies: np.ndarray
    stderr: np.ndarray

    def best(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Returns the gammas and the betas of the point with the least energy."""
        i, j = np.unravel_index(self.energies.argmin(), self.energies.shape)
        return tuple(self.gammas[i].tolist()), tuple(self.betas[j].tolist())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the energy and marks its least. With several layers the axes count the points."""
        import matplotlib.pyplot as plt

        ax = ax or plt.subplots()[1]
        single = self.gammas.shape[1] == 1
        x, y = (a[:, 0] if single else np.arange(len(a)) for a in (self.gammas, self.betas))
        rows, columns = np.argsort(x), np.argsort(y)
        values = self.energies[np.ix_(rows, columns)].T
        mesh = ax.pcolormesh(x[rows], y[columns], values, shading="nearest")
        ax.figure.colorbar(mesh, ax=ax, label="mean energy")
        i, j = np.unravel_index(self.energies.argmin(), self.energies.shape)
        ax.plot(x[i], y[j], "w*", markersize=12)
        ax.set(xlabel="γ" if single else "γ, point", ylabel="β" if single else "β, point")
        return ax


def _axis(name: str, points: Any) -> np.ndarray:
    if isinstance(points, str) or not isinstance(points, Iterable):
        raise TypeError(f"{name} must be a sequence of angles to try. Got {points!r}.")
    rows = [as_angles(point, point)[0] for point in itertools.islice(points, MAX_POINTS + 1)]
    whole_number(f"The number of {name}", len(rows), 1, MAX_POINTS)
    for row in rows:
        if len(row) != len(rows[0]) or cirq.is_parameterized(row):
            raise ValueError(
                f"Each point of {name} needs a number for each of {len(rows[0])} layers. Got {row}."
            )
    return np.array(rows)


def _circuit_at(program: QAOAProgram, angles: tuple[np.ndarray, np.ndarray]) -> cirq.Circuit:
    return program.with_angles(*angles).circuit


def sweep_angles(
    program: QAOAProgram,
    sampler: cirq.Sampler,
    gammas: Any,
    betas: Any,
    *,
    repetitions: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
) -> Landscape:
    """Samples a program's mean energy at every combination of γ and β.

    Each point is compiled for its own angles, on the program's placement and route. A simulator
    runs each point with a seed of its own, so the result does not depend on the executor.

    Args:
        program: From `compile_qaoa`. Its own angles do not matter.
        sampler: What runs the circuits.
        gammas: The values of γ to try: numbers, or for several layers one row of angles each.
        betas: The values of β to try, likewise.
        repetitions: The shots at each point.
        seed: Mixed into the simulator's seed for each point.
        executor: Spreads compiling and sampling over its workers.

    >>> import networkx as nx
    >>> from cirq_nativeswap import AQTDevice
    >>> from cirq_nativeswap.qaoa.compiling import compile_qaoa
    >>> program = compile_qaoa(nx.cycle_graph(4), AQTDevice.line(4), [0.1], [0.1])
    >>> sweep_angles(program, cirq.Simulator(seed=0), [0.1, 0.4], [-0.4, 0.4]).best()
    ((0.4,), (-0.4,))
    """
    if not isinstance(program, QAOAProgram):
        raise TypeError(f"program must come from compile_qaoa. Got {type(program).__name__}.")
    if not isinstance(sampler, cirq.Sampler):
        raise TypeError(f"sampler must be a cirq.Sampler. Got {type(sampler).__name__}.")
    repetitions = whole_number("repetitions", repetitions, 2, MAX_REPETITIONS)
    seed = whole_number("seed", seed, 0, MAX_SEED)
    rows, columns = _axis("gammas", gammas), _axis("betas", betas)
    count = whole_number("The number of points", len(rows) * len(columns), 1, MAX_POINTS)
    # The way of decoding depends on the number of layers, and not on the angles.
    decoder = program.with_angles(rows[0], columns[0])
    points = itertools.product(rows, columns)
    circuits = map_jobs(functools.partial(_circuit_at, decoder), points, executor, "Compiling")
    results = run_circuits(
        sampler, circuits, [repetitions] * count, seed=seed, executor=executor, description="Sweep"
    )
    samples = (decoder.energies(result) for (result,) in results)
    means, spreads = np.array([(shots.mean(), shots.std(ddof=1)) for shots in samples]).T
    shape = len(rows), len(columns)
    return Landscape(rows, columns, means.reshape(shape), spreads.reshape(shape) / repetitions**0.5)
