"""The limits of containers and jobs, and the guards that rest on them."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import lagfactor as lf
from lagfactor.runtime import limits
from support import panel

ROOT = "/sys/fs/cgroup"


@pytest.mark.parametrize(
    ("groups", "files", "memory", "cores"),
    [
        ("0::/job/step", {"job/memory.max": "2000", "job/step/memory.max": "max"}, 2000, None),
        ("0::/job/step", {"job/step/memory.max": "1000", "job/cpu.max": "150000 100000"}, 1000, 2),
        ("0::/", {"memory.max": "3000\n", "cpu.max": "max 100000\n"}, 3000, None),
        (
            "4:memory:/slurm/a:b\n3:cpu,cpuacct:/docker/1\n0::/",
            {
                "memory/slurm/a:b/memory.limit_in_bytes": "4000",
                "memory/memory.limit_in_bytes": "9223372036854771712",
                "cpu/docker/1/cpu.cfs_quota_us": "-1",
                "cpu/docker/1/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "50000",
                "cpu/cpu.cfs_period_us": "100000",
            },
            4000,
            1,
        ),
    ],
)
def test_the_tightest_limit_above_the_process_counts(groups, files, memory, cores, monkeypatch):
    texts = {Path("/proc/self/cgroup"): groups, **{Path(ROOT, name): text for name, text in files.items()}}
    monkeypatch.setattr(limits, "_read", lambda path: texts.get(path, ""))
    assert (limits.memory_limit.__wrapped__(), limits.cpu_quota()) == (memory, cores)


JOBS = {
    "bootstrap": lambda y, model: lf.bootstrap(model, y, n_resamples=12),
    "backtest": lambda y, _: lf.backtest(lf.FactorForecaster(), y, len(y) - 3, level=0.9).scores,
    "long backtest": lambda y, _: (
        lf.backtest(lf.FactorForecaster(dynamics="var"), y[:70], 30, range(1, 13), refit_every=99).scores
    ),
    "gaps": lambda y, _: lf.FactorModel(missing="em", em_max_iter=3).fit(np.where(y > 1, np.nan, y)),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_job_that_passes_the_guard_stays_within_the_limit(job, monkeypatch):
    y = panel(500, 400)
    model, limit = lf.FactorModel(3).fit(y), y.nbytes
    monkeypatch.setattr(limits, "_settings", lambda *_: [[limit]])
    _ = lf.backtest, lf.bootstrap  # imported before memory is traced
    try:
        while True:  # up to the least memory with which the job starts
            limit *= 1.2
            limits.memory_limit.cache_clear()
            tracemalloc.start()
            try:
                JOBS[job](y, model)
                break
            except MemoryError:
                tracemalloc.stop()
        assert tracemalloc.get_traced_memory()[1] < limit
    finally:
        tracemalloc.stop()
        limits.memory_limit.cache_clear()
