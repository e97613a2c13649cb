"""Rerun the 240 cells of the paper's simulation tables, and write docs/replication.md's tables.

paper_figures.csv holds the figures that Qiao, Wang, Yao and Zhang print.
"""

import argparse
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import lagfactor as lf
from tables import publish, publish_text

BATCH = 100
TOLERANCE = {"hit_rate": 0.05, "mean_distance": 0.05}


def model_for(table: str, label: str) -> lf.FactorModel:
    """Read a label such as WAuto, Auto2 (lag 2 alone) or WAuto q=5."""
    method, lag, q = re.findall(r"([A-Za-z]+)(\d?)(?: q=(\d+))?", label)[0]
    rank: Any = {"known_rank": 3, "ic2": "ic2"}.get(table, "ratio")
    return lf.FactorModel(
        rank,
        method=method.lower(),
        lags=[int(lag)] if lag else 2,
        q=int(q) if q else "bic",
        standardize=False,
    )


def rerun(cells: pd.DataFrame, runs: int) -> pd.DataFrame:
    """All cells of one setting share its panels, as the paper's tables do."""
    found: dict[Any, list[tuple[int, float]]] = {row: [] for row in cells.index}
    with tqdm(total=runs * len(cells), unit="fit") as bar:
        for number, ((design, strength, p), setting) in enumerate(cells.groupby(["design", "strength", "p"])):
            simulate, n = (lf.simulate.uniform, 300) if design == "uniform" else (lf.simulate.mixed, 400)
            for start in range(0, runs, BATCH):
                draws = [
                    simulate(n, p, strength, random_state=[number, run])
                    for run in range(start, min(runs, start + BATCH))
                ]
                for row, cell in setting.iterrows():
                    models = lf.fit_many(model_for(cell.table, cell.method), [draw.panel for draw in draws])
                    found[row] += [
                        (m.n_factors_, lf.subspace_distance(m.loadings_, d.loadings))
                        for m, d in zip(models, draws, strict=True)
                    ]
                    bar.update(len(draws))
    ranks, distances = np.array(list(found.values())).transpose(2, 0, 1)
    measures = {
        "hit_rate": (ranks == 3).mean(1),
        "mean_rank": ranks.mean(1),
        "mean_distance": distances.mean(1),
        "sd_distance": distances.std(1),
    }
    return pd.DataFrame(measures, cells.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=1000, help="with fewer than 1000, the docs are left alone"
    )
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore")
    cells = pd.read_csv(Path(__file__).with_name("paper_figures.csv"))
    ours = rerun(cells, runs)
    gaps = ours - cells[ours.columns]
    differs = (gaps[list(TOLERANCE)].abs() > pd.Series(TOLERANCE)).any(axis=1)

    shown = cells[["table", "design", "strength", "p", "method"]].copy()
    for measure in ours:
        pairs = zip(ours[measure], cells[measure], strict=True)
        shown[measure.replace("_", " ")] = [
            "" if np.isnan(theirs) else f"{mine:.3f} / {theirs:.3f}" for mine, theirs in pairs
        ]
    if runs < 1000:
        print(shown.to_string())
        return
    weighted = cells.table.isin(["ratio", "iterative"]) & cells.method.str.contains("WAuto")
    publish_text(
        "replication summary",
        f"{(~differs).sum()} of the {len(cells)} cells reproduce. In the ratio and iterative tables, "
        "the hit rates of\n"
        f"WAuto and IWAuto lie between {gaps.hit_rate[weighted].min():+.3f} and "
        f"{gaps.hit_rate[weighted].max():+.3f} of the paper's.",
    )
    publish("replication misses", shown[differs].to_dict("records"))
    for table, rows in shown.groupby("table"):
        publish(
            f"replication {table}",
            rows.drop(columns="table").loc[:, lambda rows: (rows != "").any()].to_dict("records"),
        )


if __name__ == "__main__":
    main()
