import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import lagfactor as lf
import tensor_baseline as plain
from tensor_data import cp_series, labelled


def assert_same_columns(ours, theirs, tolerance=1e-7):
    """Each of their columns is one of ours, up to sign."""
    gaps = np.minimum(*(np.abs(ours[:, :, None] - sign * theirs[:, None]).max(axis=0) for sign in (1, -1)))
    assert ours.shape == theirs.shape and gaps.min(axis=0).max() < tolerance


def rotating_series(n, pairs, noise, seed=0):
    """One real factor and some complex ones, each of which turns at its own speed."""
    rng = np.random.default_rng(seed)
    roots = np.array([0.5, 0.9 * np.exp(0.7j), 0.8 * np.exp(2j)])[: pairs + 1]
    a, b, x = (rng.normal(size=(size, pairs + 1, 2)) @ [1, 1j] for size in (9, 8, n))
    a[:, 0], b[:, 0] = a[:, 0].real, b[:, 0].real
    for t in range(1, n):
        x[t] += roots * x[t - 1]
    return 3 + ((x[:, None] * a) @ b.T).real + noise * rng.normal(size=(n, 9, 8))


@pytest.mark.parametrize("shape", [(200, 9, 7), (60, 8, 13), (36, 6, 6), (37, 6, 6), (700, 26, 25)])
@pytest.mark.parametrize("rank", ["ratio", 1, 4])
def test_equals_dense_numpy(shape, rank):
    y = cp_series(*shape, seed=shape[0])[0] + 0.3
    model, expected = lf.CPFactorModel(rank).fit(y), plain.cp(y, 0 if rank == "ratio" else rank)
    for ours, theirs in zip(model.complex_loadings_, expected, strict=False):
        assert_same_columns(ours, theirs, 1e-6)
    a, b, x = expected
    common = model.inverse_transform(model.transform(y)) - y.mean(axis=0)
    np.testing.assert_allclose(common, (((x - x.mean(axis=0))[:, None] * a) @ b.T).real, atol=1e-5)
    assert model.explained_variance_ratio_ == pytest.approx(np.sum(common**2) / len(y) / y.var(axis=0).sum())


@pytest.mark.parametrize("shape", [(300, 9, 6), (300, 5, 8)])
def test_direct_solves_the_generalised_eigenproblem(shape):
    y = cp_series(*shape)[0]
    s = plain.covariances(y, plain.scalar_series(y), 2)
    first, second = s if shape[1] > shape[2] else s.transpose(0, 2, 1)
    values, vectors = plain.eigen(first.T @ first)
    roots, b = scipy.linalg.eig(first.T @ second, vectors[:, :3] * values[:3] @ vectors[:, :3].T)
    long = plain.unit(first @ b[:, np.abs(roots) < 1e5])
    expected = [long, plain.unit(first.T @ np.linalg.pinv(long).T)][:: 1 if shape[1] > shape[2] else -1]
    for ours, theirs in zip(
        lf.CPFactorModel(3, method="direct").fit(y).complex_loadings_, expected, strict=True
    ):
        assert_same_columns(ours, theirs)


@pytest.mark.parametrize("method", ["refined", "direct"])
@pytest.mark.parametrize("unit", [1, 1e-150, 1e150])
def test_recovers_noise_free_columns_at_any_scale(method, unit):
    y, truth = cp_series(120, 8, 10, noise=0)
    model = lf.CPFactorModel(method=method).fit(y * unit)
    for ours, theirs in zip(model.loadings_, truth, strict=True):
        assert_same_columns(ours, theirs)
    np.testing.assert_allclose(model.inverse_transform(model.transform(y * unit)) / unit, y, atol=1e-8)


@pytest.mark.parametrize("pairs", [1, 2])
def test_complex_pairs(pairs):
    y = rotating_series(400, pairs, noise=0)
    model = lf.CPFactorModel(standardize=False).fit(y - 3)
    assert (model.n_factors_, model.n_pairs_) == (2 * pairs + 1, pairs)
    (a, b), x = model.complex_loadings_, model.transform(y - 3)
    np.testing.assert_allclose([np.sum(a * a, axis=0), np.sum(b * b, axis=0)], 1)
    turning = x[:, 1 : pairs + 1] + 1j * x[:, pairs + 1 :]
    x = np.hstack([x[:, :1], turning, turning.conj()])
    np.testing.assert_allclose((x[:, None] * a) @ b.T, y - 3, atol=1e-7)
    np.testing.assert_allclose(model.inverse_transform(model.transform(y - 3)), y - 3, atol=1e-7)
    assert f"Complex pairs: {pairs}" in model.summary() and "pair1_imag" in model.loadings_frames_[0]


def test_a_given_xi():
    y = cp_series(150, 7, 7)[0]
    xi = y[:, 2, 3]
    model = lf.CPFactorModel(3, lags=5).fit(y, xi=pd.Series(xi * 1e200))
    assert_same_columns(model.complex_loadings_[0], plain.cp(y, 3, 5, xi)[0])
    for bad in (xi[1:], 0 * xi, np.where(xi > 0, xi, np.nan)):
        with pytest.raises(ValueError, match="xi "):
            model.fit(y, xi=bad)
    with pytest.raises(ValueError, match="other time labels"):
        model.fit(labelled(y), xi=pd.Series(xi, pd.date_range("1990-01-01", periods=150, freq="MS")))


def test_standardising_ignores_each_cells_level_and_unit():
    y = cp_series(150, 7, 6)[0]
    moved = y * np.geomspace(1e-3, 1e3, 42).reshape(7, 6) + 1e4
    first, second = (lf.CPFactorModel(3, standardize=True).fit(each) for each in (y, moved))
    np.testing.assert_allclose(second.transform(moved), first.transform(y), atol=1e-5)


def test_layouts_and_threads():
    y = cp_series(400, 24, 24)[0].astype("f4")
    expected = lf.CPFactorModel(n_threads=1).fit(y.astype(float)).loadings_[0]
    for each in (y, np.asfortranarray(y), y.astype(">f8"), np.repeat(y, 2, axis=2)[:, :, ::2]):
        np.testing.assert_allclose(lf.CPFactorModel(n_threads=3).fit(each).loadings_[0], expected, atol=1e-8)


def test_labels_saving_and_pickling(tmp_path):
    y = labelled(rotating_series(100, 1, noise=0.1))
    model = lf.CPFactorModel(3, outliers="clip").fit(y.transpose("size", "month", "value"))
    factors = model.transform(y)
    assert factors.dims == ("month", "factor") and factors.month.equals(y.month)
    assert model.inverse_transform(factors).coords.equals(y.coords) and "size" in model.summary()
    model.save(tmp_path / "cp")
    for copy in (lf.load(tmp_path / "cp"), pickle.loads(pickle.dumps(model)), clone(model).fit(y)):
        assert copy.transform(y).equals(factors) and copy.summary() == model.summary()
    with pytest.raises(ValueError, match="labels of 'size' differ"):
        model.transform(y.isel(size=slice(None, None, -1)))


def test_bad_input():
    y, model = cp_series(40, 5, 4, rank=2, noise=0)[0], lf.CPFactorModel()
    with pytest.raises(NotFittedError):
        model.transform(y)
    gap = y.copy()
    gap[3, 1, 2] = np.inf
    for options, series, message in (
        ({}, y[:, 0], r"shape \(n, p, q\)"),
        ({}, y[..., None], "TensorFactorModel"),
        ({}, y[:21], "at least 22"),
        ({}, 0 * y + 1, "constant"),
        ({}, gap, r"Cell \(1, 2\).*row 3"),
        ({"n_factors": 5}, y, "at most 4"),
        ({"n_factors": 3}, y, "have rank 2"),
        ({"n_factors": 3, "method": "direct"}, y, "have rank 2"),
        ({"n_factors": "ic"}, y, "'ratio'"),
    ):
        with pytest.raises(ValueError, match=message):
            lf.CPFactorModel(**options).fit(series)
    with pytest.raises(ValueError, match=r"\(n, 5, 4\)"):
        model.fit(y).transform(y[:, :, :3])
    with pytest.raises(ValueError, match=r"Cell \(1, 2\)"):
        model.transform(gap)
    assert model.transform(y[:0]).shape == (0, 2) and lf.CPFactorModel().fit(y[:, :1]).n_factors_ == 1
