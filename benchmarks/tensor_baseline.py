"""The estimators of matrix and tensor series in plain NumPy: the speed to beat, and the tests' oracle."""

import math

import numpy as np
from numpy import ndarray


def eigen(matrix: ndarray) -> tuple[ndarray, ndarray]:
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def unfold(y: ndarray, mode: int) -> ndarray:
    return np.moveaxis(y, mode + 1, 0).reshape(y.shape[mode + 1], -1)


def project(y: ndarray, loadings: list[ndarray], skip: int = -1) -> ndarray:
    for mode, a in enumerate(loadings):
        if mode != skip:
            y = np.moveaxis(np.tensordot(y, a, (mode + 1, 0)), -1, mode + 1)
    return y


def mode_spectra(y: ndarray, modes: list[int], method: str, lags: int) -> list[tuple[ndarray, ndarray]]:
    n, flat, sums = len(y), y.reshape(len(y), -1), [0.0] * len(modes)
    if method == "tipup":
        for i, mode in enumerate(modes):
            x = unfold(y, mode)
            for k in range(1, lags + 1):
                shift = k * x.shape[1] // n
                term = x[:, shift:] @ x[:, :-shift].T / (n - k)
                sums[i] += term @ term.T
        return [eigen(each) for each in sums]
    gram = flat @ flat.T if n < flat.shape[1] else None  # TOPUP works on the shorter side
    for k in range(1, lags + 1):
        mixed = (flat[:-k].T if gram is None else gram[:-k, :-k]) @ flat[k:]
        for i, mode in enumerate(modes):
            x = unfold(mixed.reshape(-1, *y.shape[1:]), mode)
            sums[i] += x @ (x if gram is None else unfold(y[k:], mode)).T / (n - k) ** 2
    return [eigen(each) for each in sums]


def criterion(values: ndarray, shape: tuple[int, ...], lags: int, rule: str) -> int:
    n, d, m = shape[0], math.prod(shape[1:]), math.ceil(len(values) / 3)
    if rule == "er":
        return int(np.argmin(values[1 : m + 1] / values[:m])) + 1
    price = lags / n * math.log(d * n / (d + n))
    return int(np.argmin([values[j:].sum() / d**2 + j * price for j in range(1, m + 1)])) + 1


def tucker(
    y: ndarray, method: str, lags: int, iterate: bool, rule: str = "ic"
) -> tuple[list[ndarray], float]:
    """Choose the ranks as tensorTS does, then return the loadings and the share that they explain."""
    y, modes = y - y.mean(axis=0), list(range(y.ndim - 1))
    first = mode_spectra(y, modes, method, lags)
    ranks = [criterion(values, y.shape, lags, rule) for values, _ in first]

    def sweep(loadings: list[ndarray], ranks: list[int]) -> list[ndarray]:
        spectra = []
        for mode in modes:
            ((values, vectors),) = mode_spectra(project(y, loadings, mode), [mode], method, lags)
            loadings[mode] = vectors[:, : ranks[mode]]
            spectra.append(values)
        return spectra

    if iterate:
        loadings, used, total = (
            [vectors[:, :1] for _, vectors in first],
            [r + 1 for r in ranks],
            np.vdot(y, y),
        )
        left = math.sqrt(1 - np.sum(project(y, loadings) ** 2) / total)
        for _ in range(99):
            spectra = sweep(loadings, used)
            before, left = left, math.sqrt(1 - np.sum(project(y, loadings) ** 2) / total)
            if abs(left - before) <= 1e-4:
                break
            ranks = used = [criterion(values, y.shape, lags, rule) for values in spectra]
    loadings = [vectors[:, :rank] for (_, vectors), rank in zip(first, ranks, strict=True)]
    for _ in range(100 * iterate):
        old = list(loadings)
        sweep(loadings, ranks)
        moves = [
            np.linalg.norm(a - b @ (b.T @ a)) / a.shape[1] ** 0.5 for a, b in zip(old, loadings, strict=True)
        ]
        if max(moves) <= 1e-6:
            break
    return loadings, np.sum(project(y, loadings) ** 2) / np.vdot(y, y)


def scalar_series(y: ndarray) -> ndarray:
    flat = y.reshape(len(y), -1)
    tall = len(flat) > flat.shape[1]
    values, vectors = eigen(flat.T @ flat if tall else flat @ flat.T)
    kept = min(20, int(np.argmax(np.cumsum(values) > 0.99 * values.sum())) + 1)
    vectors = vectors[:, :kept] * np.sign(vectors[0, :kept])
    return flat @ vectors.mean(axis=1) if tall else vectors @ np.sqrt(values[:kept]) / kept


def covariances(y: ndarray, xi: ndarray, lags: int) -> ndarray:
    n, xi = len(y), xi - xi.mean()
    weights = np.array([np.append(np.zeros(k), xi[:-k]) / (n - k) for k in range(1, lags + 1)])
    return np.tensordot(weights, y - y.mean(axis=0), 1)


def unit(columns: ndarray) -> ndarray:
    return columns / np.sqrt(np.sum(columns**2, axis=0))


def cp(y: ndarray, rank: int = 0, lags: int = 20, xi: ndarray | None = None) -> tuple[ndarray, ...]:
    """Return the refined estimates of A, B and the factors, which may be complex."""
    s, (_, p, q) = covariances(y, scalar_series(y) if xi is None else xi, lags), y.shape
    (rows, left), (columns, right) = (eigen(x @ x.T) for x in (unfold(s, 0), unfold(s, 1)))
    values = (rows if p > q else columns)[: round(0.75 * min(p, q)) + 1]
    rank = rank or int(np.argmax(values[:-1] / values[1:])) + 1
    left, right = left[:, :rank], right[:, :rank]
    z = left.T @ y @ right
    r, sides = covariances(z, scalar_series(z), 2), []
    for first, second in (r, r.transpose(0, 2, 1)):
        roots, vectors = np.linalg.eig(np.linalg.solve(first, second))
        sides.append(unit(first @ vectors[:, np.argsort(-np.abs(roots), kind="stable")]))
    w = np.einsum("ik,jk->ijk", *sides).reshape(-1, rank)
    return left @ sides[0], right @ sides[1], z.reshape(len(z), -1) @ w @ np.linalg.inv(w.T @ w)


def var_forecast(y: ndarray, basis: ndarray, steps: int, most: int = 5) -> ndarray:
    """Forecast the factors of an orthonormal basis by a VAR whose order AIC chooses."""
    flat = y.reshape(len(y), -1)
    mean = flat.mean(axis=0)
    x = (flat - mean) @ basis

    def regress(x: ndarray, order: int) -> tuple[ndarray, ndarray]:
        design = np.column_stack([np.ones(len(x) - order), *(x[order - k : -k] for k in range(1, order + 1))])
        solution = np.linalg.lstsq(design, x[order:], rcond=None)[0]
        return solution, x[order:] - design @ solution

    def aic(order: int) -> float:
        errors = regress(x[most - order :], order)[1]
        return np.linalg.slogdet(errors.T @ errors)[1] + 2 * order * x.shape[1] ** 2 / len(errors)

    order = min(range(most + 1), key=aic)
    solution, path = regress(x, order)[0], list(x[len(x) - order :])
    for _ in range(steps):
        path.append(np.concatenate([[1], *path[::-1][:order]]) @ solution)
    return (np.array(path[-steps:]) @ basis.T + mean).reshape(steps, *y.shape[1:])
