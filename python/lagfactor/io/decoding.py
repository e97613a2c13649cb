"""From bytes in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..runtime.notes import DataWarning, Note

_TWICE_DECODED = re.compile(r"[\x80-\xff]{3}|\xc3[\x80-\xbf]|\ufffd")
# What Western names seldom hold, and other code pages become when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[\x80-\x9f\xa1\xa2\xa4\xa6\xa8\xab-\xad\xaf\xb1\xb6-\xb9\xbb-\xbf\xd7\xf7"
    r"\u0152\u0160\u0161\u0178\u017d\u017e\u0192\u02c6\u02dc\u2018\u201a-\u2026\u2030\u2039\u203a]"
    r"|(?<![A-Za-z])[\u2013\u2014\u2019\u2122][^\s\d]|[a-z][\xb3\xa3][a-z]|[\xa3\xa5][^\s\d)\]mbk]"
    r"|(?![\xdf-\xff]{2}|\xa0|.\xa0)[^\x00-\x7f]{2}"
)


class Text(NamedTuple):
    """Delimited text in UTF-8, with line feeds, and what its container settles."""

    data: bytes
    sep: str | None = None
    decimal: str | None = None
    source: str = ""  # for the summary: the sheet, or a code page that was assumed
    assumed_western: bool = False


def decode(data: bytes, encoding: str | None) -> Text:
    """Decode by the mark or the pattern of the bytes. What is not Unicode is taken for Windows-1252."""
    encoding, assumed = encoding or _wide_encoding(data), False
    if encoding is not None or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError as error:
            raise ValueError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from error
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise ValueError(
                    f"it is not valid {encoding} at byte {error.start}. Pass the right encoding=."
                ) from error
            text, assumed = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
        data = text.replace("\ufeff", "").encode(errors="replace")
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data:
        raise ValueError(
            "it is not text, or is damaged. Use CSV, TSV, a workbook, Parquet, Feather, Stata or .npy."
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(data, source="text taken for Windows-1252" if assumed else "", assumed_western=assumed)


def garbled_names(names: Iterable[str], assumed_western: bool) -> list[Note]:
    """Warn of names that look like another code page read as Windows-1252."""
    for name in names:
        if _TWICE_DECODED.search(name) or (assumed_western and _NOT_WESTERN.search(name)):
            remedy = "set encoding= to the file's own, such as cp932 (Shift-JIS), gbk, cp1250 or cp1251"
            return [Note(DataWarning, f"Names such as {name!r} look garbled: {remedy}.")]
    return []


def _wide_encoding(data: bytes) -> str | None:
    even, odd = data[0:4000:2], data[1:4000:2]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if abs(odd.count(0) - even.count(0)) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return None
