"""Minimum-variance portfolios out of sample, thresholded autocovariances, and the regressors' errors."""

import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve
from scipy.signal import lfilter
from sklearn.covariance import ledoit_wolf

import lagfactor as lf
from tables import Rows, publish

DATA = Path(os.environ.get("LAGFACTOR_DATA", Path(__file__).resolve().parents[2] / "shared")) / "data"
Estimate = Callable[[np.ndarray], Any]


def factor_estimate(diagonal: bool = False, **options: Any) -> Estimate:
    return lambda y: lf.FactorModel(**options).fit(y).covariance(y, diagonal=diagonal)


ESTIMATES: dict[str, Estimate] = {
    "Ledoit-Wolf": lambda y: ledoit_wolf(y)[0],
    "default": factor_estimate(),
    "cov, edge": factor_estimate(n_factors="edge", method="cov"),
    "cov, edge, diagonal": factor_estimate(True, n_factors="edge", method="cov"),
}


def risks(returns: pd.DataFrame, window: int, estimates: Mapping[str, Estimate]) -> pd.Series:
    """Return the deviation of each estimate's portfolio, rebalanced in the first row of every month."""
    y, months = returns.to_numpy(), np.asarray(returns.index.month)
    starts = [t for t in range(window, len(y)) if months[t] != months[t - 1]]
    earned: dict[str, list[np.ndarray]] = {name: [] for name in estimates}
    for start, stop in zip(starts, [*starts[1:], len(y)], strict=True):
        for name, estimate in estimates.items():
            weights = solve(
                np.asarray(estimate(y[start - window : start])), np.ones(y.shape[1]), assume_a="pos"
            )
            earned[name].append(y[start:stop] @ weights / weights.sum())
    return pd.Series({name: np.concatenate(parts).std() for name, parts in earned.items()})


def portfolios() -> Rows:
    prices = pd.read_csv(DATA / "sp500_2002_2007_adjclose.csv.gz", index_col=0, parse_dates=True)
    stocks = prices.drop(columns=["ANTM", "WST", "TRMB"]).pct_change().iloc[1:]
    sorts = lf.read_panel(DATA / "100_Portfolios_10x10_first_table.csv", na_values=[-99.99])
    sorts = sorts["1963-07":].dropna(axis=1)
    industries = lf.read_panel(DATA / "kenfrench_49_Industry_Portfolios.CSV", table=0)["1969-07":]
    for name, returns, windows, per_year in (
        ("S&P stocks, daily, 2002 to 2007", stocks, (252, 126), 252),
        ("Size and value portfolios, monthly, from 1963", sorts / 100, (60, 120), 12),
        ("Industries, monthly, from 1969", industries / 100, (60, 120), 12),
    ):
        for window in windows:
            found = risks(returns, window, ESTIMATES)
            theirs = found.pop("Ledoit-Wolf")
            row = {"returns": name, "series": returns.shape[1], "window": window}
            yield (
                row
                | {"Ledoit-Wolf, a year": f"{theirs * per_year**0.5:.2%}"}
                | {estimate: f"{risk / theirs:.3f}" for estimate, risk in found.items()}
            )


def persistent(rng: np.random.Generator, shape: tuple[int, int], coefficient: float) -> np.ndarray:
    draws = rng.normal(size=(shape[0] + 100, shape[1]))
    return lfilter([(1 - coefficient**2) ** 0.5], [1, -coefficient], draws, axis=0)[100:]


def thresholds(runs: int = 40, n: int = 200, p: int = 400) -> Rows:
    for support, size in ((10, 1.0), (30, 1.0), (p // 3, 1.0), (p // 3, 0.4)):
        found: dict[str, list[tuple[float, bool]]] = {}
        for rng in map(np.random.default_rng, range(runs)):
            truth = np.zeros((p, 3))
            for j in range(3):
                truth[j * support : (j + 1) * support, j] = size * rng.uniform(0.8, 1.6, support)
            y = persistent(rng, (n, 3), 0.7) @ truth.T + rng.normal(size=(n, p))
            for method in ("auto", "wauto"):
                for threshold in (None, "auto"):
                    model = lf.FactorModel(method=method, threshold=threshold).fit(y)
                    if not (hit := model.n_factors_ == 3):
                        model.set_params(n_factors=3).fit(y)
                    distance = lf.subspace_distance(model.loadings_, truth / model.scale_[:, None])
                    found.setdefault(method + ", thresholded" * bool(threshold), []).append((distance, hit))
        cells = {name: "{:.2f} ({:.2f})".format(*np.mean(scores, axis=0)) for name, scores in found.items()}
        yield {"series on each factor": support, "loadings": f"{0.8 * size:.2g} to {1.6 * size:.2g}", **cells}


def coverage(runs: int = 300, p: int = 20) -> Rows:
    for coefficient in (0.0, 0.5, 0.8):
        row: dict[str, Any] = {"autocorrelation of regressor and factors": coefficient}
        for n in (100, 300, 2000):
            held = []
            for rng in map(np.random.default_rng, range(runs)):
                z, factors = np.hsplit(persistent(rng, (n, 4), coefficient), [1])
                y = factors @ rng.normal(size=(3, p)) + rng.normal(size=(n, p))
                found = lf.FactorModel(3).fit(y, regressors=z).regression_.table[1::2]
                held.append([np.mean(found["t"].abs() < 1.96), np.mean(found["p_value"] > 0.05)])
            row[f"{n} rows"] = "{:.2f}, {:.2f}".format(*np.mean(held, axis=0))
        yield row


STUDIES = {"minimum variance": portfolios, "threshold accuracy": thresholds, "coefficient coverage": coverage}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for title in sys.argv[1:] or STUDIES:
        publish(title, STUDIES[title]())
