from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import lagfactor as lf
from support import rng


def widths(forecaster, steps, **options):
    lower, upper = forecaster.predict_interval(steps, **options)
    return np.asarray(upper - lower)


@pytest.mark.parametrize("dynamics", ["augmented", "arma", "var"])
def test_widths_come_from_observed_cells(dynamics):
    y = lf.read_panel(Path(__file__).with_name("cases") / "late_series_interval.csv")
    lower, upper = lf.FactorForecaster(lf.FactorModel(missing="em"), dynamics).fit(y).predict_interval(1)
    late = y["s0"].dropna()
    assert len(late) == 30 and late.between(lower["s0"].iloc[0], upper["s0"].iloc[0]).sum() >= 25


def test_late_series_are_covered():
    y = rng(0).normal(size=(260, 2)) @ rng(1).normal(size=(2, 60)) + rng(2).normal(size=(260, 60))
    y[:180, :30] = np.nan
    forecaster = lf.FactorForecaster(lf.FactorModel(2, missing="em"))
    scores = lf.backtest(forecaster, y, 210, refit_every=10, level=0.9).scores_by_series
    assert 0.86 < scores.coverage[:30].mean() < 0.95


def test_widths_follow_volatility():
    y = rng(0).normal(size=(400, 20))
    forecaster = lf.FactorForecaster().fit(y[:300])
    usual = widths(forecaster, 1).mean()
    assert usual == pytest.approx(2 * 1.645, rel=0.1)
    assert widths(forecaster.update(4 * y[300:330]), 1).mean() > 2.5 * usual
    assert widths(forecaster.update(y[330:] / 4), 1).mean() < 0.6 * usual


@pytest.mark.parametrize("root", [0, 0.8, 1])
def test_widths_grow_as_the_errors_do(root):
    y = lfilter([1], [1, -root], rng(0).normal(size=(600, 40)), axis=0)
    found = widths(lf.FactorForecaster().fit(y), 400).mean(axis=1)
    true = 2 * 1.645 * np.sqrt(np.cumsum(float(root) ** (2 * np.arange(400))))
    np.testing.assert_allclose(found[:20], true[:20], rtol=0.15)
    assert 0.9 < found[-1] / true[-1] < 2.5


def test_widths_do_not_depend_on_what_was_asked_before():
    y = rng(0).normal(size=(100, 5)).cumsum(axis=0)
    first, second = lf.FactorForecaster().fit(y), lf.FactorForecaster().fit(y)
    short, long = widths(first, 2), widths(second, 40)
    np.testing.assert_allclose(short, long[:2])
    np.testing.assert_array_equal(widths(first, 40), long)
    assert (widths(first, 2, level=0.5) < short).all()


@pytest.mark.parametrize("dynamics", ["augmented", "var"])
def test_bounds_on_differences_add_up_to_bounds_on_levels(dynamics):
    forecaster = lf.FactorForecaster(dynamics=dynamics).fit(rng(0).normal(size=(500, 30)))
    found, h = widths(forecaster, 6, differences=[0, 1, 2] * 10), np.arange(1, 7)
    for order, variance in enumerate((1 + 0 * h, h, np.cumsum(h**2))):
        np.testing.assert_allclose(found[:, order::3].mean(axis=1), 2 * 1.645 * np.sqrt(variance), rtol=0.12)
        found = found.cumsum(axis=0)
    with pytest.raises(ValueError, match="each of the 30 series"):
        forecaster.predict_interval(2, differences=[1, 2])


def test_a_backtest_scores_bounds_that_are_not_centred():
    y = pd.DataFrame(np.exp(np.cumsum(0.1 + 0.4 * rng(0).normal(size=(90, 30)), axis=0)))
    lower, upper = lf.FactorForecaster().fit(y[:85]).predict_interval(5, 0.5)
    result = lf.backtest(lf.FactorForecaster(), y, 85, 5, level=0.5)
    np.testing.assert_array_equal(result.covered[0, 0], y.iloc[89].between(lower.iloc[4], upper.iloc[4]))
