"""The estimators and simulation designs of docs/method.md, written densely and literally.

This is the oracle: slow, O(p^3), with every p x p matrix formed. It shares no code with the library.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter


@dataclass
class Fit:
    rank: int
    loadings: np.ndarray  # p x rank, orthonormal
    ratios: np.ndarray  # R_1, R_2, ...
    q: int | None = None


def autocov(y, k):
    """Lag-k autocovariance of centred rows: the later observation on the left, divisor n - k."""
    return y[k:].T @ y[: len(y) - k] / (len(y) - k)


def eig(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def ratios(spectrum, offset=0.0):
    return (spectrum[:-1] + offset) / (spectrum[1:] + offset)


def best(ratio):
    return int(np.argmax(ratio)) + 1


def lag_spectrum(matrices, n, size):
    """Sum over lags k of (1 - k/n) times the leading eigenvalues of matrices[k]."""
    return sum((1 - k / n) * eig(m)[0][:size] for k, m in matrices.items())


def cov(y, rank=None, max_rank=10):
    y = y - y.mean(0)
    values, vectors = eig(autocov(y, 0))
    ratio = ratios(values[: max_rank + 1])
    rank = rank or best(ratio)
    return Fit(rank, vectors[:, :rank], ratio)


def auto(y, lags=(1, 2), rank=None, max_rank=10):
    y = y - y.mean(0)
    terms = {k: autocov(y, k) @ autocov(y, k).T for k in lags}
    ratio = ratios(lag_spectrum(terms, len(y), max_rank + 1))
    rank = rank or best(ratio)
    return Fit(rank, eig(sum(terms.values()))[1][:, :rank], ratio)


def _sandwiches(y, basis, lags):
    weight = basis @ np.linalg.inv(basis.T @ autocov(y, 0) @ basis) @ basis.T
    return {k: autocov(y, k) @ weight @ autocov(y, k).T for k in lags}


def bic(y, basis, rank, lags, penalty=0.2):
    """Generalised BIC of the rank-constrained regressions of y_t on basis' y_{t-k}."""
    (n, p), q = y.shape, basis.shape[1]
    total = 0.0
    for k in lags:
        past, now = y[:-k] @ basis, y[k:]
        fitted = past @ np.linalg.lstsq(past, now, rcond=None)[0]
        a = eig(fitted.T @ fitted)[1][:, :rank]
        loss = np.sum((now - fitted @ a @ a.T) ** 2) / (p * n)
        dof = (p + q) * rank - rank * (rank + 1) / 2
        total += p * n * np.log(loss) + penalty * dof * np.log(p * n)
    return total


def _weighted_pass(y, basis, lags, q, rank, offset, max_rank):
    """One pass on a p x q_max candidate basis. Returns the fit and all eigenvectors of M."""

    def ratio_at(size):
        return ratios(lag_spectrum(_sandwiches(y, basis[:, :size], lags), len(y), size), offset)[:max_rank]

    def rank_at(size):
        return rank or best(ratio_at(size))

    if q is None:
        q_max = basis.shape[1]
        q = min(range(rank_at(q_max) + 1, q_max + 1), key=lambda s: bic(y, basis[:, :s], rank_at(s), lags))
    vectors = eig(sum(_sandwiches(y, basis[:, :q], lags).values()))[1]
    return Fit(rank_at(q), vectors[:, : rank_at(q)], ratio_at(q), q), vectors


def wauto(y, lags=(1, 2), rank=None, q=None, q_max=15, max_rank=10, offset=None, max_iter=0):
    """WAuto; max_iter=10 gives the iterative method. offset=None is 0.1 * trace(covariance) / n."""
    y = y - y.mean(0)
    if offset is None:
        offset = 0.1 * np.trace(autocov(y, 0)) / len(y)
    size = q or q_max
    fit, vectors = _weighted_pass(y, eig(autocov(y, 0))[1][:, :size], lags, q, rank, offset, max_rank)
    for _ in range(max_iter):
        previous = fit
        usable = min(size, len(lags) * fit.q)  # the rank of M
        fit, vectors = _weighted_pass(y, vectors[:, :usable], lags, q, rank, offset, max_rank)
        if fit.rank == previous.rank:
            break
    return fit


def information_criterion(y, vectors, penalty=2, max_rank=10):
    """The rank that minimises log V(r) + r g(p, n) over the leading columns of `vectors`."""
    y = y - y.mean(0)
    (n, p), small = y.shape, min(y.shape)
    c = (p + n) / (p * n)
    g = {1: c * np.log(1 / c), 2: c * np.log(small), 3: np.log(small) / small}[penalty]
    residual = [np.mean((y - y @ vectors[:, :r] @ vectors[:, :r].T) ** 2) for r in range(1, max_rank + 1)]
    return int(np.argmin(np.log(residual) + g * np.arange(1, max_rank + 1))) + 1


def matrix_rows(y, rank, lags=(1, 2), q=None):
    """Row loadings of an n x p1 x p2 series; q=None is the unweighted method. Swap axes for columns."""
    y = y - y.mean(0)
    n, p1, p2 = y.shape
    m = np.zeros((p1, p1))
    for j in range(p2):
        weight = np.eye(p1)
        if q is not None:
            values, vectors = eig(autocov(y[:, :, j], 0))
            weight = vectors[:, :q] / values[:q] @ vectors[:, :q].T
        for k in lags:
            for i in range(p2):
                omega = y[k:, :, i].T @ y[:-k, :, j] / (n - k)
                m += omega @ weight @ omega.T
    return eig(m)[1][:, :rank]


def distance(a, b):
    """Distance in [0, 1] between the spans of two orthonormal matrices, accurate near 0."""
    if a.shape[1] < b.shape[1]:
        a, b = b, a
    return float(np.linalg.norm(a - b @ (b.T @ a)) / np.sqrt(a.shape[1]))


def _signed_uniform(rng, low, high, size):
    return rng.uniform(low, high, size) * rng.choice([-1, 1], size)


def _loadings(rng, p, strength):
    return rng.uniform(-1, 1, (p, 3)) * p ** (-(1 - strength) / 2)


def _ar1(rng, coefficients, n, sd, burn_in=200):
    return np.column_stack(
        [lfilter([1], [1, -c], rng.normal(0, sd, n + burn_in))[burn_in:] for c in coefficients]
    )


def _ma1(rng, coefficients, n, sd):
    shocks = rng.normal(0, sd, (n + 1, len(coefficients)))
    return shocks[1:] + coefficients * shocks[:-1]


def _mix(rows):
    """rows @ Pi with Pi[i, j] = 0.6 ** |i - j|, in O(np)."""
    forward = lfilter([1], [1, -0.6], rows, axis=1)
    return forward + lfilter([1], [1, -0.6], rows[:, ::-1], axis=1)[:, ::-1] - rows


def design_uniform(rng, p, strength, n=300, as_printed=False):
    """Three factors of one strength. Returns the panel and an orthonormal basis of the loadings."""
    a = _loadings(rng, p, strength)
    x = _ar1(rng, _signed_uniform(rng, 0.7, 0.95, 3), n, 1.0)
    eps = _ma1(rng, _signed_uniform(rng, 0.05, 0.15, p), n + 1, 1.0)
    noise = eps[1:] + _mix(eps[:-1]) if as_printed else _mix(eps[1:])
    return x @ a.T + noise, np.linalg.qr(a)[0]


def design_mixed(rng, p, weak_strength, n=400):
    """Three strong AR(1) and three weak MA(1) factors. Returns the panel and the strong basis."""
    a, b = _loadings(rng, p, 1.0), _loadings(rng, p, weak_strength)
    x = _ar1(rng, _signed_uniform(rng, 0.85, 0.95, 3), n, 0.2)
    z = _ma1(rng, _signed_uniform(rng, 0.85, 0.95, 3), n, 0.2)
    return x @ a.T + z @ b.T + rng.normal(size=(n, p)), np.linalg.qr(a)[0]
