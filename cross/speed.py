"""Time the fit of two builds in turn, each in a process of its own, and write the table into the docs.

Usage: speed.py GCC_FOLDER CLANG_FOLDER, where each holds the package, and the second has no OpenMP.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from pathlib import Path

MOST_SLOWDOWN, LEAST_GAIN = 1.15, 1.1
THREADED_WORK = 5e7  # a smaller fit stays on one thread


def load(folder: Path, is_clang: bool) -> None:
    """Import the build in this folder."""
    sys.path.insert(0, str(folder))
    from lagfactor import _core

    assert Path(_core.__file__).is_relative_to(folder) and ("Clang" in _core.compiler) == is_clang
    assert not (is_clang and _core.has_openmp)


@lru_cache(1)
def panel(n: int, p: int) -> object:
    """Keep the panel of the shape being timed."""
    from timing import make_panel

    return make_panel(n, p)


def fit_seconds(n: int, p: int, threads: int) -> float:
    """Time a fit in this process."""
    import lagfactor as lf
    from timing import settled_seconds

    y = panel(n, p)
    return settled_seconds(lambda: lf.FactorModel(standardize=False, n_threads=threads).fit(y))


def compare(gcc: ProcessPoolExecutor, clang: ProcessPoolExecutor) -> list[str]:
    """Publish the ratios, and return the misses."""
    from tables import publish
    from timing import SHAPES, in_turn, ratio

    rows, misses = [], []
    for n, p in SHAPES:
        contenders = {
            name: lambda build=build, job=(n, p, threads): build.submit(fit_seconds, *job).result()
            for name, build, threads in (("gcc", gcc, 2), ("clang", clang, 2), ("alone", clang, 1))
        }
        times = in_turn(contenders, 9, clock=lambda timed: timed())
        slowdown, gain = ratio(times["clang"], times["gcc"]), ratio(times["alone"], times["clang"])
        rows.append(
            {"n x p": f"{n} x {p}", "Clang's time over GCC's": slowdown, "two threads over one": gain}
        )
        if slowdown > MOST_SLOWDOWN or (min(n, p) * n * p > THREADED_WORK and gain < LEAST_GAIN):
            misses.append(f"{n} x {p}")
    publish("compilers", rows)
    return misses


if __name__ == "__main__":
    spawn = multiprocessing.get_context("spawn")
    gcc_folder, clang_folder = (Path(name).resolve() for name in sys.argv[1:])
    with (
        ProcessPoolExecutor(1, spawn, load, (gcc_folder, False)) as gcc,
        ProcessPoolExecutor(1, spawn, load, (clang_folder, True)) as clang,
    ):
        missed = compare(gcc, clang)
    sys.exit(f"Too slow at {', '.join(missed)}" if missed else 0)
