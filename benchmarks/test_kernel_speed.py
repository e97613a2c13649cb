"""Each kernel against its counterpart in NumPy or SciPy. Our times include copying results out."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import lfilter
from scipy.sparse.linalg import eigsh
from statsmodels.tsa.arima.model import ARIMA

import rivals
from lagfactor import _core
from timing import in_turn, make_panel, milliseconds, ratio

Y = make_panel(1000, 4000)
Y -= Y.mean(0)
SINGLE, SCALING, GRAM = Y.astype("f4"), _core.Scaling(Y, False, 0), Y @ Y.T
BLOCK, SERIES = np.random.default_rng(0).normal(size=(4000, 15)), lfilter([1, 0.5], [1, -0.7], Y[:, 0])
ARMA = ARIMA(SERIES, order=(1, 0, 1), trend="n")

KERNELS = {
    "column means and deviations": (
        lambda: _core.Scaling(Y, True, 0),
        "mean and std",
        lambda: (Y.mean(0), Y.std(0)),
    ),
    "Gram matrix, double": (lambda: _core.time_gram(Y, SCALING, False, 0), "dsyrk", lambda: rivals.dsyrk(Y)),
    "Gram matrix, single": (
        lambda: _core.time_gram(Y, SCALING, True, 0),
        "float32 matmul",
        lambda: SINGLE @ SINGLE.T,
    ),
    "Lanczos, 15 pairs": (
        lambda: _core.leading_eigenpairs(GRAM, 15, False, 0),
        "eigsh",
        lambda: eigsh(GRAM, 15, which="LA", tol=1e-10),
    ),
    "single Gram, Lanczos and refinement": (
        lambda: _core.refined_eigenpairs(Y.T, 15, 0),
        "matmul and eigh",
        lambda: eigh(Y @ Y.T, subset_by_index=(985, 999)),
    ),
    "lagged products, 15 vectors": (
        lambda: _core.lagged_times(Y, BLOCK, [1, 2], 0),
        "matmul",
        lambda: [Y[k:].T @ scores[:-k] for scores in [Y @ BLOCK] for k in (1, 2)],
    ),
    "eigenvalues of 15 nested blocks": (
        lambda: _core.nested_eigenvalues(GRAM[:15, :15]),
        "eigvalsh",
        lambda: [np.linalg.eigvalsh(GRAM[:q, :q]) for q in range(1, 16)],
    ),
    "ARMA(1, 1) likelihood": (
        lambda: _core.arma_forecast(SERIES, np.array([0.7]), np.array([0.5]), 1),
        "statsmodels",
        lambda: ARMA.loglike(np.array([0.7, 0.5, 1])),
    ),
}


@pytest.mark.parametrize("name", KERNELS)
def test_kernel(name, record):
    ours, rival, theirs = KERNELS[name]
    times = in_turn({"ours": ours, "theirs": theirs})
    record(
        "kernels",
        {
            "kernel": name,
            "ms": milliseconds(times["ours"]),
            "against": rival,
            "speed-up": ratio(times["theirs"], times["ours"]),
        },
        ours,
    )
