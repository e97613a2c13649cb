"""The whole public fit against expert NumPy."""

import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from statsmodels.multivariate.pca import PCA as StatsmodelsPCA

import lagfactor as lf
import rivals
from lagfactor import _core
from timing import SHAPES, in_fresh_process, in_turn, make_panel, milliseconds, ratio, seconds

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
    contenders = {**checked_rivalry(y), "dsyrk": lambda: rivals.dsyrk(y)}
    times = in_turn(contenders, 9 if n * p < 1e8 else 3)
    row = {
        "n x p": f"{n} x {p}",
        "lagfactor, ms": milliseconds(times["ours"]),
        "NumPy baseline, ms": milliseconds(times["baseline"]),
        "speed-up": ratio(times["baseline"], times["ours"]),
        "share of the dsyrk rate": f"{ratio(times['dsyrk'], times['ours']):.0%}",
    }
    if n * p < 1e8:
        row["scikit-learn PCA, ms"] = milliseconds(in_turn({"": lambda: PCA(15).fit(y)}, 3)[""])
    if n * p < 5e6:  # it takes a full SVD, with both square factors
        row["statsmodels PCA, ms"] = milliseconds(
            in_turn({"": lambda: StatsmodelsPCA(y, 15, standardize=False)}, 3)[""]
        )
    record("fit", row, contenders["ours"])


@shapes(NEARBY)
def test_nearby_shapes(n, p, record):
    times = in_turn(contenders := checked_rivalry(make_panel(n, p)))
    record(
        "nearby",
        {"n x p": f"{n} x {p}", "speed-up": ratio(times["baseline"], times["ours"])},
        contenders["ours"],
    )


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
    y, square = make_panel(n, p), np.ones((1000, 1000))
    times = in_turn({"one": fit(y, n_threads=1), "two": fit(y, n_threads=2)}, 9)

    def after_a_product(call):
        square @ square
        return seconds(call)

    busy = in_turn({"one": fit(y, n_threads=1), "two": fit(y, n_threads=2)}, 15, after_a_product)
    unpaused = in_turn(checked_rivalry(y), 15, seconds)
    row = {
        "n x p": f"{n} x {p}",
        "two threads over one": ratio(times["one"], times["two"]),
        "the same, right after a NumPy product": ratio(busy["one"], busy["two"]),
        "speed-up over the baseline with no pause": ratio(unpaused["baseline"], unpaused["ours"]),
    }
    record("threads", row, fit(y, n_threads=1))


def speed_up(n, p):
    times = in_turn(checked_rivalry(make_panel(n, p)), 7 if n * p < 1e8 else 3)
    return ratio(times["baseline"], times["ours"])


@shapes([*SHAPES, (8000, 16_000)])
def test_instruction_sets(n, p, record):
    row = {"n x p": f"{n} x {p}"}
    for name, title, environment in (
        ("avx512", "AVX-512 without AMX", {}),
        ("avx2", "AVX2, against Haswell kernels", {"OPENBLAS_CORETYPE": "Haswell"}),
    ):
        if name in _core.instruction_sets():
            row[title] = in_fresh_process(speed_up, n, p, LAGFACTOR_ISA=name, **environment)
    record("instruction sets", row)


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

    def peak():
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))

    y = make_panel(n, p).astype(dtype)
    call = fit(y) if ours else lambda: rivals.numpy_baseline.wauto(y, solver="arpack")
    lf.FactorModel()
    with open("/proc/self/clear_refs", "w") as reset:
        reset.write("5")
    before = peak()
    call()
    return f"{(peak() - before) / y.nbytes:.1%}"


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
