"""From a file to CSV text or a typed frame. Formats are told by their content, not their name."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ..runtime.checks import import_extra
from ..runtime.notes import DataWarning, Note

MAX_BYTES = 10**9  # of text, or of a workbook's content, once decompressed
MAX_SERIES = 500_000
MAX_CELLS = 5 * 10**8  # of a Parquet file, or of a long table made wide
_MAX_LINE = 40 * MAX_SERIES
_LARGER = "Save it as .npy, which is read in place whatever its size."
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, RuntimeError)


def open_file(path: Path, encoding: str | None, sheet: str | int | None) -> str | pd.DataFrame:
    """Return the file's text, or a frame if its format has types."""
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise FileNotFoundError(f"{path} {problem}. Give the path of a data file.")
    with open(path, "rb") as file:
        magic = file.read(8)
        file.seek(0)
        if magic.startswith(b"\x93NUMPY"):
            return _read_npy(path)
        if magic.startswith(b"PAR1") and (path.suffix.lower() not in (".csv", ".tsv", ".txt")):
            return _read_parquet(file)
        if magic.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
        try:
            if magic.startswith(b"PK\x03\x04"):
                return _read_zip(file, encoding, sheet)
            opener = next((opener for start, opener in _STREAMS.items() if magic.startswith(start)), None)
            if opener is None:
                check_size(path.stat().st_size, MAX_BYTES, "bytes")
            return _decode(_read_limited(opener(file) if opener else file), encoding)
        except _DAMAGE as error:
            raise ValueError(
                f"it is truncated, damaged or encrypted ({error}). Save or download it again."
            ) from error


def garbled_names(names: Iterable[str]) -> list[Note]:
    """Warn of names that look like another code page read as Windows-1252."""
    odd = [name for name in names if re.search(r"[\x80-\xff]{3}|\xc3[\x80-\xbf]|\ufffd", name)]
    return [Note(DataWarning, f"Names such as {odd[0]!r} look garbled: set encoding=.")] if odd else []


def check_size(size: int, limit: int, unit: str) -> None:
    """Refuse what is over a stated limit."""
    if size > limit:
        raise ValueError(f"it has at least {size:,} {unit}, and the limit is {limit:,}. {_LARGER}")


def _read_limited(stream: IO[bytes]) -> bytearray:
    data, line = bytearray(), 0
    while chunk := stream.read(1 << 22):
        data += chunk
        line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
        check_size(len(data), MAX_BYTES, "bytes")
        check_size(line, _MAX_LINE, "bytes in one line")
    return data


def _decode(data: bytearray, encoding: str | None) -> str:
    if encoding is None:
        even, odd = data[0:4000:2], data[1:4000:2]
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif abs(odd.count(0) - even.count(0)) > len(even) / 2:
            encoding = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise ValueError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from error
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(
                f"it is not valid {encoding} at byte {error.start}. Pass the right encoding=."
            ) from error
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise ValueError("it is not text, or is damaged. Use CSV, TSV, xlsx, Parquet or .npy.")
    return text


def _read_zip(file: IO[bytes], encoding: str | None, sheet: str | int | None) -> str:
    with zipfile.ZipFile(file) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes")
        if "xl/workbook.xml" in archive.namelist():
            return _read_workbook(file, sheet)
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
        if len(names) != 1:
            raise ValueError(f"it is a zip archive of {len(names)} files. Unpack the one you want.")
        with archive.open(names[0]) as member:
            return _decode(_read_limited(member), encoding)


def _read_workbook(file: IO[bytes], sheet: str | int | None) -> str:
    """Return one sheet as CSV, so that a workbook's layout is read like any other."""
    import_extra("openpyxl", "excel")
    try:
        with pd.ExcelFile(file, engine="openpyxl") as book:
            names = [str(name) for name in book.sheet_names]
            if sheet is not None and sheet not in (*names, *range(len(names))):
                raise LookupError(f"it has no sheet={sheet!r}. Its sheets are {names}.")
            wanted = names if sheet is None else [sheet]
            sheets = {
                name: pd.read_excel(book, name, header=None, dtype=object, na_filter=False) for name in wanted
            }
    except Exception as error:  # openpyxl has no common base class for a damaged workbook
        if type(error) is LookupError:
            raise ValueError(str(error)) from None
        raise ValueError(f"it is a damaged workbook ({error}). Open it and save it again.") from error
    # A sheet of notes holds next to no numbers.
    filled = [
        name
        for name, cells in sheets.items()
        if sum(type(cell) in (int, float) for cell in cells.head(200).to_numpy().flat) > 5
    ]
    if len(filled) > 1:
        raise ValueError(f"it has data on several sheets: {filled}. Choose one with sheet=.")
    text = io.StringIO()
    text.write("sep=,\n")
    sheets[filled[0] if filled else max(sheets, key=lambda name: sheets[name].size)].to_csv(
        text, header=False, index=False
    )
    return text.getvalue()


def _read_parquet(file: IO[bytes]) -> pd.DataFrame:
    arrow, parquet = import_extra("pyarrow", "parquet"), import_extra("pyarrow.parquet", "parquet")
    try:
        layout = parquet.ParquetFile(file).metadata
        check_size(layout.num_columns, MAX_SERIES, "columns")
        check_size(layout.num_columns * layout.num_rows, MAX_CELLS, "cells")
        frame = pd.read_parquet(file)
    except (arrow.ArrowException, OSError, KeyError) as error:
        raise ValueError(f"it is a truncated or damaged Parquet file ({error}). Write it again.") from error
    if frame.columns.nlevels > 1:
        frame.columns = pd.Index(["_".join(map(str, parts)) for parts in frame.columns])
    if isinstance(frame.index, pd.RangeIndex) or (
        frame.index.name is None and frame.index.dtype.kind in "iu" and frame.index.min() < 1000
    ):
        return frame.reset_index(drop=True)
    labels = frame.index.to_frame(index=False)
    labels.columns = [name or ("series" if level else "date") for level, name in enumerate(frame.index.names)]
    return pd.concat([labels, frame.reset_index(drop=True)], axis=1)


def _read_npy(path: Path) -> pd.DataFrame:
    try:
        values = np.load(path, mmap_mode="c", allow_pickle=False)
    except Exception as error:  # the header is parsed as Python source, which fails in many ways
        raise ValueError(
            f"it is a truncated .npy file, or holds objects ({error}). Save an array of floats."
        ) from error
    if values.ndim != 2 or values.dtype.kind not in "fiub" or values.size == 0:
        raise ValueError(
            f"it holds {values.dtype} of shape {values.shape}. Save a 2-D array of numbers, "
            "time down the rows."
        )
    frame = pd.DataFrame(
        values if values.dtype.isnative and values.dtype.char in "fd" else values.astype(float), copy=False
    )
    frame.attrs["ready"] = True
    return frame
