"""One self-contained web page about a panel. All text from the user passes through `escape`."""

import base64
import csv
import io
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__, diagnostics, plot
from ..analysis.compare import compare_selectors
from ..estimation.summary import METHOD_NAMES
from ..forecast.forecaster import FactorForecaster
from ..io.containers import open_file
from ..models.factor import FactorModel
from ._prepare import row_label, sample

_MAX_ROWS = 2000  # of a table
_STYLE = Path(__file__).with_name("report.css").read_text()


def read_groups(path: str, series: pd.Index) -> dict[Any, str]:
    """Read each series' group: from a column named sector or group, or else from the second."""
    try:
        content = open_file(Path(path).expanduser(), None, None)
        if isinstance(content, str):
            content = pd.read_csv(
                io.StringIO(content.removeprefix("sep=,\n").strip()),
                sep=None,
                engine="python",
                dtype=str,
                keep_default_na=False,
            )
        titles = [str(name).strip().lower() for name in content.columns]
        column = next((j for j, title in enumerate(titles) if j and title in ("sector", "group")), 1)
        pairs = [content.columns[[0, column]], *content.iloc[:, [0, column]].to_numpy()]
    except (ValueError, IndexError, csv.Error) as error:
        raise ValueError(
            f"--groups {path} cannot be read ({error}). It needs columns of series and of groups."
        ) from error
    known = {str(name).strip(): str(group).strip() for name, group in pairs}
    groups = {name: known[str(name)] for name in series if known.get(str(name))}
    if not groups:
        raise ValueError(f"--groups {path} names none of the series. Put their names in its first column.")
    return groups


def render(
    name: str,
    panel: pd.DataFrame,
    model: FactorModel,
    forecaster: FactorForecaster,
    groups: dict[Any, str] | None,
    notes: list[str],
    arguments: Namespace,
) -> str:
    """Return the page."""
    filled = model.filled_ if model.missing == "em" else panel
    explained = model.explained_by_series(panel)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a font that lacks a letter
        parts = [
            *_opening(name, panel, model, notes),
            *_factors(filled, model, explained, groups),
            *_rank(filled, model),
            *_diagnostics(sample(filled), sample(model.residuals(filled)), model),
            *_forecasts(forecaster, explained, arguments.steps, arguments.level),
        ]
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Factors of {escape(name)}</title><style>{_STYLE}</style></head><body>\n"
        + "\n".join(parts)
        + f"\n<footer>Made by lagfactor {__version__}.</footer></body></html>\n"
    )


def _opening(name: str, panel: pd.DataFrame, model: FactorModel, notes: list[str]) -> Iterator[str]:
    found = f"{model.n_factors_} factor{'s' * (model.n_factors_ != 1)}" + (
        f" and {model.n_weak_} weak" if model.n_weak_ else ""
    )
    yield f"<h1>Factors of {escape(name)}</h1>"
    yield _paragraph(
        f"{panel.shape[1]} series and {len(panel)} rows, "
        f"from {row_label(panel.index[0])} to {row_label(panel.index[-1])}."
    )
    yield (
        f'<p class="lead">{METHOD_NAMES[model.method]} gives '
        f"<b>{found}</b>{f' at q = {model.q_}' if model.q_ else ''}, "
        f"explaining <b>{model.explained_variance_ratio_.sum():.0%}</b> of the variance.</p>"
    )
    if notes:
        yield '<ul class="notes">' + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ul>"


def _factors(
    panel: pd.DataFrame, model: FactorModel, explained: pd.Series, groups: dict[Any, str] | None
) -> Iterator[str]:
    height = 1.0 + 0.65 * max(2, model.n_factors_ + model.n_weak_)
    yield "<h2>The factors</h2>"
    yield _picture("The path of each factor", height, lambda ax: plot.factors(model, panel, ax))
    yield _paragraph(
        "Red series move with a factor and blue ones against it. Rotation gives each factor few series."
    )
    yield _picture("Heat map of the loadings", 5.5, lambda ax: plot.loadings(model, groups, ax))
    yield _folded(
        "Unrotated loadings, and the share explained, by series",
        model.loadings_frame_.assign(explained=explained.to_numpy()),
        "{:.3f}",
    )


def _rank(panel: pd.DataFrame, model: FactorModel) -> Iterator[str]:
    yield "<h2>How many factors</h2>"
    yield _picture(
        "Eigenvalue ratios, and the BIC against q",
        3,
        lambda ax: plot.ratios(model, ax),
        lambda ax: plot.bic(model, ax),
    )
    yield _paragraph(
        "Rules disagree on real data. Ratios find the few strong factors; information criteria (ic) and the "
        f"permutation test count weak ones too. {model.max_factors} is the most that any may give."
    )
    try:
        yield _table(compare_selectors(panel, model))
    except ValueError as error:
        yield _paragraph(f"The rules cannot be compared here. {error}")


def _diagnostics(panel: pd.DataFrame, residuals: pd.DataFrame, model: FactorModel) -> Iterator[str]:
    def white_noise(data: pd.DataFrame, dependent: str, white: str) -> tuple[str, str]:
        p_value = diagnostics.white_noise_test(data, model.lags).p_value
        return f"p = {p_value:.3f}", dependent if p_value <= 0.05 else white

    def tails() -> tuple[str, str]:
        found = diagnostics.tail_index(panel)
        low, high = found.interval
        verdict = "are too heavy for" if high < 4 else "suit" if low > 4 else "may be too heavy for"
        return (
            f"{found.index:.1f} ({low:.1f} to {high:.1f})",
            f"The tails {verdict} the theory, which needs more than 4.",
        )

    checks: dict[str, Callable[[], tuple[str, str]]] = {
        "White noise: the data": lambda: white_noise(
            panel, "Serially dependent, as the method needs.", "No dependence found: try --method cov."
        ),
        "White noise: the residuals": lambda: white_noise(
            residuals, "Dynamics remain: weak factors, or each series' own.", "No dynamics are left."
        ),
        "Tail index": tails,
        "Series that look non-stationary": lambda: (
            f"{len(diagnostics.nonstationary_series(panel))} of {panel.shape[1]}",
            "If they are many, try --returns or --diff.",
        ),
        "Suggested lags": lambda: (str(diagnostics.suggest_lags(panel).lags), f"This fit used {model.lags}."),
    }
    rows = {}
    for title, check in checks.items():
        try:
            rows[title] = check()
        except ValueError as error:
            rows[title] = ("not available", str(error))
    yield "<h2>Diagnostics</h2>"
    if panel.size < model.n_samples_ * model.n_features_in_:
        yield _paragraph(f"From the last {len(panel)} rows of {panel.shape[1]} series.")
    yield _table(pd.DataFrame(rows, index=["result", "meaning"]).T, classes="words")


def _forecasts(forecaster: FactorForecaster, explained: pd.Series, steps: int, level: float) -> Iterator[str]:
    point, (lower, upper) = forecaster.predict(steps), forecaster.predict_interval(1, level)
    best = list(explained.index[np.argsort(-explained.to_numpy(), kind="stable")[:4]])
    yield "<h2>Forecasts</h2>"
    yield _paragraph(
        f"{forecaster.dynamics.capitalize()} dynamics, with factors: {forecaster.model_.n_factors_}. "
        "Shown are the series that "
        "the factors explain best, in the units fitted. "
        "Run lagfactor backtest to see how such forecasts have done."
    )
    for pair in filter(None, (best[:2], best[2:])):
        fans = [
            partial(plot.forecast, forecaster, series, steps, levels=sorted({0.5, level})) for series in pair
        ]
        yield _picture("Forecast fans", 2.8, *fans)
    table = point.rename(index=row_label).T
    table.insert(1, f"{level:.0%} low", lower.iloc[0])
    table.insert(2, f"{level:.0%} high", upper.iloc[0])
    yield _folded("Forecasts of every series, with the first one's interval", table, "{:.4g}")


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(table: pd.DataFrame, style: str = "{:g}", classes: str | None = None) -> str:
    shown = table.rename_axis(index=None, columns=None)
    html = shown.to_html(
        border=0, escape=True, float_format=style.format, classes=classes, max_rows=_MAX_ROWS
    )
    return f'<div class="table">{html}</div>'


def _folded(title: str, table: pd.DataFrame, style: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{_table(table, style)}</details>"


def _picture(description: str, height: float, *draw: Callable[[Any], Any]) -> str:
    from matplotlib.figure import Figure  # after `plot`, whose import explains a missing matplotlib

    figure, image = Figure(figsize=(9.5, height), layout="constrained"), io.BytesIO()
    for position, paint in enumerate(draw, start=1):
        paint(figure.add_subplot(1, len(draw), position))
    figure.savefig(image, format="png", dpi=150)
    return (
        f'<img alt="{escape(description)}" '
        f'src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'
    )
