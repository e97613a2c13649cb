"""From the files of `lagfactor nowcast` to its vintages. Whatever is left out is said in a warning."""

import shlex
from argparse import Namespace
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..data.calendar import local_times
from ..io.fred import CODES
from ..nowcast.fitting import FEWEST_VALUES
from ..nowcast.tables import by_quarter, dated, refuse_twins, slower_columns
from ..nowcast.vintage import unknown_series
from ..runtime.notes import DataWarning, Note, name_some, warn
from ._prepare import changes_of, matching, rows_between
from ._reading import read

_FEW_QUARTERLY = 30  # a coded file with more is FRED-QD, most of which repeats FRED-MD


class Files(NamedTuple):
    """One vintage. Both tables are indexed by month, a quarter by its last."""

    name: str
    monthly: pd.DataFrame
    quarterly: pd.DataFrame
    codes: dict[str, int]

    @property
    def columns(self) -> pd.Index:
        """All the series."""
        return self.monthly.columns.append(self.quarterly.columns)

    @property
    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """What a nowcaster takes."""
        return self.monthly, self.quarterly

    def only(self, names: pd.Index) -> "Files":
        """Keep some series."""
        monthly, quarterly = (table.loc[:, table.columns.isin(names)] for table in self.tables)
        return self._replace(monthly=monthly, quarterly=quarterly)


def read_vintages(arguments: Namespace) -> list[Files]:
    """Return the vintages, oldest first, with the same series. The last is that of the main files."""
    if any(len(paths) > 2 for paths in arguments.earlier):
        raise ValueError("--earlier takes one vintage: MONTHLY, or MONTHLY QUARTERLY. Repeat it for several.")
    latest = _read_files([arguments.file, *filter(None, [arguments.quarterly_file])], arguments)
    earlier = [_read_files(paths, arguments) for paths in arguments.earlier]
    if arguments.target not in latest.columns:
        raise unknown_series(arguments.target, [*latest.quarterly.columns, *latest.monthly.columns])
    names = _chosen(latest, earlier, arguments)
    latest = _prepared(latest.only(names), arguments)
    counts = pd.concat([table.count() for table in latest.tables])
    if len(sparse := counts.index[(counts < FEWEST_VALUES) & (counts.index != arguments.target)]):
        _say(f"Left out {len(sparse)} series with almost no values: {name_some(list(sparse))}.")
        names = names.difference(sparse)
    latest = latest.only(names)
    earlier = [_completed(_prepared(each.only(names), arguments), latest) for each in earlier]
    return [*sorted(earlier, key=lambda each: each.monthly.last_valid_index()), latest]


def _read_files(paths: Sequence[str], arguments: Namespace) -> Files:
    tables: list[pd.DataFrame] = []
    codes: dict[str, int] = {}
    for path, role in zip(paths, ("monthly", "quarterly"), strict=False):
        own = copy(arguments)
        own.file = path
        panel = read(own, not arguments.no_transform).rename(columns=str)
        codes |= {} if arguments.no_transform else panel.attrs.get(CODES, {})
        panel.attrs = {}
        if local_times(panel.index) is None:
            raise ValueError(f"{path} has no dates. Add a column of them, or name it with --date-column.")
        tables.append(dated(panel, role))
    sheet, slower = tables[0], slower_columns(tables[0])
    if not sheet.loc[:, ~slower].notna().any(axis=None):
        raise ValueError(
            f"{paths[0]} has no monthly series. Give the monthly file first, then the quarterly one."
        )
    monthly, parts = sheet.loc[:, ~slower], [sheet.loc[:, slower], *tables[1:]]
    parts = [by_quarter(part.loc[:, ~part.columns.isin(monthly.columns)]) for part in parts]
    if len(tables) > 1 and arguments.target in monthly.columns and arguments.target in tables[1].columns:
        _say(f"{arguments.target} is in both files, so its monthly values are used.")
    quarterly = pd.concat(
        [part.set_axis(part.index.asfreq("M")) for part in parts if part.size] or [monthly.iloc[:, :0]],
        axis=1,
    )
    refuse_twins(list(quarterly.columns))
    return Files(Path(paths[0]).name, monthly, quarterly.sort_index(), codes)


def _chosen(latest: Files, earlier: list[Files], arguments: Namespace) -> pd.Index:
    """Name the series that the flags select, in any vintage."""
    slower = latest.quarterly.columns.append([each.quarterly.columns for each in earlier]).unique()
    names = latest.columns.append([each.columns for each in earlier]).unique()
    keep = matching(names, arguments.columns or ["*"], "--columns")
    if arguments.quarterly:
        asked = slower[matching(slower, arguments.quarterly, "--quarterly")]
        keep = (keep & ~names.isin(slower)) | names.isin(asked)
    elif not arguments.columns and len(slower) > _FEW_QUARTERLY and slower[0] in latest.codes:
        keep &= ~names.isin(slower)
        _say("Of the quarterly series only the target is used. Add others with --quarterly A,B.")
    keep &= ~matching(names, arguments.exclude or [], "--exclude")
    names = names[keep | (names == arguments.target)]
    if not names.isin(latest.monthly.columns).any():
        raise ValueError("No monthly series are left. Widen --columns or --exclude.")
    return names


def _prepared(files: Files, arguments: Namespace) -> Files:
    """Take changes, each table at its own frequency, and choose the dates."""
    tables = []
    for table, step in zip(files.tables, (1, 3), strict=True):
        if table.size and arguments.change:
            grid = pd.period_range(table.index[0], table.index[-1])[::step]
            table = changes_of(table.reindex(grid), arguments.change)
        tables.append(rows_between(table, arguments.start, arguments.end) if table.size else table)
    if tables[0].last_valid_index() is None:
        raise ValueError(f"No monthly values of {files.name} are left. Widen --columns, --start or --end.")
    return files._replace(monthly=tables[0], quarterly=tables[1])


def _completed(files: Files, latest: Files) -> Files:
    """Give an earlier vintage the quarterly values of the latest if it has none, and check its series."""
    if files.quarterly.columns.empty and not latest.quarterly.columns.empty:
        month = files.monthly.last_valid_index()
        files = files._replace(quarterly=latest.quarterly[latest.quarterly.index < month])
        _say(
            f"{files.name} has no quarterly series, so those ended before {month} are taken from the latest."
        )
    if len(odd := files.columns.symmetric_difference(latest.columns)):
        raise ValueError(
            f"The vintage {files.name} has other columns than {latest.name}. Give both the same series, or "
            f"leave out those that differ: --exclude {shlex.quote(','.join(odd))}"
        )
    return files


def _say(message: str) -> None:
    warn([Note(DataWarning, message)])
