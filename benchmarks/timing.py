"""Paired timings. Contenders run in turn, round after round, and a ratio is the median over the rounds."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import lagfactor as lf

Call = Callable[[], Any]
SHAPES = [
    (300, 100),
    (777, 119),
    (300, 400),
    (1510, 375),
    (1000, 2000),
    (2000, 5000),
    (500, 50_000),
    (100_000, 200),
]


def make_panel(n: int, p: int) -> np.ndarray:
    return np.ascontiguousarray(lf.simulate.uniform(n, p).panel)


def seconds(call: Call) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def settled_seconds(call: Call) -> float:
    """Time a call once the last contender's idle threads have stopped spinning, and with warm caches."""
    time.sleep(0.15)
    first = seconds(call)
    return (
        first
        if first > 0.06
        else float(np.median([seconds(call) for _ in range(min(15, int(0.09 / first)))]))
    )


def in_turn(
    contenders: Mapping[str, Call], rounds: int = 7, clock: Callable[[Call], float] = settled_seconds
) -> dict[str, np.ndarray]:
    times = np.array([[clock(call) for call in contenders.values()] for _ in range(rounds)])
    return dict(zip(contenders, times.T, strict=True))


def ratio(slow: np.ndarray, fast: np.ndarray) -> float:
    return round(float(np.median(slow / fast)), 2)


def milliseconds(times: np.ndarray) -> str:
    value = 1e3 * float(np.median(times))
    return f"{value:.3g}" if value < 1000 else f"{value:.0f}"


def resident_bytes(field: str) -> int:
    """Return this process's resident memory on Linux: a field such as "VmRSS", "VmHWM" or "RssAnon"."""
    with open("/proc/self/status", encoding="ascii") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith(field))


def added_bytes(call: Call) -> int:
    """Return the most memory that a call adds to this process, on Linux."""
    Path("/proc/self/clear_refs").write_text("5", encoding="ascii")  # forgets the peak so far
    before = resident_bytes("VmRSS")
    call()
    return resident_bytes("VmHWM") - before


def in_fresh_process(function: Callable[..., Any], *arguments: Any, **environment: str) -> Any:
    """Call a function of this folder in a new interpreter, and return its result."""
    code = (
        f"import json, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*{arguments!r})))"
    )
    here = Path(__file__).parent
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=here,
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)
