import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.tsa.api import VAR

import lagfactor as lf
import tensor_baseline as plain
from tensor_data import cp_series, labelled, tensor_series

MODELS = [lf.TensorFactorModel(2), lf.CPFactorModel(2)]


@pytest.mark.parametrize("model", [*MODELS, lf.CPFactorModel(3, standardize=True)])
def test_var_equals_statsmodels_on_the_factors(model):
    y = 10 + cp_series(200, 6, 5)[0]
    forecaster = lf.TensorForecaster(model, "var").fit(y)
    fitted, order = forecaster.model_, forecaster.dynamics_.order
    x = fitted.transform(y)
    flat = x.reshape(200, -1)
    expected = VAR(flat).fit(order).forecast(flat[-order:], 4).reshape(4, *x.shape[1:])
    np.testing.assert_allclose(forecaster.predict_factors(4), expected, atol=1e-7)
    np.testing.assert_allclose(forecaster.predict(4), fitted.inverse_transform(expected), atol=1e-7)
    assert not hasattr(model, "loadings_")


def test_var_equals_dense_numpy():
    y = tensor_series(150, (5, 4, 6), (2, 1, 2))[0]
    forecaster = lf.TensorForecaster(lf.TensorFactorModel((2, 1, 2)), "var").fit(y)
    basis = np.einsum("ia,jb,kc->ijkabc", *forecaster.model_.loadings_).reshape(120, 4)
    np.testing.assert_allclose(forecaster.predict(3), plain.var_forecast(y, basis, 3), atol=1e-9)


@pytest.mark.parametrize("dynamics", ["augmented", "arma", "var"])
@pytest.mark.parametrize("model", MODELS)
def test_labels_updates_and_saving(model, dynamics, tmp_path):
    y = labelled(cp_series(80, 4, 3, rank=2)[0])
    forecaster = lf.TensorForecaster(model, dynamics).fit(y[:77].transpose("size", "value", "month"))
    assert forecaster.predict(y[77:])[:1].equals(forecaster.predict(1))
    forecaster.update(y[77]).update(y[78:79].to_numpy()).update(y[79:])
    forecast, (lower, upper) = forecaster.predict(3), forecaster.predict_interval(3)
    assert (
        forecast.dims == y.dims
        and forecast["size"].equals(y["size"])
        and lower.coords.equals(forecast.coords)
    )
    assert forecast.get_index("month").equals(pd.date_range("2006-09-01", periods=3, freq="MS"))
    assert ((lower < forecast) & (forecast < upper)).all() and "Seen: 80" in forecaster.summary()
    assert forecaster.predict_factors(3).dims[0] == "month" and forecaster.choices_.index.names == [
        "size",
        "value",
    ]
    forecaster.save(tmp_path / "saved")
    for copy in (lf.load(tmp_path / "saved"), pickle.loads(pickle.dumps(forecaster))):
        assert copy.predict_interval(3)[1].equals(upper) and copy.summary() == forecaster.summary()


@pytest.mark.parametrize("dynamics", ["augmented", "var"])
def test_units_and_constant_cells(dynamics):
    y = tensor_series(100, (5, 4), (2, 2))[0]
    y[:, 1, 2] = 7
    forecasts = [
        lf.TensorForecaster(MODELS[0], dynamics).fit(y * u).predict(2) / u for u in (1, 1e-150, 1e150)
    ]
    np.testing.assert_allclose(forecasts[1:], forecasts[:1] * 2, atol=1e-7)
    np.testing.assert_allclose(forecasts[0][:, 1, 2], 7)


def test_a_model_that_does_not_centre_still_forecasts_the_means():
    y = tensor_series(100, (5, 4), (1, 1))[0] + np.random.default_rng(0).normal(0, 20, (5, 4))
    forecaster = lf.TensorForecaster(lf.TensorFactorModel(1, method="tipup", center=False), "var").fit(y)
    np.testing.assert_allclose(forecaster.predict(50)[-1], y.mean(axis=0), atol=0.2)


def test_backtest_sees_only_the_past():
    y, forecaster = labelled(tensor_series(70, (4, 3), (2, 1))[0]), lf.TensorForecaster(MODELS[0])
    result = lf.backtest(forecaster, y, 66, (1, 2), level=0.8)
    errors = result.errors["forecaster"]
    assert errors.dims == result.covered.dims == ("origin", "horizon", "size", "value")
    expected = y[68] - forecaster.fit(y[:67]).predict(2)[1]
    np.testing.assert_allclose(errors.sel(origin=y.month[66], horizon=2), expected, atol=1e-9)
    np.testing.assert_allclose(result.errors["naive"][:, 0], y.diff("month")[-4:])
    by_cell = result.scores_by_cell.loc[(1, "size2", "value1"), "mafe"]
    assert by_cell == pytest.approx(float(np.abs(errors[:, 0, 2, 1]).mean())) and "4 x 3 cells" in repr(
        result
    )
    assert pickle.loads(pickle.dumps(result)).scores.equals(result.scores)


@pytest.mark.parametrize("dynamics", ["augmented", "var"])
@pytest.mark.parametrize("model", [lf.TensorFactorModel(3), lf.CPFactorModel(3)])
def test_accuracy_and_coverage(model, dynamics):
    y = cp_series(400, 7, 6, seed=1)[0]
    result = lf.backtest(lf.TensorForecaster(model, dynamics), y, 300, refit_every=100, level=0.9)
    scores = result.scores.loc[1]
    assert scores.msfe < min(scores.ar_msfe, 0.8 * scores.mean_msfe, 0.8 * scores.naive_msfe)
    assert 0.86 < scores.coverage < 0.94 and result.half_widths.shape == (100, 1, 7, 6)


def test_model_selection_compares_ranks():
    grid = {"model__n_factors": [1, 3]}
    search = GridSearchCV(
        lf.TensorForecaster(lf.CPFactorModel(), "var"), grid, cv=TimeSeriesSplit(2, test_size=40)
    )
    assert search.fit(cp_series(300, 7, 6)[0]).best_params_ == {"model__n_factors": 3}


def test_bad_input_leaves_the_forecaster_as_it_was():
    y = labelled(tensor_series(60, (4, 3), (1, 1))[0])
    forecaster = lf.TensorForecaster().fit(y[:50])
    before = forecaster.predict(2)
    for call, message in (
        (lambda: forecaster.update(y[40:45]), "2003-05"),
        (lambda: forecaster.update(y[50:, :2]), r"\(n, 4, 3\)"),
        (lambda: forecaster.update(y[50:, ::-1]), "labels of 'size' differ"),
        (lambda: forecaster.update(y[50:].where(y[50:] > 0)), "NaN"),
        (lambda: forecaster.fit(y[:3]), "at least 4"),
        (lambda: forecaster.predict(0), "steps=0"),
        (lambda: forecaster.predict_interval(1, 90), "level=90"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    assert forecaster.predict(2).equals(before)
    with pytest.raises(TypeError, match="goes in a FactorForecaster"):
        lf.TensorForecaster(lf.FactorModel()).fit(y)
    with pytest.raises(TypeError, match="TensorForecaster"):
        lf.FactorForecaster(lf.TensorFactorModel()).fit(y[:, 0])
