"""Print the known answers of fit.cpp, from the definition of the estimator in dense NumPy."""

import numpy as np

SHAPES = [(300, 40), (60, 400), (700, 500)]
Q, RANK = 8, 3


def random_matrix(rows, cols, seed):
    """SplitMix64, as in cpp/runtime/random.hpp."""
    z = seed + np.arange(1, rows * cols + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return (((z ^ (z >> 31)) >> 11) * 2.0**-53 - 0.5).reshape(cols, rows).T


for n, p in SHAPES:
    factors = random_matrix(n, RANK, 1)
    for t in range(1, n):
        factors[t] += 0.8 * factors[t - 1]
    y = factors @ random_matrix(RANK, p, 2) + random_matrix(n, p, 3)
    y = (y - y.mean(0)) / y.std(0)
    variances, axes = (part[..., -Q:] for part in np.linalg.eigh(y.T @ y / n))
    lagged = y[1:].T @ y[:-1] / (n - 1)
    values, loadings = np.linalg.eigh(lagged @ (axes / variances) @ axes.T @ lagged.T)
    answers = [*(values[::-1][:RANK] * (1 - 1 / n)), *np.abs(loadings[:, ::-1][:, :RANK]).sum(0)]
    print(f"{{{n}, {p}, {{{', '.join(f'{answer:.12g}' for answer in answers)}}}}},")
