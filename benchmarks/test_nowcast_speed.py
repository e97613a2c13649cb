"""EM against statsmodels' DynamicFactorMQ, and its growth with the panel."""

import os
import sys

import numpy as np
import pytest

import lagfactor as lf
from lagfactor.nowcast.em import em_map
from lagfactor.nowcast.parameters import Block
from nowcast_designs import mixed_panel
from nowcast_rival import SETTINGS, rival, window
from timing import in_fresh_process, in_turn, milliseconds, ratio, resident_bytes, seconds


def one_step(data, **arguments):
    """Return a call that takes an EM step from the parameters of a short fit."""
    now = lf.Nowcaster(**SETTINGS, **arguments, max_iter=3).fit(*data)
    values, weights, parameters = now.record_.for_core()
    blocks = [Block("", now.n_factors_, np.ones(values.shape[1], bool))]
    step = em_map(values, weights, blocks, now.idiosyncratic == "ar1")
    return lambda: step(parameters)


@pytest.mark.parametrize("idiosyncratic", ["ar1", "white"])
def test_against_statsmodels(idiosyncratic, record):
    pytest.importorskip("statsmodels")
    data = window(1985, 2004)
    theirs, ours = rival(*data, idiosyncratic), lf.Nowcaster(**SETTINGS, idiosyncratic=idiosyncratic)
    start, fits = theirs.start_params, []
    steps = in_turn(
        {"ours": one_step(data, idiosyncratic=idiosyncratic), "theirs": lambda: theirs._em_iteration(start)},  # noqa: SLF001
        3,
    )
    whole = in_turn({"ours": lambda: ours.fit(*data)}, 3)["ours"]
    slow = seconds(lambda: fits.append(theirs.fit(maxiter=200, tolerance=1e-5, disp=False)))
    row = {
        "own terms": idiosyncratic,
        "a step, ms": milliseconds(steps["ours"]),
        "statsmodels, ms": milliseconds(steps["theirs"]),
        "speed-up": f"{ratio(steps['theirs'], steps['ours']):.0f}",
        "the fit, ms (steps)": f"{milliseconds(whole)} ({ours.n_iter_})",
        "statsmodels, s (steps)": f"{slow:.1f} ({fits[0].mle_retvals['iter']})",
        "speed-up of the fit": f"{ratio(slow, whole):.0f}",
    }
    record("nowcast speed", row)


@pytest.mark.parametrize(
    ("months", "n_monthly", "n_quarterly", "gaps"),
    [
        (2400, 200, 1, 0),
        (240, 2000, 1, 0),
        (2400, 200, 1, 0.1),
        (240, 2000, 1, 0.1),
        (240, 200, 20, 0),
        (240, 200, 200, 0),
    ],
)
def test_growth(months, n_monthly, n_quarterly, gaps, record):
    shapes = {"small": (240, 200, 1), "large": (months, n_monthly, n_quarterly)}
    times = in_turn({name: one_step(mixed_panel(*shape, 4, gaps=gaps)) for name, shape in shapes.items()}, 3)
    row = {
        "months": months,
        "monthly series": n_monthly,
        "quarterly series": n_quarterly,
        "gaps": f"{gaps:.0%}",
    }
    row |= {
        "a step, ms": milliseconds(times["large"]),
        "times the small panel": ratio(times["large"], times["small"]),
    }
    record("nowcast growth", row)


def wide_fit(months, n_series):
    data = mixed_panel(months, n_series, 1, 4, gaps=0.02)
    taken = seconds(lambda: lf.Nowcaster(**SETTINGS).fit(*data).estimate("q0"))
    return taken, resident_bytes("VmHWM") / 1e6  # ru_maxrss would count the parent's peak too


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory(record):
    taken, peak = in_fresh_process(wide_fit, 480, 2000, PYTHONPATH=os.pathsep.join(sys.path))
    row = {
        "months": 480,
        "series": 2000,
        "the fit, s": f"{taken:.1f}",
        "peak of the process, MB": round(peak),
    }
    record("nowcast memory", row)
