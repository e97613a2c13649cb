"""The whole public fit against expert NumPy."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

import lagfactor as lf
import rivals
from lagfactor import _core
from timing import SHAPES, added_bytes, in_fresh_process, in_turn, make_panel, milliseconds, ratio, seconds

NEARBY = [
    (250, 130),
    (900, 101),
    (350, 330),
    (1200, 480),
    (650, 2500),
    (900, 1700),
    (2300, 4100),
    (4000, 1500),
    (600, 40_000),
    (120_000, 170),
]


def shapes(listed):
    return pytest.mark.parametrize(("n", "p"), listed)


def fit(y, **options):
    return lambda: lf.FactorModel(**{"standardize": False, **options}).fit(y)


def checked_rivalry(y):
    """Speed counts only with the same answer."""
    theirs, ours = rivals.baseline(y), fit(y)
    (rank, q, loadings), model = theirs(), ours()
    assert (rank, q) == (model.n_factors_, model.q_) and lf.subspace_distance(
        loadings, model.loadings_
    ) < 1e-8
    return {"baseline": theirs, "ours": ours}


@shapes([*SHAPES, (8000, 16_000)])
def test_fit(n, p, record):
    y = make_panel(n, p)
    contenders = {**checked_rivalry(y), "randomized": fit(y, solver="randomized")}
    times = in_turn(contenders, 9 if n * p < 1e8 else 3)
    row = {
        "n x p": f"{n} x {p}",
        "lagfactor, ms": milliseconds(times["ours"]),
        "NumPy baseline, ms": milliseconds(times["baseline"]),
        "speed-up": ratio(times["baseline"], times["ours"]),
    }
    if n * p < 1e8:
        unpaused = in_turn(checked_rivalry(y), 11, seconds)
        row["with no pause"] = ratio(unpaused["baseline"], unpaused["ours"])
    row["randomized"] = ratio(times["baseline"], times["randomized"])
    record("fit", row, contenders["randomized"])


@shapes([(1000, 2000), (2000, 5000), (5000, 2000), (8000, 16_000)])
def test_randomized(n, p, record):
    y = make_panel(n, p)
    contenders = {
        "ours": fit(y, solver="randomized"),
        "the same algorithm in NumPy": lambda: rivals.randomized(y),
        "scikit-learn's randomized PCA": lambda: PCA(15, svd_solver="randomized").fit(y),
    }
    assert lf.subspace_distance(contenders["ours"]().loadings_, rivals.randomized(y)[2]) < 0.01
    times = in_turn(contenders, 5 if n * p < 1e8 else 3)
    ratios = {f"speed-up over {name}": ratio(times[name], times["ours"]) for name in list(times)[1:]}
    record("randomized", {"n x p": f"{n} x {p}", "lagfactor, ms": milliseconds(times["ours"]), **ratios})


JOBS = {
    '`missing="em"`, 5% gaps': lambda y: fit(
        np.where(np.random.default_rng(0).random(y.shape) < 0.05, np.nan, y), missing="em"
    ),
    "the default forecaster": lambda y: partial(lf.FactorForecaster().fit, y),
    "`transform`": lambda y: partial(fit(y)().transform, y),
    "`n_weak=2`": lambda y: fit(y, n_weak=2),
    '`method="auto"`': lambda y: fit(y, method="auto"),
    '`outliers="clip"`, 0.5% wild cells': lambda y: fit(
        y + 50 * (np.random.default_rng(0).random(y.shape) < 0.005), outliers="clip"
    ),
}


@pytest.mark.parametrize("job", JOBS)
def test_jobs(job, record):
    y = make_panel(2000, 5000)
    times = in_turn({**checked_rivalry(y), "job": JOBS[job](y)}, 5)
    row = {"job": job, "ms": milliseconds(times["job"])}
    for title, name in (("baseline fits", "baseline"), ("plain fits", "ours")):
        row[title] = f"{np.median(times['job'] / times[name]):.3g}"
    record("jobs", row)


@shapes(NEARBY)
def test_nearby_shapes(n, p, record):
    contenders = checked_rivalry(make_panel(n, p))
    row = {"n x p": f"{n} x {p}"}
    for title, times in (
        ("speed-up", in_turn(contenders, 5)),
        ("with no pause", in_turn(contenders, 5, seconds)),
    ):
        row[title] = ratio(times["baseline"], times["ours"])
    record("nearby", row)


@shapes(SHAPES)
def test_other_inputs(n, p, record):
    y = make_panel(n, p)
    frame = pd.DataFrame(y, pd.date_range("1990", periods=n, freq="h"), [f"s{j}" for j in range(p)])
    others = {
        "standardize=True": fit(y, standardize=True),
        "Fortran order": fit(np.asfortranarray(y)),
        "DataFrame": fit(frame),
        "float32": fit(y.astype("f4")),
    }
    times = in_turn({"plain": fit(y), **others}, 9)
    record(
        "inputs",
        {"n x p": f"{n} x {p}", **{name: ratio(times[name], times["plain"]) for name in others}},
        others["DataFrame"],
    )


@shapes(SHAPES)
def test_threads(n, p, record):
    y = make_panel(n, p)
    contenders = {"one": fit(y, n_threads=1), "two": fit(y, n_threads=2)}
    times = in_turn(contenders, 7)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
        try:
            busy = in_turn(contenders, 11)
        finally:
            neighbour.kill()
    row = {
        "n x p": f"{n} x {p}",
        "two threads over one": ratio(times["one"], times["two"]),
        "the same, beside a busy process": ratio(busy["one"], busy["two"]),
    }
    record("threads", row)


def speed_up(n, p):
    times = in_turn(checked_rivalry(make_panel(n, p)), 7 if n * p < 1e8 else 3)
    return ratio(times["baseline"], times["ours"])


@shapes([*SHAPES, (8000, 16_000)])
def test_instruction_sets(n, p, record):
    if "avx2" not in _core.instruction_sets():
        pytest.skip("needs AVX2")
    found = in_fresh_process(speed_up, n, p, LAGFACTOR_ISA="avx2", OPENBLAS_CORETYPE="Haswell")
    record("instruction sets", {"n x p": f"{n} x {p}", "AVX2, against Haswell kernels": found})


@shapes(SHAPES)
def test_auto(n, p, record):
    y = make_panel(n, p)
    contenders = {"ours": fit(y, method="auto"), "matrix-free SciPy": lambda: rivals.auto_matrix_free(y)}
    if p <= 2000:
        contenders["p x p matrices in NumPy"] = lambda: rivals.auto_dense(y)
    assert lf.subspace_distance(contenders["ours"]().loadings_, contenders["matrix-free SciPy"]()) < 1e-8
    times = in_turn(contenders, 3)
    ratios = {f"speed-up over {name}": ratio(times[name], times["ours"]) for name in list(times)[1:]}
    record(
        "auto",
        {"n x p": f"{n} x {p}", "lagfactor, ms": milliseconds(times["ours"]), **ratios},
        contenders["ours"],
    )


def extra_memory(n, p, dtype, ours):
    """Return the rise of the peak resident size during a fit, as a share of the input."""
    y = make_panel(n, p).astype(dtype)
    call = fit(y) if ours else lambda: rivals.numpy_baseline.wauto(y, solver="arpack")
    lf.FactorModel()
    return f"{added_bytes(call) / y.nbytes:.1%}"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@shapes([(500, 100_000), (500_000, 200)])
def test_memory(n, p, record):
    cases = {"float64": ("f8", True), "float32": ("f4", True), "NumPy baseline": ("f8", False)}
    record(
        "memory",
        {
            "n x p": f"{n} x {p}",
            **{name: in_fresh_process(extra_memory, n, p, *case) for name, case in cases.items()},
        },
    )


@shapes(
    [*((n, 500) for n in (125, 500, 2000, 8000, 32_000)), *((501, p) for p in (125, 500, 2000, 8000, 32_000))]
)
def test_growth(n, p, record):
    times = in_turn(contenders := checked_rivalry(make_panel(n, p)), 3)
    record(
        "growth",
        {"n": n, "p": p, **{name: float(np.median(values)) for name, values in times.items()}},
        contenders["ours"],
    )
