"""Panels and comparisons that many tests use."""

import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import oracle

METHODS = ["wauto", "iwauto", "auto", "cov"]
ORACLES = {
    "wauto": oracle.wauto,
    "iwauto": lambda y, **options: oracle.wauto(y, max_iter=10, **options),
    "auto": oracle.auto,
    "cov": lambda y, lags=None, **options: oracle.cov(y, **options),
}


rng = np.random.default_rng


def changing_volatility(seed, shape):
    return rng(seed).normal(size=shape) * np.exp(
        lfilter([0.2], [1, -0.97], rng(seed + 999).normal(size=(shape[0], 1)), axis=0)
    )


NOISES = {
    "normal": lambda seed, shape: rng(seed).normal(size=shape),
    "t3": lambda seed, shape: rng(seed).standard_t(3, shape),
    "skewed": lambda seed, shape: rng(seed).exponential(size=shape),
    "volatile": changing_volatility,
}


def panel(n=200, p=40, seed=0, strength=1.0):
    return np.ascontiguousarray(oracle.design_uniform(np.random.default_rng(seed), p, strength, n)[0])


def frame(n=200, p=12, seed=0):
    dates = pd.date_range("2000-01-01", periods=n, freq="MS", name="date")
    return pd.DataFrame(panel(n, p, seed), dates, [f"s{j}" for j in range(p)])


def standardized(y):
    y = np.asarray(y)
    return (y - y.mean(0)) / y.std(0)


def assert_matches_oracle(model, expected):
    assert (model.n_factors_, model.q_) == (expected.rank, expected.q)
    assert oracle.distance(model.loadings_, expected.loadings) < 1e-8
    np.testing.assert_allclose(model.ratios_, expected.ratios, rtol=1e-6)


def assert_same_fit(a, b, tolerance=1e-8):
    assert (a.n_factors_, a.q_, a.n_weak_, a.weak_q_) == (b.n_factors_, b.q_, b.n_weak_, b.weak_q_)
    for name in ("loadings_", "weak_loadings_", "explained_variance_ratio_"):
        np.testing.assert_allclose(getattr(a, name), getattr(b, name), atol=tolerance, rtol=0)


def run_python(code, **options):
    """Run code in a fresh interpreter and return what it printed."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
