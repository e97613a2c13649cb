"""A vector autoregression on the factors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data.panel import Array
from .dynamics import factor_model_errors, lagged


@dataclass
class VarDynamics:
    """x_t = intercept + sum_k coefficients[k] x_{t-1-k} + e_t for the factors x = z @ loadings."""

    loadings: Array
    intercept: Array
    coefficients: Array

    @property
    def order(self) -> int:
        """Return the number of lags."""
        return len(self.coefficients)

    @property
    def n_parameters(self) -> float:
        """Return the coefficients of one equation."""
        return self.order * len(self.intercept)

    def forecast(self, z: Array, factors: Array, steps: int) -> Array:
        """Return the next rows of z."""
        path = list(factors[-self.order - 1 :])
        for _ in range(steps):
            path.append(
                self.intercept + sum(matrix @ path[-1 - k] for k, matrix in enumerate(self.coefficients))
            )
        return np.array(path[-steps:]) @ self.loadings.T

    def errors(self, z: Array, factors: Array) -> Iterator[Array]:
        """Yield the errors inside z, horizon by horizon."""
        fitted = np.einsum("kij,tjk->ti", self.coefficients, lagged(factors, self.order + 1)[:, :, 1:])
        return factor_model_errors(
            z, self.loadings, factors[self.order :] - self.intercept - fitted, self._responses()
        )

    def _responses(self) -> Iterator[Array]:
        responses = [np.eye(len(self.intercept))]
        while True:
            yield responses[-1]
            terms = (
                matrix @ earlier
                for matrix, earlier in zip(self.coefficients, reversed(responses), strict=False)
            )
            responses.append(sum(terms, 0 * responses[0]))


def fit_var(z: Array, loadings: Array, max_order: int, criterion: str) -> VarDynamics:
    """Choose the order on one common sample, then fit it by least squares on all rows."""
    factors = z @ loadings
    n, rank = factors.shape
    longest = min(max_order, (n - 2) // (2 * rank + 1)) if rank else 0

    def score(order: int) -> float:
        residuals, rows = _regress(factors[longest - order :], order)[1], n - longest
        floor = 1e-12 * np.diag(factors.var(axis=0))  # an exact fit must not win by round-off
        penalty = math.log(rows) if criterion == "bic" else 2
        return np.linalg.slogdet(residuals.T @ residuals / rows + floor)[1] + penalty * order * rank**2 / rows

    order = min(range(longest + 1), key=score)
    solution = _regress(factors, order)[0]
    coefficients = solution[1:].reshape(rank, order, rank).transpose(1, 2, 0)
    if order:  # an explosive fit is damped to a unit root
        companion = np.vstack([np.hstack(list(coefficients)), np.eye(rank * (order - 1), rank * order)])
        radius = max(1.0, np.abs(np.linalg.eigvals(companion)).max())
        coefficients = coefficients / radius ** np.arange(1, order + 1)[:, None, None]
    return VarDynamics(loadings, solution[0], coefficients)


def _regress(factors: Array, order: int) -> tuple[Array, Array]:
    past = lagged(factors, order + 1)[:, :, 1:]
    design = np.column_stack([np.ones(len(past)), past.reshape(len(past), factors.shape[1] * order)])
    solution = np.linalg.lstsq(design, factors[order:], rcond=1e-12)[0]
    return solution, factors[order:] - design @ solution
