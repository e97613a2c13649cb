import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR
from statsmodels.tsa.arima.model import ARIMA

import lagfactor as lf
import public_data
from lagfactor import _core
from support import frame, panel, standardized

every_dynamics = pytest.mark.parametrize("dynamics", ["augmented", "arma", "var"])


def arma_series(ar, ma, n=400, seed=0):
    return lfilter([1, *ma], [1, *-np.array(ar)], np.random.default_rng(seed).normal(size=n + 100))[100:]


@pytest.mark.parametrize(
    ("ar", "ma"),
    [
        ([], []),
        ([0.995], []),
        ([], [-0.999]),
        ([0.5, -0.3], [0.4]),
        ([0.3, 0.1, -0.2, 0.1, 0.2], [0.5, 0.2, -0.1, 0.1, 0.3]),
    ],
)
@pytest.mark.parametrize("n", [4, 300])
def test_arma_likelihood_and_forecast_equal_statsmodels(ar, ma, n, instruction_set):
    y = arma_series(ar, ma, n)
    forecast, log_likelihood, variance = _core.arma_forecast(y, np.array(ar), np.array(ma), 9)
    expected = ARIMA(y, order=(len(ar), 0, len(ma)), trend="n").filter([*ar, *ma, variance])
    assert log_likelihood == pytest.approx(expected.llf, abs=1e-6)
    np.testing.assert_allclose(forecast, expected.forecast(9), atol=1e-7)


@pytest.mark.filterwarnings("ignore")
def test_arma_fits_reach_statsmodels_maximum():
    y = arma_series([0.9, -0.4], [0.5])
    for fit in _core.arma_grid(y, 2):
        assert fit.converged
        assert fit.log_likelihood > ARIMA(y, order=(len(fit.ar), 0, len(fit.ma)), trend="n").fit().llf - 1e-3
        assert all(np.abs(np.roots([1, *side])).max(initial=0) < 1 for side in (-fit.ar, fit.ma))


@pytest.mark.parametrize("stepwise", [True, False])
def test_bic_finds_the_true_orders(stepwise):
    truths = [([], []), ([0.7], []), ([], [0.6, 0.5]), ([0.9, -0.4], [0.5])]
    fits = _core.select_armas([arma_series(ar, ma, 2000) for ar, ma in truths], 5, True, stepwise, 2)
    for fit, (ar, ma) in zip(fits, truths, strict=True):
        np.testing.assert_allclose(np.r_[fit.ar, 9, fit.ma], [*ar, 9, *ma], atol=0.07)


def test_arma_is_the_papers_recipe():
    y = panel()
    forecaster = lf.FactorForecaster(lf.FactorModel(2), "arma", search="grid").fit(y)
    fitted, model = forecaster.dynamics_, forecaster.model_
    paths = [
        ARIMA(factor, order=(p, 0, q), trend="n").filter([*ar, *ma, 1]).forecast(4)
        for factor, (p, q), ar, ma in zip(
            model.transform(y).T, fitted.orders, fitted.ar, fitted.ma, strict=True
        )
    ]
    np.testing.assert_allclose(forecaster.predict_factors(4), np.transpose(paths), atol=1e-6)
    np.testing.assert_allclose(forecaster.predict(4), model.inverse_transform(np.transpose(paths)), atol=1e-6)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_var_equals_statsmodels(criterion):
    y = lfilter([1], [1, -0.2, 0.5], panel(400, 30), axis=0)
    forecaster = lf.FactorForecaster(lf.FactorModel(3), "var", criterion=criterion).fit(y)
    factors = forecaster.model_.transform(y)
    expected = VAR(factors).fit(5, ic=criterion)
    assert forecaster.dynamics_.order == expected.k_ar > 1
    np.testing.assert_allclose(forecaster.predict_factors(6), expected.forecast(factors, 6), atol=1e-8)


def test_augmented_nears_the_best_possible_forecast():
    rng = np.random.default_rng(0)
    factor, loadings = arma_series([0.8], [], 1500), rng.uniform(1, 2, 200)
    own = lfilter([1], [1, 0.6], rng.normal(size=(1500, 200)), axis=0)
    y = np.outer(factor, loadings) + own
    ideal = [0.8**h * factor[-1] * loadings + (-0.6) ** h * own[-1] for h in (1, 2, 3)]
    assert np.sqrt(np.mean((lf.FactorForecaster().fit(y).predict(3) - ideal) ** 2)) < 0.3


def test_an_outlier_does_not_carry_into_the_default_forecast():
    y = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(300, 10)), axis=0)
    y[-1, 0] = 500
    assert np.abs(lf.FactorForecaster().fit(y).predict(3)).max() < 6


@every_dynamics
@pytest.mark.parametrize(("shift", "unit"), [(1000, 50), (0, 1e-6), (0, 1e-150), (0, 1e150)])
@pytest.mark.parametrize("standardize", [True, False])
def test_forecasts_are_in_the_inputs_units(dynamics, shift, unit, standardize):
    y, forecaster = panel(120, 15), lf.FactorForecaster(lf.FactorModel(2, standardize=standardize), dynamics)
    plain = [forecaster.fit(y).predict(3), *forecaster.predict_interval(3)]
    moved = [forecaster.fit(shift + unit * y).predict(3), *forecaster.predict_interval(3)]
    np.testing.assert_allclose((np.array(moved) - shift) / unit, plain, atol=2e-3)


TIME = np.arange(80.0)
AWKWARD = {
    "trend": np.outer(TIME, [1, 2, -3, 0.5]),
    "spike": np.outer(TIME == 40, [1, 2, 3, 4]),
    "last spike": np.column_stack([TIME == 79, panel(80, 5)]),
    "collinear": np.tile(np.sin(TIME)[:, None], 6),
    "alternating": np.outer((-1) ** TIME, [1, 2, 3]),
    "explosive": np.outer(1.3**TIME, [1, 2, 3]) + panel(80, 3),
    "constant": np.ones((20, 3)),
    "two series": panel(30, 3)[:, :2],
    "four rows": panel(4, 6),
}


@every_dynamics
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("rank", ["ratio", 2])
def test_awkward_panels_get_finite_forecasts(dynamics, name, rank):
    forecaster = lf.FactorForecaster(lf.FactorModel(rank), dynamics).fit(AWKWARD[name])
    lower, upper = forecaster.predict_interval(600)
    assert np.isfinite([lower, upper]).all() and (lower <= upper).all()


@every_dynamics
def test_a_constant_is_forecast_exactly(dynamics):
    forecaster = lf.FactorForecaster(dynamics=dynamics).fit(frame().assign(s3=0.1))
    assert all(
        (table["s3"] == 0.1).all() for table in (forecaster.predict(4), *forecaster.predict_interval(4))
    )


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (pd.date_range(end="2020-11-01", periods=40, freq="MS"), ["2020-12-01", "2021-01-01"]),
        (
            pd.DatetimeIndex(pd.date_range(end="2020-12-31", periods=40, freq="QE").to_numpy()),
            ["2021-03-31", "2021-06-30"],
        ),
        (pd.bdate_range(end="2021-01-08", periods=41).delete(35), ["2021-01-11", "2021-01-12"]),
        (pd.date_range(end="2020-10-30", periods=41, freq="BME").delete(30), ["2020-11-30", "2020-12-31"]),
        (
            pd.date_range(end="2020-12-01", periods=40, freq="MS") + pd.Timedelta(days=14),
            ["2021-01-15", "2021-02-15"],
        ),
        (pd.period_range(end="2020Q4", periods=40, freq="Q"), ["2021Q1", "2021Q2"]),
        (pd.Index(np.arange(1900, 2100, 5)), ["2100", "2105"]),
    ],
)
def test_future_labels(index, following):
    forecast = lf.FactorForecaster().fit(frame(40).set_axis(index)).predict(2)
    assert list(forecast.index.astype(str)) == following and forecast.columns[0] == "s0"


@every_dynamics
def test_update_keeps_the_fit_and_moves_the_origin(dynamics):
    y = frame()
    forecaster = lf.FactorForecaster(dynamics=dynamics).fit(y[:150])
    fitted, ahead = forecaster.dynamics_, forecaster.predict(3)
    # Being told what it expected changes none of its later forecasts.
    pd.testing.assert_frame_equal(forecaster.update(ahead[:1]).predict(2), ahead[1:], check_freq=False)
    assert forecaster.update(y.iloc[151]).update(y[152:].to_numpy()).dynamics_ is fitted
    assert forecaster.predict(1).index[0] == pd.Timestamp("2016-09-01")
    for rows, message in ((y[-1:], "not after"), (y[-1:].to_numpy() * np.nan, "NaN")):
        with pytest.raises(ValueError, match=message):
            forecaster.update(rows)
    assert len(forecaster.record_.values) == 200


@every_dynamics
def test_a_ragged_end(dynamics):
    y = frame(300, 40)
    ragged = y.copy()
    ragged.iloc[-2:, :10] = np.nan
    whole, partial = (
        lf.FactorForecaster(lf.FactorModel(3, missing="em"), dynamics).fit(data).predict(1)
        for data in (y, ragged)
    )
    assert np.corrcoef(whole.iloc[0], partial.iloc[0])[0, 1] > 0.95 and partial.index.equals(whole.index)


@every_dynamics
def test_intervals_cover_their_level(dynamics):
    result = lf.backtest(
        lf.FactorForecaster(dynamics=dynamics),
        panel(450, 40),
        300,
        (1, 2, 3),
        refit_every=75,
        step=2,
        level=0.9,
    )
    assert result.scores.coverage.between(0.87, 0.93).all()


@every_dynamics
@pytest.mark.parametrize("window", [None, 60])
def test_backtest_equals_a_loop(dynamics, window):
    y, forecaster = frame(100), lf.FactorForecaster(dynamics=dynamics)
    result = lf.backtest(forecaster, y, 92, (1, 3), window=window)
    pasts = [y[origin - window if window else 0 : origin] for origin in range(92, 98)]
    errors = np.array(
        [y.iloc[94 + i] - forecaster.fit(past).predict(3).iloc[2] for i, past in enumerate(pasts)]
    )
    from_mean = np.array([y.iloc[94 + i] - past.mean() for i, past in enumerate(pasts)])
    scores = result.scores.loc[3]
    assert [scores.mafe, scores.msfe, scores.mean_msfe] == pytest.approx(
        [abs(errors).mean(), (errors**2).mean(), (from_mean**2).mean()]
    )
    np.testing.assert_allclose(result.scores_by_series.loc[3].msfe, (errors**2).mean(0))
    assert list(result.scores.n_origins) == [8, 6] and result.origins[0] == y.index[91]


@every_dynamics
@pytest.mark.parametrize("refit_every", [1, 3])
def test_backtest_sees_only_the_past(dynamics, refit_every):
    y = panel(90, 10)
    y[[5, 81], 2] = np.nan
    changed = y.copy()
    changed[84:] = 100 * y[84:] + 7
    forecaster = lf.FactorForecaster(lf.FactorModel(missing="em"), dynamics)
    a, b = (
        lf.backtest(forecaster, data, 80, (2,), refit_every=refit_every, level=0.8) for data in (y, changed)
    )
    for name in ("forecaster", "mean", "ar"):  # origins 80 to 84 forecast rows 81 to 85
        np.testing.assert_allclose(
            y[81:86] - a.errors[name][:5, 0], changed[81:86] - b.errors[name][:5, 0], atol=1e-9
        )
    np.testing.assert_array_equal(a.half_widths[:5], b.half_widths[:5])


def test_a_failed_fit_does_not_end_a_backtest():
    y = panel(60, 8)
    y[:52, 0] = np.nan
    with pytest.warns(lf.DataWarning, match="3 of 10 origins"):
        result = lf.backtest(lf.FactorForecaster(lf.FactorModel(missing="em")), y, 50)
    assert (
        list(result.failures) == [49, 50, 51]
        and result.scores.n_origins[1] == 7
        and np.isfinite(result.scores).all(axis=None)
    )


def test_diebold_mariano():
    y = panel(200, 20)
    first, second = (
        lf.backtest(lf.FactorForecaster(dynamics=d), y, 140, (1, 3), refit_every=99)
        for d in ("augmented", "var")
    )
    table = lf.diebold_mariano(first, second)
    gaps = (first.errors["forecaster"] ** 2 - second.errors["forecaster"] ** 2).mean(axis=2)
    paired = stats.ttest_1samp(gaps[:, 0], 0)  # what the corrected test is at horizon 1
    assert [table.statistic[1], table.p_value[1]] == pytest.approx([paired.statistic, paired.pvalue])
    d = gaps[:58, 1] - gaps[:58, 1].mean()
    variance = (d @ d + 2 * d[1:] @ d[:-1] + 2 * d[2:] @ d[:-2]) / 58**2
    assert table.statistic[3] == pytest.approx(
        gaps[:58, 1].mean() / np.sqrt(variance) * np.sqrt((53 + 6 / 58) / 58)
    )
    assert (
        lf.diebold_mariano(first, "mean").statistic[1] < -3
        and lf.diebold_mariano(first, first).p_value[1] == 1
    )


def test_invalid_requests():
    y, forecaster = panel(50, 5), lf.FactorForecaster()
    for call, message in (
        (lambda: forecaster.predict(1), "not fitted"),
        (lambda: forecaster.fit(y).predict(0), "steps=0"),
        (lambda: forecaster.predict_interval(1, 90), "level=90"),
        (lambda: lf.FactorForecaster(dynamics="arma", max_order=6).fit(y), "at most 5"),
        (lambda: lf.backtest(forecaster, y, 49, (1, 2)), "initial=49.*at most 48"),
        (lambda: lf.backtest(forecaster, y, 40, ()), "horizons"),
        (lambda: lf.backtest(forecaster, y, 40, window=41), "window=41.*at most 40"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("rank", [1, 3, 5])
def test_the_papers_forecast_table(rank):
    table = pd.read_csv(public_data.path("fred_forecasts.csv")).query(
        f"method == 'wauto' and n_factors == {rank}"
    )
    forecaster = lf.FactorForecaster(lf.FactorModel(rank, lags=3, standardize=False), "arma")
    scores = lf.backtest(forecaster, standardized(public_data.fredmd()), 727, (1, 2, 3)).scores
    np.testing.assert_allclose(scores.mafe, table.paper_mafe, atol=0.015)


def test_the_default_on_the_papers_test():
    scores = lf.backtest(lf.FactorForecaster(), standardized(public_data.fredmd()), 727).scores.loc[1]
    assert scores.mafe <= 0.57 and scores.msfe <= 0.96
    assert [scores.ar_mafe, scores.ar_msfe, scores.mean_mafe] == pytest.approx(
        [0.566, 0.950, 0.687], abs=1e-3
    )
