"""Hourly load, prices, simulated panels and intervals, for docs/forecast-accuracy.md.

Name studies to run only those. `forecast_times` runs only when named, since it needs a quiet machine.
"""

import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

import lagfactor as lf
from forecast_rivals import METHODS, errors_of, forecaster_for, pooled_linear
from tables import Rows, publish

# isort: split
import public_data
from forecast_panels import GROWTH, OTHERS, SEASONS, SHIFTS, TRENDS, Design, naive, simulated

FAMILIES = {"seasons": SEASONS, "trends": TRENDS, "growth": GROWTH, "shifts": SHIFTS, "others": OTHERS}
HOURS = (24, 168)


def smard() -> pd.DataFrame:
    path = public_data.path("smard_luxembourg_semicolon_decimal_comma.csv")
    table = pd.read_csv(path, sep=";", decimal=",", index_col=2, parse_dates=[2]).iloc[:, 2:]
    hourly = table.resample("h").mean().interpolate()
    return (hourly - hourly.mean()) / hourly.std()


def seasons_of(design: Design) -> list[int]:
    return {168: [24, 168], 7: [7, 365]}.get(design.season, [design.season] * (design.season > 1))


def hourly_forecasts() -> Rows:
    y = smard()
    origins = range(len(y) // 2, len(y) - 24, 13)
    result = lf.backtest(
        lf.FactorForecaster(), y[:-1], origins[0], range(1, 25), step=13, refit_every=60, level=0.9, season=24
    )
    errors = {
        "lagfactor": result.errors["forecaster"][: len(origins)],
        "pooled linear": errors_of(pooled_linear, y, origins, 24, HOURS, 60),
        "the same hour a day before": result.errors["seasonal_naive"][: len(origins)],
    }
    few = {name: each[::11] for name, each in errors.items()}
    few |= {name: errors_of(METHODS[name], y, origins[::11], 24, HOURS, 16) for name in ("AutoETS", "MSTL")}
    for name in few:
        row = {"method": name}
        for group in (errors, few):
            if name in group:
                count, squares = len(group[name]), group[name] ** 2
                row[f"hour 24, {count} origins"] = f"{squares[:, -1].mean():.3f}"
                row[f"hours 1 to 24, {count} origins"] = f"{squares.mean():.3f}"
        yield row | ({"coverage": _range(result.scores.coverage)} if name == "lagfactor" else {})


def price_forecasts() -> Rows:
    y, horizons = public_data.sp500_prices(), np.array([1, 5, 10, 20])
    origins, some = range(1000, len(y) - 19, 10), slice(None, None, 32)
    result = lf.backtest(lf.FactorForecaster(), y, 1000, horizons, step=10, refit_every=10, level=0.9)
    walk, ours = (result.errors[name][: len(origins)] for name in ("naive", "forecaster"))
    pooled = errors_of(pooled_linear, y, origins, 20, (), 10)[:, horizons - 1]
    few = {"lagfactor": ours[::3, :, some], "pooled linear": pooled[::3, :, some]}
    for name, seasons in (("AutoETS", ()), ("MSTL", [5])):
        few[name] = errors_of(METHODS[name], y.iloc[:, some], origins[::3], 20, seasons, 9)[:, horizons - 1]
    for name, errors in [("lagfactor", ours), ("pooled linear", pooled), *few.items()]:
        theirs = walk if errors.shape == walk.shape else walk[::3, :, some]
        ratios = np.mean(errors**2, axis=(0, 2)) / np.mean(theirs**2, axis=(0, 2))
        row = {
            "method": name,
            "series": errors.shape[2],
            **{f"h = {h}": f"{r:.3f}" for h, r in zip(horizons, ratios, strict=True)},
        }
        yield row | ({"coverage": _range(result.scores.coverage)} if errors is ours else {})


def _relative(errors: np.ndarray, y: pd.DataFrame, design: Design) -> np.ndarray:
    """Return each series' squared errors and the naive forecast's. Growing series count by their size."""
    future = y[design.rows :].to_numpy()
    size = np.abs(future).mean(axis=0) if design in GROWTH.values() else 1
    return np.mean(
        (np.array([errors, future - naive(y[: design.rows], 12, design.season)]) / size) ** 2, axis=1
    )


def simulated_forecasts() -> Rows:
    for family, designs in FAMILIES.items():
        for name, design in designs.items():
            ours, pooled, covered = [], [], []
            for seed in range(10):
                y, n = simulated(design, seed), design.rows
                forecaster = forecaster_for(y).fit(y[:n])
                lower, upper = (bound.to_numpy() for bound in forecaster.predict_interval(12))
                covered.append((lower <= y[n:]) & (y[n:] <= upper))
                ours.append(_relative(y[n:].to_numpy() - forecaster.predict(12).to_numpy(), y, design))
                pooled.append(
                    _relative(errors_of(pooled_linear, y, [n], 12, seasons_of(design))[0], y, design)
                )
            ratios = {"lagfactor": np.sum(ours, axis=(0, 2)), "pooled linear": np.sum(pooled, axis=(0, 2))}
            yield {
                "kind": family,
                "panel": name,
                "rows": design.rows,
                **{method: f"{a / b:.2f}" for method, (a, b) in ratios.items()},
                "coverage": f"{np.mean(covered):.2f}",
            }


def simulated_rivals() -> Rows:
    for family, designs in FAMILIES.items():
        row = {"kind": family}
        for name, method in METHODS.items():
            ratios = []
            for design in designs.values():
                y = simulated(design)
                seen = y.iloc[:, :4] if name in ("AutoETS", "MSTL") else y
                errors = errors_of(method, seen, [design.rows], 12, seasons_of(design))[0, :, :4]
                ratios.append(np.divide(*_relative(errors, y.iloc[:, :4], design).sum(axis=1)))
            row[name] = f"{np.exp(np.mean(np.log(ratios))):.2f} ({max(ratios):.3g})"
        yield row


def interval_coverage() -> Rows:
    def coverage(dynamics: str, y: Any, initial: int, model: Any = None, refit_every: int = 10) -> np.ndarray:
        forecaster = lf.FactorForecaster(model, dynamics)
        result = lf.backtest(
            forecaster,
            y,
            initial,
            (1, 2, 3),
            refit_every=refit_every,
            step=1 if dynamics == "augmented" else 2,
            level=0.9,
        )
        return result.scores_by_series.coverage.to_numpy().reshape(3, -1)

    def row(name: str, shares: dict[str, np.ndarray]) -> dict[str, str]:
        return {"panel": name, **{d: " ".join(f"{x:.3f}" for x in s.mean(axis=1)) for d, s in shares.items()}}

    kinds, y = ("augmented", "arma", "var"), public_data.fredmd()
    for design, n, p, strength in (
        (lf.simulate.uniform, 300, 50, 1),
        (lf.simulate.uniform, 300, 200, 0.75),
        (lf.simulate.mixed, 400, 100, 1),
    ):
        panels = [design(n + 20, p, strength, random_state=seed).panel for seed in range(5)]
        shares = {d: np.hstack([coverage(d, panel, n, refit_every=20) for panel in panels]) for d in kinds}
        yield row(f"{design.__name__}, p = {p}, strength {strength}", shares)
    for start, stop in ((727, 777), (200, 300), (500, 600), (600, 727)):
        yield row(f"FRED-MD, rows {start}..{stop}", {d: coverage(d, y[:stop], start) for d in kinds})
    late = y[300:600].copy()
    late.iloc[:220, ::4] = np.nan
    model = lf.FactorModel("ic2", missing="em")
    yield row("FRED-MD, late series", {d: coverage(d, late, 250, model, 25)[:, ::4] for d in kinds})


def forecast_times() -> Rows:
    weekly = SEASONS["weekly, with a trend"]
    for name, y, steps, seasons, sample in (
        ("SMARD", smard(), 24, HOURS, 4),
        ("S&P prices", public_data.sp500_prices(), 20, [5], 12),
        ("weekly sales", simulated(weekly, p=200), 12, [52], 12),
        ("FRED-MD", public_data.fredmd(), 12, [], 12),
    ):
        row = {"panel": f"{name}, {len(y)} x {y.shape[1]}"}
        for title, method in METHODS.items():
            part = y.iloc[:, :sample] if title in ("AutoETS", "MSTL") else y
            method(y.iloc[-400:, :3], steps, ())(y.iloc[-400:, :3])  # imports are not timed
            start = time.perf_counter()
            method(part, steps, seasons)(part)
            row[title] = f"{(time.perf_counter() - start) * y.shape[1] / part.shape[1]:.2f}"
        yield row


def _range(values: pd.Series) -> str:
    return f"{values.min():.2f} to {values.max():.2f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    usual = (hourly_forecasts, price_forecasts, simulated_forecasts, simulated_rivals, interval_coverage)
    for study in (*usual, forecast_times):
        if study.__name__ in sys.argv[1:] or (len(sys.argv) == 1 and study in usual):
            publish(study.__name__.replace("_", " "), study())
