"""What users would write instead, besides numpy_baseline.py."""

from functools import partial
from unittest import mock

import numpy as np
from scipy.linalg import blas, eigh
from scipy.sparse.linalg import LinearOperator, eigsh

import numpy_baseline
from timing import Call, seconds


def baseline(y: np.ndarray) -> Call:
    """Return the NumPy baseline with the faster of its two solvers. Past order 3000 that is always ARPACK."""
    solvers = ("arpack", "dense") if min(y.shape) <= 3000 else ("arpack",)
    calls = [partial(numpy_baseline.wauto, y, solver=solver) for solver in solvers]
    tries = 9 if y.size < 1e6 else 2
    return (
        min(calls, key=lambda call: min(seconds(call) for _ in range(tries))) if len(calls) > 1 else calls[0]
    )


def randomized(y: np.ndarray) -> tuple[int, int, np.ndarray]:
    """Run the baseline on scores from three block Krylov passes: our randomized solver, on clear factors."""

    def sketch(y: np.ndarray, size: int, solver: str) -> np.ndarray:
        x = y if len(y) < y.shape[1] else y.T
        basis = images = np.empty((len(x), 0))
        block = np.random.default_rng(0).uniform(-1, 1, (len(x), size + 1))
        for _ in range(3):
            for _ in range(2):
                block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
            basis = np.hstack([basis, block])
            images = np.hstack([images, block := x @ (block.T @ x).T])
        leading = np.linalg.eigh(basis.T @ images)[1][:, : -size - 1 : -1]
        return np.linalg.qr(images @ leading if x is y else y @ (basis @ leading))[0]

    with mock.patch.object(numpy_baseline, "_leading_scores", sketch):
        return numpy_baseline.wauto(y)


def dsyrk(y: np.ndarray) -> np.ndarray:
    return blas.dsyrk(1.0, y.T, trans=int(len(y) < y.shape[1]))


def _auto_rank(spectra: list[np.ndarray], n: int) -> int:
    spectrum = sum((1 - k / n) * values[::-1] for k, values in enumerate(spectra, start=1))
    return int(np.argmax(spectrum[:-1] / spectrum[1:])) + 1


def auto_dense(y: np.ndarray) -> np.ndarray:
    """Auto at lags 1 and 2 from its p x p matrices, with a partial eigensolver."""
    y = y - y.mean(0)
    n, p = y.shape
    terms = [(s := y[k:].T @ y[:-k] / (n - k)) @ s.T for k in (1, 2)]
    rank = _auto_rank([eigh(term, eigvals_only=True, subset_by_index=(p - 11, p - 1)) for term in terms], n)
    return eigh(sum(terms), subset_by_index=(p - rank, p - 1))[1]


def auto_matrix_free(y: np.ndarray) -> np.ndarray:
    """Auto at lags 1 and 2 by ARPACK on products with the panel."""
    y = y - y.mean(0)
    n, p = y.shape

    def term(k: int) -> LinearOperator:
        return LinearOperator(
            (p, p), lambda v: y[k:].T @ (y[:-k] @ (y[:-k].T @ (y[k:] @ v))) / (n - k) ** 2, dtype=float
        )

    solve = partial(eigsh, which="LA", tol=1e-10, v0=np.ones(p))
    rank = _auto_rank([np.sort(solve(term(k), 11, return_eigenvectors=False)) for k in (1, 2)], n)
    return solve(term(1) + term(2), rank)[1]
