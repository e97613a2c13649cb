"""What R's HDTSA returned for observed regressors and for thresholds, ranks included."""

import json

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import public_data
from support import standardized


def cases(name):
    return json.loads(public_data.path(f"r/{name}.json").read_text())


def series(name):
    if name == "fred_std":
        return standardized(public_data.fredmd())
    table = pd.read_csv(public_data.path("100_Portfolios_10x10_first_table.csv"), index_col=0)
    return table.loc[197807:199906].to_numpy()


def signs_to_match(model, case):
    ours, theirs = model.loadings_frame_.to_numpy(), np.array(case["loadings"])
    assert [count for count in (model.n_factors_, model.n_weak_) if count] == case["factor_num"]
    signs = np.sign(np.sum(ours * theirs, axis=0))
    np.testing.assert_allclose(ours * signs, theirs, atol=1e-8, rtol=0)
    return signs


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_regressors(fit_intercept):
    for case in cases("hdsreg"):
        y, args = series(case["input"]), case["args"]
        z = y.mean(axis=1) if fit_intercept else np.column_stack([np.ones(len(y)), y.mean(axis=1)])
        model = lf.FactorModel(method="auto", lags=args["lag.k"], standardize=False, pool_lags=True)
        model.set_params(n_weak="ratio" if args.get("twostep") else 0, fit_intercept=fit_intercept)
        factors = model.fit_transform(y, regressors=z)
        found = np.column_stack([model.intercept_, model.coefficients_])[:, -2:]
        np.testing.assert_allclose(found, case["D"], atol=1e-8, rtol=0)
        np.testing.assert_allclose(factors[:3] * signs_to_match(model, case), case["X_head"], atol=1e-7)


def test_thresholds():
    for case in cases("thresholded"):
        y, args = series(case["input"]), case["args"]
        model = lf.FactorModel(method="auto", lags=args["lag.k"], standardize=False, threshold=args["delta"])
        signs_to_match(model.fit(y), case)


def test_the_automatic_threshold_is_the_documented_default():
    model = lf.FactorModel(method="auto", lags=1, threshold="auto").fit(public_data.fredmd())
    case = next(case for case in cases("thresholded") if case["input"] == "fred_std")
    assert model.threshold_ == pytest.approx(case["args"]["delta"])
    signs_to_match(model, case)
