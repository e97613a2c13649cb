"""The rules for the rank of a tensor's mode. See docs/tensors.md."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..data.panel import Array
from .mode_steps import ModeSolver, Spectrum
from .selection import best_rank, eigenvalue_ratios

CRITERIA = ("ic", "er")
_ROUND_OFF = 1e-14  # of the first eigenvalue
_SETTLED = 1e-4  # a change in the relative length of the residuals


def floored_ratios(solver: ModeSolver, mode: int, terms: list[Array]) -> Array:
    """Return the eigenvalue ratios of the rule "ratio"."""
    spectrum = np.sum(
        [(1 - k / solver.n) * np.linalg.eigvalsh(m)[::-1] for k, m in zip(solver.lags, terms, strict=True)],
        axis=0,
    )
    usable, chance = _chance_level(solver, mode)
    # Below what chance gives, eigenvalues fall off as steeply as they like, and a ratio of two means nothing.
    return eigenvalue_ratios(np.maximum(spectrum[:usable], chance / 2), _ROUND_OFF * spectrum[0])


def _chance_level(solver: ModeSolver, mode: int) -> tuple[int, float]:
    """Return how many eigenvalues the shapes allow, and their mean for white noise of typical variance."""
    n, lags, q = solver.n, solver.lags, solver.qs[mode]
    covariance = solver.series.gram(mode) / n
    size = len(covariance)
    count = solver.series.cells() // size
    usable = min(int(np.count_nonzero(covariance.diagonal())), (n - lags[-1]) * count)
    variances = np.linalg.eigvalsh(covariance)[::-1]
    typical = max(variances[usable // 2], 0.0)
    # Each entry of a lagged product has the variance of its two sides over n. This sums the earlier side's.
    earlier = {"wauto": count * min(q, size), "topup": variances.sum(), "tipup": typical * size / count}
    if solver.method == "wauto":
        usable = min(usable, count * count * q)
    return usable, len(lags) * typical * earlier[solver.method] / n


@dataclass(frozen=True)
class Criterion:
    """The information criterion or the eigenvalue ratio of Han, Chen and Zhang, as tensorTS has them."""

    rule: str
    penalty: int
    n: int
    n_lags: int
    sizes: tuple[int, ...]
    mode: int
    unit: float  # the eigenvalues are the user's, times its fourth power

    def ratios(self, values: Array) -> Array:
        """Return the ratios over the search range, a third of the mode."""
        offset = self._in_units(self._offsets()) if self.rule == "er" else 0.0
        return eigenvalue_ratios(values[: self._most + 1], offset + _ROUND_OFF * values[0])

    def rank(self, values: Array) -> int:
        """Choose from a mode's eigenvalues, largest first."""
        if self.rule == "er":
            return best_rank(self.ratios(values))
        # The sum of the eigenvalues left out, plus a price for each kept, is least if all above it are kept.
        price = max(self._in_units(self._prices()), _ROUND_OFF * values[0])
        return max(1, int(np.count_nonzero(values[: self._most] > price)))

    @property
    def _most(self) -> int:
        return math.ceil(self.sizes[self.mode] / 3)

    def _prices(self) -> list[float]:
        n, d = self.n, math.prod(self.sizes)
        balanced, shorter = math.log(d * n / (d + n)), math.log(min(d, n))
        logs = [balanced, shorter, balanced, shorter, math.log(min(self.sizes[self.mode], n))]
        rates = [1 / n] * 2 + [1 / n + 1 / d] * 3
        return [self.n_lags * d * d * rate * log for rate, log in zip(rates, logs, strict=True)]

    def _offsets(self) -> list[float]:
        d, own = math.prod(self.sizes), self.sizes[self.mode]
        rest = d / own
        return [
            (d / self.n) ** 2 * share for share in (0, 1, own**-2, own**-2 + rest**-2, 1 / own + 1 / rest)
        ]

    def _in_units(self, choices: list[float]) -> float:
        return choices[self.penalty - 1] * min(self.unit, 1e60) ** 4


def iterated_ranks(
    solver: ModeSolver,
    spectra: Sequence[Spectrum],
    first: list[int],
    criteria: Mapping[int, Criterion],
    max_iter: int,
) -> tuple[list[list[int]], bool]:
    """Choose again with the other modes projected. Returns the ranks of each pass, and whether they settled.

    As in tensorTS, the projections start at rank 1, the next have one more than the first choice, and the
    answer is the choice that the last pass was given.
    """
    loadings = [
        each.vectors[:, : 1 if mode in criteria else first[mode]] for mode, each in enumerate(spectra)
    ]
    ranks = [min(first[mode] + (mode in criteria), len(each.values)) for mode, each in enumerate(spectra)]
    path, left = [first], _left(solver.series.energy(loadings), solver.energy)
    for _pass in range(max_iter - 1):
        loadings, values, held, _ = solver.sweep(loadings, ranks)
        before, left = left, _left(held, solver.energy)
        if abs(left - before) <= _SETTLED:
            return path, True
        ranks = [
            criteria[mode].rank(values[mode]) if mode in criteria else rank for mode, rank in enumerate(first)
        ]
        path.append(ranks)
    return path[:-1] or path, False


def _left(held: float, total: float) -> float:
    return math.sqrt(max(1 - held / total, 0))
