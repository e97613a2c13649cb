"""One sheet of an xlsx, xlsb, xls or ods workbook as CSV, so that its layout is read like any other."""

import csv
import io
import marshal
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..runtime.checks import import_extra, is_integer
from ..runtime.limits import memory_limit
from . import limits
from .cells import find_decimal, number_reader
from .decoding import Text
from .options import Options

Sheet = list[list[Any]]
_START = "import runpy, sys; script, *sys.path[:] = sys.argv[1:]; runpy.run_path(script, run_name='__main__')"


def read_sheet(data: bytes, options: Options) -> Text:
    """Return the sheet that was asked for, or the only one with data."""
    wanted = int(options.sheet or 0) if is_integer(options.sheet) else options.sheet
    names, sheets = _read_in_process(data, wanted)
    if not sheets:
        raise ValueError(f"it has no sheet={options.sheet!r}. Its sheets are {names}.")
    # A sheet of notes holds next to no numbers.
    filled = [
        name
        for name, rows in sheets.items()
        if sum(type(cell) is not str for row in rows[:200] for cell in row) > 5
    ]
    if len(filled) > 1:
        raise ValueError(f"it has data on several sheets: {filled}. Choose one with sheet=.")
    name = filled[0] if filled else max(sheets, key=lambda name: sum(map(len, sheets[name])))
    width = max(map(len, sheets[name]), default=0)
    limits.check_shape(len(sheets[name]), width)

    text = io.StringIO()
    rows = _with_decimal_points(sheets[name], options.decimal)
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        writer.writerow(row + [""] * (width - len(row)))
        limits.check_bytes(text.tell())  # one long string may be shared by every cell
    return Text(text.getvalue().encode(errors="replace").replace(b"\0", b""), ",", ".", f"sheet {name!r}")


def _with_decimal_points(rows: Sheet, decimal: str | None) -> Sheet:
    """Settle numbers that were typed as text. Those stored as numbers have no say, and stay as they are."""
    for row in rows:
        row[:] = [" ".join(cell.splitlines()) if type(cell) is str else cell for cell in row]
    typed = {cell: None for row in rows for cell in row if type(cell) is str}
    if (decimal or find_decimal([cell.strip() for cell in typed], "\t")) != ",":
        return rows
    read = number_reader(",")
    numbers = {cell: number for cell in typed if (number := read(cell.strip())) is not None}
    numbers = {
        cell: number for cell, number in numbers.items() if {",", "."} & set(cell) and cell.strip(" .")
    }
    return [[numbers.get(cell, cell) for cell in row] for row in rows]


def _read_in_process(data: bytes, wanted: int | str | None) -> tuple[list[str], dict[str, Sheet]]:
    import subprocess

    if not (find_spec("python_calamine") or (find_spec("openpyxl") and b"xl/workbook.xml" in data)):
        import_extra("python_calamine", "excel")
    memory = int(min(memory_limit() / 2, 5e8 + 500 * len(data)))
    script = Path(__file__).with_name("sheet_process.py")
    done = subprocess.run(
        [sys.executable, "-I", "-c", _START, str(script), *map(str, sys.path)],
        input=marshal.dumps((wanted, memory, data)),
        capture_output=True,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
    )
    if done.returncode == 0:
        return marshal.loads(done.stdout)
    complaint = done.stderr.decode(errors="replace").strip()
    if any(sign in complaint for sign in ("memory allocation", "MemoryError", "limit exceeded")):
        raise ValueError(
            f"a sheet is over the limit of {memory / 1e9:.1f} GB of memory for a workbook of this size. "
            "Delete any cells far from the data, or save the sheet as CSV."
        )
    reason = complaint.rpartition("\n")[2].split(": ", 1)[-1][:200]
    raise ValueError(
        f"it is a damaged or password-protected workbook ({reason}). Open it and save it again as plain "
        "xlsx or CSV."
    )
