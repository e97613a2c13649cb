"""`lagfactor demo`."""

import time

from .. import FactorForecaster, FactorModel, _core, backtest, simulate, subspace_distance
from ._output import Result


def run_demo() -> Result:
    """Fit and forecast a simulated panel."""
    n, p = 1000, 400
    panel, truth = simulate.uniform(n, p)
    began = time.perf_counter()
    model = FactorModel(standardize=False).fit(panel)
    seconds, distance = time.perf_counter() - began, subspace_distance(model.loadings_, truth)
    scores = backtest(FactorForecaster(model), panel, n - 50, refit_every=50).scores.iloc[0]
    text = (
        f"A simulated panel of {n} rows and {p} series, driven by 3 factors.\n\n{model.summary()}\n\n"
        f"Fitted in {1e3 * seconds:.0f} ms with {_core.instruction_set()} kernels.\n"
        f"Distance to the true loading space: {distance:.3f} (0 is equal, 1 is unrelated).\n"
        f"Squared error of the last 50 one-step forecasts: {scores['msfe']:.2f}, "
        f"against {scores['ar_msfe']:.2f} "
        f"for an AR(6) and {scores['mean_msfe']:.2f} for the mean.\n\nNext: lagfactor fit YOUR_FILE"
    )
    return Result(text, {"n": n, "p": p, "n_factors": model.n_factors_, "q": model.q_, "distance": distance})
