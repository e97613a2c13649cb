"""The joint normal law of every factor and every cell, written out in full."""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, toeplitz
from scipy.stats import multivariate_normal


class Dense:
    """Cells are numbered series by series. All is in standardised units."""

    def __init__(self, record):
        vintage, model = record.vintage, record.parameters
        self.y = ((vintage.values - record.centre) / record.scale).T.ravel()
        self.months, self.rank = len(vintage.values), model.loadings.shape[1]
        r, long, size = self.rank, self.months + 4, model.transition.shape[1]
        move = np.vstack([model.transition, np.eye(size - r, size)])
        state = solve_discrete_lyapunov(move, np.pad(model.shock, (0, size - r)))
        lagged = [(np.linalg.matrix_power(move, h) @ state)[:r, :r] for h in range(long)]
        path = np.block(
            [[lagged[t - s] if t >= s else lagged[s - t].T for s in range(long)] for t in range(long)]
        )
        weights = [np.eye(5)[0]] * vintage.n_monthly + list(record.weights.T)
        sums = [sum(w[j] * np.eye(self.months, long, 4 - j) for j in range(5)) for w in weights]
        design = np.vstack([np.kron(each, row) for each, row in zip(sums, model.loadings, strict=True)])
        self.factors, self.cross = path[4 * r :, 4 * r :], (path @ design.T)[4 * r :]
        self.cells = design @ path @ design.T
        for i, (each, rho, variance) in enumerate(zip(sums, model.rho, model.variance, strict=True)):
            own = slice(i * self.months, (i + 1) * self.months)
            self.cells[own, own] += each @ toeplitz(rho ** np.arange(long)) @ each.T * variance / (1 - rho**2)
        self.seen = ~np.isnan(self.y)

    def likelihood(self):
        return multivariate_normal(cov=self.cells[self.seen][:, self.seen]).logpdf(self.y[self.seen])

    def _given(self, own, cross, seen):
        gain = np.linalg.solve(self.cells[seen][:, seen], cross[:, seen].T).T
        return gain @ self.y[seen], own - gain @ cross[:, seen].T

    def factor_law(self, until=None):
        """Each month's mean and covariance, given the data up to a month."""
        early = np.arange(len(self.y)) % self.months <= (self.months if until is None else until)
        mean, covariance = self._given(self.factors, self.cross, self.seen & early)
        blocks = covariance.reshape(self.months, self.rank, self.months, self.rank)
        return mean.reshape(-1, self.rank), np.einsum("tatb->tab", blocks)

    def cell_law(self):
        """Each cell's mean and variance, months down the rows."""
        mean, covariance = self._given(self.cells, self.cells, self.seen)
        return mean.reshape(-1, self.months).T, np.diag(covariance).reshape(-1, self.months).T
