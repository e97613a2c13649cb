"""The core as a guest: what it imports, and what it does to forks, signals, idle cores and the exit."""

import os
import sys
import textwrap
from pathlib import Path

import pytest

from lagfactor import _core
from support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
openmp = pytest.mark.skipif(not _core.has_openmp, reason="needs OpenMP")

PRELUDE = """
import os, sys, time
def helpers():
    tasks = [f"/proc/self/task/{task}" for task in os.listdir("/proc/self/task")]
    return [task for task in tasks if open(f"{task}/comm").read() == "lagfactor\\n"]
def status(task, field):
    return dict(line.split(":", 1) for line in open(f"{task}/status"))[field].strip()
def work(threads):
    import numpy as np
    from lagfactor import _core
    y = np.random.default_rng(0).normal(size=(900, 200))
    found = _core.lagged_times(y, y[:3].T, [0], threads)
    assert np.allclose(found, np.einsum("ti,tk->ik", y, np.einsum("tj,kj->tk", y, y[:3])))
"""


def words(code, **variables):
    environment = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    return run_python(PRELUDE + textwrap.dedent(code), env=environment | variables).split()


def test_import_loads_the_core_and_nothing_heavy():
    code = """
        import lagfactor
        print(*(name in sys.modules for name in ("lagfactor._core", "numpy", "scipy")), len(helpers()))
    """
    assert words(code) == ["True", "False", "False", "0"]


def test_lapack_is_borrowed_when_any_thread_first_needs_it():
    # The "auto" survey of a wide panel needs LAPACK. The first panel is tall, so a helper tends to ask first.
    code = """
        import numpy as np
        from lagfactor import _core
        tall, wide = (np.random.default_rng(0).normal(size=shape) for shape in ((20000, 60), (30, 50)))
        def survey(*panels):
            return _core.survey_panels(panels, False, _core.Plan("auto", [1], 5, 5), 3)[-1][1].unweighted
        survey(tall)
        print("scipy" in sys.modules)
        sys.modules["scipy"] = None
        try:
            survey(tall, wide, wide)
        except ImportError:
            print("refused")
        del sys.modules["scipy"]
        print(np.allclose(survey(tall, wide, wide).spectrum, survey(wide).spectrum), "scipy" in sys.modules)
    """
    assert words(code) == ["False", "refused", "True", "True"]


def test_a_bad_instruction_set_is_reported_at_first_use():
    code = """
        import lagfactor
        print("imported")
        try:
            work(2)
        except ValueError as error:
            print(error)
    """
    shown = words(code, LAGFACTOR_ISA="mmx")
    assert shown[:2] == ["imported", "LAGFACTOR_ISA='mmx'"] and shown[-1] == "baseline"


def test_threadpool_limits_holds_around_the_first_use():
    code = """
        import lagfactor
        from threadpoolctl import threadpool_limits
        with threadpool_limits(1):
            work(0)
        print(len(helpers()))
        work(0)
        print(len(helpers()))
    """
    assert words(code, OMP_NUM_THREADS="3") == ["0", "2"]


@pytest.mark.skipif(sys.platform == "linux" and len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_a_cpu_quota_caps_only_the_default():
    code = """
        from lagfactor import _core
        from threadpoolctl import threadpool_limits
        with threadpool_limits(1000):
            _core.limit_default_threads(1)
            print(_core.available_threads(0))
        print(_core.available_threads(0), _core.available_threads(2))
    """
    assert words(code) == ["1000", "1", "2"]
    assert words(code, OMP_NUM_THREADS="2") == ["1000", "2", "2"]


@pytest.mark.parametrize("before", ["pass", "work(3)"])
def test_a_child_has_threads_after_its_parent_used_openmp(before):
    code = f"""
        import ctypes, ctypes.util, signal
        if library := ctypes.util.find_library("gomp"):
            ctypes.CDLL(library).GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
        {before}
        if os.fork() == 0:
            signal.alarm(100)
            work(3)
            print(len(helpers()), flush=True)
            os._exit(0)
        print(os.wait()[1])
        work(3)
    """
    assert words(code) == ["2", "0"]


def test_idle_helpers_sleep_and_take_no_signals():
    # A thread that spins is never asleep, and one that polls keeps being switched out.
    code = """
        import signal
        for _ in range(20):
            work(3)
        def states():
            time.sleep(0.1)
            return [(status(task, "State")[0], status(task, "voluntary_ctxt_switches")) for task in helpers()]
        print(any((now := states()) == states() and {state for state, _ in now} == {"S"} for _ in range(50)))
        print(*(int(status(task, "SigBlk"), 16) >> (signal.SIGINT - 1) & 1 for task in helpers()))
    """
    assert words(code, GOMP_SPINCOUNT="infinite", OMP_WAIT_POLICY="active") == ["True", "1", "1"]


@openmp
def test_helpers_are_not_pinned_with_the_main_thread():
    code = """
        allowed = os.sched_getaffinity(0)
        work(2)
        def unpinned():
            time.sleep(0.05)
            return os.sched_getaffinity(int(os.path.basename(helpers()[0]))) == allowed
        print(len(os.sched_getaffinity(0)), any(unpinned() for _ in range(100)))
    """
    assert words(code, OMP_PROC_BIND="true", OMP_PLACES="threads") == ["1", "True"]


def test_callers_at_the_same_time_reuse_the_helpers():
    code = """
        from concurrent.futures import ThreadPoolExecutor
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(work, [2, 4, 1, 3, -3] * 12))
        time.sleep(0.1)
        print(len(helpers()))
    """
    assert 3 <= int(*words(code)) <= 9


@pytest.mark.parametrize(
    "call",
    [
        "_core.Scaling(y, True, 2)",
        "moments.append(y, 2)",
        "_core.lagged_times(y[:2], y.T[:, ::2], [0], 1)",  # mostly NumPy's copy of an argument
    ],
)
def test_the_interpreter_can_exit_while_a_daemon_thread_is_in_the_core(call):
    # Lingering in finalization gives the thread time to ask for the GIL.
    code = f"""
        import threading, types, numpy as np
        from lagfactor import _core
        y, moments, going = np.random.default_rng(0).normal(size=(2000, 200)), _core.Moments(200, [1]), []
        def loop():
            while True:
                {call}
                going.append(True)
        class Linger:
            def __del__(self, sleep=time.sleep, write=os.write):
                sleep(0.3)
                write(1, b"lingered")
        sys.modules["lingering"] = types.ModuleType("lingering")
        sys.modules["lingering"].last = Linger()
        threading.Thread(target=loop, daemon=True).start()
        while not going:
            time.sleep(0.01)
    """
    assert words(code) == ["lingered"]


def test_bindings_release_the_gil_in_one_way():
    sources = list((Path(__file__).parents[2] / "cpp").rglob("*.cpp"))
    assert sources and [path.name for path in sources if "gil_scoped_release" in path.read_text()] == []
