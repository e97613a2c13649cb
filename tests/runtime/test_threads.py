"""Threads, forks, signals and memory, mostly in a fresh interpreter."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_limits

import lagfactor as lf
from lagfactor import _core
from support import assert_same_fit, panel, run_python

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
COUNT_THREADS = """
    import os, numpy as np, lagfactor as lf
    y = np.random.default_rng(0).normal(size=(2000, 300))
    model = lf.FactorModel(n_threads={})
    before = len(os.listdir("/proc/self/task"))
    model.fit(y)
    print(len(os.listdir("/proc/self/task")) - before + 1)
"""


@linux
@pytest.mark.parametrize(
    ("option", "variable", "expected"), [(None, "1", 1), (None, "3", 3), (1, "3", 1), (2, "1", 2)]
)
def test_the_thread_count_is_respected(option, variable, expected):
    assert (
        int(run_python(COUNT_THREADS.format(option), env={**os.environ, "OMP_NUM_THREADS": variable}))
        == expected
    )


def test_threadpoolctl_is_respected_and_shown(capsys):
    with threadpool_limits(1):
        lf.show_config()
    shown = capsys.readouterr().out
    assert "threads          1" in shown and _core.instruction_set() in shown and "BLAS" in shown


def test_the_instruction_set_can_be_forced():
    shown = run_python(
        "import lagfactor; lagfactor.show_config()", env={**os.environ, "LAGFACTOR_ISA": "baseline"}
    )
    assert "instruction set  baseline" in shown


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_fit():
    code = """
        import multiprocessing, lagfactor as lf
        def rank(_=None):
            return lf.FactorModel(n_threads=2).fit(lf.simulate.uniform(2000, 300)[0]).n_factors_
        first = rank()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(first, pool.apply_async(rank).get(100), rank())
    """
    assert run_python(code).split() == ["3", "3", "3"]


def test_ctrl_c_stops_a_long_fit():
    # The signal comes from a Python thread, so this also shows that the GIL is released. The panel takes
    # little memory, and would take longer to fit than run_python waits.
    code = """
        import signal, threading, numpy as np, lagfactor as lf
        signal.signal(signal.SIGINT, signal.default_int_handler)
        y = np.lib.stride_tricks.sliding_window_view(np.random.default_rng(0).normal(size=30_000_000), 3000)
        model = lf.FactorModel()
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        try:
            model.fit(y)
        except KeyboardInterrupt:
            print(hasattr(model, "loadings_"), model.fit(lf.simulate.uniform(2000, 300)[0]).n_factors_)
    """
    assert run_python(code).split() == ["False", "3"]


def test_fits_in_python_threads_do_not_mix():
    panels = [panel(900, 260, seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        for y, model in zip(panels, pool.map(lambda y: lf.FactorModel().fit(y), panels), strict=True):
            assert_same_fit(model, lf.FactorModel().fit(y))


def test_help_imports_nothing_heavy():
    code = """
        import sys
        from lagfactor.cli import main
        try:
            main(["fit", "--help"])
        except SystemExit:
            print([name for name in ("numpy", "pandas", "sklearn") if name in sys.modules])
    """
    assert run_python(code).splitlines()[-1] == "[]"
