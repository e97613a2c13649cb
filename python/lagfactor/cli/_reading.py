"""The flags that describe a file, and reading it as they say. pandas is imported only for that."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..io.options import LAYOUTS, SPANS, Options
from ..runtime.arguments import comma_list, number_or_name
from ..runtime.notes import DataWarning, Note, warn

FORMATS = "CSV or TSV, plain or compressed; xlsx, xls or ods; Parquet, Feather, Stata, .tsf or .npy"


def add_file_flags(group: Any) -> None:
    """Add a flag for each question that a file may leave open."""
    group.add_argument(
        "--table", type=number_or_name, help="one of several tables: its number from 0, or words of its title"
    )
    group.add_argument(
        "--sheet", type=number_or_name, help="a workbook's sheet: its number from 0, or its name"
    )
    group.add_argument("--date-column", type=number_or_name, metavar="NAME", help="the column of dates")
    group.add_argument(
        "--no-dates", dest="date_column", action="store_const", const=False, help="every column is a series"
    )
    group.add_argument("--dayfirst", action="store_const", const=True, help="01/02/2020 is in February")
    group.add_argument(
        "--monthfirst", dest="dayfirst", action="store_const", const=False, help="01/02/2020 is in January"
    )
    group.add_argument("--date-format", metavar="LAYOUT", help="such as %%d.%%m.%%Y")
    group.add_argument(
        "--duplicates",
        choices=("raise", "first", "last", "mean", "keep"),
        default="raise",
        help="for repeated time stamps",
    )
    group.add_argument(
        "--na-values",
        type=comma_list,
        metavar="A,B",
        help="further marks of a gap, as in --na-values=-99.99; or none",
    )
    group.add_argument(
        "--sep", type=lambda text: text.replace("\\t", "\t"), metavar="CHAR", help="the separator"
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    group.add_argument(
        "--layout",
        choices=LAYOUTS,
        help="a column for each series, a row for each, a row for each series and time, or dates beside each",
    )
    group.add_argument(
        "--id-columns",
        type=lambda text: [number_or_name(name) for name in comma_list(text)],
        metavar="A,B",
        help="the columns that name the series",
    )
    group.add_argument(
        "--frequency", choices=tuple(SPANS), help="what periods such as 2000-02 are, or which kind to keep"
    )
    group.add_argument("--strip-flags", action="store_true", help='read "3.2 p" as 3.2')
    group.add_argument("--codes", metavar="LABEL", help="the row that holds FRED's transformation codes")


def read(arguments: Namespace, transform: bool) -> Any:
    """Read the file as the flags describe it, and say what was understood."""
    from ..io.reader import SUMMARY, read_with_notes

    given = {each.name: getattr(arguments, each.name) for each in fields(Options) if each.name in arguments}
    # Holes in the calendar are left to the fit, which sees only the rows that were chosen.
    panel, notes = read_with_notes(arguments.file, Options(**given, transform=transform))
    if transform != arguments.no_transform:  # not when the file is read again, for its levels
        warn([Note(DataWarning, panel.attrs[SUMMARY]), *notes])
    return panel


def read_groups(path: str, series: Any) -> dict[Any, str]:
    """Read each series' group: from a column named sector or group, or else from the second."""
    from ..io.lists import read_list

    needs = "It needs columns of series and of groups."
    try:
        rows = read_list(Path(path).expanduser())
    except ValueError as error:
        raise ValueError(f"--groups {path} cannot be read ({error}). {needs}") from error
    if not rows:
        raise ValueError(f"--groups {path} cannot be read. {needs}")
    titles = ("sector", "group")
    column = next((j for row in rows[:5] for j, cell in enumerate(row) if j and cell.lower() in titles), 1)
    known = {row[0]: row[column] for row in rows if len(row) > column}
    groups = {name: known[str(name)] for name in series if known.get(str(name))}
    if not groups:
        raise ValueError(f"--groups {path} names none of the series. Put their names in its first column.")
    return groups
