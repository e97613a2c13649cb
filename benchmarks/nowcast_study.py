"""The accuracy of nowcasts: GDP growth beside statsmodels, the years from 2020, and intervals.

    python benchmarks/nowcast_study.py [FOLDER]

statsmodels takes some minutes. Its results are kept in FOLDER, if one is given, and read from there.
"""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

import lagfactor as lf
from nowcast_designs import mixed_panel
from nowcast_rival import SETTINGS, TARGET, fred, rival_results, window
from tables import publish


def rmse(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def two_months_in(model: lf.Nowcaster, data: Any, first: int, refit_every: int | None) -> pd.DataFrame:
    lags = dict.fromkeys(data[0], 0) | {TARGET: 1}
    result = model.backtest(*data, TARGET, first, lags=lags, months=2, refit_every=refit_every)
    return result.table.droplevel("month")


def remembered(folder: Path | None, first: int, last: int, kind: str) -> dict[str, Any]:
    if folder is None:
        return rival_results(first, last, kind)
    if not (path := folder / f"rival-{first}-{kind}.json").exists():
        path.write_text(json.dumps(rival_results(first, last, kind)))
    return json.loads(path.read_text())


def beside_statsmodels(folder: Path | None) -> None:
    accuracy, likelihoods = [], []
    for first, last in ((1985, 2019), (1965, 2004)):
        monthly, quarterly = window(first, last)
        for kind in ("ar1", "white"):
            theirs = remembered(folder, first, last, kind)
            now = lf.Nowcaster(**SETTINGS, idiosyncratic=kind)
            now.fit(monthly.loc[: str(first + 19)], quarterly.loc[: str(first + 19)])
            actual = quarterly.loc[str(first + 20) :, TARGET]
            ours = [
                now.with_data(monthly.loc[: q.asfreq("M") - 1], quarterly.loc[: q - 1])
                .estimate(TARGET, q)
                .value
                for q in actual.index
            ]
            past = quarterly.loc[: str(first + 19), TARGET]
            ar1 = np.polyval(np.polyfit(past[:-1], past[1:], 1), quarterly[TARGET].shift()[actual.index])
            errors = [rmse(actual - each) for each in (ours, theirs["nowcasts"], ar1)]
            row = {"fitted": f"{first}-{first + 19}", "own terms": kind}
            accuracy.append(
                row
                | {"nowcasts": f"{first + 20}-{last}", "lagfactor": f"{errors[0]:.2f}"}
                | {
                    "statsmodels": f"{errors[1]:.2f}",
                    "ratio": f"{errors[0] / errors[1]:.3f}",
                    "AR(1)": f"{errors[2]:.2f}",
                }
            )
            likelihoods.append(
                row
                | {"lagfactor": f"{now.log_likelihood_:.1f}", "statsmodels": f"{theirs['likelihood']:.1f}"}
                | {"as it reports": f"{theirs['reported']:.1f}"}
            )
    publish("nowcast accuracy", accuracy)
    publish("nowcast likelihood", likelihoods)


def since_2020() -> None:
    data, rows = fred("1985", "2024"), []
    tables = {
        f'outliers="{outliers}"': two_months_in(lf.Nowcaster(**SETTINGS, outliers=outliers), data, 2020, 1)
        for outliers in ("keep", "clip")
    }
    tables["AR(1)"] = tables['outliers="keep"'].assign(value=lambda table: table["ar1"])
    for name, table in tables.items():
        errors, calm = table["value"] - table["actual"], table.loc["2021":]
        row = {"": name, "2020-2024": f"{rmse(errors):.2f}", "2020": f"{rmse(errors.loc['2020']):.2f}"}
        row["2021-2024"] = f"{rmse(errors.loc['2021':]):.2f}"
        if name != "AR(1)":
            row["covered, 2021-2024"] = f"{calm['actual'].between(calm['lower'], calm['upper']).mean():.2f}"
            row["mean width"] = f"{(calm['upper'] - calm['lower']).mean():.1f}"
        rows.append(row)
    publish("nowcast since 2020", rows)


def coverage(panels: int = 100) -> None:
    rows = []
    for months, n_monthly, gaps in ((120, 10, 0.0), (240, 30, 0.1)):
        hits: dict[str, list[bool]] = {}
        for seed in range(panels):
            monthly, quarterly = mixed_panel(months + 3, n_monthly, 4, seed=seed)
            holed = monthly.iloc[:-4].mask(np.random.default_rng(seed).random((months - 1, n_monthly)) < gaps)
            holed.iloc[-2:, :4] = np.nan
            now = lf.Nowcaster(2).fit(holed, quarterly.iloc[:-2])
            for row in now.estimates([*monthly.columns[:4], *quarterly]).itertuples():
                frequency, truth = (
                    ("quarterly", quarterly) if row.series in quarterly else ("monthly", monthly)
                )
                actual = truth.loc[row.period, row.series]
                hits.setdefault(f"{frequency} {row.kind}", []).append(row.lower <= actual <= row.upper)
        shares = {name: f"{np.mean(each):.3f}" for name, each in sorted(hits.items())}
        rows.append({"months": months, "monthly series": n_monthly, "gaps": f"{gaps:.0%}"} | shares)
    publish("nowcast coverage", rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    beside_statsmodels(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
    since_2020()
    coverage()
