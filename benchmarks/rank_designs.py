"""Panels with a known number of factors, of the kinds on which one rule or another fails.

A design takes (rng, n, p) and returns the panel and its p x r loadings. The adaptive rule's constants were
chosen on STANDARD and FURTHER. HELD_OUT was written at the same time, and first run once they were fixed.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.signal import lfilter

Array = np.ndarray
Rng = np.random.Generator
Drawn = tuple[Array, Array]
Design = Callable[[Rng, int, int], Drawn]

BURN_IN = 100


def ar1(rng: Rng, coefficients: Any, n: int, shocks: Array | None = None) -> Array:
    """Unit-variance AR(1) columns."""
    coefficients = np.asarray(coefficients, float)
    out = rng.standard_normal((n + BURN_IN, len(coefficients))) if shocks is None else shocks.copy()
    for t in range(1, len(out)):
        out[t] += coefficients * out[t - 1]
    return out[-n:] * np.sqrt(1 - coefficients**2)


def arma(rng: Rng, n: int, p: int, ar: Sequence[float] = (), ma: Sequence[float] = ()) -> Array:
    """Columns of one ARMA process, with a variance of about 1."""
    shocks = rng.standard_normal((n + BURN_IN, p))
    out = lfilter([1, *ma], [1, *(-c for c in ar)], shocks, axis=0)[-n:]
    return out / out.std()


def ma1(rng: Rng, coefficients: Any, n: int) -> Array:
    shocks = rng.standard_normal((n + 1, len(coefficients)))
    return (shocks[1:] + coefficients * shocks[:-1]) / np.sqrt(1 + coefficients**2)


def garch(rng: Rng, n: int, p: int) -> Array:
    out, variance = rng.standard_normal((n + BURN_IN, p)), np.ones(p)
    for row in out:
        row *= np.sqrt(variance)
        variance = 0.03 + 0.12 * row**2 + 0.85 * variance
    return out[-n:]


def cycles(rng: Rng, n: int, periods: Sequence[int]) -> Array:
    return np.hstack([arma(rng, n, 1, (1.7 * np.cos(2 * np.pi / period), -0.7225)) for period in periods])


def signed(rng: Rng, low: float, high: float, size: Any) -> Array:
    return rng.uniform(low, high, size) * rng.choice([-1, 1], size)


def mixed(rows: Array, decay: float = 0.6) -> Array:
    """Rows @ Pi with Pi[i, j] = decay ** |i - j|."""
    backward = lfilter([1], [1, -decay], rows[:, ::-1], axis=1)[:, ::-1]
    return lfilter([1], [1, -decay], rows, axis=1) + backward - rows


def banded(shocks: Array, weight: float, reach: int) -> Array:
    out = shocks.copy()
    for j in range(1, reach + 1):
        out[:, j:] += weight * shocks[:, :-j]
        out[:, :-j] += weight * shocks[:, j:]
    return out / np.sqrt(1 + 2 * reach * weight**2)


def blocks(rng: Rng, n: int, p: int, size: Any, correlation: float) -> Array:
    shared = rng.standard_normal((n, p // size + 1))[:, np.arange(p) // size]
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.standard_normal((n, p))


def spatial(rng: Rng, n: int, p: int) -> Array:
    """Each cell of a grid shares the shocks of its four neighbours."""
    side = int(np.ceil(np.sqrt(p)))
    grid = rng.standard_normal((n, side, side))
    around = sum(np.roll(grid, step, axis) for step in (-1, 1) for axis in (1, 2))
    return (grid + 0.3 * around).reshape(n, -1)[:, :p] / np.sqrt(1.36)


def paper_factors(rng: Rng, rank: int, strength: float, noise: Array) -> Drawn:
    n, p = noise.shape
    loadings, phi = rng.uniform(-1, 1, (p, rank)) * p ** (-(1 - strength) / 2), signed(rng, 0.7, 0.95, rank)
    return ar1(rng, phi, n) / np.sqrt(1 - phi**2) @ loadings.T + noise, loadings


def loaded(rng: Rng, factors: Array, noise: Array, mask: Any = 1.0) -> Drawn:
    loadings = rng.standard_normal((noise.shape[1], factors.shape[1])) * mask
    return factors @ loadings.T + noise, loadings


def no_factors(noise: Array) -> Drawn:
    return noise, np.empty((noise.shape[1], 0))


def persistent(rng: Rng, n: int, rank: int) -> Array:
    return ar1(rng, rng.uniform(0.4, 0.9, rank), n)


def _uniform(strength: float, as_printed: bool = False) -> Design:
    def design(rng: Rng, n: int, p: int) -> Drawn:
        shocks = ma1(rng, signed(rng, 0.05, 0.15, p), n + 1)
        return paper_factors(
            rng, 3, strength, shocks[1:] + mixed(shocks[:-1]) if as_printed else mixed(shocks[1:])
        )

    return design


def _banded_ar(rng: Rng, n: int, p: int) -> Drawn:
    shocks = banded(rng.standard_normal((n + BURN_IN, p)), 0.2, max(5, p // 20))
    return loaded(rng, ar1(rng, np.full(5, 0.5), n), ar1(rng, np.full(p, 0.5), n, shocks) * np.sqrt(2))


def _volatile(rng: Rng, n: int, p: int) -> Drawn:
    y, loadings = paper_factors(rng, 2, 0.85, mixed(rng.standard_normal((n, p))))
    return y * np.exp(0.6 * ar1(rng, [0.97], n)), loadings


def _paper_mixed(rng: Rng, n: int, p: int) -> Drawn:
    loadings = rng.uniform(-1, 1, (p, 6)) * np.repeat([1, p**-0.05], 3)
    phi, theta = signed(rng, 0.85, 0.95, (2, 3))
    factors = np.hstack([ar1(rng, phi, n) / np.sqrt(1 - phi**2), ma1(rng, theta, n) * np.sqrt(1 + theta**2)])
    return 0.2 * factors @ loadings.T + rng.standard_normal((n, p)), loadings


def _groups(rng: Rng, n: int, p: int) -> Drawn:
    """One factor for all series, and one for each third of them."""
    mask = np.column_stack([np.ones(p), np.arange(p)[:, None] % 3 == np.arange(3)])
    return loaded(rng, 0.8 * persistent(rng, n, 4), ar1(rng, rng.uniform(0, 0.4, p), n), mask)


def _market(rng: Rng, n: int, p: int) -> Drawn:
    loadings = np.column_stack([rng.normal(1, 0.3, p), rng.normal(0, 0.5, (p, 2))])
    return garch(rng, n, 3) @ loadings.T + garch(rng, n, p) * rng.uniform(0.7, 2, p), loadings


def _wild_rows(rng: Rng, n: int, p: int) -> Array:
    """Multivariate t noise: all series share each row's scale."""
    return rng.standard_normal((n, p)) / np.sqrt(rng.chisquare(4, (n, 1)) / 2)


def _variance_break(rng: Rng, n: int, p: int) -> Array:
    return ar1(rng, rng.uniform(0, 0.5, p), n) * np.where(np.arange(n) < n // 4, 2.0, 0.7)[:, None]


def _white(rng: Rng, n: int, p: int) -> Array:
    return rng.standard_normal((n, p))


STANDARD = {
    "paper, strength 0.5": _uniform(0.5),
    "paper, strength 0.75": _uniform(0.75),
    "paper as printed": _uniform(0.75, as_printed=True),
    "AR noise": lambda g, n, p: paper_factors(g, 3, 0.75, ar1(g, np.full(p, 0.5), n)),
    "uneven AR noise": lambda g, n, p: paper_factors(g, 3, 0.75, ar1(g, g.uniform(-0.5, 0.8, p), n)),
    "banded AR noise": _banded_ar,
    "one dominant factor": lambda g, n, p: loaded(
        g, ar1(g, signed(g, 0.5, 0.9, 4), n) * [4, 1, 0.7, 0.5], ar1(g, g.uniform(0, 0.5, p), n)
    ),
    "white factors": lambda g, n, p: loaded(g, 0.5 * _white(g, n, 2), _white(g, n, p)),
    "heavy tails": lambda g, n, p: paper_factors(
        g, 3, 0.75, g.standard_t(3, (n, p)) * g.uniform(0.5, 1.5, p)
    ),
    "changing volatility": _volatile,
    "none, correlated noise": lambda g, n, p: no_factors(mixed(g.standard_t(5, (n, p)))),
    "none, AR noise": lambda g, n, p: no_factors(ar1(g, g.uniform(0, 0.8, p), n)),
    "one factor": lambda g, n, p: paper_factors(g, 1, 0.75, ar1(g, g.uniform(0, 0.6, p), n)),
    "eight factors": lambda g, n, p: loaded(
        g, 0.6 * ar1(g, signed(g, 0.4, 0.9, 8), n), ar1(g, g.uniform(0, 0.5, p), n)
    ),
}

FURTHER = {
    "block noise": lambda g, n, p: loaded(g, 0.7 * persistent(g, n, 3), blocks(g, n, p, 4, 0.4)),
    "MA noise": lambda g, n, p: paper_factors(g, 2, 0.75, ma1(g, g.uniform(0.2, 0.9, p), n)),
    "seasonal noise, lag 12": lambda g, n, p: loaded(
        g, 0.6 * persistent(g, n, 3), arma(g, n, p, [0] * 11 + [0.5])
    ),
    "near-unit-root factors": lambda g, n, p: loaded(
        g, ar1(g, [0.99, 0.97, 0.95], n), ar1(g, g.uniform(0, 0.6, p), n)
    ),
    "sparse loadings": lambda g, n, p: loaded(
        g, persistent(g, n, 3), _white(g, n, p), g.random((p, 3)) < 0.25
    ),
    "white and faint factors": lambda g, n, p: loaded(
        g, ar1(g, [0, 0, 0.85, 0.85], n) * [1, 1, 0.3, 0.3], mixed(_white(g, n, p), 0.4)
    ),
    "uneven variances": lambda g, n, p: loaded(
        g, 0.6 * persistent(g, n, 3), _white(g, n, p) * np.exp(g.normal(0, 0.8, p))
    ),
    "GARCH returns": _market,
    "paper, mixed": _paper_mixed,
    "none, white noise": lambda g, n, p: no_factors(_white(g, n, p)),
    "none, wild rows": lambda g, n, p: no_factors(_wild_rows(g, n, p)),
    "none, very persistent": lambda g, n, p: no_factors(ar1(g, g.uniform(0.5, 0.95, p), n)),
}

HELD_OUT = {
    "spatial noise": lambda g, n, p: loaded(g, 0.6 * persistent(g, n, 4), spatial(g, n, p)),
    "AR(2) noise": lambda g, n, p: paper_factors(g, 3, 0.85, arma(g, n, p, (0.6, -0.35))),
    "seasonal noise, lag 7": lambda g, n, p: loaded(
        g, 0.7 * persistent(g, n, 2), arma(g, n, p, [0.3], [0] * 6 + [0.6])
    ),
    "MA factors": lambda g, n, p: loaded(
        g, 0.5 * ma1(g, signed(g, 0.5, 0.9, 3), n), mixed(_white(g, n, p), 0.3)
    ),
    "cyclical factors": lambda g, n, p: loaded(
        g, 0.4 * cycles(g, n, (4, 9, 20)), mixed(_white(g, n, p), 0.4)
    ),
    "group factors": _groups,
    "skewed noise": lambda g, n, p: paper_factors(g, 2, 0.75, g.lognormal(0, 1, (n, p)) / 2.16),
    "variance break": lambda g, n, p: loaded(g, 0.5 * persistent(g, n, 3), _variance_break(g, n, p)),
    "white factors, AR noise": lambda g, n, p: loaded(
        g, 0.6 * _white(g, n, 3), ar1(g, g.uniform(0.4, 0.8, p), n)
    ),
    "fading factors": lambda g, n, p: loaded(
        g, persistent(g, n, 6) * 2 * 0.7 ** np.arange(6), _white(g, n, p)
    ),
    "none, GARCH": lambda g, n, p: no_factors(garch(g, n, p)),
    "none, blocks and MA": lambda g, n, p: no_factors(
        lfilter([1, -0.6], [1], blocks(g, n + 1, p, 3, 0.5), axis=0)[1:]
    ),
}
