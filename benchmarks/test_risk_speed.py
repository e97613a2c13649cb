"""Regressors, thresholds, covariances and scores beside NumPy, and their growth at ten times the size."""

import sys

import numpy as np
import pytest

import lagfactor as lf
import risk_rivals
from risk_study import persistent
from timing import added_bytes, in_fresh_process, in_turn, milliseconds, ratio, seconds

USUAL = (500, 500)
TABLES = {
    "regressors": "regressor",
    "auto": "threshold",
    "wauto": "threshold",
    "covariance": "covariance",
    "diagonal": "covariance",
    "score": "covariance",
}


def make_panel(n, p):
    """Three factors, each of which moves a tenth of the series."""
    rng = np.random.default_rng(0)
    y, factors = rng.standard_normal((n, p)), persistent(rng, (n, 3), 0.7)
    for j in range(3):
        y[:, j::10] += factors[:, [j]] * rng.uniform(0.8, 1.6, y[0, j::10].size)
    return y


def contenders(job, y):
    """Return our call and NumPy's."""
    if job == "regressors":
        z, model = np.random.default_rng(1).normal(size=(len(y), 3)), lf.FactorModel(standardize=False)
        return lambda: model.fit(y, regressors=z).loadings_, lambda: risk_rivals.regressed(y, z)[2]
    level = 2.5 * (np.log(y.shape[1]) / len(y)) ** 0.5
    if job in ("auto", "wauto"):
        model = lf.FactorModel(method=job, threshold=level, standardize=False)
        return (
            lambda: model.fit(y).loadings_,
            lambda: (
                risk_rivals.thresholded_auto(y, level)
                if job == "auto"
                else risk_rivals.thresholded_wauto(y, level, model.q_, model.n_factors_)
            ),
        )
    model = lf.FactorModel(3, standardize=False, solver="randomized").fit(y)
    if job == "covariance":
        return lambda: model.covariance(y), lambda: risk_rivals.covariance(y, model.loadings_)
    if job == "diagonal":
        return (
            lambda: model.covariance(y, diagonal=True).specific_variance,
            lambda: risk_rivals.split(y, model.loadings_)[2],
        )
    parts = model.mean_, y.var(axis=0), model.loadings_, model.factor_covariance_
    return lambda: model.score(y), lambda: risk_rivals.score(y, *parts)


@pytest.mark.parametrize(("n", "p"), [(300, 100), (252, 380), (5000, 200), (1000, 2000)])
@pytest.mark.parametrize("job", TABLES)
def test_beside_numpy(record, job, n, p):
    ours, theirs = contenders(job, make_panel(n, p))
    np.testing.assert_allclose(np.abs(ours()), np.abs(theirs()), atol=1e-6)
    times = in_turn({"ours": ours, "theirs": theirs}, 3)
    row = {"job": job, "n x p": f"{n} x {p}", "lagfactor, ms": milliseconds(times["ours"])}
    row |= {
        "NumPy, ms": milliseconds(times["theirs"]),
        "times as fast": ratio(times["theirs"], times["ours"]),
    }
    record(f"{TABLES[job]} speed", row)


def cost(job, n, p):
    """Return the seconds of a call, and the most memory that it adds to the process."""
    contenders(job, make_panel(60, 40))[0]()  # loads the code
    call = contenders(job, make_panel(n, p))[0]
    added = added_bytes(call)
    return min(seconds(call) for _ in range(2)), added / 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("job", TABLES)
def test_growth(record, job):
    (n, p), row = USUAL, {"job": job}
    for shape in ((n, p), (10 * n, p), (n, 10 * p)):
        taken, added = in_fresh_process(cost, job, *shape)
        row["{} x {}".format(*shape)] = f"{milliseconds(taken)} ms, {added:.0f} MB"
    record(f"{TABLES[job]} growth", row)
