"""Reading a panel from a file as people really save it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..data.calendar import calendar_of, hole_notes
from ..runtime.files import PathLike
from ..runtime.notes import Note, name_some, warn
from . import layouts
from .containers import open_file
from .decoding import Text, garbled_names
from .delimited import read_table
from .draft import Draft, Match
from .finish import blank_codes, to_frame
from .fred import CODES, apply_codes, check_codes, find_code_row
from .frequencies import settle_frequencies
from .layouts import tsf
from .options import Options, as_list
from .table import Account, Table
from .turns import in_turn

SUMMARY = "reading"
CODE_ROWS = "code_rows"


def read_panel(
    path: PathLike,
    *,
    table: int | str | None = None,
    sheet: int | str | None = None,
    date_column: int | str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    duplicates: str = "raise",
    na_values: Sequence[str | float] | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    transform: bool = True,
    layout: str | None = None,
    id_columns: Sequence[int | str] | int | str | None = None,
    frequency: str | None = None,
    strip_flags: bool = False,
    codes: str | None = None,
    explain: bool = False,
) -> pd.DataFrame:
    """Read a panel from delimited text, a workbook, Parquet, Feather, Stata, .tsf or .npy.

    The layout is worked out from the file. The options settle what the file leaves open, and an error
    names the one that is needed. Text is limited to 1 GB, once decompressed, and 500,000 columns.

    Parameters
    ----------
    path : str or path-like
        A local file.
    table : int or str, optional
        Which of several tables: its position from 0, or words of its title.
    sheet : int or str, optional
        Which sheet of a workbook: its position from 0, or its name.
    date_column : int, str or False, optional
        The column of dates, by position or name. False says that there is none.
    dayfirst : bool, optional
        Whether 01/02/2020 is the first of February.
    date_format : str, optional
        A `strptime` layout for dates that are not recognised.
    duplicates : {"raise", "first", "last", "mean", "keep"}, default "raise"
        What to do with rows that share a time stamp and differ. "keep" leaves them in the file's order.
    na_values : sequence of str or float, optional
        Further marks of a missing value. An empty list says that codes such as -99.99 are real values.
    sep, decimal, encoding : str, optional
        The separator, the decimal mark and the text encoding.
    transform : bool, default True
        Apply the transformation codes of a FRED-MD or FRED-QD file.
    layout : {"columns", "rows", "long", "pairs"}, optional
        A column for each series; a row for each; a row for each series and time; or a column of dates
        beside each series.
    id_columns : str, int or a sequence of them, optional
        The columns that name the series, in a long table or one with a row for each series.
    frequency : {"annual", "half-yearly", "quarterly", "monthly", "weekly", "daily"}, optional
        What periods such as 2000-02 are; or which periods to keep, where a file has several kinds.
    strip_flags : bool, default False
        Read "3.2 p" as 3.2. Eurostat's files are read so anyway.
    codes : str, optional
        The label of a row of FRED's transformation codes, if it is not "Transform:" under the header.
        Other rows of codes are never applied: they are in `attrs["code_rows"]`.
    explain : bool, default False
        Print in one line what was understood: the layout, the time and its frequency, and what was
        dropped. That line is always in `attrs["reading"]`.

    Returns
    -------
    DataFrame
        Floats, oldest row first, gaps as NaN, indexed by date if the file has dates. 5% reads as 0.05.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or over a limit.
    """
    options = Options(
        table=table,
        sheet=sheet,
        date_column=date_column,
        dayfirst=dayfirst,
        date_format=date_format,
        duplicates=duplicates,
        na_values=as_list(na_values),
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        layout=layout,
        id_columns=as_list(id_columns),
        frequency=frequency,
        strip_flags=strip_flags,
        codes=codes,
        transform=transform,
    )
    panel, notes = read_with_notes(path, options)
    with in_turn():
        notes += hole_notes(panel.index)
    warn(notes)
    if explain:
        print(panel.attrs[SUMMARY])
    return panel


def read_with_notes(path: PathLike, options: Options) -> tuple[pd.DataFrame, list[Note]]:
    """Return the panel, and the warnings about the file."""
    try:
        content = open_file(Path(path).expanduser(), options)
        if isinstance(content, np.ndarray):
            panel = pd.DataFrame(content, copy=False)
            panel.attrs[SUMMARY] = (
                f"Read {panel.shape[1]} series over {len(panel)} rows of an array; no dates."
            )
            return panel, []
        return _read(content, options)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from error


def _read(content: Text | Table, options: Options) -> tuple[pd.DataFrame, list[Note]]:
    table, account = None, Account()
    match = tsf.recognise(content.data, account) if isinstance(content, Text) else None
    if match is None:
        table = read_table(content, options) if isinstance(content, Text) else content
        if not table.values.size:
            raise ValueError("it has no rows of numbers. Write it again.")
        table.options, account = _with_fred_dates(table, options), table.account
        match = layouts.recognise(table)
    draft = match.arrange()
    blank_codes(draft.values, options.na_values, table.prose if table else "")
    settle_frequencies(draft, options.frequency, account)
    panel = to_frame(draft, options, account)
    if table and table.flags:
        flags = name_some(sorted(table.flags))
        account.warn(f"Kept the numbers, and left out the flags that follow them: {flags}.")
        account.dropped.append(f"flags {flags}")
    if table:
        panel = _with_codes(panel, table, draft)
    if isinstance(content, Text):
        account.notes += garbled_names(panel.columns, content.assumed_western)
        account.remarks += filter(None, [content.source])
    panel.attrs[SUMMARY] = _summary(panel, match, draft, account)
    return panel, account.notes


def _with_fred_dates(table: Table, options: Options) -> Options:
    """FRED's dates are the first of a month, which settles the order of day and month."""
    if options.dayfirst is not None or find_code_row(table.codes, None) is None:
        return options
    starts = {cell.lstrip("0")[:2] for cell in table.words(0).distinct}
    if table.names[0].lower() == "sasdate" or starts <= {"1/", "1.", "1-"}:
        return replace(options, dayfirst=starts <= {"1/", "1.", "1-"})
    return options


def _with_codes(panel: pd.DataFrame, table: Table, draft: Draft) -> pd.DataFrame:
    """Apply FRED's codes, and keep every other row of codes for the user."""
    options, account = table.options, table.account
    chosen = find_code_row(table.codes, options.codes)
    columns = list(zip(panel.columns, draft.columns or (), strict=False))

    def by_series(cells: list[str]) -> dict[str, str]:
        return {name: cells[j] if j < len(cells) else "" for name, j in columns}

    if chosen and columns:
        with suppress(*(() if options.transform else (ValueError,))):
            panel.attrs[CODES] = check_codes(by_series(chosen.cells))
    if others := [row for row in table.codes if row is not chosen or CODES not in panel.attrs]:
        panel.attrs[CODE_ROWS] = {row.label: by_series(row.cells) for row in others}
        labels = name_some([repr(row.label[:25]) for row in others], 4)
        account.dropped.append(f"rows {labels} (not applied)")
        if any(row.label.lower() != "factors" for row in others):
            remedy = " If one holds FRED's transformation codes, name it with codes=." * (chosen is None)
            account.warn(
                f"Skipped rows that describe the series, and applied none of them: {labels}.{remedy}"
            )
    if chosen and CODES in panel.attrs:
        verb = "applied" if options.transform else "did not apply"
        account.remarks.append(f"{verb} the FRED codes in row {chosen.label!r}")
        if options.transform:
            if options.codes is None and chosen.label.lower().rstrip(":") not in ("transform", "tcode"):
                account.warn(
                    f"Applied the row {chosen.label!r} as FRED's codes. If wrong, pass transform=False."
                )
            panel, notes = apply_codes(panel)
            account.notes += notes
    return panel


def _summary(panel: pd.DataFrame, match: Match, draft: Draft, account: Account) -> str:
    evidence = f" ({match.evidence})" if match.evidence else ""
    parts = [f"Read {panel.shape[1]} series over {len(panel)} rows: {match.layout}{evidence}"]
    if draft.times is None:
        parts.append("no dates, so rows stay in the file's order")
    else:
        with in_turn():
            first, last = (str(panel.index[end]).removesuffix(" 00:00:00") for end in (0, -1))
            frequency = calendar_of(panel.index).name if draft.times.are_dates else "counted"
        parts.append(f"time from {draft.time_source}, {frequency}, {first} to {last}")
    return "; ".join([*parts, *account.remarks, f"dropped {', '.join(account.dropped) or 'nothing'}."])


def read_fred(path: PathLike, transform: bool = True) -> pd.DataFrame:
    """Read a FRED-MD or FRED-QD file of McCracken and Ng.

    Parameters
    ----------
    path : str or path-like
    transform : bool, default True
        Apply each series' code: 1 as it is, 2 and 3 the first and second difference, 4 the log, 5 and 6 its
        first and second difference, 7 the change in the growth rate.

    Returns
    -------
    DataFrame
        Every row of the file, with gaps, and the first rows of differenced series, as NaN. The codes are
        in `attrs["fred_codes"]`.
    """
    panel = read_panel(path, transform=transform)
    if CODES not in panel.attrs:
        raise ValueError(
            f"{path} has no 'Transform:' row under its header, so it is not a FRED file. Use read_panel."
        )
    return panel
