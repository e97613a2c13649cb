"""The filter, the smoother, the news and EM against dense algebra and statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from dense_nowcast import Dense
from numpy.testing import assert_allclose

import lagfactor as lf
from nowcast_designs import mixed_panel

BLOCKS = {"a": ["m0", "m1", "m2", "q0"], "b": ["m2", "m3", "m4", "m5"]}


def awkward(months=48, n_quarterly=2, seed=0):
    """Scattered gaps, a late start, a long hole, an empty month, a ragged edge and absent quarters."""
    monthly, quarterly = mixed_panel(months, 6, n_quarterly, seed=seed, gaps=0.08)
    monthly.iloc[:14, 0] = monthly.iloc[9:31, 1] = monthly.iloc[20] = monthly.iloc[-2:, 3:] = np.nan
    quarterly.iloc[4:7, :1] = quarterly.iloc[-1:] = np.nan
    return monthly, quarterly


CASES = {
    "ar1": (dict(n_factors=2), 2),
    "white": (dict(n_factors=2, order=1, idiosyncratic="white"), 1),
    "long VAR": (dict(n_factors=1, order=6), 1),
    "blocks": (dict(n_factors=1, blocks=BLOCKS, block_factors={"b": 2}), 2),
    "weights": (dict(n_factors=2, aggregation={"q0": "sum", "q1": "average", "q2": "last"}), 4),
    "no quarters": (dict(n_factors=2), 0),
    "many quarters": (dict(n_factors=1, aggregation={"q3": "sum"}), 11),
}


@pytest.mark.parametrize("case", CASES)
def test_dense_conditioning(case):
    arguments, n_quarterly = CASES[case]
    now = lf.Nowcaster(**arguments, max_iter=6).fit(*awkward(n_quarterly=n_quarterly))
    record = now.record_
    dense, smoothed, filtered = Dense(record), now.smooth(), now.filter()
    assert_allclose(now.log_likelihood_, dense.likelihood(), rtol=0, atol=1e-8)
    assert_allclose(now.history_[-1], now.log_likelihood_, rtol=0, atol=1e-8)
    mean, covariance = dense.factor_law()
    assert_allclose(smoothed.mean, mean, atol=1e-9)
    assert_allclose(smoothed.covariance, covariance, atol=1e-9)
    for t in (0, 19, 20, 21, 32, 47):
        mean, covariance = dense.factor_law(t)
        assert_allclose(filtered.mean.iloc[t], mean[t], atol=1e-9)
        assert_allclose(filtered.std_error.iloc[t] ** 2, np.diag(covariance[t]), atol=1e-9)

    mean, variance = dense.cell_law()
    for ours, theirs in zip(
        now.filled_, record.vintage.frames(record.centre + record.scale * mean), strict=True
    ):
        pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-8)
    table = now.estimates(start="2000", end="2003")
    columns = record.vintage.columns.get_indexer(table["series"])
    rows = [period.asfreq("M").ordinal - record.vintage.first for period in table["period"]]
    assert_allclose(table["value"], (record.centre + record.scale * mean)[rows, columns], atol=1e-8)
    assert_allclose(table["std_error"] ** 2, (record.scale**2 * variance)[rows, columns], atol=1e-7)


@pytest.mark.parametrize("rho", [-0.999, 0.999])
@pytest.mark.parametrize("n_quarterly", [1, 11])
def test_own_terms_near_a_unit_root(rho, n_quarterly):
    record = lf.Nowcaster(1, max_iter=2).fit(*awkward(n_quarterly=n_quarterly)).record_
    record = replace(record, parameters=replace(record.parameters, rho=np.full(6 + n_quarterly, rho)))
    assert_allclose(record.factor_path(False)[0], Dense(record).likelihood(), rtol=1e-9)


def test_folding_many_quarters_loses_nothing_over_a_long_sample():
    """Eleven series on one factor are folded. With an idle second factor they have multipliers."""
    record = lf.Nowcaster(1, max_iter=3).fit(*mixed_panel(400, 4, 11, gaps=0.05)).record_
    one = record.parameters
    two = replace(
        one,
        loadings=np.pad(one.loadings, ((0, 0), (0, 1))),
        transition=np.kron(one.transition, np.eye(2)),
        shock=one.shock * np.eye(2),
    )
    other = replace(record, parameters=two, factor_names=pd.Index(["a", "b"]))
    for filtered in (False, True):
        (first, path), (second, wider) = record.factor_path(filtered), other.factor_path(filtered)
        assert_allclose(first, second, rtol=0, atol=1e-8)
        assert_allclose(path.mean.iloc[:, 0], wider.mean["a"], atol=1e-10)


@pytest.mark.parametrize("n_quarterly", [2, 11])
def test_em_stops_where_the_likelihood_is_flat(n_quarterly):
    monthly, quarterly = mixed_panel(150, 8, n_quarterly, rank=1, gaps=0.1)
    now = lf.Nowcaster(1, tol=1e-11, max_iter=400).fit(monthly, quarterly)
    record = now.record_
    best = record.parameters.as_vector()

    def likelihood(vector):
        return replace(record, parameters=record.parameters.at_vector(vector)).factor_path(False)[0]

    directions = 1e-5 * np.random.default_rng(0).standard_normal((6, len(best)))
    slopes = [(likelihood(best + step) - likelihood(best - step)) / 2e-5 for step in directions]
    assert now.converged_ and np.all(np.diff(now.history_) > 0)
    assert np.abs(slopes).max() < 0.02


def as_statsmodels(now, monthly, quarterly):
    """Its quarterly weights are three times ours."""
    from statsmodels.tsa.api import DynamicFactorMQ

    series, loadings = now.series_, now.loadings_
    names, third = list(loadings.columns), np.where(series["frequency"] == "monthly", 1, 1 / 3)
    blocks = [
        tuple(name for name in names if name[0] == letter) for letter in dict.fromkeys(n[0] for n in names)
    ]
    model = DynamicFactorMQ(
        monthly,
        endog_quarterly=quarterly,
        factors={name: list(row.index[row != 0]) for name, row in loadings.iterrows()},
        factor_orders=dict.fromkeys(blocks, now.order),
        idiosyncratic_ar1=now.idiosyncratic == "ar1",
        standardize=(series["mean"], series["scale"]),
    )
    free = loadings[model.factor_names].to_numpy() * third[:, None]
    places = [[names.index(name) for name in block.factor_names] for block in model._s.factor_blocks]
    roots = [np.linalg.cholesky(now.shock_covariance_[np.ix_(at, at)]) for at in places]
    parameters = [
        free[free != 0],
        *(np.hstack(now.transition_[:, at][:, :, at]).ravel() for at in places),
        *(root[np.tril_indices_from(root)] for root in roots),
        series["rho"] if now.idiosyncratic == "ar1" else [],
        series["variance"] * third**2,
    ]
    return model.smooth(np.concatenate(parameters), cov_type="none")


@pytest.mark.parametrize("case", ["ar1", "white", "blocks"])
def test_statsmodels(case):
    pytest.importorskip("statsmodels")
    arguments, n_quarterly = CASES[case]
    monthly, quarterly = awkward(60, n_quarterly, seed=1)
    old_monthly, old_quarterly = monthly.copy(), quarterly.copy()
    old_monthly.iloc[-3:] = old_monthly.iloc[-4, :3] = old_quarterly.iloc[-2] = np.nan
    old_monthly.iloc[-6:-4, 2] += 1.5
    now = lf.Nowcaster(**arguments, max_iter=6).fit(old_monthly, old_quarterly)
    later = now.with_data(monthly, quarterly)
    before, after = as_statsmodels(now, old_monthly, old_quarterly), as_statsmodels(now, monthly, quarterly)
    assert_allclose([now.log_likelihood_, later.log_likelihood_], [before.llf, after.llf], rtol=0, atol=1e-7)
    names = later.factors_.columns
    assert_allclose(later.factors_, after.factors.smoothed[names], rtol=0, atol=1e-7)
    assert_allclose(later.filter().mean, after.factors.filtered[names], rtol=0, atol=1e-7)

    theirs = after.news(before, impact_date="2004-12", impacted_variable="q0", comparison_type="previous")
    news = now.news(later, "q0", "2004Q4")
    releases = news[news["kind"] == "release"]
    details = theirs.details_by_impact.droplevel([0, 1])
    keys = [
        (period.asfreq("M"), name)
        for period, name in zip(releases["period"], releases["series"], strict=True)
    ]
    assert len(details) == len(releases) > 8
    assert_allclose(
        releases[["surprise", "weight", "impact"]], details.loc[keys, ["news", "weight", "impact"]], atol=1e-7
    )
    revised = news.loc[news["kind"] == "revision", "impact"].sum()
    assert_allclose(revised, theirs.revision_impacts["q0"].iloc[0], atol=1e-7)
    assert abs(revised) > 1e-6


@pytest.mark.parametrize("case", CASES)
def test_impacts_sum_to_the_change(case):
    arguments, n_quarterly = CASES[case]
    rng, whole = np.random.default_rng(2), mixed_panel(66, 6, n_quarterly)

    def vintage():
        return [(part + (rng.random(part.shape) < 0.1)).mask(rng.random(part.shape) < 0.2) for part in whole]

    now = lf.Nowcaster(**arguments, max_iter=10).fit(*(part.loc[:"2004"] for part in vintage()))
    later = now.with_data(*(part.loc["2001":] for part in vintage()))
    targets = [("m1", "2005-08"), ("m2", "2000-03"), ("m0", "1999-10"), ("q0", "2005Q3"), ("q0", "2005Q1")]
    for target in targets[: 5 if n_quarterly else 3]:
        news = now.news(later, *target)
        assert set(news["kind"]) == {"release", "revision", "withdrawal"}
        change = later.estimate(*target).value - now.estimate(*target).value
        assert abs(news["impact"].sum() - change) < 1e-10
