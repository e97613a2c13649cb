"""FactorModel as a scikit-learn transformer, and reading its fit."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.linalg import subspace_angles
from scipy.optimize import minimize_scalar
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from statsmodels.multivariate.factor_rotation import rotate_factors

import lagfactor as lf
from support import assert_same_fit, frame, panel, standardized


@estimator_checks.parametrize_with_checks(
    [
        lf.FactorModel(),
        lf.FactorModel(method="cov"),
        lf.FactorModel(missing="em"),
        lf.FactorForecaster(),
        lf.TensorFactorModel(),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "name",
    [
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_get_feature_names_out_error",
    ],
)
def test_scikit_learns_label_checks(name):
    getattr(estimator_checks, name)("FactorModel", lf.FactorModel())


def test_pipeline_clone_and_pickle():
    y = frame()
    pipeline = make_pipeline(lf.FactorModel(3), Ridge()).fit(y, y["s0"])
    assert pipeline.score(y, y["s0"]) > 0.3
    assert_same_fit(pickle.loads(pickle.dumps(pipeline[0])), pipeline[0], 0)
    with pytest.raises(NotFittedError):
        clone(pipeline[0]).transform(y)


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
def test_a_grid_search_ranks_forecasters_by_their_errors_out_of_sample(scoring):
    y, grid = frame(160), {"model__n_factors": [0, 3, 1]}
    forecaster = lf.FactorForecaster(lf.FactorModel(), "var")
    search = GridSearchCV(forecaster, grid, cv=TimeSeriesSplit(2, test_size=30), scoring=scoring).fit(y, y)
    assert list(search.cv_results_["rank_test_score"]) == [3, 1, 2]
    errors = lf.backtest(search.best_estimator_, y, 130, refit_every=30).errors["forecaster"][:, 0]
    expected = -np.mean((errors / (1 if scoring else y[:130].std(ddof=0).to_numpy())) ** 2)
    assert search.cv_results_["split1_test_score"][1] == pytest.approx(expected)


def test_the_record_is_read_only_and_outlives_a_refit():
    y = frame()
    model = lf.FactorModel(2).fit(y)
    record, summary = model.record_, model.summary()
    with pytest.raises(ValueError, match="read-only"):
        record.loadings[0] = 0
    with pytest.raises(AttributeError):
        record.q = 1
    assert model.set_params(n_factors=1, method="cov").summary() == summary
    assert (model.fit(y).n_factors_, record.n_factors, record.options.lags) == (1, 2, (1, 2))


def test_a_user_may_flip_a_sign():
    y = panel()
    model = lf.FactorModel(2).fit(y)
    factors = model.transform(y)
    model.loadings_[:, 0] *= -1
    model.loadings_ = -model.loadings_
    np.testing.assert_allclose(model.transform(y), factors * [1, -1])


def test_pandas_labels_are_kept():
    y = frame()
    model = lf.FactorModel(2, n_weak=1).fit(y)
    factors = model.transform(y)
    assert list(factors.columns) == ["factor1", "factor2", "weak1"] and factors.index.equals(y.index)
    assert list(model.feature_names_in_) == list(model.loadings_frame_.index) == list(y.columns)
    np.testing.assert_allclose(factors, standardized(y) @ np.hstack([model.loadings_, model.weak_loadings_]))
    pd.testing.assert_frame_equal(model.inverse_transform(factors), model.common_component(y))
    pd.testing.assert_frame_equal(model.common_component(y) + model.residuals(y), y)
    assert model.loadings_frame_["factor1"].idxmax() in model.summary()


def test_polars_labels_are_kept():
    y = frame()
    table = pl.DataFrame({name: y[name].to_numpy() for name in y})
    model = lf.FactorModel(2).fit(table)
    assert_same_fit(model, lf.FactorModel(2).fit(y))
    assert model.inverse_transform(model.transform(table)).columns == table.columns
    with pytest.raises(ValueError, match="'name' has dtype"):
        model.fit(table.with_columns(name=pl.lit("x")))


def test_refitting_forgets_the_last_fit():
    model = lf.FactorModel(missing="em").fit(frame()).set_params(missing="raise").fit(panel())
    assert not hasattr(model, "feature_names_in_") and not hasattr(model, "filled_")


def test_explained_variance():
    y = frame(p=30)
    model = lf.FactorModel(3, n_weak=2).fit(y)
    np.testing.assert_allclose(model.explained_variance_ratio_, model.transform(y).var(ddof=0) / 30)
    by_series = model.explained_by_series(y)
    np.testing.assert_allclose(by_series, 1 - model.residuals(y).var() / y.var())
    assert by_series.mean() == pytest.approx(model.explained_variance_ratio_.sum())


def test_subspace_distance():
    a, b = np.random.default_rng(0).normal(size=(2, 20, 3))
    assert lf.subspace_distance(a, b) == pytest.approx(np.sqrt(np.mean(np.sin(subspace_angles(a, b)) ** 2)))
    assert lf.subspace_distance(a, a @ b[:3]) < 1e-13
    assert lf.subspace_distance(a[:, :2], a) == pytest.approx(np.sqrt(1 / 3))
    assert lf.subspace_distance(a[:, :0], a) == pytest.approx(1)
    with pytest.raises(ValueError, match="20 and 5 rows"):
        lf.subspace_distance(a, b[:5])


def test_varimax_keeps_the_common_component():
    y = frame(p=30)
    model = lf.FactorModel(3, n_weak=1).fit(y)
    rotated, factors = lf.varimax(model), model.transform(y).to_numpy()
    loadings = rotated.loadings.to_numpy()
    np.testing.assert_allclose(
        factors @ rotated.rotation @ loadings.T, factors @ model.loadings_frame_.T, atol=1e-10
    )
    np.testing.assert_allclose(rotated.variance, (factors @ rotated.rotation).var(axis=0) / 30)
    assert (np.diff(rotated.variance) <= 0).all() and (loadings.max(0) == np.abs(loadings).max(0)).all()
    assert list(rotated.loadings.index) == list(y.columns)


def test_varimax_finds_the_best_rotation_from_any_start():
    rng = np.random.default_rng(1)
    loadings = np.linalg.qr(np.repeat(np.eye(3), [4, 7, 9], axis=0) + 0.2 * rng.normal(size=(20, 3)))[0]
    ours, theirs = lf.varimax(loadings).loadings, rotate_factors(loadings, "varimax")[0]
    np.testing.assert_allclose(np.abs(ours.T @ theirs).max(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(
        lf.varimax(loadings @ np.linalg.qr(rng.normal(size=(3, 3)))[0]).loadings, ours, atol=1e-8
    )
    with pytest.warns(ConvergenceWarning):
        assert not lf.varimax(loadings, max_iter=1).converged


def test_varimax_with_kaisers_normalisation():
    loadings = np.random.default_rng(2).normal(size=(15, 2))
    lengths = np.linalg.norm(loadings, axis=1, keepdims=True)

    def loss(angle):
        return -np.var(
            (loadings / lengths @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) ** 2, 0
        ).sum()

    best = min(minimize_scalar(loss, bounds=(start, start + 0.5)).fun for start in np.arange(0, 2, 0.4))
    assert -np.var((lf.varimax(loadings, normalize=True).loadings / lengths) ** 2, 0).sum() == pytest.approx(
        best
    )
