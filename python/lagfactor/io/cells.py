"""What a cell of text is, and numbers as people write them."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from ..data.panel import Array

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "#na", "n.a.", "#n/a n/a", "<na>", "nan", "-nan", "null", "none", "nd", "#nv"}
    | {".", "..", "...", "-", "--", ":", "\u2013", "\u2014", "#div/0!", "#value!", "#num!"}
)
_SPACES = " \u00a0\u202f\u2009'\u2019"
_SYMBOLS = "$\u20ac\u00a3\u00a5"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NUMBER = re.compile(
    rf"[-+\u2212({_SYMBOLS} ]*[.,]?\d[\d.,{_SPACES}]*(?:e[-+]?\d+)?[%){_SYMBOLS}{_SPACES}]*|[-+]?inf", re.I
)
DATE = re.compile(
    r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}[-/:]\d{1,2}|\d{1,2}/\d{4}"
    r"|\d{4}[-/ :]?[mqw]\d{1,2}|q[1-4][-/ ]?\d{4}"
    rf"|(?:\d{{1,4}}[-/ .]*)?{_MONTH}[-/ ,]*(?:\d{{1,2}}[-/ ,]+)?\d{{2,4}}|\d{{4}}[-/ ]?{_MONTH})"
    r"(?:[t ,]+\d{1,2}:\d\d[\d:.]*(?: ?[ap]m)?(?: ?(?:z|utc|[-+]\d\d:?(?:\d\d)?))?)?",
    re.I,
)
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?")


def is_value(cell: str) -> bool:
    """Tell whether a stripped cell is a number, a date or a time of day."""
    return bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell) or CLOCK.fullmatch(cell))


def find_decimal(cells: Iterable[str], separator: str) -> str:
    """Return the decimal mark that a sample of cells shows."""
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell) and not DATE.fullmatch(cell)]

    def proofs(mark: str, other: str) -> int:
        # A thousands separator has three digits after it, and one to three before it, not just 0.
        proof = re.compile(
            rf"[{mark}](?:\d{{1,2}}(?!\d)|\d{{4}}|\d+e)"
            rf"|(?:(?<!\d)0?|\d{{4}}|[{other}]\d{{3}})[{mark}]\d|[{other}]\d{{3}}[{other}]",
            re.I,
        )
        return sum(1 for cell in numbers if cell.count(mark) < 2 and proof.search(cell))

    points, commas = proofs(".", ","), proofs(",", ".")
    if points or commas:
        return "." if points >= commas else ","
    doubtful = [cell for cell in numbers if "," in cell and separator != ","]
    if separator == ";" and any(re.fullmatch(r"-?\d{3}", cell) for cell in numbers):
        doubtful += [cell for cell in numbers if "." in cell]
    if doubtful:
        raise ValueError(
            f"the mark in {doubtful[0]!r} may be a decimal mark or a thousands separator. "
            "Say which with decimal=."
        )
    return "."


def to_numbers(cells: pd.Series, decimal: str, missing: Collection[str]) -> tuple[Array, Array]:
    """Convert text to floats. Returns them, and a mask of the cells that are neither numbers nor missing."""
    codes, distinct = pd.factorize(cells)
    group = f"[{',' if decimal == '.' else '.'}{_SPACES}]"
    shape = re.compile(
        rf"([-+]?)(\d{{1,3}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d*)(?:[{decimal}](\d*))?(?:e([-+]?\d+))?(%?)",
        re.I,
    )

    def convert(text: str) -> float | None:
        if text.lower() in MISSING or text in missing:
            return np.nan
        if text.lower().lstrip("+-") in ("inf", "infinity"):
            return float(text)
        text = re.sub(rf"\s*[{_SYMBOLS}]\s*|\s+(?=%)", "", text.replace("\u2212", "-"))
        match = shape.fullmatch(re.sub(r"^\((.*)\)$|^([^-]+)-$", r"-\1\2", text))
        if match is None or not (match[2] or match[3]):
            return None
        sign, whole, fraction, exponent, percent = match.groups()
        return float(
            f"{sign}0{re.sub(group, '', whole)}.{fraction or 0}e{int(exponent or 0) - 2 * len(percent)}"
        )

    values = [convert(str(cell).strip()) for cell in distinct] + [np.nan]  # code -1 is a missing cell
    return np.array(values, dtype=float)[codes], np.array([value is None for value in values])[codes]
