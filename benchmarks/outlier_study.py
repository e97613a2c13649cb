"""What outliers="clip" gains on wild data, and loses on clean data."""

import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

import lagfactor as lf
from studies import Rng, public_data, rate
from tables import Rows, publish


def wild_cells(rng: Rng, y: np.ndarray) -> np.ndarray:
    return y + 50 * rng.normal(size=y.shape) * (rng.random(y.shape) < 0.005)


def wild_rows(rng: Rng, y: np.ndarray, share: float, deviation: float, count: int) -> np.ndarray:
    start, series = rng.integers(len(y) - count + 1), rng.random(y.shape[1]) < share
    y[start : start + count, series] += deviation * rng.normal(size=(count, series.sum()))
    return y


FAULTS: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "none": lambda rng, y: y,
    "noise of sd 50 in 0.5% of cells": wild_cells,
    "noise of sd 30 in 3 rows of 40% of the series": partial(wild_rows, share=0.4, deviation=30, count=3),
    "noise of sd 20 in 6 rows of 15% of the series": partial(wild_rows, share=0.15, deviation=20, count=6),
    "noise of sd 8 in 2 rows of every series": partial(wild_rows, share=1, deviation=8, count=2),
}
SETTINGS = [(scaled, kind) for scaled in (True, False) for kind in ("keep", "clip")]


def outlier_hit_rates() -> Rows:
    def hits(rng: Rng, fault: str) -> list[bool]:
        y = FAULTS[fault](rng, lf.simulate.uniform(300, 100, 0.85, random_state=rng).panel)
        return [lf.FactorModel(standardize=s, outliers=kind).fit(y).n_factors_ == 3 for s, kind in SETTINGS]

    titles = [kind + ", not standardised" * (not scaled) for scaled, kind in SETTINGS]
    for fault in FAULTS:
        yield {"fault": fault, **{t: f"{r:.3f}" for t, r in zip(titles, rate(hits, 500, fault), strict=True)}}


def outliers_in_fredmd() -> Rows:
    y = public_data.fredmd()
    ends = y.index[y.index.year >= 2011]
    for rule in ("ratio", "adaptive"):
        for kind in ("keep", "clip"):
            model = lf.FactorModel(rule, outliers=kind)
            fits = lf.fit_many(model, [y[:end] for end in ends])
            ranks = Counter(fit.n_factors_ for fit in fits).most_common(3)
            before, after = (model.set_params(n_factors=3).fit(y[:end]).loadings_ for end in ("2019", "2024"))
            yield {
                "rule": rule,
                "outliers": kind,
                "commonest ranks": ", ".join(f"{rank} ({count / len(ends):.0%})" for rank, count in ranks),
                "distance": f"{lf.subspace_distance(before, after):.2f}" * (rule == "ratio"),
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in (outlier_hit_rates, outliers_in_fredmd):
        publish(study.__name__.replace("_", " "), study())
