"""Score the forecasters on public data, and write the tables of docs/forecasting.md."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import lagfactor as lf
from tables import publish

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import public_data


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


def paper_table(y: np.ndarray) -> None:
    printed = pd.read_csv(public_data.path("fred_forecasts.csv")).set_index(
        ["method", "n_factors", "horizon"]
    )
    rows = []
    for method in ("wauto", "auto", "cov"):
        for rank in (1, 3, 5):
            forecaster = lf.FactorForecaster(
                lf.FactorModel(rank, method=method, lags=3, standardize=False), "arma"
            )
            mafe = lf.backtest(forecaster, y, 727, (1, 2, 3)).scores.mafe
            rows.append(
                {
                    "method": method,
                    "factors": rank,
                    **{f"h = {h}": pair(mafe[h], printed.paper_mafe[method, rank, h]) for h in mafe.index},
                }
            )
    publish("paper forecasts", rows)


def main() -> None:
    monthly = standardized(public_data.fredmd())
    quarterly = standardized(lf.read_fred(public_data.path("fredqd_2025q2.csv")).iloc[2:-2].dropna(axis=1))
    air = standardized(lf.read_panel(public_data.path("taiwan_airbox_pm25.csv.gz")))
    paper_table(monthly)

    rows = []
    for name, y, start, stop in (
        ("FRED-MD, the paper's test", monthly, 727, 777),
        ("FRED-MD", monthly, 200, 300),
        ("FRED-MD", monthly, 500, 600),
        ("FRED-MD", monthly, 600, 727),
        ("FRED-QD", quarterly, 160, 210),
        ("FRED-QD", quarterly, 210, len(quarterly)),
        ("Taiwan PM2.5", air, 500, 620),
        ("Taiwan PM2.5", air, 620, 744),
    ):
        forecasters = {
            "default": lf.FactorForecaster(),
            "default without factors": lf.FactorForecaster(factor_lags=0),
            "arma": lf.FactorForecaster(dynamics="arma"),
            "var": lf.FactorForecaster(dynamics="var"),
        }
        scores = {
            title: lf.backtest(forecaster, y[:stop], start).scores.loc[1]
            for title, forecaster in forecasters.items()
        }
        first = scores["default"]
        rows.append(
            {
                "panel": name,
                "rows": f"{start}..{stop}",
                **{title: pair(score.mafe, score.msfe) for title, score in scores.items()},
                "clipped AR(6)": pair(first.ar_mafe, first.ar_msfe),
                "mean": pair(first.mean_mafe, first.mean_msfe),
                "DynamicFactorMQ": dynamic_factor_mq(y[:stop], start) if y.shape[1] < 250 else "not run",
                "default's MSFE over the AR's": f"{first.msfe / first.ar_msfe:.3f}",
            }
        )
    publish("forecast accuracy", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
