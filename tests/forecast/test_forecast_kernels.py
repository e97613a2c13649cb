"""The core's loops against dense NumPy."""

from dataclasses import replace

import numpy as np
import pytest

import forecast_oracle as oracle
import lagfactor as lf
from forecast_panels import TRENDS, simulated
from lagfactor import _core
from lagfactor.forecast.augmented import BLEND
from lagfactor.forecast.forms import ShiftTest
from support import rng


def with_gaps(seed=0):
    y = simulated(TRENDS["a mix of six kinds"], seed).to_numpy().copy()
    y[rng(seed).random(y.shape) < 0.08] = np.nan
    y[:40, 2], y[-3:, 4], y[100, 1] = np.nan, np.nan, 90
    return y


def test_descriptions():
    y = with_gaps()
    w, ranges = _core.scaled_series(y, 2)
    np.testing.assert_array_equal(w, y / np.nanmax(np.abs(y), axis=0))
    np.testing.assert_array_equal(ranges[:, 1:].T, [np.nanmin(w, axis=0), np.nanmax(w, axis=0)])
    np.testing.assert_allclose(_core.describe_changes(y, 2), [oracle.describe_changes(each) for each in y.T])
    low, median, high = _core.describe_values(y, 2).T[:3]
    np.testing.assert_allclose([low, median, high], np.nanpercentile(y, [25, 50, 75], axis=0))
    clipped = np.clip(y, low, high)
    blocks = np.nanmean(clipped[32:].reshape(2, 50, -1), axis=1)
    np.testing.assert_allclose(_core.block_means(y, 50, low, high, 2), blocks)
    _core.standardize_series(u := np.asfortranarray(y), low, high, 1e-13, 2)
    np.testing.assert_allclose(u, (clipped - np.nanmean(clipped, axis=0)) / np.nanstd(clipped, axis=0))


def test_logs_are_judged_by_the_likelihood_of_the_changes():
    y = np.exp(np.cumsum(rng(0).uniform(-0.1, 0.2, (80, 3)), axis=0))
    plain, logged = (
        np.abs(changes - np.median(changes, axis=0)).mean(axis=0)
        for changes in (np.diff(y, axis=0), np.diff(np.log(y), axis=0))
    )
    expected = 79 * np.log(plain / logged) - np.log(y[1:] * y[:-1]).sum(axis=0) / 2
    np.testing.assert_allclose(_core.log_advantage(y, np.log(y), np.log(y), 2), expected)


def test_normal_equations(instruction_set):
    u = np.asfortranarray(rng(1).standard_t(4, (150, 5)))
    u[rng(2).random(u.shape) < 0.1] = np.nan
    settings = [1, 2, 3, 12, 13], rng(3).normal(size=(150, 4)), rng(4).uniform(1, 9, 9), 0.9, 0.8
    grams, moments, noise = _core.normal_equations(u, np.nan_to_num(u), *settings, 2)
    for j, series in enumerate(u.T):
        expected = oracle.normal_equations(series, np.nan_to_num(series), *settings)
        for ours, theirs in zip((grams[:, j].reshape(9, 9), moments[:, j], noise[j]), expected, strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_paths():
    y = with_gaps()
    fitted = lf.FactorForecaster(lf.FactorModel(2, missing="em", em_max_iter=3), seasons=12).fit(y).dynamics_
    r, z = fitted.regression, (fitted.sample - np.nanmean(fitted.sample, axis=0)) / fitted.scale
    z[-20:, 0] += 9
    assert 0 < r.jumps.sum() < r.changes.sum() < len(r.changes)
    paths, volatility, weight = _core.forecast_paths(z.T, r, BLEND, [70, len(z) - 1], 15, 2)
    assert weight.min() < 0.5 < weight.max()
    for i, stop in enumerate((71, len(z))):
        expected = oracle.forecast_paths(z[:stop], r, BLEND, 15)
        np.testing.assert_allclose(paths.T[15 * i : 15 * (i + 1)], expected[0], atol=1e-9)
        np.testing.assert_allclose(volatility[:, i], expected[1])
    for damaged in (replace(r, lags=r.lags - 1), replace(r, low=r.low[1:]), replace(r, own=r.own[:, 1:])):
        with pytest.raises(ValueError, match="do not fit"):
            _core.forecast_paths(z.T, damaged, BLEND, [70], 1, 1)


def test_a_shift_moves_the_rows_before_it_and_a_burst_its_own():
    t = np.arange(100.0)
    w = np.array([t + 7 * (t >= 40), t - 9 * (abs(t - 41) < 3), t + 9 * (t == 40), t + 5 * (t >= 97)]).T
    test = ShiftTest(np.ones(4), np.full(4, 0.1))
    assert test.settle(w, 0, 2).tolist() == [[1, 0, 0, 0], [40, -1, -1, -1]]
    assert test.undo_recent(w, 2).tolist() == [[0, 0, 0, 1], [-1, -1, -1, 97]]
    np.testing.assert_allclose(w.T, [t + 7, t, t + 9 * (t == 40), t + 5])
