"""`lagfactor nowcast`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..nowcast.arguments import NowcastArguments, checked_arguments
from ..nowcast.news import NowcastTrack
from ..nowcast.nowcaster import Nowcaster
from ..runtime.checks import check_level, import_extra
from ..runtime.files import write_files
from ..runtime.notes import DataWarning, Note, name_some, warn
from ._flags import given
from ._nowcast_data import Files, read_vintages
from ._output import Result
from ._prepare import warn_if_unsuitable
from ._reading import read_groups

_IMAGES = (".png", ".svg", ".pdf")
_LOG_CHANGES = 5  # FRED's code
_SHOWN = 8  # of the largest impacts


def run_nowcast(arguments: Namespace) -> Result:
    """Estimate one series, and explain how the estimate has moved."""
    _check_options(arguments)
    *earlier, latest = read_vintages(arguments)
    target, level = arguments.target, arguments.level
    blocks = _blocks(arguments.blocks, latest) if arguments.blocks else None
    groups = read_groups(arguments.groups, latest.columns) if arguments.groups else blocks
    now = Nowcaster(**given(arguments, NowcastArguments), blocks=blocks, outliers=arguments.outliers)
    now.fit(*latest.tables)
    nowcast, (monthly, quarterly) = now.estimate(target, arguments.period, level), now.filled_
    _look_at_data(now, monthly, target)

    vintages = _labelled([*earlier, latest], [*(now.with_data(*each.tables) for each in earlier), now])
    track = now.track(target, nowcast.period, vintages if earlier else None, groups=groups, level=level)
    estimates = now.estimates(target, level=level).set_index("period").drop(columns="series")
    result = Result("", {**nowcast._asdict(), "period": str(nowcast.period), "level": level}, model=now)
    result.tables = {"estimates": estimates, "track": track.estimates, "impacts": track.impacts}
    if earlier:
        previous = list(vintages.values())[-2]
        result.tables["news"] = previous.news(now, target, nowcast.period, groups).set_index("series")
    if arguments.backtest:
        past = now.backtest(*latest.tables, target, arguments.backtest, level=level)
        result.tables |= {"backtest": past.table, "scores": past.scores}
    result.facts |= {
        name: result.tables[name]
        for name in ("estimates", "track", "impacts", "scores")
        if name in result.tables
    }
    result.facts |= {"n_factors": now.n_factors_, "n_iter": now.n_iter_, "converged": now.converged_}
    result.tables |= {
        "factors": now.factors_,
        "loadings": now.loadings_.rename_axis("series"),
        "filled_monthly": monthly,
    }
    result.tables |= {"filled_quarterly": quarterly} if quarterly.size else {}

    # Log changes such as 0.006 are shown as people quote them.
    is_growth = arguments.change == "log-returns" or (
        latest.codes.get(target) == _LOG_CHANGES and not arguments.change
    )
    unit = (400 if target in quarterly.columns else 1200) if is_growth else 1
    result.text = _describe(now, result, unit, bool(earlier))
    if arguments.plot:
        _draw(track, unit, Path(arguments.plot).expanduser())
    return result


def _check_options(arguments: Namespace) -> None:
    """Refuse what can be refused before the work."""
    check_level("level", arguments.level)
    checked_arguments(NowcastArguments(**given(arguments, NowcastArguments)))
    if arguments.plot:
        import_extra("matplotlib", "plot")
        if Path(arguments.plot).suffix.lower() not in _IMAGES:
            raise ValueError(f"--plot {arguments.plot} is not an image. End it in {', '.join(_IMAGES)}.")


def _blocks(path: str, files: Files) -> dict[str, list[str]]:
    try:
        groups = read_groups(path, files.columns)
    except ValueError as error:
        raise ValueError(str(error).replace("--groups", "--blocks")) from None
    return {
        block: [name for name in groups if groups[name] == block] for block in dict.fromkeys(groups.values())
    }


def _look_at_data(now: Nowcaster, monthly: pd.DataFrame, target: str) -> None:
    warn_if_unsuitable(monthly, "cov", 2)
    vintage, notes = now.record_.vintage, []
    if now.outliers_ is not None and len(months := now.outliers_.row_labels):
        notes.append(f"The parameters were fitted without the wild months {name_some(list(months))}.")
    series = vintage.position(target)
    if (last := vintage.last_seen[series]) > vintage.now:
        month = vintage.label(0, vintage.now)
        notes.append(
            f"{target} runs to {vintage.label(series, last)}, past the monthly data. "
            f"To nowcast as of {month}, pass --end {month}."
        )
    warn(Note(DataWarning, note) for note in notes)


def _labelled(files: list[Files], vintages: list[Nowcaster]) -> dict[str, Nowcaster]:
    """Label vintages by their latest months; where those are alike, by their files."""
    months = [str(each.monthly.last_valid_index()) for each in files]
    names = [Path(each.name).stem for each in files]
    numbers = [f"vintage {number}" for number in range(1, len(files) + 1)]
    labels = next(labels for labels in (months, names, numbers) if len(set(labels)) == len(files))
    return dict(zip(labels, vintages, strict=True))


def _describe(now: Nowcaster, result: Result, unit: float, real_vintages: bool) -> str:
    def table(frame: pd.DataFrame, *scaled: str) -> str:
        shown = frame.assign(**{name: frame[name] * unit for name in scaled})
        return shown.rename_axis(index=None).to_string(float_format=lambda x: f"{x:.{digits}f}")

    facts, tables, bounds = result.facts, result.tables, ("value", "lower", "upper")
    spread = unit * now.series_.loc[facts["series"], "scale"]
    digits = max(0, 2 - int(f"{spread:e}".partition("e")[2]))  # three digits of the series' deviation
    value, lower, upper = (f"{unit * facts[name]:.{digits}f}" for name in bounds)
    interval = f", {100 * facts['level']:g}% interval {lower} to {upper}" * (facts["kind"] != "observed")
    lines = [f"{facts['series']}, {facts['period']} ({facts['kind']}): {value}{interval}"]
    if unit != 1:
        lines.append(f"In percent at an annual rate: {unit} times the log change of {facts['value']:.5f}.")
    counts, months = now.series_["frequency"].value_counts(), now.record_.vintage.months
    lines += [
        f"{counts['monthly']} monthly and {counts.get('quarterly', 0)} quarterly series, {months[0]} to "
        f"{months[-1]}; factors: {now.n_factors_}; steps of EM: {now.n_iter_}.",
        "",
        table(tables["estimates"][[*bounds, "kind"]], *bounds),
        "",
        "The estimate by vintage" if real_vintages else "The estimate as the data came in, but for revisions",
        table(tables["track"][[*bounds]], *bounds),
    ]
    last = tables["impacts"].iloc[-1]
    if last.any():
        last = last[last != 0].sort_values(key=abs, ascending=False)
        rest = {f"the other {len(last) - _SHOWN}": last.iloc[_SHOWN:].sum()} if len(last) > _SHOWN else {}
        impacts = pd.concat([last.iloc[:_SHOWN], pd.Series(rest | {"in all": last.sum()})]).to_frame("impact")
        lines += ["", f"What moved it since {tables['track'].index[-2]}", table(impacts, "impact")]
    if "scores" in tables:
        scores = tables["scores"].rename(index="month {}".format)
        scores["coverage"] = scores["coverage"].map("{:.0%}".format)
        lines += ["", "Past nowcasts, by month of the period", table(scores, "rmse", "mae", "ar1_rmse")]
    return "\n".join(lines)


def _draw(track: NowcastTrack, unit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    from .. import plot

    figure: Any = Figure(figsize=(8, 4), layout="constrained")
    estimates = track.estimates[["value", "lower", "upper"]] * unit
    ax = plot.nowcast(replace(track, estimates=estimates, impacts=track.impacts * unit), figure.add_subplot())
    ax.set_ylabel("percent, annual rate" if unit != 1 else "")
    write_files({path: lambda file: figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)})
    warn([Note(DataWarning, f"Wrote {path}.")])
