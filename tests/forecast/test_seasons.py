import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import public_data
from forecast_panels import OTHERS, SEASONS, TRENDS, simulated
from support import frame, rng


def by_label(labels, key, noise=0.2, p=6):
    """Return a pattern that depends on the key alone, and the same with noise."""
    pattern = 3 * rng(0).normal(size=(np.max(key) + 1, p))[key]
    return pattern, pd.DataFrame(pattern + noise * rng(1).normal(size=pattern.shape), labels)


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("weekly, with a trend", [52.1775]),
        ("weekly, no dates", [52.1775]),
        ("hourly, day and week", [24, 168]),
        ("hourly, no dates", [24, 168]),
        ("daily, week and year", [7, 365.2425]),
        ("monthly", [12]),
        ("monthly, 30 rows, no dates", [12]),
        ("quarterly, on a random walk", [4]),
    ],
)
def test_periods_are_found(name, periods):
    assert lf.FactorForecaster().fit(simulated(SEASONS[name])).seasons_ == pytest.approx(periods, rel=0.01)


@pytest.mark.parametrize("frequency", [None, "MS", "D"])
def test_none_are_found_where_there_are_none(frequency):
    for design in (*OTHERS.values(), TRENDS["straight"], TRENDS["broken"]):
        assert lf.FactorForecaster().fit(simulated(design._replace(frequency=frequency))).seasons_ == ()


def test_seasonally_adjusted_data_get_none():
    monthly, quarterly = public_data.fredmd(), lf.read_fred(public_data.path("fredqd_2025q2.csv"))
    for y in (monthly, monthly[:500], monthly.to_numpy(), quarterly.iloc[2:-2].dropna(axis=1)):
        assert lf.FactorForecaster().fit(y).seasons_ == ()


def test_a_wide_panel_is_scouted():
    y = rng(0).normal(size=(100, 600))
    y[:, ::10] += 3 * np.sin(np.arange(100) * np.pi / 5)[:, None]
    assert list(lf.FactorForecaster().fit(y).choices_["seasons"]) == ([(10,)] + [()] * 9) * 60


@pytest.mark.parametrize("start", ["2021-03-01", "2021-10-04"])
@pytest.mark.parametrize("seasons", ["auto", 24])
def test_seasons_follow_the_local_clock(start, seasons):
    hours = pd.date_range(start, periods=24 * 30, freq="h", tz="Europe/London")
    pattern, y = by_label(hours, hours.hour)
    forecaster = lf.FactorForecaster(seasons=seasons).fit(y[:-96])  # the clocks change within these four days
    assert np.abs(forecaster.predict(96) - pattern[-96:]).max(axis=None) < 0.5
    assert np.abs(forecaster.predict(y[-96:]) - pattern[-96:]).max(axis=None) < 0.5
    assert np.abs(forecaster.update(y[-96:-12]).predict(12) - pattern[-12:]).max(axis=None) < 0.5
    assert lf.backtest(forecaster, y, len(y) - 96, 24, step=6, refit_every=99).scores.msfe[24] < 0.06


def test_trading_hours_keep_their_place_across_nights_and_holidays():
    days = pd.bdate_range("2022-01-03", periods=60).delete([11, 37])
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=9.5 + k) for day in days for k in range(7)])
    pattern, y = by_label(hours, hours.hour + 24 * hours.day_of_week)
    forecaster = lf.FactorForecaster().fit(y[:-30])
    assert forecaster.seasons_[-1] == 35
    assert np.abs(forecaster.predict(30) - pattern[-30:]).max(axis=None) < 0.5


@pytest.mark.parametrize("kind", ["periods", "codes", "text"])
def test_any_kind_of_date_will_do(kind):
    months = pd.period_range("2001-01", periods=90, freq="M").delete(40)
    labels = {"periods": months, "codes": 100 * months.year + months.month, "text": months.astype(str)}[kind]
    pattern, y = by_label(labels, months.month)
    forecaster = lf.FactorForecaster().fit(y[:-9]).update(y[-9:-6])
    assert np.abs(forecaster.predict(6) - pattern[-6:]).max(axis=None) < 0.5


def test_periods_can_be_given_or_refused():
    pattern, y = by_label(None, np.arange(60) % 17)
    forecaster = lf.FactorForecaster(seasons=(17,)).fit(y[:50])
    assert forecaster.seasons_ == (17,) and np.abs(forecaster.predict(10) - pattern[50:]).max(axis=None) < 1
    assert lf.FactorForecaster(seasons=()).fit(y).seasons_ == ()
    for seasons in ("daily", 1, (12, -1), None, [np.nan], True):
        with pytest.raises(ValueError, match="seasons=.* is not valid"):
            lf.FactorForecaster(seasons=seasons).fit(y)
    with pytest.raises(ValueError, match="needs at least 125 rows"):
        lf.FactorForecaster(seasons=100).fit(y)
    with pytest.raises(ValueError, match="has no seasons"):
        lf.FactorForecaster(dynamics="var", seasons=12).fit(y)


def test_seasons_are_saved(tmp_path):
    forecaster = lf.FactorForecaster().fit(simulated(SEASONS["hourly, day and week"]))
    forecaster.save(tmp_path / "saved")
    loaded = lf.load(tmp_path / "saved")
    for each in (forecaster, loaded):
        each.update(np.full((2, 12), 50.0))
    pd.testing.assert_frame_equal(loaded.predict_interval(30)[1], forecaster.predict_interval(30)[1])


def test_the_naive_benchmarks():
    y = frame(100)
    y.iloc[89, 0] = y.iloc[79, 1] = np.nan
    forecaster = lf.FactorForecaster(lf.FactorModel(2, missing="em"), "var")
    result, values = lf.backtest(forecaster, y, 80, (2, 13), refit_every=7), y.to_numpy()
    assert result.season == 12
    np.testing.assert_allclose(result.errors["naive"][:, 0], values[81:] - y.ffill().to_numpy()[79:98])
    np.testing.assert_allclose(result.errors["seasonal_naive"][:8, 1, 2], values[92:, 2] - values[68:76, 2])
    assert result.errors["seasonal_naive"][10, 0, 1] == values[91, 1] - values[67, 1]
    assert lf.diebold_mariano(result, "seasonal_naive").difference[2] == pytest.approx(
        result.scores.msfe[2] - result.scores.seasonal_naive_msfe[2], rel=0.05
    )
    given = lf.backtest(forecaster, y, 98, season=5)
    np.testing.assert_allclose(given.errors["seasonal_naive"][:, 0], values[98:] - values[93:95])


def test_a_year_and_a_half_shows_the_year():
    assert lf.FactorForecaster().fit(simulated(SEASONS["weekly, two years"])[:80]).seasons_ == (52.1775,)
    assert (
        lf.FactorForecaster().fit(simulated(OTHERS["random walk"]._replace(frequency="W"))[:80]).seasons_
        == ()
    )
