"""Simulated panels of monthly and quarterly series."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def mixed_panel(
    months: int, n_monthly: int, n_quarterly: int = 1, rank: int = 2, seed: int = 0, gaps: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draw AR(1) factors and own terms, from 2000 on. Quarters are growth rates, and units differ."""
    rng, n = np.random.default_rng(seed), n_monthly + n_quarterly

    def paths(rhos: np.ndarray) -> np.ndarray:
        shocks = rng.standard_normal((len(rhos), months + 60)) * np.sqrt(1 - rhos[:, None] ** 2)
        return np.array([lfilter([1], [1, -rho], own) for rho, own in zip(rhos, shocks, strict=True)]).T

    y = paths(np.linspace(0.8, 0.4, rank)) @ rng.standard_normal((rank, n)) + paths(rng.uniform(-0.4, 0.7, n))
    y[:, n_monthly:] = lfilter([1, 2, 3, 2, 1], [3], y, axis=0)[:, n_monthly:]
    y = rng.normal(0, 5, n) + y[60:] * rng.uniform(0.5, 5, n)
    y[rng.random(y.shape) < gaps] = np.nan
    index = pd.period_range("2000-01", periods=months, freq="M")
    return (
        pd.DataFrame(y[:, :n_monthly], index, [f"m{i}" for i in range(n_monthly)]),
        pd.DataFrame(y[2::3, n_monthly:], index[2::3].asfreq("Q"), [f"q{i}" for i in range(n_quarterly)]),
    )
