"""Covariances and likelihoods, against dense formulas."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score

import lagfactor as lf
import public_data
import risk_study
from support import frame, panel, rng


def dense_parts(y, drivers):
    y, drivers = y - y.mean(axis=0), drivers - drivers.mean(axis=0)
    common = drivers @ np.linalg.lstsq(drivers, y, rcond=None)[0]
    return common.T @ common / len(y), (y - common).T @ (y - common) / len(y)


def dense_covariance(y, drivers):
    (n, p), (common, residual) = y.shape, dense_parts(y, drivers)
    noise, sizes = np.sqrt(np.log(p) / n), np.sqrt(np.outer(residual.diagonal(), residual.diagonal()))
    off = np.sign(residual) * np.maximum(np.abs(residual / sizes) - noise / 2, 0) * (1 - np.eye(p))
    shrink = min(1, (1 - min(0.5, 2 * noise)) / -np.linalg.eigvalsh(off)[0])
    return common + (np.eye(p) + shrink * off) * sizes


def strict_panel(n=400, p=40, seed=0):
    factors = lfilter([1], [1, -0.7], rng(seed).normal(size=(n, 3)), axis=0)
    noise = rng(seed + 1).normal(size=(n, p)) * rng(seed + 2).uniform(0.5, 3, p)
    return factors @ rng(seed + 3).normal(size=(3, p)) + noise + 10


@pytest.mark.parametrize(("n", "p"), [(300, 7), (200, 45), (50, 300)])
@pytest.mark.parametrize("options", [{}, {"method": "cov", "n_factors": 0}, {"n_factors": 1, "n_weak": 1}])
def test_against_a_dense_formula(n, p, options):
    y = panel(n, p) * rng(0).uniform(0.1, 10, p)
    model = lf.FactorModel(**options).fit(y)
    found, expected = model.covariance(y), dense_covariance(y, model.transform(y))
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9)
    np.testing.assert_array_equal(found, found.T)
    np.testing.assert_allclose(found.diagonal(), y.var(axis=0))
    np.testing.assert_allclose(
        model.covariance(y, threshold=1), model.covariance(y, diagonal=True), atol=1e-9
    )


def test_regressors_count_as_factors():
    y, z = frame(), rng(0).normal(2, 3, size=(200, 2))
    y += z @ rng(1).normal(size=(2, 12))
    model = lf.FactorModel(2).fit(y[:120], regressors=z[:120])
    expected = dense_covariance(y[120:].to_numpy(), np.hstack([z, model.transform(y, regressors=z)])[120:])
    found = model.covariance(y[120:], regressors=z[120:])
    pd.testing.assert_frame_equal(found, pd.DataFrame(expected, y.columns, y.columns))


def test_the_factored_form():
    y = frame()
    factored = lf.FactorModel(2).fit(y).covariance(y, diagonal=True)
    common, residual = dense_parts(y.to_numpy(), lf.FactorModel(2).fit_transform(y.to_numpy()))
    dense = pd.DataFrame(common + np.diag(residual.diagonal()), y.columns, y.columns)
    pd.testing.assert_frame_equal(factored.to_dense(), dense)
    weights = y.iloc[0].rename(None)
    pd.testing.assert_series_equal(dense @ factored.solve(weights), weights)
    pd.testing.assert_frame_equal(factored @ factored.solve(y[:3].T), y[:3].T)
    assert weights @ factored @ weights == pytest.approx(weights @ dense @ weights)
    np.testing.assert_allclose(y.to_numpy() @ factored, y @ dense)
    np.testing.assert_allclose(factored.diagonal(), y.var(ddof=0))
    with pytest.raises(ValueError, match="same order"):
        factored.solve(weights[::-1])


@pytest.mark.parametrize(
    "y",
    [
        panel(12, 200),
        np.tile(panel(60, 10), 4),
        rng(0).normal(size=(50, 3)) @ rng(1).normal(size=(3, 80)),
        np.column_stack([panel(60, 20), np.ones(60)]),
        panel(60, 1),
    ],
    ids=["short", "duplicates", "no noise", "constant", "one series"],
)
@pytest.mark.parametrize("threshold", [0, "auto"])
def test_it_is_always_well_conditioned(y, threshold):
    model = lf.FactorModel().fit(y)
    values = np.linalg.eigvalsh(model.covariance(y, threshold=threshold))
    assert 0 < values[-1] < 1e7 * values[0]
    assert np.isfinite(model.score(y))


@pytest.mark.parametrize("scale", [1e-150, 1e150])
@pytest.mark.parametrize("standardize", [True, False])
def test_scale_and_order(scale, standardize):
    y, order = panel(), rng(0).permutation(40)
    other = np.asfortranarray(y[:, order] * scale)
    plain, model = (lf.FactorModel(standardize=standardize).fit(data) for data in (y, other))
    np.testing.assert_allclose(
        model.covariance(other) / scale**2, plain.covariance(y)[order][:, order], atol=1e-9
    )
    assert model.score(other) + 40 * np.log(scale) == pytest.approx(plain.score(y))


def test_gaps_and_outliers_do_not_distort_a_variance():
    y = strict_panel()
    expected = lf.FactorModel(3).fit(y).covariance(y, diagonal=True).specific_variance
    y[:280, 0], y[5, 1] = np.nan, 1e6
    model = lf.FactorModel(3, missing="em", outliers="clip").fit(y)
    np.testing.assert_allclose(model.covariance(y, diagonal=True).specific_variance, expected, rtol=0.4)
    assert np.linalg.eigvalsh(model.covariance(y))[0] > 0


@pytest.mark.parametrize("standardize", [True, False])
def test_the_score_is_a_gaussian_density(standardize):
    y = strict_panel(p=12)
    model = lf.FactorModel(2, standardize=standardize, missing="em").fit(y[:300])
    loadings, variances = model.loadings_ * model.scale_[:, None], y[:300].var(axis=0)
    common = loadings @ model.factor_covariance_ @ loadings.T
    left = np.maximum(1 - common.diagonal() / variances, 0)
    matrix = common + np.diag(np.maximum(left, 0.3 * left.mean()) * variances * 12 / 10)
    assert model.score(y[300:]) == pytest.approx(
        multivariate_normal(model.mean_, matrix).logpdf(y[300:]).mean()
    )
    y[300, 4:], y[301] = np.nan, np.nan
    marginal = multivariate_normal(model.mean_[:4], matrix[:4, :4]).logpdf(y[300, :4])
    assert model.score(y[300:303]) * 3 == pytest.approx(marginal + model.score(y[302:303]))


@pytest.mark.parametrize("method", ["wauto", "cov"])
def test_cross_validation_finds_the_rank(method):
    search = GridSearchCV(lf.FactorModel(method=method), {"n_factors": range(7)}, cv=TimeSeriesSplit(3))
    assert search.fit(strict_panel()).best_params_ == {"n_factors": 3}


def test_cross_validation_passes_on_the_regressors():
    y, z = strict_panel(), rng(9).normal(size=(400, 1))
    with sklearn.config_context(enable_metadata_routing=True):
        model = lf.FactorModel(3).set_fit_request(regressors=True).set_score_request(regressors=True)
        scores = cross_val_score(model, y + 50 * z, cv=2, params={"regressors": z})
    np.testing.assert_allclose(scores, cross_val_score(lf.FactorModel(3), y, cv=2), atol=1)


def test_streams_and_older_files_have_both():
    y = panel()
    model, stream = lf.FactorModel().fit(y), lf.FactorModel().partial_fit(y[:70]).partial_fit(y[70:])
    for twin in (stream, model.with_record(replace(model.record_, deviation=None))):
        assert twin.score(y) == pytest.approx(model.score(y))
        np.testing.assert_allclose(twin.covariance(y), model.covariance(y), atol=1e-8)


def test_refusals():
    y = frame()
    model = lf.FactorModel(3).fit(y)
    for call, message in [
        (lambda: model.covariance(y[:4]), "at least 5 rows"),
        (lambda: model.covariance(y, threshold=-1), "threshold=-1"),
        (lambda: model.covariance(y, threshold=0.1, diagonal=True), "one or the other"),
        (lambda: model.covariance(y.iloc[:, ::-1]), "same order"),
        (lambda: model.covariance(y.shift()), "'s0' has a NaN"),
        (lambda: model.covariance(y * 1e160), "range of float64"),
        (lambda: model.covariance(y * 0), "Every series is constant"),
        (lambda: model.score(y.shift()), "'s0' has a NaN"),
        (lambda: model.score(y[:0]), "no rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_minimum_variance_portfolio_beats_ledoit_and_wolfs():
    estimates = {"ours": risk_study.ESTIMATES["default"], "theirs": risk_study.ESTIMATES["Ledoit-Wolf"]}
    risks = risk_study.risks(public_data.sp500_returns(), 252, estimates)
    assert risks["ours"] <= 0.9 * risks["theirs"]
