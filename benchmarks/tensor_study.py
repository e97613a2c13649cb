"""Write the accuracy tables of docs/tensors.md. Any arguments name the studies to run, such as prices."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import lagfactor as lf
from tables import Rows, publish

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from tensor_data import cp_series, fama_french, new_england, tensor_series

FORECASTERS = {
    "Default": lf.TensorForecaster(),
    "Default model, VAR": lf.TensorForecaster(dynamics="var"),
    "CP": lf.TensorForecaster(lf.CPFactorModel()),
    "CP, VAR": lf.TensorForecaster(lf.CPFactorModel(), "var"),
    "`FactorForecaster` on the cells": lf.FactorForecaster(),
}
BENCHMARKS = {"mean": "Mean", "ar": "AR(6) for each cell"}


def compare(
    name: str, draws: list[np.ndarray], held: int, more: dict[str, Any] | None = None, **options: int
) -> Rows:
    """Score the last `held` observations at horizons 1 and 4, against the last value."""
    for label, forecaster in (FORECASTERS | (more or {})).items():
        if label.startswith("CP") and draws[0].ndim != 3:
            continue
        flat = isinstance(forecaster, lf.FactorForecaster)
        results = (
            lf.backtest(
                forecaster, y.reshape(len(y), -1) if flat else y, len(y) - held, (1, 4), level=0.9, **options
            )
            for y in draws
        )
        scores = sum(result.scores for result in results) / len(draws)
        yield row(name, label, scores, "") | {
            "Coverage": ", ".join(f"{share:.3f}" for share in scores.coverage)
        }
    for key, label in BENCHMARKS.items():
        yield row(name, label, scores, f"{key}_")


def row(name: str, label: str, scores: Any, prefix: str) -> dict[str, Any]:
    ratios = {
        kind: scores[f"{prefix}{kind.lower()}"] / scores[f"naive_{kind.lower()}"] for kind in ("MSFE", "MAFE")
    }
    return {"Series": name, "Forecast": label} | {
        kind: ", ".join(f"{ratio:.3f}" for ratio in each) for kind, each in ratios.items()
    }


def simulated() -> Rows:
    tucker = [tensor_series(200, (12, 10), (2, 3), seed, noise=1.0)[0] for seed in range(100, 108)]
    yield from compare("Tucker", tucker, 60, refit_every=60, step=2)
    yield from compare(
        "CP", [cp_series(200, 12, 10, seed=seed)[0] for seed in range(100, 108)], 60, refit_every=60, step=2
    )


def portfolios() -> Rows:
    yield from compare("Portfolios", [fama_french()], 96, refit_every=12)


def prices() -> Rows:
    larger = {"Ranks of 3, iterated": lf.TensorForecaster(lf.TensorFactorModel(3, iterate=True))}
    yield from compare("Prices", [new_england()], 156, larger, refit_every=26, step=2)


def ranks() -> Rows:
    models = {
        '`"ratio"`': lf.TensorFactorModel(),
        '`"er"`': lf.TensorFactorModel("er", method="tipup", lags=1),
        '`"ic"`': lf.TensorFactorModel("ic", method="tipup", lags=1),
        '`"ic"`, iterated': lf.TensorFactorModel("ic", method="tipup", lags=1, iterate=True),
        '`"ic"`, iterated, standardised': lf.TensorFactorModel(
            "ic", method="tipup", lags=1, iterate=True, standardize=True
        ),
    }
    for noise, unit in ((1, 0.5), (1, 2), (1, 8), (3, 2)):
        draws = [unit * tensor_series(200, (20, 20), (2, 3), seed, noise)[0] for seed in range(100, 150)]
        hits = {
            name: np.mean([model.fit(y).n_factors_ == (2, 3) for y in draws])
            for name, model in models.items()
        }
        yield {"Noise": noise, "Units": unit} | {name: f"{share:.2f}" for name, share in hits.items()}


def columns() -> Rows:
    options = {"Default": {}, "`lags=3`": {"lags": 3}, '`method="direct"`': {"method": "direct"}}
    for n, size, noise in ((300, 8, 1), (300, 16, 1), (300, 16, 3), (1200, 16, 3)):
        draws, found = [cp_series(n, size, size, 3, seed, noise) for seed in range(100, 150)], {}
        for name, each in options.items():
            hits = [lf.CPFactorModel(**each).fit(y).n_factors_ == 3 for y, _ in draws]
            errors = [worst_column(lf.CPFactorModel(3, **each).fit(y), truth[0]) for y, truth in draws]
            found[name] = f"{np.mean(hits):.2f}, {np.median(errors):.3f}"
        yield {"n x p x q": f"{n} x {size} x {size}", "Noise": noise} | found


def worst_column(model: lf.CPFactorModel, truth: np.ndarray) -> float:
    found = model.complex_loadings_[0]
    return np.max(np.min(1 - np.abs((found / np.linalg.norm(found, axis=0)).T @ truth) ** 2, axis=0))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in (ranks, columns, simulated, portfolios, prices):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            publish(f"tensor {study.__name__}", study())
