"""Measure every rank rule on designs with a known rank, and the adaptive rule on FRED-MD."""

import sys
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import lagfactor as lf
from rank_designs import FURTHER, HELD_OUT, STANDARD
from tables import publish

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import public_data

RULES = {
    "adaptive": lf.FactorModel("adaptive"),
    "edge": lf.FactorModel("edge", method="cov"),
    "growth": lf.FactorModel("growth", method="cov"),
    "ratio": lf.FactorModel(),
    "iwauto": lf.FactorModel(method="iwauto"),
    "ic2": lf.FactorModel("ic2"),
    "permutation": lf.FactorModel("permutation", n_permutations=99),
}
OTHER_SHAPES = [(100, 50), (150, 400), (600, 60), (1000, 200)]
PERMUTED_SHARE = 0.05  # of the runs: that test costs as much as thirty fits


def trial(name: str, design: Any, n: int, p: int, run: int, runs: int) -> dict[str, Any]:
    y, loadings = design(np.random.default_rng([2, zlib.crc32(name.encode()), n, p, run]), n, p)
    row, rank = {"design": name, "shape": f"{n} x {p}"}, loadings.shape[1]
    for rule, model in RULES.items():
        if rule != "permutation" or run < PERMUTED_SHARE * runs:
            row[rule] = float(model.fit(y).n_factors_ == rank)
    if rank:
        truth = np.linalg.qr(loadings / y.std(axis=0)[:, None])[0]
        rivals = {method: lf.FactorModel(rank, method=method).fit(y) for method in ("cov", "wauto")}
        for label, model in {"own": RULES["adaptive"], **rivals}.items():
            row[label] = lf.subspace_distance(model.loadings_, truth)
    return row


def trials(designs: Mapping[str, Any], shapes: Sequence[tuple[int, int]], runs: int) -> pd.DataFrame:
    """Return the means for each design and shape."""
    cases = [(*design, *shape, run) for design in designs.items() for shape in shapes for run in range(runs)]
    rows = [trial(*case, runs) for case in tqdm(cases, leave=False, disable=None)]
    return pd.DataFrame(rows).groupby(["design", "shape"], sort=False).mean()


def figures(values: Any, digits: int = 2) -> str:
    return " ".join(f"{value:.{digits}f}" for value in np.ravel(values))


def hit_rates(cells: pd.DataFrame) -> Iterator[dict[str, str]]:
    """Give the adaptive rule shape by shape, and the others over all shapes."""
    rivals = list(RULES)[1:]
    for name, rows in cells.groupby("design", sort=False):
        yield {"design": name, "adaptive": figures(rows["adaptive"])} | {
            rule: figures(rows[rule].mean()) for rule in rivals
        }
    yield {"design": "**mean**"} | {rule: figures(cells[rule].mean(), 3) for rule in RULES}
    yield {"design": "**worst design and shape**"} | {rule: figures(cells[rule].min()) for rule in RULES}


def distances(cells: pd.DataFrame) -> Iterator[dict[str, str]]:
    for name, rows in cells.dropna().groupby("design", sort=False):
        yield {
            "design": name,
            **{method: figures(rows[method].mean(), 3) for method in ("cov", "wauto")},
            "adaptive": figures(rows["own"].mean(), 3),
            "over the better, by shape": figures(rows["own"] / rows[["cov", "wauto"]].min(axis=1)),
        }


def fred_counts() -> Iterator[dict[str, str]]:
    y = public_data.fredmd()
    for outliers in ("keep", "clip"):
        model = lf.FactorModel("adaptive", outliers=outliers)
        fits = (model.fit(y.loc[:end]) for end in y.loc["2011":].index)
        counts = Counter(f"{fit.n_clear_} + {fit.n_faint_}" for fit in fits)
        shares = (f"{both} at {count / counts.total():.0%}" for both, count in counts.most_common())
        yield {
            "`outliers`": f'`"{outliers}"`',
            "clear + faint, and the share of end dates": ", ".join(shares),
        }


def standard() -> None:
    cells = trials(STANDARD, [(300, 100), (300, 300)], 100)
    publish("rank rules, standard", hit_rates(cells))
    publish("loadings, standard", distances(cells))


def other() -> None:
    further, held_out = (trials(designs, OTHER_SHAPES, 15) for designs in (FURTHER, HELD_OUT))
    publish("rank rules, further", hit_rates(further))
    publish("rank rules, held out", hit_rates(held_out))
    publish("loadings, other", distances(pd.concat([further, held_out])))


def fred() -> None:
    publish("adaptive rule on FRED-MD", fred_counts())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in (standard, other, fred):
        if study.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            study()
