"""A script that reads a workbook from standard input, and writes its cells to standard output.

It runs as a process of its own, with capped memory: a sheet is laid out densely, so one stray cell far
from the data, or a forged size, asks for terabytes, and the Rust library then aborts its whole process.
"""

import contextlib
import datetime
import io
import marshal
import sys
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from typing import Any

Rows = Iterable[Iterable[Any]]


def open_workbook(file: io.BytesIO) -> tuple[list[str], Callable[[str], Rows]]:
    """Return the names of the sheets, and a function that gives a sheet's rows."""
    if find_spec("python_calamine"):
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        book = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return names, lambda name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    from openpyxl import load_workbook  # xlsx only, and slower

    other = load_workbook(file, read_only=True, data_only=True)
    for sheet in other.worksheets:
        sheet.reset_dimensions()
    return [sheet.title for sheet in other.worksheets], lambda name: other[name].values


def plain(cell: Any) -> str | float:
    """Keep a number as a number, and write anything else as text."""
    if type(cell) is float:
        return int(cell) if cell.is_integer() and abs(cell) < 1e15 else cell
    if isinstance(cell, datetime.datetime):
        cell += datetime.timedelta(microseconds=500)  # a time is stored as a fraction of a day
        return cell.isoformat(" ", "milliseconds").removesuffix(".000").removesuffix(" 00:00:00")
    return cell if type(cell) is int else "" if cell is None else str(cell)


def cap_memory(memory: int) -> None:
    """Cap this process. Windows has no such call, but by itself refuses memory that it cannot provide."""
    if find_spec("resource"):
        import resource

        for limit, size in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, memory)):
            with contextlib.suppress(ValueError):  # a lower limit holds already
                resource.setrlimit(limit, (size, size))


def main() -> None:
    """Answer a request for one sheet, by name or position, or for all."""
    wanted, memory, data = marshal.loads(sys.stdin.buffer.read())
    cap_memory(memory)
    names, rows_of = open_workbook(io.BytesIO(data))
    chosen = [name for position, name in enumerate(names) if wanted in (None, name, position)]
    sheets = {name: [[plain(cell) for cell in row] for row in rows_of(name)] for name in chosen}
    sys.stdout.buffer.write(marshal.dumps((names, sheets)))


if __name__ == "__main__":
    main()
