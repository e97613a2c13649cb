"""Standard errors and the bootstrap. benchmarks/studies.py measures their rates precisely."""

import numpy as np
import pytest
from scipy.signal import lfilter

import lagfactor as lf

rng = np.random.default_rng


def test_standard_errors_match_the_spread_of_loadings():
    truth = np.linalg.qr(rng(0).normal(size=(20, 1)))[0]
    fits, errors = [], []
    for seed in range(200):
        noise = rng(seed).normal(size=(400, 21))
        y = 3 * lfilter([1], [1, -0.7], noise[:, :1], axis=0) @ truth.T + noise[:, 1:] * np.linspace(
            0.5, 1.5, 20
        )
        model = lf.FactorModel(1, lags=1, q=3, standardize=False).fit(y)
        fits.append(model.loadings_ * np.sign(model.loadings_.T @ truth))
        errors.append(lf.loading_standard_errors(model, y).to_numpy())
    np.testing.assert_allclose(np.mean(errors, axis=0), np.std(fits, axis=0), rtol=0.2)


@pytest.mark.parametrize("standardize", [False, True])
def test_standard_errors_include_the_turning_of_columns(standardize):
    mixing, fits, errors = rng(0).normal(size=(2, 12)) * [[2.5], [1]], [], []
    model = lf.FactorModel(2, q=4, standardize=standardize)
    for seed in range(150):
        noise = rng(seed).normal(size=(2000, 14))
        y = lfilter([1], [1, -0.7], noise[:, :2], axis=0) @ mixing + noise[:, 2:]
        fitted = model.fit(y).loadings_
        fits.append(fitted * np.sign(np.sum(fitted * (fits[0] if fits else fitted), axis=0)))
        errors.append([lf.loading_standard_errors(model, y, rotation=turn) for turn in (True, False)])
    whole, space_only = np.mean(errors, axis=0) / np.std(fits, axis=0)
    np.testing.assert_allclose(whole, 1.05, atol=0.3)
    assert space_only.min() < 0.5


def test_the_bootstrap_radius_is_near_the_true_error():
    y, truth = lf.simulate.uniform(400, 60)
    model = lf.FactorModel(standardize=False).fit(y)
    result = lf.bootstrap(model, y, n_resamples=60)
    assert 0.7 < result.radius / lf.subspace_distance(model.loadings_, truth) < 2
    assert result.rank_shares.idxmax() == 3 and result.radius == lf.bootstrap(model, y, n_resamples=60).radius
    assert (
        0.6 < np.median(result.standard_errors / lf.loading_standard_errors(model, y, rotation=False)) < 1.6
    )
    with pytest.raises(ValueError, match="fitted to 400"):
        lf.bootstrap(model, y[:99])
