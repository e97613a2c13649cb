"""Thresholded autocovariances, against dense matrices."""

import dask.array as da
import numpy as np
import pytest
from scipy.signal import lfilter

import lagfactor as lf
from lagfactor.estimation.options import Options
from support import assert_same_fit, frame, panel, rng, standardized


def thresholded(z, lags, level):
    sums = [z[k:].T @ z[:-k] / len(z) for k in lags]
    return [s * (np.abs(s) >= level) for s in sums]


def leading(matrix, count):
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors[:, ::-1][:, :count]


def sparse_panel(n, p, support, seed=0):
    loadings = np.zeros((p, 2))
    loadings[:support, 0], loadings[support : 2 * support, 1] = rng(seed).uniform(0.5, 1, (2, support))
    factors = lfilter([1], [1, -0.7], rng(seed + 1).normal(size=(n, 2)), axis=0)
    return factors @ loadings.T + rng(seed + 2).normal(size=(n, p)), loadings


def same_columns(ours, theirs):
    np.testing.assert_allclose(ours * np.sign(np.sum(ours * theirs, axis=0)), theirs, atol=1e-8)


# Formed whole and by Krylov steps; tiles that are sparse, dense and ragged; several pieces of depth.
@pytest.mark.parametrize(
    ("n", "p", "level"), [(600, 37, 0.1), (90, 410, 0.35), (90, 410, 0.05), (40, 3, 0.1)]
)
@pytest.mark.parametrize("order", "CF")
def test_auto_against_dense_matrices(n, p, level, order):
    y = np.asarray(panel(n, p), order=order)
    model = lf.FactorModel(2, method="auto", lags=[1, 3], threshold=level).fit(y)
    terms = thresholded(standardized(y), (1, 3), level)
    values, vectors = leading(sum(t @ t.T for t in terms), 2)
    same_columns(model.loadings_, vectors)
    values = np.maximum(values, level**2)
    np.testing.assert_allclose(model.ratios_, values[: min(10, p - 1)] / values[1:11], rtol=1e-5)
    assert model.density_ == pytest.approx(np.mean(np.array(terms) != 0))
    np.testing.assert_allclose(model.factor_covariance_, np.cov(model.transform(y).T, ddof=0), atol=1e-9)


@pytest.mark.parametrize(("n", "p"), [(300, 50), (80, 300)])
def test_the_weighted_estimator_against_dense_matrices(n, p):
    z = standardized(panel(n, p))
    values, vectors = leading(z.T @ z / n, 6)
    weight = vectors / values[:6] @ vectors.T
    terms = [t * n / (n - k) for k, t in zip((1, 2), thresholded(z, (1, 2), 0.15), strict=True)]
    model = lf.FactorModel(3, q=6, threshold=0.15).fit(z)
    same_columns(model.loadings_, leading(sum(t @ weight @ t.T for t in terms), 3)[1])


@pytest.mark.parametrize("method", ["wauto", "iwauto"])
def test_a_vanishing_threshold_changes_nothing(method):
    y, model = panel(), lf.FactorModel(method=method, n_weak=1)
    plain = lf.FactorModel(method=method, n_weak=1).fit(y)
    assert_same_fit(model.set_params(threshold=1e-14).fit(y), plain)
    assert_same_fit(model.set_params(threshold=0).fit(y), plain, 0)


def test_the_weak_step_thresholds_what_the_strong_one_leaves():
    z = standardized(panel(200, 30))
    model = lf.FactorModel(1, method="auto", n_weak=2, threshold=0.1).fit(z)
    terms = thresholded(z - z @ model.loadings_ @ model.loadings_.T, (1, 2), 0.1)
    vectors = leading(sum(t @ t.T for t in terms), 2)[1]
    same_columns(model.weak_loadings_, np.linalg.qr(np.hstack([model.loadings_, vectors]))[0][:, 1:])


def test_eigenvalues_in_the_noise_need_restarts():
    z = standardized(rng(0).normal(size=(500, 400)))
    model = lf.FactorModel(12, method="auto", lags=1, threshold=0.1).fit(z)
    (term,) = thresholded(z, [1], 0.1)
    same_columns(model.loadings_, leading(term @ term.T, 12)[1])


def test_entries_beyond_the_budget_are_formed_again(monkeypatch):
    y, model = panel(60, 400), lf.FactorModel(3, method="auto", threshold=0.2)
    kept = model.fit(y).loadings_
    monkeypatch.setattr(Options, "room_for_entries", lambda *_: 1e5)
    np.testing.assert_array_equal(model.fit(y).loadings_, kept)


@pytest.mark.parametrize("method", ["auto", "wauto"])
def test_the_rank_is_not_the_thresholded_matrixs_own(method):
    z, tried = standardized(panel(200, 40)), 0
    for level in np.sort(np.abs(z[1:].T @ z[:-1]).ravel() / 200)[::-1][[3, 5, 8, 12, 20, 30]] * (1 - 1e-9):
        own = np.linalg.matrix_rank(thresholded(z, [1], level)[0])
        model = lf.FactorModel(method=method, lags=1, threshold=level, offset=0).fit(z)
        tried += 1 < own <= 10
        assert 1 <= model.n_factors_ < max(own, 2) and len(model.ratios_) < own
    assert tried >= 4


@pytest.mark.parametrize(("method", "p"), [("auto", 40), ("auto", 400), ("wauto", 40), ("iwauto", 40)])
@pytest.mark.parametrize("rank", ["ratio", "ic2", 2])
def test_a_threshold_that_nothing_reaches(method, p, rank):
    with pytest.warns(lf.RankWarning, match="No autocovariance reaches"):
        model = lf.FactorModel(rank, method=method, threshold=5.0).fit(panel(50, p))
    assert (model.n_factors_, model.density_) == (0, 0)


@pytest.mark.parametrize("method", ["auto", "wauto"])
def test_it_finds_sparse_loadings_better(method):
    y, truth = sparse_panel(200, 500, 8)
    plain, sparse = (
        lf.FactorModel(2, method=method, threshold=t, standardize=False).fit(y) for t in (0, "auto")
    )
    assert lf.subspace_distance(sparse.loadings_, truth) < 0.6 * lf.subspace_distance(plain.loadings_, truth)
    assert np.mean(sparse.loadings_ == 0) > 0.8


@pytest.mark.parametrize("method", ["auto", "wauto"])
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_scale_order_and_threads(method, scale):
    y, order = panel(60, 30), rng(0).permutation(30)
    model = lf.FactorModel(method=method, threshold="auto", standardize=False)
    loadings, level = model.fit(y).loadings_, model.threshold_
    np.testing.assert_allclose(model.fit(y[:, order] * scale).loadings_, loadings[order], atol=1e-9)
    assert model.threshold_ / scale**2 == pytest.approx(level)
    model.set_params(threshold=level * scale**2)
    np.testing.assert_allclose(model.fit(y * scale).loadings_, loadings, atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "wauto"])
def test_threads_agree(method):
    y = sparse_panel(400, 400, 20)[0]
    assert_same_fit(*(lf.FactorModel(method=method, threshold="auto", n_threads=k).fit(y) for k in (1, 3)))


def test_beside_the_other_options(tmp_path):
    y, model = frame(p=50), lf.FactorModel(3, threshold="auto")
    assert_same_fit(lf.fit_many(model, [y])[0], model.fit(y))
    assert_same_fit(lf.fit_rolling(model, y, 200).models[0], model)
    assert lf.bootstrap(model, y, n_resamples=3).distances.max() < 1
    for each in (lf.FactorModel(threshold=0.2), lf.FactorModel(method="auto", pool_lags=True)):
        assert lf.compare_selectors(y, each).loc["ratio", each.method] == each.fit(y).n_factors_
    model.save(tmp_path / "model")
    assert f"Threshold    {model.threshold_:.3g} (by auto)" in lf.load(tmp_path / "model").summary()
    spoilt = y.mask(rng(0).random(y.shape) < 0.03)
    spoilt.iloc[50, 3] = 1e6
    robust = lf.FactorModel(3, threshold="auto", missing="em", outliers="clip", solver="randomized").fit(
        spoilt
    )
    assert_same_fit(robust, model.fit(robust.outliers_.treated(robust.filled_.to_numpy())))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: lf.FactorModel(threshold=-1).fit(y), "threshold=-1"),
        (lambda y: lf.FactorModel(threshold=0.1, method="cov").fit(y), "cov"),
        (lambda y: lf.FactorModel("adaptive", threshold=0.1).fit(y), "adaptive"),
        (lambda y: lf.FactorModel("adaptive", method="auto", pool_lags=True).fit(y), "pool_lags"),
        (lambda y: lf.FactorModel(threshold=0.1).partial_fit(y), "raw rows"),
        (lambda y: lf.FactorModel(threshold=0.1).fit(da.from_array(y)), "raw rows"),
        (lambda y: lf.FactorModel(threshold=0.1).fit(da.from_array(y.T)), "raw rows"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(panel())
