"""The flags that describe a file, and reading it as they say. pandas is imported only for that."""

import csv
import io
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..runtime.arguments import comma_list, number_or_name

FORMATS = "CSV, TSV, compressed CSV, xlsx, Parquet, .npy, FRED-MD or FRED-QD"
_READER_FLAGS = (
    "table",
    "sheet",
    "date_column",
    "dayfirst",
    "date_format",
    "duplicates",
    "na_values",
    "sep",
    "decimal",
    "encoding",
)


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


def read(arguments: Namespace, transform: bool) -> Any:
    """Read the file as the flags describe it."""
    from ..io.reader import read_panel

    return read_panel(
        arguments.file, transform=transform, **{name: getattr(arguments, name) for name in _READER_FLAGS}
    )


def read_groups(path: str, series: Any) -> dict[Any, str]:
    """Read each series' group: from a column named sector or group, or else from the second."""
    import pandas as pd

    from ..io.containers import open_file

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
