from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

import lagfactor as lf
import public_data
from support import METHODS, assert_same_fit, frame, panel, standardized


def hide(y, share, seed=0):
    hidden = np.random.default_rng(seed).random(y.shape) < share
    return np.where(hidden, np.nan, y), hidden


@pytest.mark.parametrize("method", METHODS)
def test_gaps_late_starts_and_ragged_ends(method):
    whole = frame(300, 60)
    y = whole.copy()
    y[:] = hide(y.to_numpy(), 0.05)[0]
    y.iloc[:150, :8] = y.iloc[-3:, 30:] = y.iloc[77] = np.nan
    given = y.copy()
    model = lf.FactorModel(3, method=method, missing="em").fit(y)
    pd.testing.assert_frame_equal(y, given)
    pd.testing.assert_frame_equal(model.filled_.where(y.notna()), y)
    assert (
        model.converged_
        and lf.subspace_distance(model.loadings_, lf.FactorModel(3, method=method).fit(whole).loadings_)
        < 0.12
    )
    assert ((model.filled_ - whole) ** 2).sum().sum() < 0.6 * ((y.fillna(y.mean()) - whole) ** 2).sum().sum()
    pd.testing.assert_frame_equal(model.transform(y), model.transform(model.filled_))
    assert model.residuals(y).isna().equals(y.isna())


def test_without_gaps_nothing_changes():
    assert_same_fit(lf.FactorModel(missing="em").fit(panel()), lf.FactorModel().fit(panel()), 1e-12)


def test_exact_low_rank_is_recovered():
    y = panel(150, 3) @ np.random.default_rng(1).normal(size=(3, 40))
    np.testing.assert_allclose(lf.FactorModel(3, missing="em").fit(hide(y, 0.1)[0]).filled_, y, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_filling_scales_along(unit):
    y = hide(np.insert(panel(), 0, 2.5, axis=1), 0.1)[0]
    plain, scaled = (lf.FactorModel(missing="em").fit(data).filled_ for data in (y, y * unit))
    np.testing.assert_allclose(scaled / unit, plain, atol=1e-8)
    assert (plain[:, 0] == 2.5).all()


def test_running_out_of_rounds_and_infinities():
    y = hide(panel(), 0.3)[0]
    with pytest.warns(ConvergenceWarning, match="em_max_iter=2"):
        assert not lf.FactorModel(missing="em", em_max_iter=2).fit(y).converged_
    y[3, 5] = np.inf
    with pytest.raises(ValueError, match="Column 5 has an infinity at row 3"):
        lf.FactorModel(missing="em").fit(y)


def test_hidden_fredmd_cells_are_recovered():
    z = standardized(public_data.fredmd())
    y, hidden = hide(z, 0.1)
    filled = lf.FactorModel(missing="em").fit(y).filled_
    assert np.mean((filled - z)[hidden] ** 2) < 0.7 * np.mean((np.nanmean(y, axis=0) - z)[hidden] ** 2)


def dense_fill(y, filler):
    """Each row's expected common part, then each series' residual carried by Gaussian conditioning."""
    z, seen = (y - filler.mean) / filler.scale, ~np.isnan(y)
    common = np.empty(y.shape)
    for t, known in enumerate(seen):
        loadings = filler.loadings[known]
        weights = np.linalg.solve(loadings @ loadings.T + np.diag(filler.noise[known]), z[t, known])
        common[t] = filler.loadings @ loadings.T @ weights
    lags = np.abs(np.subtract.outer(np.arange(len(y)), np.arange(len(y))))
    for j, known in enumerate(seen.T):
        correlation = filler.persistence[j] ** lags[:, known]
        common[:, j] += correlation @ np.linalg.solve(correlation[known], (z - common)[known, j])
    return common * filler.scale + filler.mean


@pytest.mark.parametrize("order", ["C", "F"])
def test_filling_is_gaussian_conditioning(order):
    y = hide(np.cumsum(panel(90, 21), axis=0), 0.15)[0]
    y[:20, 0] = y[-7:, 1] = y[40] = y[50:53, 3:] = np.nan
    model = lf.FactorModel(missing="em").fit(np.asarray(y, order=order))
    np.testing.assert_allclose(model.filled_, dense_fill(y, model.record_.filler), atol=1e-8)


@pytest.mark.parametrize(("n", "p"), [(150, 40), (260, 420), (420, 260)])
def test_the_filler_is_a_fixed_point_of_dense_em(n, p):
    y, hidden = hide(panel(n, p), 0.1)
    filler = lf.FactorModel(missing="em").fit(y).record_.filler
    z = (dense_fill(y, replace(filler, persistence=np.zeros(p))) - filler.mean) / filler.scale
    z = np.where(hidden, z, (y - filler.mean) / filler.scale)
    _, values, vectors = np.linalg.svd(z - z.mean(0), full_matrices=False)
    rank = filler.loadings.shape[1]
    expected = vectors[:rank].T * values[:rank] / n**0.5
    np.testing.assert_allclose(filler.loadings @ filler.loadings.T, expected @ expected.T, atol=3e-3)
    noise = np.mean((z - z @ vectors[:rank].T @ vectors[:rank]) ** 2, axis=0, where=~hidden)
    np.testing.assert_allclose(filler.noise, noise + 0.2 * noise.mean(), atol=3e-3)


def test_exchange_rate_levels_settle():
    levels = lf.read_panel(public_data.path("ecb_eurofxref_hist_resaved.csv"))
    model = lf.FactorModel(missing="em").fit(levels)
    assert model.converged_ and model.n_iter_ < 200
