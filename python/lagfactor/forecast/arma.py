"""The paper's recipe: an ARMA model for each factor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from .. import _core
from ..data.panel import Array
from .dynamics import ERROR_ORIGINS, factor_model_errors


@dataclass
class ArmaDynamics:
    """x_t = sum_i ar[i] x_{t-1-i} + e_t + sum_j ma[j] e_{t-1-j} for each factor x = z @ loadings."""

    loadings: Array
    ar: list[Array]
    ma: list[Array]
    converged: bool

    @property
    def orders(self) -> list[tuple[int, int]]:
        """Return each factor's (p, q)."""
        return [(len(ar), len(ma)) for ar, ma in zip(self.ar, self.ma, strict=True)]

    @property
    def n_parameters(self) -> float:
        """Return the coefficients of an average factor."""
        return sum(p + q for p, q in self.orders) / max(1, len(self.ar))

    def forecast(self, z: Array, factors: Array, steps: int) -> Array:
        """Return the next rows of z, by the exact Kalman filter."""
        paths = np.empty((steps, len(self.ar)))
        for j, factor in enumerate(factors.T):
            paths[:, j] = _core.arma_forecast(factor, self.ar[j], self.ma[j], steps)[0]
        return paths @ self.loadings.T

    def errors(self, z: Array, factors: Array) -> Iterator[Array]:
        """Yield the errors inside z, horizon by horizon."""
        innovations, weights = np.array(factors), np.empty((ERROR_ORIGINS, len(self.ar)))
        for j, (ar, ma) in enumerate(zip(self.ar, self.ma, strict=True)):
            ar_side, ma_side = np.append(1, -ar), np.append(1, ma)
            innovations[:, j] = lfilter(ar_side, ma_side, innovations[:, j])
            weights[:, j] = lfilter(ma_side, ar_side, np.eye(1, ERROR_ORIGINS)[0])
        start = max((p for p, _ in self.orders), default=0)
        return factor_model_errors(z, self.loadings, innovations[start:], map(np.diag, weights))


def fit_armas(
    panels: Sequence[tuple[Array, Array]], max_order: int, criterion: str, search: str, threads: int
) -> list[ArmaDynamics]:
    """Fit every factor of every (z, loadings) in one call, so that the core shares them among its threads."""
    factors = [factor for z, loadings in panels for factor in (z @ loadings).T]
    fits = iter(_core.select_armas(factors, max_order, criterion == "bic", search == "stepwise", threads))
    results = []
    for _, loadings in panels:
        own = [next(fits) for _ in range(loadings.shape[1])]
        results.append(
            ArmaDynamics(
                loadings, [fit.ar for fit in own], [fit.ma for fit in own], all(fit.converged for fit in own)
            )
        )
    return results
