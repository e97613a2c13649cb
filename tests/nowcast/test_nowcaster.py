"""What a user of Nowcaster sees, with good input and bad."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

import lagfactor as lf
from lagfactor import _core
from lagfactor.nowcast.start import stationary_var
from nowcast_designs import mixed_panel

MONTHLY, QUARTERLY = mixed_panel(120, 8, 2)
OLD = MONTHLY.iloc[:-1], QUARTERLY.iloc[:-1]


def quick(*data, **arguments):
    return lf.Nowcaster(**{"n_factors": 2, "max_iter": 8} | arguments).fit(*data)


@pytest.fixture(scope="module")
def now():
    return lf.Nowcaster(2).fit(*OLD)


def test_the_third_month_moves_the_nowcast_by_its_news(now):
    later = now.with_data(MONTHLY, OLD[1])
    before, after, news = now.estimate("q0", "2009Q4"), later.estimate("q0"), now.news(later, "q0")
    assert abs(after.value - before.value) > 0.01 and after.std_error < before.std_error
    assert_allclose(news["impact"].sum(), after.value - before.value, atol=1e-12)
    assert list(news["series"]) == list(MONTHLY) and set(news["period"]) == {pd.Period("2009-12")}
    assert_allclose(news["expected"], now.estimates(list(MONTHLY), "2009-12", "2009-12")["value"])
    by_group = now.news(later, "q0", groups={"m0": "a", "m1": "a"}).groupby("group")["impact"].sum()
    assert_allclose(by_group[["a", "other"]], [news["impact"][:2].sum(), news["impact"][2:].sum()])
    assert now.estimate("q0") == before and now.news(now, "q0").empty


def test_a_vintage_that_only_revises(now):
    revised = OLD[0].copy()
    revised.loc["2009-10", "m3"] += 2
    later = now.with_data(revised, OLD[1])
    (row,) = now.news(later, "q0").itertuples()
    assert (row.kind, row.series, str(row.period)) == ("revision", "m3", "2009-10")
    assert_allclose([row.surprise, row.impact], [2, later.estimate("q0").value - now.estimate("q0").value])


def test_publication_ends_the_doubt(now):
    later = now.with_data(MONTHLY, QUARTERLY)
    value = QUARTERLY["q0"].iloc[-1]
    assert later.estimate("q0", "2009Q4")[2:] == (value, value, value, 0, "observed")
    news = now.news(later, "q0", "2009Q4").set_index("series")
    assert news.loc["q0", "period"] == pd.Period("2009Q4") and news["weight"].to_dict()["q0"] == 1
    assert_allclose(news["impact"].sum(), value - now.estimate("q0").value)


def test_all_five_weights_apply_and_results_are_labelled_by_quarter(now):
    """Far ahead, the variance is that of five months of factors and of own noise."""
    record = now.record_
    white = replace(record.parameters, transition=0 * record.parameters.transition, rho=np.zeros(10))
    monthly = white.loadings[8] @ white.shock @ white.loadings[8] + white.variance[8]
    far = now.with_record(replace(record, parameters=white)).estimate("q0", "2012Q1")
    assert_allclose(
        [far.value, far.std_error**2], [OLD[1]["q0"].mean(), OLD[1]["q0"].var() * monthly * 19 / 9]
    )
    table = now.estimates("q0", "2009Q3")
    assert list(map(str, table["period"])) == ["2009Q3", "2009Q4", "2010Q1"]
    assert list(table["kind"]) == ["observed", "nowcast", "forecast"]
    assert now.estimate("m0", "1999-12").kind == "backcast"
    assert now.filled_[1].index.equals(QUARTERLY.index) and now.filled_[0].notna().all(axis=None)
    for period in ("2009-11", pd.Timestamp("2009-10-01"), pd.Period("2009Q4"), "2009-Q4"):
        assert now.estimate("q0", period) == now.estimate("q0")


def test_one_quarterly_series_or_none_and_empty_months():
    holed = MONTHLY.copy()
    holed.iloc[[50, 118]] = np.nan
    assert np.isfinite(quick(holed, QUARTERLY["q1"]).estimate("q1").value)
    assert quick(holed).estimate("m0") == quick(holed.dropna()).estimate("m0")
    assert np.isfinite(quick(MONTHLY[["m0"]], QUARTERLY["q0"], n_factors=1, order=1).estimate("q0").upper)


def test_the_start_is_stationary():
    explosive = 1.05 ** np.arange(100.0)[:, None] + np.random.default_rng(0).standard_normal((100, 1))
    assert_allclose(stationary_var(explosive, 1)[0], 0.98)
    fit = quick(MONTHLY + explosive[np.arange(120) * 5 // 6] * np.arange(1, 9), QUARTERLY, max_iter=40)
    assert np.isfinite(fit.estimate("q0").upper) and np.all(np.diff(fit.history_) > 0)


def test_a_likelihood_that_falls_or_too_few_steps(monkeypatch):
    with pytest.warns(ConvergenceWarning, match="after 3 steps"):
        assert not quick(*OLD, max_iter=3).converged_
    true_step = _core.em_step

    def harmful(*arguments):
        likelihood, loadings, *rest = true_step(*arguments)
        return likelihood, 0.1 * loadings, *rest

    monkeypatch.setattr(_core, "em_step", harmful)
    with pytest.warns(ConvergenceWarning, match="likelihood fell"):
        fit = quick(*OLD)
    assert not fit.converged_ and fit.log_likelihood_ == pytest.approx(fit.history_[0])


def test_an_interrupted_fit_changes_nothing(now, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    twin = now.with_data(*OLD).set_params(max_iter=2)
    clone(twin).fit(*OLD, progress=True)
    assert "EM" in capsys.readouterr().err
    monkeypatch.setattr(_core, "em_step", interrupt)
    with pytest.raises(KeyboardInterrupt):
        twin.fit(MONTHLY, QUARTERLY)
    assert twin.estimate("q0") == now.estimate("q0")


@pytest.mark.parametrize(("scale", "shift"), [(1e-150, 0), (1e150, 0), (-1, 1e6)])
def test_units_and_the_order_of_columns(scale, shift):
    moved = quick(*((part * scale + shift).iloc[:, ::-1] for part in OLD)).estimate("q0")
    plain = quick(*OLD).estimate("q0")
    assert_allclose((moved.value - shift) / scale, plain.value, rtol=1e-3)
    assert_allclose(moved.std_error / abs(scale), plain.std_error, rtol=1e-3)


def test_kinds_of_dates_and_one_mixed_table(now):
    monthly, quarterly = OLD
    sheet = monthly.join(quarterly.set_axis(quarterly.index.asfreq("M")))
    for data in (
        (monthly.to_timestamp(), quarterly.to_timestamp()),
        (monthly.to_timestamp(how="end").iloc[:, ::-1], quarterly.to_timestamp(how="end").astype("Float64")),
        (monthly.rename(index=str), quarterly.rename(index=str)),
        (monthly.join(quarterly.set_axis(quarterly.index.asfreq("M", "start"))),),
        (sheet,),
    ):
        assert now.with_data(*data).estimate("q0") == now.estimate("q0")
    with pytest.warns(lf.DataWarning, match="as quarterly.*q0, q1"):
        assert quick(sheet).estimate("q0") == quick(*OLD).estimate("q0")
    with pytest.warns(lf.DataWarning, match="look quarterly.*q0, q1"):
        quick(sheet.bfill())


def test_columns_of_two_levels():
    named = MONTHLY.set_axis(pd.MultiIndex.from_product([["a", "b"], range(4)]), axis=1)
    fit = quick(named.iloc[:-1], QUARTERLY)
    assert list(fit.news(fit.with_data(named, QUARTERLY), ("a", 1), "2010-01")["series"]) == list(named)


def test_fiscal_quarters():
    shifted = (
        OLD[0].set_axis(OLD[0].index + 1),
        OLD[1].set_axis((OLD[1].index.asfreq("M") + 1).asfreq("Q-JAN")),
    )
    fiscal = quick(*shifted).estimate("q0", "2010Q4")
    assert fiscal.period == pd.Period("2010-01", "Q-JAN") and fiscal.value == quick(*OLD).estimate("q0").value


def test_constant_and_repeated_series():
    with pytest.warns(lf.DataWarning, match="Constant.*flat"):
        fit = quick(OLD[0].assign(flat=0.1), OLD[1])
    assert fit.estimate("flat")[2:5] == (0.1, 0.1, 0.1) and not fit.loadings_.loc["flat"].any()
    assert_allclose(fit.estimate("q0")[2:5], quick(*OLD).estimate("q0")[2:5])
    twice = MONTHLY.assign(again=MONTHLY["m0"], total=MONTHLY["m1"] + MONTHLY["m2"])
    fit = quick(twice.iloc[:-1], OLD[1], n_factors=3, max_iter=60)
    later = fit.with_data(twice, OLD[1])
    change = later.estimate("q0").value - fit.estimate("q0").value
    assert abs(fit.news(later, "q0")["impact"].sum() - change) < 1e-10
    exact = pd.DataFrame(np.outer(MONTHLY["m0"], np.arange(1, 6)), MONTHLY.index)
    assert np.isfinite(quick(exact, n_factors=3).estimate(0).upper)


def test_rank_rules_and_recovery():
    monthly, quarterly = mixed_panel(240, 40, rank=3, seed=1, gaps=0.03)
    fit = lf.Nowcaster("ic2", order=1).fit(monthly, quarterly)
    assert fit.n_factors_ == 3 and fit.converged_
    assert_allclose(np.sort(np.abs(np.linalg.eigvals(fit.transition_[0]))), [0.4, 0.6, 0.8], atol=0.13)
    assert_allclose(fit.factors_.cov(), np.eye(3), atol=0.15)


def test_clipping_keeps_a_crash_out_of_the_parameters():
    monthly, quarterly = mixed_panel(180, 20, seed=3)
    crashed = monthly.copy(), quarterly.copy()
    crashed[0].loc["2010-04":"2010-05"] += np.outer([-40, 25], monthly.std())
    crashed[1].loc["2010Q2"] -= 20 * quarterly.std()
    with pytest.warns(lf.DataWarning, match="Wild months.*2010-04, 2010-05"):
        kept = quick(*crashed)
    clipped, clean = quick(*crashed, outliers="clip"), quick(monthly, quarterly).estimate("q0").std_error
    assert list(map(str, clipped.outliers_.rows.index)) == ["2010-04", "2010-05"]
    assert clipped.estimate("q0").std_error == pytest.approx(clean, rel=0.1)
    assert kept.estimate("q0").std_error > 1.5 * clean
    assert clipped.estimate("m0", "2010-04").value == crashed[0].loc["2010-04", "m0"]


def test_saving(tmp_path):
    fit = quick(*OLD, blocks={"a": MONTHLY.columns[:4]}, aggregation={"q1": "sum"}, outliers="clip")
    fit.save(tmp_path / "now")
    for twin in (lf.load(tmp_path / "now"), pickle.loads(pickle.dumps(fit))):
        assert twin.estimate("q1") == fit.estimate("q1") and twin.aggregation == fit.aggregation
        assert len(fit.news(twin.with_data(MONTHLY, QUARTERLY), "q0")) == 10
        assert list(twin.factors_) == ["factor1", "factor2", "a"]
    record = fit.record_
    with pytest.raises(ValueError, match="do not fit together"):
        fit.with_record(replace(record, weights=record.weights[:3])).estimate("q0")


def test_a_track_replays_the_quarter(now):
    track = now.track("q0", groups={"early": ["m0", "m1"]})
    assert list(map(str, track.estimates.index)) == ["2009-08", "2009-09", "2009-10", "2009-11"]
    assert_allclose(track.impacts[["early", "other"]].sum(axis=1)[1:], np.diff(track.estimates["value"]))
    then = now.with_data(MONTHLY.loc[:"2009-09"], QUARTERLY.loc[:"2009Q2"]).estimate("q0", "2009Q4")
    assert_allclose(track.estimates["value"].iloc[[1, -1]], [then.value, now.estimate("q0").value])


def test_a_backtest_sees_only_what_was_published():
    model, lags = lf.Nowcaster(2, max_iter=5), {"m0": 2, "q0": 1, "q1": 3}
    late = MONTHLY.assign(late=MONTHLY["m1"].loc["2009":] ** 2)
    result = model.backtest(late, QUARTERLY, "q0", "2008", lags=lags, months=(2, 4), refit_every=None)
    assert len(result.table) == 16 and not hasattr(model, "n_iter_")
    assert_array_equal(result.table.xs(2, level="month")["actual"], QUARTERLY["q0"].loc["2008":])
    known = MONTHLY.loc[:"2008-02"].copy(), QUARTERLY.loc[:"2007Q4"].copy()
    known[0].iloc[-2:, 0] = known[1].iloc[-1, 1] = np.nan
    by_hand = model.fit(*known).estimate("q0", "2008Q1")
    assert_allclose(result.table.iloc[0][["value", "lower", "upper"]], by_hand[2:5])
    errors = (result.table["value"] - result.table["actual"]).xs(4, level="month")
    assert_allclose(result.scores.loc[4, "rmse"], np.sqrt(np.mean(errors**2)))
    assert 0 < result.scores.loc[4, "rmse"] < result.scores.loc[4, "ar1_rmse"]


def test_intervals_allow_for_estimation(now):
    """39 values, less a mean, two loadings and rho, leave 35 degrees of freedom."""
    nowcast = now.estimate("q0", level=0.95)
    assert_allclose((nowcast.upper - nowcast.value) / nowcast.std_error, 2.0301 * (43 / 35) ** 0.5, rtol=1e-4)


def test_intervals_cover():
    rng, whole = np.random.default_rng(0), mixed_panel(240, 8, 8, seed=5)
    fit = lf.Nowcaster(2, max_iter=30).fit(*(part.mask(rng.random(part.shape) < 0.3) for part in whole))
    for truth in (whole[0].iloc[:, :4], whole[1]):
        table = fit.estimates(truth.columns, 2000, 2019)
        inside = pd.Series(truth.to_numpy().T.ravel()).between(table["lower"], table["upper"])
        assert 0.85 <= inside[table["kind"] != "observed"].mean() <= 0.95


STRAYED = QUARTERLY.set_axis(QUARTERLY.index.asfreq("M") + (np.arange(40) == 7) * 1)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        ((MONTHLY.to_numpy(),), {}, "needs a date"),
        ((MONTHLY.iloc[::-1],), {}, "sort_index"),
        ((MONTHLY.set_axis(pd.date_range("2000", periods=120, freq="W")),), {}, "several rows in 2000-01"),
        ((MONTHLY, QUARTERLY.set_axis(QUARTERLY.index + 80)), {}, "do not line up.*2020Q1"),
        ((MONTHLY, STRAYED), {}, "'q0' do not line up: 2001-09 and 2002-01"),
        ((QUARTERLY, MONTHLY), {}, "monthly series first"),
        ((QUARTERLY.to_timestamp(), MONTHLY), {}, "monthly series first"),
        ((MONTHLY, QUARTERLY.rename(columns={"q1": "m1"})), {}, "twice: m1"),
        ((MONTHLY.assign(new=MONTHLY["m0"].iloc[-3:]),), {}, "'new' has 3"),
        ((MONTHLY.assign(new=np.nan),), {}, "'new' has 0"),
        ((MONTHLY.assign(m2=np.inf),), {}, "'m2' has an infinity at 2000-01"),
        ((MONTHLY.iloc[:12],), {}, "12 months"),
        (OLD, {"n_factors": 10}, "needs 11 for 10 factors"),
        (OLD, {"n_factors": 0}, "no factors"),
        (OLD, {"blocks": {"a": ["m0", "M1"]}}, "no series 'M1'. Did you mean 'm1'"),
        (OLD, {"blocks": {"a": ["m0"]}}, "block 'a' has 1 series"),
        (OLD, {"blocks": ["m0"]}, "blocks is not valid"),
        (OLD, {"aggregation": {"m0": "sum"}}, "monthly series: m0"),
        (OLD, {"idiosyncratic": "ar2"}, "'ar1', 'white'"),
    ],
)
def test_bad_fits(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        quick(*data, **arguments)


def test_bad_questions(now):
    for ask, message in (
        (lambda: now.estimate("GDP"), "no series 'GDP'. Choose one of q0, q1, m0"),
        (lambda: now.estimate("m0", "2009Q4"), "monthly.*'2009-11'"),
        (lambda: now.estimate("q0", 2009), "quarterly.*'2009Q4'"),
        (lambda: now.estimate("q0", "soon"), "cannot be read"),
        (lambda: now.estimate("q0", pd.NaT), "cannot be read"),
        (lambda: now.estimate("q0", "2200Q1"), "a century"),
        (lambda: now.estimate("q0", level=90), "level=90"),
        (lambda: now.with_data(MONTHLY.rename(columns={"m1": "x"}), QUARTERLY), "lacks 'm1'.*adds 'x'"),
        (lambda: now.with_data(MONTHLY), "lacks 'q0'"),
        (lambda: now.news(quick(*OLD), "q0"), "with_data"),
        (lambda: now.backtest(*OLD, "q0", "2015"), "ends in 2009Q3"),
        (lambda: now.backtest(*OLD, "q0", "2000"), "too few values"),
        (lambda: now.backtest(*OLD, "q0", "2008", lags={"m0": -1}), "integer >= 0"),
    ):
        with pytest.raises(ValueError, match=message):
            ask()
    with pytest.raises(NotFittedError):
        lf.Nowcaster().estimate("q0")
