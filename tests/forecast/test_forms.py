"""Levels, trends, growth and shifts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import public_data
from forecast_panels import GROWTH, OTHERS, SEASONS, SHIFTS, TRENDS, naive, simulated
from support import panel, rng

CASES = Path(__file__).with_name("cases")
MIXED = TRENDS["a mix of six kinds"]


def fitted(y, **arguments):
    gaps = np.isnan(np.asarray(y)).any()
    return lf.FactorForecaster(
        lf.FactorModel("ic2", missing="em", em_max_iter=3) if gaps else None, **arguments
    ).fit(y)


def errors(design, seed=1):
    """Return the errors of the forecaster and of the naive forecast."""
    y = simulated(design, seed)
    past, future = y[: design.rows], y[design.rows :].to_numpy()
    return fitted(past).predict(12).to_numpy() - future, naive(past, 12, design.season) - future


@pytest.mark.parametrize("name", [*SEASONS, *TRENDS, *GROWTH])
def test_seasons_trends_and_growth_beat_the_fitting_naive_forecast(name):
    ours, theirs = errors({**SEASONS, **TRENDS, **GROWTH}[name])
    assert np.median(np.sum(ours**2, axis=0) / np.sum(theirs**2, axis=0)) < 1


@pytest.mark.parametrize(
    "design", [*SHIFTS.values(), OTHERS["spikes that are over"]], ids=[*SHIFTS, "spikes"]
)
def test_a_shift_is_followed_and_a_spike_is_not(design):
    assert np.mean(errors(design)[0] ** 2) < 4  # the noise has a variance near 1


def test_a_spike_in_the_last_row_is_not_followed_by_a_noisy_trend():
    y = 0.3 * np.arange(120)[:, None] + rng(0).normal(size=(120, 8))
    y[-1] += 50
    assert np.abs(fitted(y).predict(3) - 0.3 * 121).max() < 7


def test_a_series_that_has_stood_at_ten():
    forecaster = fitted(lf.read_panel(CASES / "level_shift.csv"))
    lower, upper = forecaster.predict_interval(12)
    assert forecaster.predict(12)["s0"].between(9.7, 10.3).all() and (lower["s0"] < 10).all()
    assert (upper["s0"] > 10).all() and (upper["s1"] < 2.5).all()
    assert forecaster.choices_["last_shift"].dropna().to_dict() == {"s0": pd.Timestamp("2024-09-01")}


def test_growth_goes_on():
    y = lf.read_panel(CASES / "fast_growth_levels.csv")
    forecaster = fitted(y)
    assert 1300 < forecaster.predict(1)["s1"].iloc[0] < 1900
    assert (forecaster.predict_interval(30)[0]["s1"] > 0).all() and (forecaster.predict(30) > 0).all(
        axis=None
    )


@pytest.mark.parametrize("n", [10, 60])
def test_growth_by_half(n):
    y = 1.5 ** np.arange(n + 3)[:, None] * np.exp(0.02 * rng(0).normal(size=(n + 3, 6)))
    forecaster = fitted(y[:n])
    np.testing.assert_allclose(forecaster.predict(3), y[n:], rtol=0.15)
    np.testing.assert_allclose(forecaster.choices_["drift"], np.log(1.5), atol=0.02)


def test_the_choices_are_reported():
    choices = fitted(simulated(MIXED, steps=0, p=6)).choices_
    assert list(choices["form"]) == ["level", "level", "changes", "log changes", "changes", "level"]
    assert list(choices["seasons"]) == [(), (12,), (), (), (), ()]
    assert choices["drift"][2] == pytest.approx(0.3, abs=0.05)
    assert choices["last_shift"][5] == pd.Timestamp("1987-07-01")


@pytest.mark.parametrize("start", ["noise", "constant", "zeros"])
def test_a_shift_that_comes_by_update(start):
    y = {"noise": 3 + 0.1 * rng(0).normal(size=(200, 5)), "constant": np.full((200, 5), 3.0)}.get(
        start, np.zeros((200, 5))
    )
    forecaster = fitted(y[:100])
    y[110:] += 8
    for t in range(100, 200):
        forecaster.update(y[t])
        assert t in (110, 111) or np.abs(forecaster.predict(6) - y[t].mean()).max() < 0.5
    assert (forecaster.choices_["last_shift"] == 110).all()


def test_what_was_never_negative_is_not_forecast_so():
    y = np.maximum(50 - 0.5 * np.arange(96)[:, None] + rng(0).normal(size=(96, 5)), 0)
    forecaster = fitted(y)
    assert forecaster.predict_interval(40)[0].min() == forecaster.predict(40).min() == 0
    assert forecaster.update(y[-1] - 10).predict(40).min() < 0


def test_a_value_with_no_log_can_follow_growth():
    y = simulated(GROWTH["with added noise"], steps=0).to_numpy()
    forecaster = fitted(y[:-3]).update([0 * y[-3], y[-2], y[-1]])
    np.testing.assert_allclose(forecaster.predict(1)[0], y[-1], rtol=0.5)


def test_series_that_are_seldom_seen_or_have_ended():
    y = 0.5 * np.arange(900)[:, None] + rng(0).normal(size=(900, 6))
    y[np.arange(900) % 3 > 0, 0] = y[300:, 1] = y[:-12, 2] = np.nan
    forecaster = fitted(y[:890]).update(y[890:])
    np.testing.assert_allclose(np.delete(forecaster.predict(1)[0], 2), 450, atol=20)
    assert abs(fitted(y).predict(1)[0, 2] - 450) < 5
    lower, upper = forecaster.predict_interval(1)
    assert (upper - lower)[0, 1] > 2 * (upper - lower)[0, 3]


def outputs(forecaster):
    return np.array([forecaster.predict(6), *forecaster.predict_interval(6)])


def test_units_column_order_and_threads_change_nothing():
    y, order = simulated(MIXED), rng(0).permutation(12)
    plain = outputs(fitted(y))
    for unit in (1e-150, 1e150, 10.0 ** np.linspace(-100, 100, 12)):
        np.testing.assert_allclose(outputs(fitted(y * unit)) / unit, plain, atol=1e-6)
    np.testing.assert_allclose(outputs(fitted(y[order])), plain[:, :, order], atol=1e-6)
    np.testing.assert_allclose(
        outputs(lf.FactorForecaster(lf.FactorModel("ic2", n_threads=2)).fit(y)), plain, atol=1e-6
    )


@pytest.mark.parametrize("dynamics", ["augmented", "var"])
def test_updates_in_any_pieces_agree_and_keep_a_bounded_state(dynamics):
    y = simulated(MIXED._replace(rows=900)).to_numpy().copy()
    y[rng(0).random(y.shape) < 0.03] = np.nan
    y[820:, 0] += 20
    whole, pieces = (fitted(y[:750], dynamics=dynamics) for _ in range(2))
    for rows in np.array_split(y[750:], 70):
        pieces.update(rows)
    np.testing.assert_allclose(outputs(pieces), outputs(whole.update(y[750:])), rtol=1e-7)
    np.testing.assert_array_equal(pieces.record_.values, y)
    assert len(pieces.record_.recent) <= 700 and len(pieces.record_.chunks) < 8


def test_prices_are_forecast_nearly_as_well_as_by_a_random_walk():
    prices = public_data.sp500_prices().iloc[:, ::6]
    scores = lf.backtest(lf.FactorForecaster(), prices, 1000, (1, 5, 20), step=10, refit_every=25).scores
    assert (scores.msfe < 1.05 * scores.naive_msfe).all()


@pytest.mark.parametrize("dynamics", ["augmented", "arma", "var"])
def test_a_model_that_clips_loses_wild_rows_but_not_a_shift(dynamics):
    y, forecaster = panel(300, 30), lf.FactorForecaster(lf.FactorModel(3, outliers="clip"), dynamics)
    clean, wild, spread = forecaster.fit(y).predict(3), y.copy(), y.std()
    wild[[100, 101, 250]] *= 60
    assert np.std(forecaster.fit(wild).predict(3) - clean) < 0.15 * spread
    assert np.abs(forecaster.update(1000 * y[0]).predict(1)).mean() < 10 * spread
    jump = 400 * forecaster.model_.scale_ * forecaster.model_.loadings_[:, 0]  # in a factor, as "var" needs
    shifted = y + jump * (np.arange(300) >= 285)[:, None]
    assert forecaster.fit(shifted).predict(1)[0] @ jump > 0.7 * jump @ jump


@pytest.mark.parametrize("seed", range(100, 104))
def test_rare_steps_do_not_run_away(seed):
    draws = rng(seed).normal(size=(2, 162, 12))
    y = np.cumsum((draws[0] > 1.8) * draws[1], axis=0)[:150]
    assert np.abs(fitted(y).predict(24) - y[-1]).max() < 3
