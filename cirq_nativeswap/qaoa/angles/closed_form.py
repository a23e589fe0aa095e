"""One layer of QAOA for fields and couplings, in closed form.

With `c(x) = cos 2γx`, and products over the spins k outside the term,

    ⟨Z_i⟩     = sin 2β · sin(2γ h_i) · Π c(J_ik)
    ⟨Z_i Z_j⟩ = ½ sin 4β · sin(2γ J_ij) · (F_i + F_j) - ½ sin² 2β · (F₊ - F₋)

where `F_i = c(h_i) Π c(J_ik)` and `F± = c(h_i ± h_j) Π c(J_ik ± J_jk)`. Take a field as a coupling
to one further spin. Then `F± = F_i F_j Π (1 ∓ tan 2γJ_ik · tan 2γJ_jk)`, and only the k that make a
triangle with i and j count. So a sparse problem costs time in proportion to its edges.
"""

import numpy as np
import scipy.optimize
import scipy.sparse

from cirq_nativeswap._progress import progress
from cirq_nativeswap.qaoa.problem import Problem

#: With more triangles than this, the last term is estimated from a random sample of the couplings.
_MAX_TRIANGLES = 1_000_000
#: The scan of γ has as many points as this number of terms and triangles allows, within limits.
_SCAN_BUDGET, _FEWEST_POINTS, _MOST_POINTS = 1_000_000, 24, 600
#: So many of the scan's dips are refined, for each 100 of its points.
_DIPS_PER_100 = 1
_BETAS = np.linspace(-np.pi / 2, np.pi / 2, 720, endpoint=False)


def _log_products(factors: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """Returns the complex logarithm of each group's product, which alone could overflow."""
    sizes = np.bincount(groups, np.log(np.maximum(np.abs(factors), 1e-300)), count)
    return sizes + 1j * np.pi * (np.bincount(groups, factors < 0, count) % 2)


def _in_beta(beta: np.ndarray | float) -> np.ndarray:
    return np.array([np.sin(2 * beta), np.sin(4 * beta), np.sin(2 * beta) ** 2])


class ClosedForm:
    """The mean energy after one layer. `exact` is False if the triangles are sampled."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        n = self._spins = len(problem.nodes)
        fields = [(i, n, h) for i, h in enumerate(problem.fields) if h]
        table = np.array([*problem.couplings, *fields])
        i, j = self._ends = table[:, :2].T.astype(int)
        self._weights, self._couplings = table[:, 2], len(problem.couplings)
        number = np.full((n + 1, n + 1), -1, np.int32)
        number[i, j] = number[j, i] = np.arange(len(table))
        linked = (number >= 0).astype(np.float32)
        shared = (linked @ linked)[i, j][: self._couplings].astype(int)
        edges = np.flatnonzero(shared)
        self.exact = bool(shared.sum() <= _MAX_TRIANGLES)
        self._share = 1.0
        if not self.exact:
            size = int(len(edges) * _MAX_TRIANGLES / shared.sum())
            edges, self._share = rng.choice(edges, size, replace=False), size / len(edges)
        rows = scipy.sparse.csr_array(number >= 0)
        self._base, apex = rows[i[edges]].multiply(rows[j[edges]]).nonzero()
        self._edges = edges
        self._sides = number[i[edges][self._base], apex], number[j[edges][self._base], apex]

    def _in_gamma(self, gamma: float) -> np.ndarray:
        """Returns the factors of sin 2β, sin 4β and sin² 2β in the energy."""
        w, pairs, edges = self._weights, self._couplings, self._edges
        cos, sin = np.cos(2 * gamma * w), np.sin(2 * gamma * w)
        around = _log_products(np.tile(cos, 2), self._ends.ravel(), self._spins + 1)
        log_cos = np.log(cos.astype(complex))
        log_i, log_j = around[self._ends[0]] - log_cos, around[self._ends[1]] - log_cos
        first = w * sin * np.exp(log_i).real
        second = (w * sin)[:pairs] * np.exp(log_j[:pairs]).real
        tan = sin / cos
        both, rest = tan[self._sides[0]] * tan[self._sides[1]], (log_i + log_j)[edges]
        plus, minus = (
            np.exp(rest + _log_products(1 - sign * both, self._base, len(edges))).real
            for sign in (1, -1)
        )
        triangles = w[edges] @ (plus - minus) / self._share
        return np.array([first[pairs:].sum(), (first[:pairs] + second).sum() / 2, -triangles / 2])

    def energy(self, angles: np.ndarray) -> float:
        """Returns the mean energy."""
        (gamma,), (beta,) = angles
        return float(self._in_gamma(gamma) @ _in_beta(beta))

    def best_angles(self, lowest: float, highest: float) -> np.ndarray:
        """Scans γ over a range, with the best β for each, and refines the deepest dips."""
        # Without fields β + π/2 ties with β. Only the smaller can be scaled to more layers.
        betas = _BETAS if len(self._weights) > self._couplings else _BETAS / 2
        shapes = _in_beta(betas)

        def least(gamma: float) -> float:
            return float((self._in_gamma(gamma) @ shapes).min())

        size = len(self._weights) + len(self._base)
        points = int(np.clip(_SCAN_BUDGET // size, _FEWEST_POINTS, _MOST_POINTS))
        grid = np.geomspace(lowest, highest, points)
        scan = np.array([np.inf, *map(least, progress(grid, "Choosing angles")), np.inf])
        dips = np.flatnonzero((scan[1:-1] <= scan[:-2]) & (scan[1:-1] <= scan[2:]))
        deepest = sorted(dips, key=lambda k: scan[k + 1])[: 1 + _DIPS_PER_100 * points // 100]
        step = grid[1] / grid[0]
        found = [
            scipy.optimize.minimize_scalar(least, bounds=(grid[k] / step, grid[k] * step))
            for k in sorted({dips[0], *deepest})
        ]
        # With whole weights the dips repeat. The first is the least sensitive to errors.
        floor = min(minimum.fun for minimum in found)
        gamma = next(minimum.x for minimum in found if minimum.fun <= floor + 1e-4 * abs(floor))
        factors = self._in_gamma(gamma)
        near, width = betas[(factors @ shapes).argmin()], betas[1] - betas[0]
        beta = scipy.optimize.minimize_scalar(
            lambda beta: factors @ _in_beta(beta), bounds=(near - width, near + width)
        ).x
        return np.array([[gamma], [beta]])
