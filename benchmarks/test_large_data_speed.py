"""Batches, streams, rolling windows and memory maps."""

import sys
import threading
import time
from functools import reduce

import numpy as np
import pytest
from scipy.linalg import blas

import lagfactor as lf
import rivals
from timing import in_fresh_process, in_turn, make_panel, milliseconds, ratio, resident_bytes, seconds

MODEL = lf.FactorModel(standardize=False)


def compare(record, job, ours, rival, theirs, rounds=7):
    times = in_turn({"ours": ours, "theirs": theirs}, rounds)
    record(
        "large data",
        {
            "job": job,
            "ms": milliseconds(times["ours"]),
            "against": rival,
            "speed-up": ratio(times["theirs"], times["ours"]),
        },
        ours,
        1,
    )


def baseline_loop(panels):
    solver = rivals.baseline(panels[0]).keywords["solver"]
    return lambda: [rivals.numpy_baseline.wauto(y, solver=solver) for y in panels]


def test_fit_many(record):
    panels = [
        np.ascontiguousarray(lf.simulate.uniform(300, 100, random_state=seed).panel) for seed in range(1000)
    ]
    compare(
        record,
        "`fit_many`, 1000 panels of 300 x 100",
        lambda: lf.fit_many(MODEL, panels),
        "a loop over the baseline",
        baseline_loop(panels),
        5,
    )


def test_chunks(record):
    chunks = np.split(make_panel(20_000, 500), 20)

    def bare():
        sums = [np.zeros((500, 500), order="F") for _ in range(3)]
        for y in chunks:
            blas.dsyrk(1.0, y.T, 1.0, sums[0], overwrite_c=True)
            for k in (1, 2):
                blas.dgemm(1.0, y[k:].T, y[:-k].T, 1.0, sums[k], trans_b=True, overwrite_c=True)

    compare(
        record,
        "`Moments`, 20 chunks of 1000 x 500",
        lambda: reduce(lf.Moments.update, chunks, lf.Moments(2)),
        "bare dsyrk and dgemm",
        bare,
    )


def test_rows(record):
    y = make_panel(2000, 500)

    def outer_products():
        sums = np.zeros((3, 500, 500))
        for t in range(len(y)):
            for k in range(min(3, t + 1)):
                sums[k] += np.outer(y[t], y[t - k])

    compare(
        record,
        "`Moments`, 2000 single rows of 500",
        lambda: reduce(lf.Moments.update, y, lf.Moments(2)).mean,
        "NumPy outer products",
        outer_products,
        3,
    )


def test_rolling(record):
    y = make_panel(1499, 375)
    windows = [y[start : start + 1000] for start in range(500)]
    compare(
        record,
        "`fit_rolling`, 500 windows of 1000 x 375",
        lambda: lf.fit_rolling(MODEL, y, 1000),
        "refitting with the baseline",
        baseline_loop(windows),
        5,
    )


def fit_mapped(path):
    y, model, samples = np.load(path, mmap_mode="r"), lf.FactorModel(), []
    tenth = y[: len(y) // 10] if len(y) > y.shape[1] else y[:, : y.shape[1] // 10]

    def watch():
        while True:
            samples.append(resident_bytes("RssAnon") / 1e6)
            time.sleep(0.005)

    threading.Thread(target=watch, daemon=True).start()
    times = in_turn({"whole": lambda: model.fit(y), "tenth": lambda: model.fit(tenth)}, 3, seconds)
    return {
        "seconds": f"{np.median(times['whole']):.1f}",
        "peak anonymous memory of the process, MB": round(max(samples)),
        "time over that of a tenth of it": ratio(times["whole"], times["tenth"]),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("n", "p"), [(5_000_000, 200), (1000, 1_000_000)])
def test_memory_map(n, p, record, tmp_path):
    path = tmp_path / "panel.npy"
    try:
        y, rng = np.lib.format.open_memmap(path, "w+", shape=(n, p)), np.random.default_rng(0)
        factors, loadings = lf.simulate.uniform(n, 3).panel, rng.uniform(-1, 1, (3, p))
        for start in range(0, n, step := 10_000_000 // p):
            y[start : start + step] = factors[start : start + step] @ loadings + 3 * rng.standard_normal(
                (step, p)
            )
        y.flush()
        record("memory map", {"8 GB file": f"{n} x {p}", **in_fresh_process(fit_mapped, str(path))})
    finally:
        path.unlink(missing_ok=True)
