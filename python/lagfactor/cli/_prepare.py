"""From a file and flags to the panel to fit. Whatever is dropped or filled is said in a warning."""

import re
import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import diagnostics
from ..data.calendar import local_times, row_label
from ..data.calendar.labels import is_time
from ..data.panel import as_panel, check_finite
from ..estimation.arguments import ModelArguments
from ..io.fred import CODES
from ..runtime.arguments import comma_list
from ..runtime.notes import DataWarning, name_some
from ._flags import given
from ._reading import read
from ._regressors import read_regressors, regressor_file

_SAMPLE = 2000  # rows and series that the diagnostics look at


class Prepared(NamedTuple):
    """A panel, and whether it has gaps for the model to fill."""

    panel: pd.DataFrame
    has_gaps: bool
    is_fred: bool
    whole: pd.DataFrame  # before gaps were dealt with
    regressors: pd.DataFrame | None = None  # every row of them, perhaps beyond the panel's

    def known(self, index: pd.Index | None = None) -> pd.DataFrame | None:
        """Return any regressors, ready to be matched with these rows, by default the panel's."""
        if self.regressors is None or is_time(self.regressors.index):
            return self.regressors
        return self.regressors.reindex(self.panel.index if index is None else index)  # row numbers

    def model_arguments(self, arguments: Namespace) -> dict[str, Any]:
        """Return the arguments of the model that the flags ask for."""
        return {**given(arguments, ModelArguments), "missing": "em" if self.has_gaps else "raise"}


def prepare(arguments: Namespace) -> Prepared:
    """Read the file, choose series and dates, take changes, and deal with gaps."""
    panel = read(arguments, not arguments.no_transform)
    is_fred = panel.attrs.pop(CODES, None) is not None and not arguments.no_transform
    if is_fred:
        _say("Applied the file's FRED transformation codes.")
    panel, regressors = _take_regressors(panel, arguments)
    if arguments.columns:
        panel = panel.loc[:, matching(panel.columns, arguments.columns, "--columns")]
    if arguments.exclude:
        panel = panel.loc[:, ~matching(panel.columns, arguments.exclude, "--exclude")]
    if arguments.change:
        panel = changes_of(panel, arguments.change)
    if arguments.start or arguments.end:
        panel = rows_between(panel, arguments.start, arguments.end)
    if regressors is not None and not regressor_file(arguments):
        panel = _while_known(panel, regressors)
    if panel.empty:
        raise ValueError("No data are left. Widen --columns, --exclude, --start or --end.")
    if arguments.missing == "raise":
        check_finite(as_panel(panel), "Pass --missing em to fill gaps, or --missing drop.")
    elif np.isnan(panel.to_numpy().min()):
        return Prepared(
            *_settle_gaps(panel, arguments.missing, arguments.command == "forecast"),
            is_fred,
            panel,
            regressors,
        )
    return Prepared(panel, False, is_fred, panel, regressors)


def _take_regressors(panel: pd.DataFrame, arguments: Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the series and the regressors. Those among the panel's columns take the same changes."""
    chosen = getattr(arguments, "regressor_columns", None)
    if path := regressor_file(arguments):
        table = read_regressors(path, arguments)
        if not is_time(table.index) and (is_time(panel.index) or len(table) < len(panel)):
            raise ValueError(
                f"--regressors {path} has no dates, so it is matched by row number, which takes a panel "
                "without dates and with no more rows. Give both files dates."
            )
        return panel, table.loc[
            :, matching(table.columns, chosen, "--regressor-columns")
        ] if chosen else table
    if chosen:
        raise ValueError("--regressor-columns chooses from a file: name one that exists with --regressors.")
    if not getattr(arguments, "regressors", None):
        return panel, None
    own = matching(panel.columns, comma_list(arguments.regressors), "--regressors, which is no file,")
    table = panel.loc[:, own]
    return panel.loc[:, ~own], changes_of(table, arguments.change) if arguments.change else table


def _while_known(panel: pd.DataFrame, regressors: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows before the regressors start, and after they end."""
    rows = np.flatnonzero(panel.index.isin(regressors.dropna().index))
    kept = panel.iloc[rows[0] : rows[-1] + 1] if len(rows) else panel
    if len(kept) < len(panel):
        _say(f"Dropped {len(panel) - len(kept)} rows at the ends, where the regressors have gaps.")
    return kept


def to_the_end(data: Prepared, missing: str) -> Prepared:
    """Return the panel to forecast from: gaps are filled after all if dropping them lost the last rows."""
    if missing != "auto" or data.panel.index[-1] >= data.whole.last_valid_index():
        return data
    _say(
        "The forecasts start from the last row, with the same number of factors, so for them gaps are filled."
    )
    return Prepared(*_settle_gaps(data.whole, missing, True), data.is_fred, data.whole, data.regressors)


def sample(panel: pd.DataFrame) -> pd.DataFrame:
    """Return the latest rows of evenly spread series: enough for diagnostics."""
    return panel.iloc[-_SAMPLE:, :: -(-panel.shape[1] // _SAMPLE)]


def warn_if_unsuitable(panel: pd.DataFrame, method: str, lags: Any) -> None:
    """Warn if a panel without gaps looks non-stationary, or serially independent."""
    panel = sample(panel)
    if len(panel) < np.max(lags) + 10 or not (panel != panel.iloc[0]).any(axis=None):
        return
    levels = diagnostics.nonstationary_series(panel)
    if len(levels) > 0.3 * panel.shape[1]:
        _say(
            f"{len(levels)} of {panel.shape[1]} series look non-stationary ({name_some(levels, 4)}), "
            "so the factors may only be trends. Try --returns or --diff."
        )
    elif (
        method != "cov"
        and (p_value := diagnostics.white_noise_test(panel, lags, n_resamples=199).p_value) > 0.05
    ):
        _say(
            f"The data look serially independent (white-noise test: p = {p_value:.2f}), "
            f"and {method} needs serial "
            "dependence. Try --method cov."
        )


def _say(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=2)


def matching(columns: pd.Index, patterns: list[str], flag: str) -> np.ndarray:
    chosen = np.zeros(len(columns), dtype=bool)
    for pattern in patterns:
        expression = re.compile(re.escape(pattern).replace(r"\*", ".*"))
        found = np.array([bool(expression.fullmatch(str(name))) for name in columns], dtype=bool)
        if not found.any():
            raise ValueError(
                f"{flag} names {pattern!r}, which matches no series. They are {name_some(list(columns))}."
            )
        chosen |= found
    return chosen


def changes_of(panel: pd.DataFrame, kind: str) -> pd.DataFrame:
    if kind == "diff":
        return panel.diff().iloc[1:]
    if len(bad := panel.columns[(panel <= 0).any()]):
        raise ValueError(
            f"--{kind} needs positive values, which {name_some(list(bad))} lack. Use --diff, "
            "or --exclude them."
        )
    growth = (panel / panel.shift()).iloc[1:]
    return growth - 1 if kind == "returns" else growth.apply(np.log)


def rows_between(panel: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    index, keep = panel.index, np.ones(len(panel), dtype=bool)
    times = None if index.dtype.kind in "iuf" else local_times(index)  # numbers are compared as numbers
    dated = times is not None
    for flag, text, edge, compare in (
        ("--start", start, "start_time", np.greater_equal),
        ("--end", end, "end_time", np.less_equal),
    ):
        if text is None:
            continue
        try:
            if dated and not re.match(r"\d{4}", text):
                raise ValueError(text)  # 01/02/2020 would be a guess
            bound = getattr(pd.Period(text), edge) if dated else float(text)
        except ValueError:
            remedy = (
                "write it year first, as 1960, 1960-01 or 1960-01-31"
                if dated
                else "the file has no dates, so give a row number"
            )
            raise ValueError(f"{flag} {text} cannot be read: {remedy}.") from None
        keep &= compare(index if times is None else times, bound)
    if not keep.any():
        raise ValueError(
            "--start and --end leave no rows: "
            f"the file runs from {row_label(index[0])} to {row_label(index[-1])}."
        )
    return panel.loc[keep]


def _settle_gaps(panel: pd.DataFrame, missing: str, forecasts: bool) -> tuple[pd.DataFrame, bool]:
    seen = panel.notna().to_numpy()
    rows = np.flatnonzero(seen.any(axis=1))  # an empty row is a holiday, or past the end
    if not len(rows):
        raise ValueError("Every cell is missing. Check --na-values, --start and --end.")
    start, stop, complete = _largest_block(seen[rows])
    cheap = (stop - start) * complete.sum() >= 0.75 * seen.sum() and not (forecasts and stop < len(rows))
    if missing == "drop" or (missing == "auto" and cheap):
        _say_dropped(panel, rows[start:stop], complete, "that have gaps")
        return panel.iloc[rows[start:stop], np.flatnonzero(complete)], False

    rows = np.arange(rows[0], rows[-1] + 1)
    usable = seen.sum(axis=0) >= min(10, len(rows) / 2)
    _say_dropped(panel, rows, usable, "with almost no values")
    kept = panel.iloc[rows, np.flatnonzero(usable)]
    if (gaps := kept.isna().sum()).any():
        _say(
            f"Filled {gaps.sum()} gaps ({gaps.sum() / kept.size:.1%} of cells) in {(gaps > 0).sum()} "
            "series by EM."
        )
    return kept, bool(gaps.any())


def _largest_block(seen: np.ndarray) -> tuple[int, int, np.ndarray]:
    """Return the run of rows, and the series complete in it, that hold the most cells."""
    runs, best = np.zeros(seen.shape[1], dtype=int), (0, 0, 0)
    for stop, row in enumerate(seen, start=1):
        runs = (runs + 1) * row
        if stop == len(seen) or (row > seen[stop]).any():  # otherwise the next row only adds to every block
            heights = np.sort(runs)[::-1]
            areas = heights * np.arange(1, len(heights) + 1)
            best = max(best, (int(areas.max()), stop - int(heights[areas.argmax()]), stop))
    return best[1], best[2], np.logical_and.reduce(seen[best[1] : best[2]])


def _say_dropped(panel: pd.DataFrame, rows: np.ndarray, series: np.ndarray, reason: str) -> None:
    if not series.all():
        _say(f"Dropped {np.sum(~series)} series {reason}: {name_some(list(panel.columns[~series]))}.")
    if len(rows) < len(panel):
        first, last = (row_label(panel.index[row]) for row in (rows[0], rows[-1]))
        _say(f"Dropped {len(panel) - len(rows)} rows that have gaps, keeping {first} to {last}.")
