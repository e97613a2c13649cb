"""The flags that name observed regressors, and reading a file of them. pandas is imported only for that."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..io.options import Options
from ..runtime.arguments import comma_list
from ..runtime.notes import DataWarning, Note, warn


def add_regressor_flags(group: Any) -> None:
    """Add the flags of the commands that fit a factor model."""
    group.add_argument(
        "--regressors",
        metavar="A,B|FILE",
        help="columns of FILE, or another file, whose rows are matched by date. "
        "To forecast, they must reach beyond the series",
    )
    group.add_argument(
        "--regressor-columns", type=comma_list, metavar="A,B", help="of that other file (default: all)"
    )


def regressor_file(arguments: Namespace) -> Path | None:
    """Return the file that --regressors names, unless it names columns."""
    named = getattr(arguments, "regressors", None)
    return path if named and (path := Path(named).expanduser()).is_file() else None


def read_regressors(path: Path, arguments: Namespace) -> Any:
    """Read the file, taking only the order of day and month from the flags, and say what was understood."""
    from ..io.reader import SUMMARY, read_with_notes

    table, notes = read_with_notes(
        path, Options(dayfirst=arguments.dayfirst, transform=not arguments.no_transform)
    )
    unchanged = f" --{arguments.change} is not applied to them." if arguments.change else ""
    warn([Note(DataWarning, f"Regressors: {table.attrs[SUMMARY]}{unchanged}"), *notes])
    return table
