"""WAuto as an expert would write it in NumPy and SciPy: the speed to beat.

No p x p matrix but the smaller Gram matrix is formed. `solver` picks LAPACK ("dense") or ARPACK
("arpack"); a comparison counts the faster one. Results equal those of tests/oracle.py.
"""

import numpy as np
from scipy.linalg import blas, eigh
from scipy.sparse.linalg import LinearOperator, eigsh


def _leading_scores(y: np.ndarray, size: int, solver: str) -> np.ndarray:
    """Return an orthonormal n x size basis of the leading principal component scores."""
    n, p = y.shape
    gram = blas.dsyrk(1.0, y.T, trans=int(n < p))
    d = len(gram)
    if solver == "dense":
        _, vectors = eigh(
            gram, lower=False, subset_by_index=(d - size, d - 1), overwrite_a=True, check_finite=False
        )
    else:
        operator = LinearOperator((d, d), lambda x: blas.dsymv(1.0, gram, x), dtype=float)
        _, vectors = eigsh(operator, size, which="LA", tol=1e-10, v0=np.ones(d))
    vectors = vectors[:, ::-1]
    scores = vectors if n < p else blas.dgemm(1.0, y.T, vectors, trans_a=1)
    return scores / np.linalg.norm(scores, axis=0)


def wauto(
    y: np.ndarray, lags: tuple[int, ...] = (1, 2), q_max: int = 15, max_rank: int = 10, solver: str = "dense"
) -> tuple[int, int, np.ndarray]:
    """Return (rank, q, loadings)."""
    y = y - y.mean(0)
    n, p = y.shape
    energy = np.einsum("ij,ij->i", y, y)
    offset = 0.1 * energy.sum() / n**2
    scores = _leading_scores(y, q_max, solver)
    cross = [blas.dgemm(np.sqrt(n) / (n - k), y[k:].T, scores[:-k]) for k in lags]
    grams = np.array([blas.dgemm(1.0, c, c, trans_a=1) for c in cross])
    whiten = np.linalg.inv(
        np.linalg.cholesky(np.array([np.einsum("ti,tj", scores[:-k], scores[:-k]) for k in lags]))
    )
    k = np.array(lags)
    explained = whiten @ grams @ whiten.transpose(0, 2, 1) * ((n - k) ** 2 / n)[:, None, None]
    totals = np.array([energy[lag:].sum() for lag in lags])

    def rank_at(q: int) -> int:
        spectrum = (1 - k / n) @ np.linalg.eigvalsh(grams[:, :q, :q])[:, ::-1] + offset
        return int(np.argmax((spectrum[:-1] / spectrum[1:])[:max_rank])) + 1

    def bic(q: int) -> float:
        r = rank_at(q)
        loss = totals - np.linalg.eigvalsh(explained[:, :q, :q])[:, -r:].sum(1)
        return np.sum(p * n * np.log(loss / (p * n)) + 0.2 * ((p + q) * r - r * (r + 1) / 2) * np.log(p * n))

    q = min(range(rank_at(q_max) + 1, q_max + 1), key=bic)
    rank = rank_at(q)
    stacked = np.hstack([c[:, :q] for c in cross])
    values, vectors = eigh(blas.dgemm(1.0, stacked, stacked, trans_a=1), check_finite=False)
    return rank, q, blas.dgemm(1.0, stacked, vectors[:, : -rank - 1 : -1] / np.sqrt(values[: -rank - 1 : -1]))
