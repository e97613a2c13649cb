"""Measure the rates that the docs quote: the rank test, the white-noise test, coverage, and filling gaps."""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.signal import lfilter
from tqdm import trange

import lagfactor as lf
from tables import Rows, publish

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import public_data

Rng = np.random.Generator
NOISES: dict[str, Callable[[Rng, int, int], np.ndarray]] = {
    "normal": lambda rng, n, p: rng.normal(size=(n, p)),
    "t with 3 degrees of freedom": lambda rng, n, p: rng.standard_t(3, (n, p)),
    "skewed (exponential)": lambda rng, n, p: rng.exponential(size=(n, p)),
    "with 3 white factors": lambda rng, n, p: (
        rng.normal(size=(n, 3)) @ rng.normal(size=(3, p)) + rng.normal(size=(n, p))
    ),
    "with common changing volatility": lambda rng, n, p: (
        rng.normal(size=(n, p)) * np.exp(lfilter([0.2], [1, -0.97], rng.normal(size=(n, 1)), axis=0))
    ),
}


def rate(trial: Callable[..., Any], runs: int, *arguments: Any) -> np.ndarray:
    return np.mean(
        [
            trial(np.random.default_rng([7, run]), *arguments)
            for run in trange(runs, leave=False, disable=None)
        ],
        axis=0,
    )


def rank_test() -> Rows:
    def in_noise(low: float, high: float) -> Callable[[Rng, int], np.ndarray]:
        def draw(rng: Rng, p: int) -> np.ndarray:
            factors = lfilter([1], [1, -0.8], rng.normal(size=(300, 3)), axis=0)
            noise = [lfilter([1], [1, -c], rng.normal(size=300)) for c in rng.uniform(low, high, p)]
            return factors @ rng.uniform(-1, 1, (3, p)) + np.transpose(noise)

        return draw

    cases: dict[str, tuple[int, Callable[[Rng, int], np.ndarray]]] = {
        "uniform design, strength 0.5": (
            3,
            lambda rng, p: lf.simulate.uniform(300, p, 0.5, random_state=rng).panel,
        ),
        **{
            f"white noise, {name}": (0, lambda rng, p, noise=noise: noise(rng, 300, p))
            for name, noise in NOISES.items()
            if "skewed" not in name
        },  # type: ignore[misc]
        "uniform design as printed (MA noise)": (
            3,
            lambda rng, p: lf.simulate.uniform(300, p, as_printed=True, random_state=rng).panel,
        ),
        "AR(1) noise, all 0.2": (3, in_noise(0.2, 0.2)),
        "AR(1) noise, all 0.5": (3, in_noise(0.5, 0.5)),
        "AR(1) noise, from -0.5 to 0.5": (3, in_noise(-0.5, 0.5)),
    }

    def right(rng: Rng, p: int, truth: int, draw: Callable[[Rng, int], np.ndarray]) -> bool:
        return lf.FactorModel("permutation", standardize=False).fit(draw(rng, p)).n_factors_ == truth

    for position, (name, case) in enumerate(cases.items()):
        runs = 400 if position == 0 else 100
        yield {
            "panel": name,
            "true rank": case[0],
            "runs": runs,
            **{f"p = {p}": f"{rate(right, runs, p, *case):.2f}" for p in (50, 100, 200, 400)},
        }


def white_noise_size() -> Rows:
    def rejects(rng: Rng, noise: Callable[[Rng, int, int], np.ndarray], n: int, p: int) -> bool:
        return (
            lf.diagnostics.white_noise_test(noise(rng, n, p), n_resamples=199, random_state=rng).p_value
            <= 0.05
        )

    for name, noise in NOISES.items():
        yield {
            "white noise": name,
            **{
                f"{n} x {p}": f"{rate(rejects, 1000, noise, n, p):.3f}"
                for n, p in ((300, 20), (300, 200), (100, 1000))
            },
        }


def loading_coverage() -> Rows:
    def covers(rng: Rng, design: Callable[..., Any], n: int, p: int, strength: float) -> list[float]:
        long, space = design(100 * n, p, strength, random_state=rng)
        y, model = long[:n], lf.FactorModel(3, standardize=False)
        by_column = []
        for standardize in (True, False):
            columns = model.set_params(standardize=standardize).fit(long[n:]).loadings_  # the population's
            fitted = model.fit(y).loadings_
            errors = np.abs(fitted - columns * np.sign(np.sum(columns * fitted, axis=0)))
            by_column.append(np.mean(errors <= 1.645 * lf.loading_standard_errors(model, y)))
        boot = lf.bootstrap(model, y, n_resamples=99, random_state=rng)
        by_space = np.abs(fitted - space @ orthogonal_procrustes(space, fitted)[0])
        return [
            *by_column,
            np.mean(by_space <= 1.645 * lf.loading_standard_errors(model, y, rotation=False)),
            np.mean(by_space <= 1.645 * boot.standard_errors),
            lf.subspace_distance(fitted, space) <= boot.radius,
            lf.bootstrap(
                model.set_params(n_factors="ratio"), y, n_resamples=39, random_state=rng
            ).rank_shares.get(3, 0)
            >= 0.1,
        ]

    titles = [
        "by column, standardised",
        "by column",
        "formula, space only",
        "bootstrap errors",
        "bootstrap radius",
        "true rank in 10% of resamples",
    ]
    for design, n, p, strength in (
        (lf.simulate.uniform, 300, 50, 1),
        (lf.simulate.uniform, 300, 100, 0.75),
        (lf.simulate.uniform, 300, 200, 1),
        (lf.simulate.mixed, 400, 100, 1),
    ):
        shares = rate(covers, 200, design, n, p, strength)
        yield {
            "design": f"{design.__name__}, p = {p}, strength {strength}",
            **{t: f"{s:.2f}" for t, s in zip(titles, shares, strict=True)},
        }


def filling() -> Rows:
    z = public_data.fredmd().to_numpy()
    z = (z - z.mean(0)) / z.std(0)

    def errors(rng: Rng) -> list[float]:
        hidden = rng.random(z.shape) < 0.1
        y = np.where(hidden, np.nan, z)
        return [
            np.mean((guess - z)[hidden] ** 2)
            for guess in (lf.FactorModel(missing="em").fit(y).filled_, np.nanmean(y, axis=0))
        ]

    ours, mean = rate(errors, 20)
    yield {'missing="em"': f"{ours:.3f}", "column mean": f"{mean:.3f}"}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in (rank_test, white_noise_size, loading_coverage, filling):
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            publish(study.__name__.replace("_", " "), study())
