"""Diagnostics. benchmarks/studies.py measures their rates precisely."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

import lagfactor as lf
from support import NOISES, frame, panel

rng = np.random.default_rng


@pytest.mark.parametrize("noise", NOISES)
def test_the_white_noise_test_keeps_its_size(noise):
    tests = [
        lf.diagnostics.white_noise_test(NOISES[noise](seed, (80, 120)), n_resamples=99) for seed in range(100)
    ]
    assert 0.08 <= np.mean([test.p_value <= 0.2 for test in tests]) <= 0.32


def test_the_white_noise_test_has_power():
    noise = rng(0).normal(size=(200, 100))
    one_series = np.column_stack([noise, lfilter([1], [1, -0.7], rng(1).normal(size=200))])
    for y, part in (
        (panel(), "common"),
        (lfilter([1, 0.1], [1], noise, axis=0), "own"),
        (one_series, "single"),
    ):
        test = lf.diagnostics.white_noise_test(y)
        assert test.p_value < 0.02 and test.table.p_value[part] < 0.01


def test_the_white_noise_test_forms_nothing_of_size_p_squared():
    y = rng(0).normal(size=(60, 40_000))
    tracemalloc.start()
    lf.diagnostics.white_noise_test(y, n_resamples=49)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * y.nbytes


def test_hills_estimator():
    worked = lf.diagnostics.tail_index(np.exp([0.0, 4, 1, 2, 0.5]), k=2)
    assert worked.index == pytest.approx(2 / ((4 - 1) + (2 - 1)))
    intervals = [lf.diagnostics.tail_index(1 + rng(seed).pareto(3, 900)).interval for seed in range(200)]
    assert 0.92 <= np.mean([low < 3 < high for low, high in intervals]) < 1


def test_suggested_lags():
    shocks, noise = rng(0).normal(size=(600, 3)), rng(1).normal(size=(600, 30))
    for weights, expected in (([1, 0.9], 1), ([1, 0, 0, 0, 0.9], (4,))):
        y = lfilter(weights, [1], shocks, axis=0) @ rng(2).normal(size=(3, 30)) + noise
        assert lf.diagnostics.suggest_lags(y).lags == expected
    assert not lf.diagnostics.suggest_lags(noise).dependent


def test_levels_are_told_from_changes():
    y = frame().diff().dropna()
    assert lf.diagnostics.nonstationary_series(
        y.assign(s3=np.arange(199.0), s5=(y.s5 + 1).cumsum(), s7=1.0)
    ) == ["s3", "s5"]
