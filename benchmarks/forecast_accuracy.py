"""Score one-step forecasts on public data, for docs/forecast-accuracy.md.

Name tables to make only those. `other_dynamics` takes long, and runs only when named.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import lagfactor as lf
from tables import Rows, publish

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import public_data

# Each stretch's panel and rows, and the MAFE and MSFE of release 0.1.0's default.
STRETCHES = (
    ("FRED-MD, the paper's test", 727, 777, 0.565, 0.935),
    ("FRED-MD", 200, 300, 0.532, 0.756),
    ("FRED-MD", 500, 600, 0.511, 0.770),
    ("FRED-MD", 600, 727, 0.505, 1.473),
    ("FRED-QD", 160, 210, 0.563, 0.796),
    ("FRED-QD", 210, 262, 0.622, 1.512),
    ("Taiwan PM2.5", 500, 620, 0.230, 0.110),
    ("Taiwan PM2.5", 620, 744, 0.266, 0.170),
)


def standardized(table: pd.DataFrame) -> np.ndarray:
    y = table.to_numpy()
    return (y - y.mean(0)) / y.std(0)


def pair(mafe: float, msfe: float) -> str:
    return f"{mafe:.3f} / {msfe:.3f}"


def dynamic_factor_mq(y: np.ndarray, initial: int) -> str:
    """Fit once, with 3 factors in a VAR(2) and AR(1) idiosyncratic terms; then filter the later rows."""
    fitted = DynamicFactorMQ(y[:initial], factors=1, factor_multiplicities=3, factor_orders=2).fit(
        maxiter=30, disp=False
    )
    errors = y[initial:] - fitted.apply(y, retain_standardization=True).predict(start=initial)
    return pair(np.abs(errors).mean(), np.mean(errors**2))


def stretches() -> Iterator[tuple[dict[str, str], np.ndarray, int, list[float]]]:
    """Yield each stretch's labels, the panel up to its end, its first row, and the figures of 0.1.0."""
    panels = {
        "FRED-MD": public_data.fredmd(),
        "FRED-QD": lf.read_fred(public_data.path("fredqd_2025q2.csv")).iloc[2:-2].dropna(axis=1),
        "Taiwan PM2.5": lf.read_panel(public_data.path("taiwan_airbox_pm25.csv.gz")),
    }
    for name, start, stop, *released in STRETCHES:
        y = standardized(panels[name.partition(",")[0]])
        yield {"panel": name, "rows": f"{start}..{stop}"}, y[:stop], start, released


def forecast_accuracy() -> Rows:
    for labels, y, start, released in stretches():
        score = lf.backtest(lf.FactorForecaster(), y, start).scores.loc[1]
        yield {
            **labels,
            "default": pair(score.mafe, score.msfe),
            "release 0.1.0": pair(*released),
            "clipped AR(6)": pair(score.ar_mafe, score.ar_msfe),
            "mean": pair(score.mean_mafe, score.mean_msfe),
            "default's MSFE over the AR's": f"{score.msfe / score.ar_msfe:.3f}",
        }


def factor_gain() -> Rows:
    for labels, y, start, _ in stretches():
        row = dict(labels)
        for title, lags in (("default", 2), ("without factors", 0)):
            score = lf.backtest(
                lf.FactorForecaster(factor_lags=lags), y, start, step=2, refit_every=10
            ).scores.loc[1]
            row[title] = pair(score.mafe, score.msfe)
        yield row


def other_dynamics() -> Rows:
    for labels, y, start, _ in stretches():
        scores = {
            d: lf.backtest(lf.FactorForecaster(dynamics=d), y, start).scores.loc[1] for d in ("arma", "var")
        }
        yield {
            **labels,
            **{title: pair(score.mafe, score.msfe) for title, score in scores.items()},
            "DynamicFactorMQ": dynamic_factor_mq(y, start) if y.shape[1] < 250 else "not run",
        }


def paper_forecasts() -> Rows:
    y = standardized(public_data.fredmd())
    printed = pd.read_csv(public_data.path("fred_forecasts.csv")).set_index(
        ["method", "n_factors", "horizon"]
    )
    for method in ("wauto", "auto", "cov"):
        for rank in (1, 3, 5):
            forecaster = lf.FactorForecaster(
                lf.FactorModel(rank, method=method, lags=3, standardize=False), "arma"
            )
            mafe = lf.backtest(forecaster, y, 727, (1, 2, 3)).scores.mafe
            yield (
                {
                    "method": method,
                    "factors": rank,
                    **{f"h = {h}": pair(mafe[h], printed.paper_mafe[method, rank, h]) for h in mafe.index},
                }
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    usual = (forecast_accuracy, factor_gain, paper_forecasts)
    for table in (*usual, other_dynamics):
        if table.__name__ in sys.argv[1:] or (len(sys.argv) == 1 and table in usual):
            publish(table.__name__.replace("_", " "), table())
