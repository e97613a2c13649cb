"""The simulation designs of Qiao, Wang, Yao and Zhang."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from .data.panel import Array
from .runtime.checks import check_integer, check_number
from .runtime.limits import check_memory

__all__ = ["Simulated", "mixed", "uniform"]

_BURN_IN = 200


class Simulated(NamedTuple):
    """A simulated panel, n x p, and an orthonormal basis of its (strong) loading space."""

    panel: Array
    loadings: Array


def uniform(
    n: int = 300,
    p: int = 100,
    strength: float = 1.0,
    *,
    n_factors: int = 3,
    as_printed: bool = False,
    random_state: Any = 0,
) -> Simulated:
    """Simulate AR(1) factors of one strength in noise that is correlated across series.

    Parameters
    ----------
    n, p : int
        Rows and series.
    strength : float, default 1.0
        From 0 to 1: a factor's variance grows as p to this power.
    n_factors : int, default 3
    as_printed : bool, default False
        The noise is Pi eps_t, which gives the paper's tables; or, if True, the eps_t + Pi eps_{t-1} that
        the paper prints. eps is MA(1) and Pi[i, j] = 0.6^|i - j|.
    random_state : int, Generator or None, default 0

    Returns
    -------
    Simulated
        The panel and the loadings.
    """
    rng = _start(n, p, n_factors, random_state)
    loadings = _loadings(rng, p, n_factors, strength)
    factors = _autoregressions(rng, _either_sign(rng, 0.7, 0.95, n_factors), n)
    shocks = _moving_averages(rng, _either_sign(rng, 0.05, 0.15, p), n + 1)
    noise = shocks[1:] + _spread(shocks[:-1]) if as_printed else _spread(shocks[1:])
    return Simulated(factors @ loadings.T + noise, np.linalg.qr(loadings)[0])


def mixed(
    n: int = 400,
    p: int = 100,
    weak_strength: float = 1.0,
    *,
    n_factors: int = 3,
    n_weak: int = 3,
    random_state: Any = 0,
) -> Simulated:
    """Simulate strong AR(1) factors and weak MA(1) factors in white noise.

    Parameters
    ----------
    n, p : int
        Rows and series.
    weak_strength : float, default 1.0
        From 0 to 1: a weak factor's variance grows as p to this power.
    n_factors, n_weak : int, default 3
    random_state : int, Generator or None, default 0

    Returns
    -------
    Simulated
        The panel and the strong loadings.
    """
    rng = _start(n, p, n_factors, random_state)
    strong = _loadings(rng, p, n_factors, 1.0)
    weak = _loadings(rng, p, check_integer("n_weak", n_weak, 0), weak_strength)
    common = _autoregressions(rng, _either_sign(rng, 0.85, 0.95, n_factors), n) @ strong.T
    common += _moving_averages(rng, _either_sign(rng, 0.85, 0.95, n_weak), n) @ weak.T
    return Simulated(0.2 * common + rng.standard_normal((n, p)), np.linalg.qr(strong)[0])


def _start(n: int, p: int, n_factors: int, random_state: Any) -> np.random.Generator:
    check_integer("p", p, max(1, check_integer("n_factors", n_factors, 0)))
    check_memory(40 * check_integer("n", n, 1) * p, f"Simulating a {n} x {p} panel", "Lower n or p.")
    return np.random.default_rng(random_state)


def _loadings(rng: np.random.Generator, p: int, count: int, strength: float) -> Array:
    if check_number("strength", strength) > 1:
        raise ValueError(f"strength={strength!r} is not valid: use a number from 0 to 1.")
    return rng.uniform(-1, 1, (p, count)) * p ** ((strength - 1) / 2)


def _either_sign(rng: np.random.Generator, low: float, high: float, size: int) -> Array:
    return rng.uniform(low, high, size) * rng.choice([-1, 1], size)


def _autoregressions(rng: np.random.Generator, coefficients: Array, n: int) -> Array:
    series = np.empty((n, len(coefficients)))
    for j, coefficient in enumerate(coefficients):
        series[:, j] = lfilter([1], [1, -coefficient], rng.standard_normal(n + _BURN_IN))[_BURN_IN:]
    return series


def _moving_averages(rng: np.random.Generator, coefficients: Array, n: int) -> Array:
    shocks = rng.standard_normal((n + 1, len(coefficients)))
    return shocks[1:] + coefficients * shocks[:-1]


def _spread(rows: Array) -> Array:
    """Return rows @ Pi without forming Pi: the sum of a filter from each end, less the shared term."""
    return lfilter([1], [1, -0.6], rows) + lfilter([1], [1, -0.6], rows[:, ::-1])[:, ::-1] - rows
