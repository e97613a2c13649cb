"""The estimators of matrix and tensor series beside plain NumPy, and at ten times the size."""

import os
import sys
from functools import reduce

import numpy as np
import pytest

import lagfactor as lf
import tensor_baseline as plain
from tensor_data import cp_series, tensor_series
from timing import added_bytes, in_fresh_process, in_turn, milliseconds, ratio, seconds


def tucker_job(method, iterate):
    model = lf.TensorFactorModel("ic", method=method, lags=1, iterate=iterate)
    return model.fit, lambda y: plain.tucker(y, method, 1, iterate)


def forecast(y):
    model = lf.TensorFactorModel("ic", method="tipup", lags=1, iterate=True)
    return lf.TensorForecaster(model, "var").fit(y).predict(12)


def plain_forecast(y):
    return plain.var_forecast(y, reduce(np.kron, plain.tucker(y, "tipup", 1, True)[0]), 12)


JOBS = {
    "CP": (lambda y: lf.CPFactorModel().fit_transform(y), plain.cp),
    "TIPUP, criterion": tucker_job("tipup", False),
    "TIPUP, iterated criterion": tucker_job("tipup", True),
    "TOPUP, criterion": tucker_job("topup", False),
    "TOPUP, iterated criterion": tucker_job("topup", True),
    "Iterated TIPUP and a VAR forecast": (forecast, plain_forecast),
}
USUAL, LONGER, WIDER = (500, 30, 30), (5000, 30, 30), (500, 95, 95)
PATH = os.pathsep.join(sys.path)


def series(job, shape):
    n, *sizes = shape
    y = cp_series(*shape)[0] if job == "CP" else 2 * tensor_series(n, sizes, [2] * len(sizes))[0]
    return np.ascontiguousarray(y)


@pytest.mark.parametrize("job", JOBS)
def test_against_numpy(record, job):
    row = {"Job": job}
    for shape in ((250, 10, 10), USUAL, WIDER, (677, 7, 24, 8))[: 3 if job == "CP" else 4]:
        y, (ours, theirs) = series(job, shape), JOBS[job]
        times = in_turn({"ours": lambda: ours(y), "NumPy": lambda: theirs(y)}, 5)  # noqa: B023
        row[" x ".join(map(str, shape))] = (
            f"{milliseconds(times['ours'])} ms, {ratio(times['NumPy'], times['ours'])}"
        )
    record("tensor speed", row)


def cost(job, shape):
    """Return the seconds of a fit, and the memory that the first one adds to the process, over its input."""
    run, y = JOBS[job][0], series(job, shape)
    run(series(job, (200, 8, 8)))
    added = added_bytes(lambda: run(y))
    return float(np.median([seconds(lambda: run(y)) for _ in range(3)])), added / y.nbytes


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
@pytest.mark.parametrize("job", [job for job in JOBS if job == "CP" or "terated" in job])
def test_growth(record, job):
    usual, longer, wider = (
        in_fresh_process(cost, job, shape, PYTHONPATH=PATH) for shape in (USUAL, LONGER, WIDER)
    )
    row = {
        "Job": job,
        "Time, 10 x the rows": f"{longer[0] / usual[0]:.1f}",
        "Time, 10 x the cells": f"{wider[0] / usual[0]:.1f}",
        "Memory: usual, longer, wider": ", ".join(f"{each[1]:.1f}" for each in (usual, longer, wider)),
    }
    record("tensor growth", row)
