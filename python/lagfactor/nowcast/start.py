"""Starting values for EM: factors from the package's own estimator, and regressions on them."""

import numpy as np

from ..data.panel import Array, Panel
from ..estimation.options import Options
from ..estimation.routes import estimate_panel
from .parameters import Block, NowcastParameters, companion, factor_slices, loads_on

_LARGEST_ROOT = 0.98
_FILLING_ROUNDS = 10


def start_panel(values: Array, n_monthly: int, members: Array, rank: int) -> Array:
    """Return a block's monthly series; or if those are too few, all, with a quarter's value in each month."""
    monthly = np.arange(len(members)) < n_monthly
    if np.sum(members & monthly) > rank:
        return values[:, members & monthly]
    spread = np.fmax(values, np.fmax(np.roll(values, -1, axis=0), np.roll(values, -2, axis=0)))
    return np.where(monthly, values, spread)[:, members]


def estimate_factors(panel: Array, rank: int | str, method: str) -> Array:
    """Return factors of a panel with gaps. They are zero in empty months, and a rule finds at least one."""
    rows = ~np.isnan(panel).all(axis=1)
    kept, gaps = np.ascontiguousarray(panel[rows]), np.isnan(panel[rows]).any()
    options = Options(
        rank,
        method=method,
        standardize=False,
        missing="em" if gaps else "raise",
        em_max_iter=_FILLING_ROUNDS,
    )
    fit = estimate_panel(Panel(kept), Options.of(options)).record
    if not fit.n_factors:
        return estimate_factors(panel, 1, method)
    factors = np.zeros((len(panel), fit.n_factors))
    factors[rows] = ((kept if fit.filled is None else fit.filled) - fit.mean) @ fit.loadings
    return factors


def starting_values(
    values: Array, weights: Array, blocks: list[Block], order: int, ar1: bool, method: str
) -> NowcastParameters:
    """Take each block's factors from what the blocks before it leave."""
    n_monthly, loads = values.shape[1] - weights.shape[1], loads_on(blocks)
    rank = loads.shape[1]
    factors, left = np.zeros((len(values), rank)), values
    transition, shock = np.zeros((rank, order, rank)), np.zeros((rank, rank))
    # Noise-free data may have fewer factors than were asked for, and EM cannot leave an exact zero.
    jitter = 1e-3 * np.random.default_rng(0).standard_normal(factors.shape)
    for block, own in zip(blocks, factor_slices(blocks), strict=True):
        found = estimate_factors(start_panel(left, n_monthly, block.members, block.size), block.size, method)
        found = np.pad(found, ((0, 0), (0, block.size - found.shape[1])))
        factors[:, own] = found / np.maximum(found.std(axis=0), 1e-6) + jitter[:, own]
        transition[own, :, own], shock[own, own] = stationary_var(factors[:, own], order)
        loadings, left = _regress(values, weights, factors, loads)

    seen = ~np.isnan(left)
    squares, products = np.nansum(left**2, axis=0), np.nansum(left[1:] * left[:-1], axis=0)
    rho = np.clip(products / np.maximum(squares, 1e-12), -0.95, 0.95) * ar1
    variance = squares / seen.sum(axis=0) * (1 - rho**2)
    variance[n_monthly:] /= np.sum(weights**2, axis=0)
    return NowcastParameters(loadings, transition.reshape(rank, -1), shock, rho, np.maximum(variance, 1e-4))


def stationary_var(factors: Array, order: int) -> tuple[Array, Array]:
    """Fit a VAR by least squares, and pull its roots inside the unit circle."""
    n, rank = factors.shape
    past = np.hstack([factors[order - lag : n - lag] for lag in range(1, order + 1)])
    transition = np.linalg.lstsq(past, factors[order:], rcond=None)[0].T
    root = np.abs(np.linalg.eigvals(companion(transition))).max()
    transition *= np.repeat((_LARGEST_ROOT / max(root, _LARGEST_ROOT)) ** np.arange(1, order + 1), rank)
    errors = factors[order:] - past @ transition.T
    return transition.reshape(rank, order, rank), errors.T @ errors / len(errors) + 1e-4 * np.eye(rank)


def _regress(values: Array, weights: Array, factors: Array, loads: Array) -> tuple[Array, Array]:
    """Return each series' loadings and residuals."""
    n_monthly, rank = values.shape[1] - weights.shape[1], factors.shape[1]
    loadings, residuals = np.zeros(loads.shape), np.empty_like(values)
    lagged = np.stack([np.roll(factors, lag, axis=0) for lag in range(len(weights))], axis=-1)
    parts = [(slice(0, n_monthly), factors)]
    parts += [(slice(i, i + 1), lagged @ own) for i, own in enumerate(weights.T, start=n_monthly)]
    for series, x in parts:
        y, free = values[:, series], loads[series]
        grams = (~np.isnan(y).T @ (x[:, :, None] * x[:, None]).reshape(len(x), -1)).reshape(-1, rank, rank)
        grams = grams * free[:, :, None] * free[:, None] + 1e-6 * np.eye(rank)
        loadings[series] = np.linalg.solve(grams, (np.nan_to_num(y).T @ x * free)[..., None])[..., 0]
        residuals[:, series] = y - x @ loadings[series].T
    return loadings, residuals
