"""Regressors, thresholds, the covariance and the score in plain NumPy and SciPy, with dense matrices."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh

import numpy_baseline

LAGS = (1, 2)


def leading(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest eigenpairs by LAPACK or by ARPACK, whichever is the quicker at this size."""
    size = len(matrix)
    if size < 400:
        values, vectors = eigh(matrix, subset_by_index=(size - count, size - 1), check_finite=False)
    else:
        values, vectors = eigsh(matrix, count, which="LA", tol=1e-10, v0=np.cos(np.arange(size)))
    return values[::-1], vectors[:, ::-1]


def regressed(y: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return coefficients, their Newey-West errors by moving sums, and WAuto's loadings of the residuals."""
    n, design = len(y), np.column_stack([np.ones(len(y)), z])
    weights, window = np.linalg.pinv(design), int(np.ceil(1.3 * n**0.5))
    coefficients = weights @ y
    rest, errors = y - design @ coefficients, np.empty(coefficients.shape)
    for j, weight in enumerate(weights):
        sums = np.cumsum(weight[:, None] * rest, axis=0)
        moving = (sums[:window], sums[window:] - sums[:-window], sums[-1] - sums[-window:])
        errors[j] = sum(np.einsum("ij,ij->j", part, part) for part in moving)
    loadings = numpy_baseline.wauto(rest, solver="dense" if min(y.shape) < 400 else "arpack")[2]
    return coefficients[1:].T, np.sqrt(errors[1:].T * n / (window * (n - len(weights)))), loadings


def thresholded(y: np.ndarray, level: float) -> list[np.ndarray]:
    terms = [y[k:].T @ (y[:-k] / len(y)) for k in LAGS]
    for term in terms:
        term *= np.abs(term) >= level
    return terms


def thresholded_auto(y: np.ndarray, level: float) -> np.ndarray:
    terms, p = thresholded(y - y.mean(0), level), y.shape[1]
    if p < 3000:
        values, vectors = leading(sum(term @ term.T for term in terms), 11)
    else:
        product = LinearOperator((p, p), lambda v: sum(term @ (v @ term) for term in terms), dtype=float)
        values, vectors = (part[..., ::-1] for part in eigsh(product, 11, which="LA", tol=1e-10))
    return vectors[:, : np.argmax(values[:-1] / np.maximum(values[1:], level**2)) + 1]


def thresholded_wauto(y: np.ndarray, level: float, q: int, rank: int) -> np.ndarray:
    """Return the loadings, given q and the rank."""
    y, (n, p) = y - y.mean(0), y.shape
    values, vectors = leading(y @ y.T if n < p else y.T @ y, 15)
    basis = (y.T @ vectors / values if n < p else vectors / np.sqrt(values))[:, :q]
    blocks = [term @ basis / (n - k) for k, term in zip(LAGS, thresholded(y, level), strict=True)]
    return np.linalg.svd(np.hstack(blocks), full_matrices=False)[0][:, :rank]


def split(y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the centred series, the loadings on the factors y @ weights, and the variances left."""
    y = y - y.mean(0)
    loadings = y.T @ np.linalg.qr(y @ weights)[0] / len(y) ** 0.5
    return y, loadings, np.einsum("ij,ij->j", y, y) / len(y) - np.sum(loadings**2, axis=1)


def covariance(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    (n, p), (y, loadings, specific) = y.shape, split(y, weights)
    common, sizes, noise = loadings @ loadings.T, np.outer(*[np.sqrt(specific)] * 2), (np.log(p) / n) ** 0.5
    negated = (common - y.T @ y / n) / sizes
    negated -= np.clip(negated, -noise / 2, noise / 2)
    np.fill_diagonal(negated, 0)
    negated *= -min(1, (1 - min(0.5, 2 * noise)) / leading(negated, 1)[0][0])
    np.fill_diagonal(negated, 1)
    return common + negated * sizes


def score(
    y: np.ndarray, mean: np.ndarray, variances: np.ndarray, basis: np.ndarray, factors: np.ndarray
) -> float:
    """Return the mean log density by Woodbury's identity, given the loadings and the factors' covariance."""
    (p, k), loadings = basis.shape, basis @ np.linalg.cholesky(factors)
    left = np.maximum(1 - np.sum(loadings**2, axis=1) / variances, 0)
    specific = np.maximum(left, 0.3 * left.mean()) * variances * p / (p - k)
    z, white = (y - mean) / np.sqrt(specific), loadings / np.sqrt(specific)[:, None]
    inner, common = np.eye(k) + white.T @ white, z @ white
    squares = np.einsum("ij,ij", z, z) - np.sum(common.T * np.linalg.solve(inner, common.T))
    return -0.5 * (np.log(2 * np.pi * specific).sum() + np.linalg.slogdet(inner)[1] + squares / len(y))
