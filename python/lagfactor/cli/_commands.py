"""What each command does."""

import sys
import time
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from warnings import WarningMessage

import pandas as pd

from .. import _core, simulate
from ..analysis.compare import compare_selectors
from ..analysis.rotation import subspace_distance
from ..forecast.backtest import backtest
from ..forecast.comparison import diebold_mariano
from ..forecast.forecaster import FactorForecaster
from ..io.fred import fred_levels
from ..models.factor import FactorModel
from ..runtime.files import atomic_write
from ..runtime.notes import DataWarning, Note, name_some, warn
from ..storage.archive import Saveable
from ._output import Destination, protect_source, to_json
from ._prepare import Prepared, prepare, read, row_label, warn_if_unsuitable
from ._terminal import in_flags, printable, tell

_MODEL_FLAGS = (
    *("n_factors", "n_weak", "method", "lags", "q", "q_max", "max_factors", "bic_penalty", "offset"),
    *("standardize", "max_iter", "em_max_iter", "n_threads", "random_state"),
)


@dataclass
class Result:
    """What a command has to show: text for people, facts for scripts, and what --out writes."""

    text: str
    facts: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    model: Saveable | None = None


def run(arguments: Namespace, caught: list[WarningMessage]) -> None:
    """Run a command. `caught` fills with the warnings that it gives."""
    destination = None
    if arguments.command == "demo":
        result = _demo()
    elif arguments.command == "report":
        result = _report(arguments, caught)
    else:
        destination = Destination(arguments.out, arguments.format, arguments.file) if arguments.out else None
        result = {"fit": _fit, "forecast": _forecast, "backtest": _backtest}[arguments.command](
            arguments, prepare(arguments)
        )
    written = destination.write(result.tables, result.model) if destination else []

    notes = _notes(caught)
    for note, kind in notes.items():
        tell(kind, note)
    if written:
        tell("note", "Wrote " + ", ".join(map(str, written)) + ".")
    print(to_json({**result.facts, "notes": list(notes)}) if arguments.json else printable(result.text))


def _notes(caught: list[WarningMessage]) -> dict[str, str]:
    """Return each message once, with its kind."""
    ours = (warning for warning in caught if issubclass(warning.category, UserWarning))
    texts = {in_flags(str(warning.message)): warning.category for warning in ours}
    return {
        text: "note" if kind is DataWarning and " look " not in text else "warning"
        for text, kind in texts.items()
    }


def _model(arguments: Namespace, data: Prepared, default_rule: str = "ratio") -> FactorModel:
    given = {name: value for name in _MODEL_FLAGS if (value := getattr(arguments, name)) is not None}
    return FactorModel(**{"n_factors": default_rule, **given}, missing="em" if data.has_gaps else "raise")


def _forecaster(arguments: Namespace, data: Prepared) -> FactorForecaster:
    model = _model(arguments, data, "ic2" if arguments.dynamics == "augmented" else "ratio")
    return FactorForecaster(model, arguments.dynamics, criterion=arguments.criterion)


def _describe(model: FactorModel, data: Prepared) -> dict[str, Any]:
    """Check that the data suit a fitted model, and return the facts about both."""
    warn_if_unsuitable(model.filled_ if data.has_gaps else data.panel, model.method, model.lags)
    return {
        **_extent(data.panel),
        "method": model.method,
        "n_factors": model.n_factors_,
        "n_weak": model.n_weak_,
        "q": model.q_,
        "ratios": model.ratios_,
        "explained_variance_ratio": model.explained_variance_ratio_,
        "converged": model.converged_,
    }


def _extent(panel: pd.DataFrame) -> dict[str, Any]:
    return {
        "n": len(panel),
        "p": panel.shape[1],
        "start": row_label(panel.index[0]),
        "end": row_label(panel.index[-1]),
    }


def _summary(model: FactorModel) -> str:
    return model.summary().partition("\n\nNote:")[0]  # notes go to standard error


def _demo() -> Result:
    n, p = 1000, 400
    panel, truth = simulate.uniform(n, p)
    began = time.perf_counter()
    model = FactorModel(standardize=False).fit(panel)
    seconds, distance = time.perf_counter() - began, subspace_distance(model.loadings_, truth)
    scores = backtest(FactorForecaster(model), panel, n - 50, refit_every=50).scores.iloc[0]
    text = (
        f"A simulated panel of {n} rows and {p} series, driven by 3 factors.\n\n{_summary(model)}\n\n"
        f"Fitted in {1e3 * seconds:.0f} ms with {_core.instruction_set()} kernels.\n"
        f"Distance to the true loading space: {distance:.3f} (0 is equal, 1 is unrelated).\n"
        f"Squared error of the last 50 one-step forecasts: {scores['msfe']:.2f}, "
        f"against {scores['ar_msfe']:.2f} "
        f"for an AR(6) and {scores['mean_msfe']:.2f} for the mean.\n\nNext: lagfactor fit YOUR_FILE"
    )
    return Result(text, {"n": n, "p": p, "n_factors": model.n_factors_, "q": model.q_, "distance": distance})


def _fit(arguments: Namespace, data: Prepared) -> Result:
    model = _model(arguments, data).fit(data.panel)
    result = Result(_summary(model), _describe(model, data), model=model)
    if arguments.out:
        result.tables = {
            "loadings": model.loadings_frame_.rename_axis("series"),
            "factors": model.transform(data.panel),
        }
    if arguments.selectors:
        result.tables["selectors"] = result.facts["selectors"] = selectors = compare_selectors(
            data.panel, model
        )
        result.text += f"\n\nFactors by rule and method\n{selectors.rename_axis(index=None, columns=None)}"
    return result


def _forecast(arguments: Namespace, data: Prepared) -> Result:
    if arguments.levels and (not data.is_fred or arguments.change):
        raise ValueError(
            "--levels undoes a FRED file's own codes, so it needs such a file and no other transformation."
        )
    forecaster = _forecaster(arguments, data).fit(data.panel)
    tables = {"forecast": forecaster.predict(arguments.steps)}
    if arguments.levels:
        filled = forecaster.model_.filled_ if data.has_gaps else None
        tables["forecast"] = fred_levels(tables["forecast"], read(arguments, transform=False), filled=filled)
    else:  # bounds on each change do not add up to bounds on a level
        tables["lower"], tables["upper"] = forecaster.predict_interval(arguments.steps, arguments.level)

    shown = tables["forecast"].rename(index=row_label).rename_axis(None).T
    text = shown.to_string(
        max_rows=40, max_cols=6, float_format="{:.6g}".format if arguments.levels else "{:.4g}".format
    )
    heading = (
        f"{arguments.dynamics} forecasts from {forecaster.model_.n_factors_} factors, {len(shown)} series"
    )
    ending = (
        ""
        if arguments.out
        else "\n\n--out FOLDER writes every forecast" + ("." if arguments.levels else ", with intervals.")
    )
    facts = {
        **_describe(forecaster.model_, data),
        "dynamics": arguments.dynamics,
        "level": arguments.level,
        **tables,
    }
    return Result(f"{heading.capitalize()}\n\n{text}{ending}", facts, tables, forecaster)


def _backtest(arguments: Namespace, data: Prepared) -> Result:
    forecaster, panel = _forecaster(arguments, data), data.panel
    if data.has_gaps:  # a series must have begun before the first origin
        begun = panel.iloc[: arguments.initial or len(panel) - min(50, len(panel) // 5)].notna().any()
        if not begun.all():
            warn(
                [
                    Note(
                        DataWarning,
                        "Dropped series that start after the first origin: "
                        f"{name_some(list(panel.columns[~begun]))}.",
                    )
                ]
            )
            panel = panel.loc[:, begun]
    options = {
        name: getattr(arguments, name)
        for name in ("initial", "horizons", "window", "step", "refit_every", "level")
    }
    result = backtest(forecaster, panel, progress=sys.stderr.isatty(), **options)
    warn_if_unsuitable(panel.fillna(panel.mean()), arguments.method or "wauto", arguments.lags or 2)

    scores, by_series = (
        result.scores.assign(p_value_vs_ar=diebold_mariano(result)["p_value"]),
        result.scores_by_series,
    )
    relative = (by_series["msfe"] / by_series["ar_msfe"]).groupby("horizon").median()
    scores.insert(6, "median_msfe_over_ar", relative)
    text = (
        f"{arguments.dynamics.capitalize()} forecasts of {panel.shape[1]} series from "
        f"{len(result.origins)} origins, "
        f"{row_label(result.origins[0])} to {row_label(result.origins[-1])}\n\n"
        f"{scores.T.to_string(float_format='{:.4g}'.format)}\n\n"
        "Errors are in the data's units, so large series dominate all but the median ratio."
    )
    return Result(
        text,
        {**_extent(panel), "dynamics": arguments.dynamics, "scores": scores},
        {"scores": scores, "scores_by_series": by_series},
    )


def _report(arguments: Namespace, caught: list[WarningMessage]) -> Result:
    from ._report import read_groups, render  # needs matplotlib

    source = Path(arguments.file)
    target = Path(arguments.out or f"{source.name.partition('.')[0]}-report.html").expanduser()
    if target.is_dir() or not target.suffix:
        target /= "report.html"
    for given in filter(None, (arguments.file, arguments.groups)):
        protect_source(target, Path(given).expanduser())
    data = prepare(arguments)
    groups = read_groups(arguments.groups, data.panel.columns) if arguments.groups else None
    model = _model(arguments, data).fit(data.panel)
    facts = _describe(model, data)
    notes = list(_notes(caught))
    page = render(
        source.name, data.panel, model, _forecaster(arguments, data).fit(data.panel), groups, notes, arguments
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target) as file:
        file.write(page.encode(errors="replace"))
    return Result(f"Wrote {target}", {**facts, "report": str(target)})
