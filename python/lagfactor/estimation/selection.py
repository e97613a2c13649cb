"""How the rank and q are chosen from the core's small tables. See docs/method.md."""

import math
from functools import lru_cache

import numpy as np

from ..data.panel import Array


def eigenvalue_ratios(spectrum: Array, offset: float) -> Array:
    """Return (s_j + offset) / (s_{j+1} + offset) along the last axis. Round-off counts as a tiny value."""
    shifted = np.maximum(spectrum, 1e-16 * spectrum.max() + 1e-300) + offset
    return shifted[..., :-1] / shifted[..., 1:]


def best_rank(ratios: Array) -> int:
    """Return the rank with the largest ratio; a spectrum of one value has one factor."""
    return int(ratios.argmax()) + 1 if len(ratios) else 1


def ranks_by_q(ratios: Array, max_factors: int) -> Array:
    """Return the ratio rank at each q, searching row q - 1 of ratios up to min(max_factors, q - 1)."""
    if len(ratios) == 1:
        return np.ones(1, dtype=int)
    return (ratios * _search_range(len(ratios), max_factors)).argmax(axis=1) + 1


@lru_cache(maxsize=32)
def _search_range(size: int, max_factors: int) -> Array:
    return np.tri(size, size - 1, -1) * (np.arange(size - 1) < max_factors)


def generalised_bic(log_losses: Array, ranks: Array, n: int, p: int, n_lags: int, penalty: float) -> Array:
    """Return the BIC at q = 1, 2, ... with rank ranks[q - 1], and infinity where q is no candidate."""
    q = np.arange(1, len(ranks) + 1)
    log_cells = math.log(p * n)
    freedom = (p - 0.5 + q - 0.5 * ranks) * ranks
    bic = (log_losses[q - 1, ranks - 1] - n_lags * log_cells) * (p * n) + freedom * (
        n_lags * penalty * log_cells
    )
    bic[: min(ranks[-1], len(q) - 1)] = np.inf  # q must exceed the rank at q_max, if the panel allows it
    return bic


def criterion_rank(name: str, variances: Array, total: float, n: int, p: int) -> int:
    """Return the r that minimises log V(r) + r g(p, n), with the penalties g of Bai and Ng (2002)."""
    if len(variances) == 0:
        return 0
    share, short = (p + n) / (p * n), min(n, p)
    penalty = {
        "ic1": -share * math.log(share),
        "ic2": share * math.log(short),
        "ic3": math.log(short) / short,
    }
    residual = np.maximum(total - np.cumsum(variances), 1e-14 * total)
    return int(np.argmin(np.log(residual) + penalty[name] * np.arange(1, len(variances) + 1))) + 1


def edge_rank(eigenvalues: Array, limit: int) -> int:
    """Return Onatski's (2010) rank: the last gap over twice the slope of the next five against j^(2/3)."""
    size = len(eigenvalues)
    if size < 3:  # no slope to compare with
        return 1
    rank = most = min(limit, max(size - 5, (size - 1) // 2))
    gaps = eigenvalues[:most] - eigenvalues[1 : most + 1]
    for _ in range(10):
        later = eigenvalues[rank : rank + 5]
        places = np.arange(rank, rank + len(later)) ** (2 / 3)
        places -= places.mean()
        wide = np.flatnonzero(gaps >= 2 * abs(places @ later / (places @ places)) + 1e-12 * eigenvalues[0])
        rank, previous = (int(wide[-1]) + 1 if len(wide) else 0), rank
        if rank == previous:
            break
    return rank


def growth_rank(eigenvalues: Array, total: float, limit: int) -> int:
    """Return Ahn and Horenstein's (2013) rank: where the residual's rate of fall drops most."""
    eigenvalues = eigenvalues[: limit + 1]
    rest = total - np.cumsum(eigenvalues)
    usable = rest > 1e-13 * total
    growth = np.log1p(eigenvalues[usable] / rest[usable])  # log V(r - 1) / V(r)
    return best_rank(growth[:-1] / growth[1:])
