"""Latent factors in what observed regressors leave."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import lagfactor as lf
from support import assert_same_fit, frame, rng


def regressed(n=200, p=12, m=2):
    rest = frame(n, p)
    z = 3 + lfilter([1], [1, -0.5], rng(1).normal(size=(n, m)), axis=0)
    z = pd.DataFrame(z, rest.index, [f"z{j}" for j in range(m)])
    return rest + z.to_numpy() @ rng(2).normal(size=(m, p)) + 5, z


@pytest.mark.parametrize(
    ("m", "intercept", "gaps"), [(2, True, 0), (5, True, 0), (1, False, 0), (2, True, 30)]
)
def test_against_statsmodels(m, intercept, gaps):
    y, z = regressed(m=m)
    y.iloc[:gaps, 1] = np.nan
    model = lf.FactorModel(fit_intercept=intercept, missing="em" if gaps else "raise").fit(y, regressors=z)
    for name in ("s0", "s1"):
        errors = {"maxlags": model.regression_.window - 1, "use_correction": True}
        theirs = sm.OLS(y[name], sm.add_constant(z) if intercept else z, missing="drop")
        theirs, ours = theirs.fit(cov_type="HAC", cov_kwds=errors), model.regression_.table.loc[name]
        np.testing.assert_allclose(ours.T[:3], [theirs.params, theirs.bse, theirs.tvalues], rtol=1e-9)
        np.testing.assert_allclose(model.coefficients_frame_.loc[name], theirs.params[-m:], rtol=1e-9)
        assert model.regression_.explained[int(name[1])] == pytest.approx(theirs.rsquared)
    np.testing.assert_allclose(model.standard_errors_[1], theirs.bse[-m:], rtol=1e-9)
    if gaps:
        pd.testing.assert_frame_equal(model.filled_.where(y.notna()), y)


@pytest.mark.parametrize(
    "options", [{}, {"method": "auto", "threshold": "auto"}, {"n_factors": 1, "n_weak": 2}]
)
def test_it_is_the_fit_of_the_residuals(options):
    y, z = regressed()
    design = sm.add_constant(z).to_numpy()
    fitted = design @ np.linalg.lstsq(design, y, rcond=None)[0]
    model, plain = lf.FactorModel(**options).fit(y, regressors=z), lf.FactorModel(**options).fit(y - fitted)
    assert_same_fit(model, plain)
    factors, common = model.transform(y, regressors=z), plain.common_component(y - fitted) + fitted
    pd.testing.assert_frame_equal(factors, plain.transform(y - fitted))
    pd.testing.assert_frame_equal(model.common_component(y, regressors=z), common)
    pd.testing.assert_frame_equal(model.inverse_transform(factors, regressors=z), common)
    pd.testing.assert_frame_equal(model.residuals(y, regressors=z), y - common)
    np.testing.assert_allclose(
        model.explained_by_series(y, regressors=z), plain.explained_by_series(y - fitted)
    )
    np.testing.assert_allclose(model.mean_, model.intercept_)
    if not options:
        np.testing.assert_allclose(
            lf.loading_standard_errors(model, y), lf.loading_standard_errors(plain, y - fitted)
        )
        ours, theirs = lf.bootstrap(model, y, n_resamples=3), lf.bootstrap(plain, y - fitted, n_resamples=3)
        np.testing.assert_allclose(ours.distances, theirs.distances)
        with pytest.raises(ValueError, match="only the fitted panel"):
            lf.bootstrap(model, y + 1)


@pytest.mark.parametrize(
    "spelling",
    [
        lambda z: z.iloc[::-1],
        lambda z: z.to_period("M"),
        lambda z: z.set_axis(z.index + pd.offsets.BMonthEnd(0)),
        lambda z: z.set_axis(z.index.year * 100 + z.index.month),
        lambda z: z.set_axis(z.index.strftime("%Y-%m-%d")),
        lambda z: z.set_axis(z.index.as_unit("s")),
        lambda z: pl.from_pandas(z.reset_index()),
        lambda z: z.iloc[20:180].to_numpy().tolist(),
    ],
)
def test_rows_are_matched_by_date(spelling):
    y, z = regressed()
    expected = lf.FactorModel().fit(y[20:180], regressors=z[20:180].to_numpy()).coefficients_
    np.testing.assert_array_equal(
        lf.FactorModel().fit(y[20:180], regressors=spelling(z)).coefficients_, expected
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda z: z.assign(both=z.z0 - 2 * z.z1 + 7), "'both' is a linear function of 'z0', 'z1'"),
        (lambda z: z.assign(twin=z.z1), "'twin' is a linear function of 'z1'\\."),
        (lambda z: z.assign(one=0.1), "'one' is constant"),
        (lambda z: z.drop(z.index[7]), "no row for 2000-08-01"),
        (lambda z: z.shift(freq="MS"), "no row for 2000-01-01"),
        (lambda z: z.resample("D").ffill().shift(freq="12h"), "no row for"),
        (lambda z: pd.concat([z, z[3:4]]), "several rows for 2000-04-01"),
        (lambda z: z.tz_localize("UTC"), "time zone"),
        (lambda z: z.shift(), "In the regressors: Column 'z0' has a NaN"),
        (lambda z: z.to_numpy()[1:], "199 rows, and 200"),
        (lambda z: "z0", "regressors must be a table"),
        (lambda z: z[[]], "no columns"),
        (lambda z: rng(0).normal(size=(200, 198)), "at least 201 rows"),
    ],
)
def test_bad_regressors(spoil, message):
    y, z = regressed()
    with pytest.raises(ValueError, match=message):
        lf.FactorModel().fit(y, regressors=spoil(z))


def test_p_values_hold_their_level_in_a_short_panel():
    model = lf.FactorModel(0).fit(rng(0).normal(size=(60, 4000)), regressors=rng(1).normal(size=60))
    assert np.mean(model.regression_.table["p_value"] < 0.05) == pytest.approx(0.05, abs=0.015)


def test_refusals():
    y, z = regressed()
    model = lf.FactorModel().fit(y, regressors=z)
    late = y.assign(s1=y.s1[100:])
    for call, message in [
        (lambda: model.transform(y), r"had regressors \(z0, z1\)"),
        (lambda: model.transform(y, regressors=z[["z1", "z0"]]), "same order"),
        (lambda: model.transform(y, regressors=z.z0.to_numpy()), "not the 2"),
        (lambda: lf.FactorModel().fit(y).transform(y, regressors=z), "had no regressors"),
        (lambda: model.fit(da.from_array(y.to_numpy()), regressors=z), "in memory"),
        (lambda: model.partial_fit(y, regressors=z), "raw rows"),
        (lambda: model.fit(late, regressors=z), "'s1' has a NaN"),
        (lambda: model.fit(late.fillna(np.inf), regressors=z), "'s1' has an infinity"),
        (
            lambda: lf.FactorModel(missing="em").fit(late, regressors=np.arange(200) < 9),
            "observed in 100 rows",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(("of_y", "of_z", "shift"), [(1e150, 1e-150, 0), (1e-150, 1e150, 0), (1, 1, 1e9)])
def test_scale_and_level(of_y, of_z, shift):
    y, z = regressed()
    plain = lf.FactorModel().fit(y, regressors=z)
    model = lf.FactorModel().fit(y * of_y + shift, regressors=z * of_z + shift)
    assert_same_fit(model, plain, 1e-6)
    for name in ("coefficients_", "standard_errors_"):
        np.testing.assert_allclose(getattr(model, name) / (of_y / of_z), getattr(plain, name), atol=1e-6)


def test_a_series_that_is_a_regressor_leaves_nothing():
    y, z = regressed()
    with pytest.warns(lf.DataWarning, match="explain 'copy' exactly"):
        model = lf.FactorModel().fit(y.assign(copy=3 * z.z0 + 1), regressors=z)
    np.testing.assert_allclose(
        model.loadings_[:-1], lf.FactorModel().fit(y, regressors=z).loadings_, atol=1e-9
    )
    assert not model.loadings_[-1].any()


def test_a_wild_cell_does_not_decide_a_clipped_regression():
    y, z = regressed()
    z["event"] = 1.0 * (np.arange(200) == 120)
    y.iloc[120] += 500
    clean = lf.FactorModel(3).fit(y, regressors=z)
    y.iloc[50, 3] = 1e7
    model = lf.FactorModel(3, outliers="clip").fit(y, regressors=z)
    assert np.abs(model.coefficients_ - clean.coefficients_).max() < 0.2
    assert list(model.outliers_.cells["series"]) == ["s3"]


def test_saving_and_summary(tmp_path):
    y, z = regressed()
    (model := lf.FactorModel().fit(y, regressors=z)).save(tmp_path / "model")
    for twin in (lf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        pd.testing.assert_frame_equal(twin.regression_.table, model.regression_.table)
        pd.testing.assert_frame_equal(
            twin.transform(y[-5:], regressors=z), model.transform(y, regressors=z)[-5:]
        )
        assert "Regressors   z0 (" in twin.summary()
    assert model.fit(y).coefficients_frame_.shape == (12, 0)
