"""One self-contained web page about a panel. All text from the user passes through `escape`."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.base import clone

from .. import __version__, diagnostics, plot
from ..analysis.compare import compare_selectors
from ..data.panel import as_panel
from ..estimation.options import Options
from ..estimation.regressors import regress
from ..estimation.subspaces import subspace_distance
from ..estimation.summary import describe_outliers, describe_regressors, method_name
from ..forecast.forecaster import FactorForecaster
from ..models.factor import FactorModel
from ..runtime.files import write_files
from ..runtime.notes import DataWarning, Note, warn
from ._fit import describe
from ._forecasts import forecast_section, forecaster_for
from ._html import folded, html_table, paragraph, picture
from ._output import Result, protect_source
from ._prepare import Prepared, prepare, row_label, sample, to_the_end
from ._reading import read_groups

_STYLE = Path(__file__).with_name("report.css").read_text(encoding="utf-8")


def run_report(arguments: Namespace, notes: Callable[[], Iterable[str]]) -> Result:
    """Write the page. `notes` gives the warnings so far."""
    source = Path(arguments.file)
    target = Path(arguments.out or f"{source.name.partition('.')[0]}-report.html").expanduser()
    if target.is_dir() or not target.suffix:
        target /= "report.html"
    for given in filter(None, (arguments.file, arguments.groups, arguments.regressors)):
        protect_source(target, Path(given).expanduser())
    data = _without_regressors(prepare(arguments), arguments)
    groups = read_groups(arguments.groups, data.panel.columns) if arguments.groups else None
    model = FactorModel(**data.model_arguments(arguments)).fit(data.panel)
    facts = describe(model.record_, data)
    latest = to_the_end(data, arguments.missing)
    said = list(notes())
    forecaster = forecaster_for(arguments, latest, **_ranks_of(model)).fit(latest.panel)
    page = render(source.name, data.panel, model, forecaster, groups, said, arguments)
    target.parent.mkdir(parents=True, exist_ok=True)
    write_files({target: lambda file: file.write(page.encode(errors="replace"))})
    return Result(f"Wrote {target}", {**facts, "report": str(target)})


def _without_regressors(data: Prepared, arguments: Namespace) -> Prepared:
    """Put what any regressors leave in the place of the panel."""
    if data.regressors is None:
        return data
    options = Options.of(FactorModel(**data.model_arguments(arguments)))
    rest, fit, notes = regress(as_panel(data.panel), data.known(), options)
    message = (
        f"The whole page, forecasts included, is about what the regressors leave: {describe_regressors(fit)}."
    )
    warn([Note(DataWarning, message), *notes])
    panel = pd.DataFrame(rest.values, rest.index, rest.columns)
    return Prepared(panel, data.has_gaps, data.is_fred, panel)


def _ranks_of(model: FactorModel) -> dict[str, Any]:
    """Return the arguments that give another model the same ranks, on these data or on their changes."""
    most = max(model.n_factors_, model.n_weak_)
    return {"n_factors": model.n_factors_, "n_weak": model.n_weak_, "q_max": max(model.q_max, most + 1)}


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
            *_wild_rows(panel, model),
            *_rank(panel, model),
            *_diagnostics(sample(filled), sample(model.residuals(filled)), model),
            *forecast_section(forecaster, explained, arguments.steps, arguments.level),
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
    if model.n_clear_ is not None:
        found += f" ({model.n_clear_} clear, {model.n_faint_} faint)"
    yield f"<h1>Factors of {escape(name)}</h1>"
    yield paragraph(
        f"{panel.shape[1]} series and {len(panel)} rows, "
        f"from {row_label(panel.index[0])} to {row_label(panel.index[-1])}."
    )
    yield (
        f'<p class="lead">{method_name(model.record_.options)} gives '
        f"<b>{found}</b>{f' at q = {model.q_}' if model.q_ else ''}, "
        f"explaining <b>{model.explained_variance_ratio_.sum():.0%}</b> of the variance.</p>"
    )
    if notes:
        yield '<ul class="notes">' + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ul>"


def _factors(
    panel: pd.DataFrame, model: FactorModel, explained: pd.Series, groups: dict[Any, str] | None
) -> Iterator[str]:
    yield "<h2>The factors</h2>"
    yield _paths(model, panel)
    yield paragraph(
        "Red series move with a factor and blue ones against it. Rotation gives each factor few series."
    )
    yield picture("Heat map of the loadings", 5.5, lambda ax: plot.loadings(model, groups, ax))
    yield folded(
        "Unrotated loadings, and the share explained, by series",
        model.loadings_frame_.assign(explained=explained.to_numpy()),
        "{:.3f}",
    )


def _wild_rows(panel: pd.DataFrame, model: FactorModel) -> Iterator[str]:
    """Set the fit beside that with the other treatment of outliers, if the two differ."""
    if model.outliers == "keep" and model.heavy_rows_ is None:
        return
    other = clone(model).set_params(outliers="keep" if model.outliers == "clip" else "clip").fit(panel)
    plain, robust = (model, other) if model.outliers == "keep" else (other, model)
    distance = subspace_distance(plain.loadings_, robust.loadings_)
    if distance < 0.1:
        return
    fits = {"as the data are": plain, "with --outliers clip": robust}
    summaries = {
        name: [
            str(fit.n_factors_),
            f"{fit.explained_variance_ratio_.sum():.0%}",
            " ".join(f"{r:.2f}" for r in fit.ratios_),
        ]
        for name, fit in fits.items()
    }
    yield "<h2>With and without the wild rows</h2>"
    yield paragraph(
        f"{plain.record_.advice.partition(' outliers=')[0]} With --outliers clip: "
        f"{describe_outliers(robust.record_.outliers)}. The two loading spaces are {distance:.2f} apart, "
        f"where 0 is equal and 1 is unrelated. The picture shows the fit {list(fits)[other is robust]}; "
        "the rest of this page shows the other."
    )
    yield html_table(pd.DataFrame(summaries, ["factors", "explained", "ratios"]).T, classes="words")
    yield _paths(other, panel)


def _paths(model: FactorModel, panel: pd.DataFrame) -> str:
    height = 1.0 + 0.65 * max(2, model.n_factors_ + model.n_weak_)
    return picture("The path of each factor", height, lambda ax: plot.factors(model, panel, ax))


def _rank(panel: pd.DataFrame, model: FactorModel) -> Iterator[str]:
    yield "<h2>How many factors</h2>"
    yield picture(
        "Eigenvalue ratios, and the BIC against q",
        3,
        lambda ax: plot.ratios(model, ax),
        lambda ax: plot.bic(model, ax),
    )
    yield paragraph(
        "Rules disagree on real data. Ratios find the few strong factors, and most others count weak ones "
        f"too. In simulations the adaptive rule is right most often. "
        f"{model.max_factors} is the most that any may give."
    )
    try:
        yield html_table(compare_selectors(panel, model))
    except ValueError as error:
        yield paragraph(f"The rules cannot be compared here. {error}")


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
        yield paragraph(f"From the last {len(panel)} rows of {panel.shape[1]} series.")
    yield html_table(pd.DataFrame(rows, index=["result", "meaning"]).T, classes="words")
