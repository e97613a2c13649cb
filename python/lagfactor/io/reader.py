"""Reading a panel from a file as people really save it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..runtime.checks import check_choice
from ..runtime.files import PathLike
from ..runtime.notes import warn
from .containers import garbled_names, open_file
from .fred import CODES, apply_codes, check_codes
from .layout import find_table
from .series import to_series
from .table import Parsed, parse_table
from .timeline import oldest_first, split_time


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
) -> pd.DataFrame:
    """Read a panel from CSV, TSV, compressed CSV, xlsx, Parquet or .npy.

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

    Returns
    -------
    DataFrame
        Floats, oldest row first, gaps as NaN, indexed by date if the file has dates. 5% reads as 0.05.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous or over a limit.
    """
    check_choice("duplicates", duplicates, ("raise", "first", "last", "mean", "keep"))
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1):
        raise ValueError(f"sep={sep!r} is not valid: use one character.")
    if isinstance(na_values, (str, int, float)):
        na_values = [na_values]
    try:
        content = open_file(Path(path).expanduser(), encoding, sheet)
        if isinstance(content, str):
            found, prose = find_table(content, sep, table)
            parsed = parse_table(found, decimal, content.endswith(("\n", "\r")))
        elif content.attrs.pop("ready", False):
            return content
        else:
            parsed, prose = Parsed(content, decimal or "."), ""
        if parsed.codes is not None and dayfirst is None:  # FRED dates are the first of a month
            dayfirst = all(
                str(cell).lstrip("0")[:2] in ("1/", "1.", "1-") for cell in parsed.frame.iloc[:, 0]
            )
        time, columns = split_time(parsed.frame, date_column, dayfirst, date_format)
        panel, notes = to_series(columns, time, parsed.decimal, na_values, prose)
        if time is not None:
            panel, later_notes = oldest_first(panel, duplicates)
            panel.index.name = "date" if isinstance(time, pd.DatetimeIndex) else None
            notes += later_notes
        if parsed.codes is not None:
            panel.attrs[CODES] = check_codes(parsed.codes, panel.columns)
            if transform:
                panel, later_notes = apply_codes(panel)
                notes += later_notes
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from error
    warn(parsed.notes + notes + garbled_names(panel.columns))
    return panel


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
