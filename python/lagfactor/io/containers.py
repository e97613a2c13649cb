"""From a file to delimited text, a table or an array. Formats are told by their content, not their name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from . import limits, typed
from .decoding import Text, decode
from .options import Options
from .table import Table
from .workbooks import read_sheet

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, RuntimeError, OverflowError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_NOT_DATA = re.compile(r"/$|(^|/)(\.|__MACOSX)")
_ABOUT_DATA = re.compile(r"metadata|readme|licen[cs]e", re.I)


def open_file(path: Path, options: Options) -> Text | Table | np.ndarray:
    """Return the file's content, in the most exact form that its format has."""
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise FileNotFoundError(f"{path} {problem}. Give the path of a data file.")
    with open(path, "rb") as file:
        magic = file.read(16)
        file.seek(0)
        if magic.startswith(b"\x93NUMPY"):
            return typed.map_npy(path)
        if magic.startswith(b"PAR1") and path.suffix.lower() not in (".csv", ".tsv", ".txt"):
            return typed.read_parquet(file)
        if magic.startswith((b"ARROW1\0\0", b"FEA1")) and _ends_like(file, magic[:4]):
            return typed.read_feather(file)
        limits.check_bytes(path.stat().st_size)
        data = file.read()
    try:
        data = _unpack(data)
        is_workbook = data.startswith(b"\xd0\xcf\x11\xe0") or _is_zipped_workbook(data)
    except _DAMAGE as error:
        raise ValueError(
            f"it is truncated, damaged or encrypted ({error}). Save or download it again."
        ) from error
    if is_workbook:
        return read_sheet(data, options)
    if re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", data):
        return typed.read_stata(data)
    return decode(data, options.encoding)


def _ends_like(file: IO[bytes], start: bytes) -> bool:
    """Tell a Feather file from text whose first name happens to be FEA1."""
    file.seek(-4, io.SEEK_END)
    end = file.read()
    file.seek(0)
    return start != b"FEA1" or end == start


def _unpack(data: bytes) -> bytes:
    for start, opener in _STREAMS.items():
        if data.startswith(start):
            return _read_limited(opener(io.BytesIO(data)))
    if not data.startswith(b"PK\x03\x04") or _is_zipped_workbook(data):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
        names = [name for name in names if not _ABOUT_DATA.search(name)] or names
        if len(names) != 1:
            raise ValueError(f"it is a zip archive of {len(names)} files. Unpack the one you want.")
        with archive.open(names[0]) as member:
            return _read_limited(member)


def _is_zipped_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _read_limited(stream: IO[bytes]) -> bytes:
    data, line = io.BytesIO(), 0
    while chunk := stream.read(1 << 22):
        data.write(chunk)
        line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
        limits.check_bytes(data.tell())
        limits.check_line(line)
    return data.getvalue()
