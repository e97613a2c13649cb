"""What a cell of text is, and numbers as people write them."""

import math
import re
from collections.abc import Callable, Collection, Iterable

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "#na", "n.a.", "#n/a n/a", "<na>", "nan", "-nan", "null", "none", "nd", "#nv"}
    | {".", "..", "...", "\u2026", "-", "--", ":", "\u2013", "\u2014", "#div/0!", "#value!", "#num!"}
)
_SPACES = " \u00a0\u202f\u2009'\u2019"
_SYMBOLS = "$\u20ac\u00a3\u00a5"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NUMBER = re.compile(
    rf"[-+\u2212({_SYMBOLS} ]*[.,]?\d[\d.,{_SPACES}]*(?:e[-+]?\d+{_SPACES[0]}*)?"
    rf"(?:[%){_SYMBOLS}][%){_SYMBOLS}{_SPACES}]*)?|[-+]?inf",
    re.I,
)
DATE = re.compile(
    r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}[-/:]\d{1,2}|\d{1,2}[-/]\d{4}"
    r"|\d{4}[-/ :._]?(?:[mqw]\d{1,2}|[hs][12])|\d{4}m\d\dd\d\d|\d{4}[-: ](?:iv|i{1,3})"
    r"|(?:q[1-4]|h[12])[-/ ]?\d{4}|q[1-4][-/ ']\d\d|[1-4]q[-/ ]?(?:\d\d){1,2}"
    r"|\d{4}(?:[mq]\d{1,2})? ?\[yr\w{4,7}\]|\d{4}\u5e74(?:\d{1,2}\u6708(?:\d{1,2}\u65e5)?)?"
    rf"|(?:\d{{1,4}}[-/ .]*)?{_MONTH}[-/ ,]*(?:\d{{1,2}}[-/ ,]+)?\d{{2,4}}|\d{{4}}[-/ _]?{_MONTH})"
    r"(?:[t ,]+\d{1,2}:\d\d[\d:.]*(?: ?[ap]m)?(?: ?(?:z|utc|[-+]\d\d:?(?:\d\d)?))?)?",
    re.I,
)
# 1960, 19601, 196001, 19600131 or 1960.01
PERIOD_CODE = re.compile(r"(?:1[6-9]|2[01])\d\d(?:[1-4]|(?:0[1-9]|1[0-2])(?:[0-3]\d)?|[.,]\d+)?")
YEAR_DOT_MONTH = re.compile(r"(?:1[6-9]|2[01])\d\d[.,](?:[1-9]|1[0-2])")  # January is .1, October .10
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?(?: ?([ap])m)?", re.I)
# A number or a gap, followed by letters that qualify it: 3.2 p, or ": c".
FLAGGED = re.compile(r"(:|[-+]?[\d.,]+(?:[eE][-+]?\d+)?) +([a-z]{1,4}|[a-z]{0,4}[@|][A-Z])")
TIME_NAME = re.compile(
    r"(?:(?:obs\w*|trade|trading|cal|sas|as_?of|start|end|ref|unix|fiscal)[ _.]?)?"
    r"(?:dates?|date[ _]?time|time(?:[ _]?stamp|[ _]period|[ _]code)?|period[eo]?|years?|month|quarter|week"
    r"|day|datum|fecha|jahr|ann[e\xe9]e|a\xf1o|yr|qtr|yyyy(?:q|qq|mm|mmdd|ww)?|year[ _]?(?:month|quarter)"
    r"|caldt|dt|ds|epoch)",
    re.I,
)


def is_value(cell: str) -> bool:
    """Tell whether a stripped cell is a number, a date or a time of day."""
    return len(cell) < 400 and bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell) or CLOCK.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    """Tell whether a stripped cell could be a date or a period."""
    return bool(DATE.fullmatch(cell) or PERIOD_CODE.fullmatch(cell))


def unflagged(cell: str) -> str:
    """Return a cell without the letters that qualify its number."""
    return match[1] if (match := FLAGGED.fullmatch(cell)) else cell


def find_decimal(cells: Iterable[str], separator: str) -> str | None:
    """Return the decimal mark that a sample of cells shows, if it shows one."""
    numbers = [cell for cell in cells if len(cell) < 400 and NUMBER.fullmatch(cell)]
    numbers = [cell for cell in numbers if cell.count(".") < 2 or not DATE.fullmatch(cell)]

    def proofs(mark: str, other: str) -> int:
        # A thousands separator has three digits after it, and one to three before it, not just 0.
        proof = re.compile(
            rf"[{mark}](?:\d{{1,2}}(?!\d)|\d{{4}}|\d+e)"
            rf"|(?:(?<!\d)0?|\d{{4}}|[{other}]\d{{3}})[{mark}]\d",
            re.I,
        )
        grouped = re.compile(rf"[{other}]\d{{3}}[{other}]")
        return sum(
            bool(proof.search(cell) if mark in cell else cell.count(other) > 1 and grouped.search(cell))
            for cell in numbers
            if cell.count(mark) < 2
        )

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
    return None


def number_reader(decimal: str, missing: Collection[str] = ()) -> Callable[[str], float | None]:
    """Return a function from a stripped cell to its number: NaN for a gap, and None if it is neither."""
    group = re.compile(f"[{',' if decimal == '.' else '.'}{_SPACES}]")
    simple = re.compile(rf"-?[0-9]+(?:[{decimal}][0-9]*)?")
    shape = re.compile(
        rf"([-+]?)([1-9]\d{{0,2}}(?:{group.pattern}\d{{2,3}})*{group.pattern}\d{{3}}|\d*)"
        rf"(?:[{decimal}](\d*))?(?:e([-+]?\d+))?(%?)",
        re.I,
    )

    def read(text: str) -> float | None:
        if text in missing:
            return math.nan
        if simple.fullmatch(text):
            return float(text.replace(",", "."))
        if text.lower() in MISSING:
            return math.nan
        if len(text) > 400:
            return None
        if text.lower() in ("inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"):
            return float(text)
        text = re.sub(rf"\s*[{_SYMBOLS}]\s*|\s+(?=%)", "", text.replace("\u2212", "-"))
        match = shape.fullmatch(re.sub(r"^\((.*)\)$|^([^-]+)-$", r"-\1\2", text))
        if match is None or not (match[2] or match[3]):
            return None
        sign, whole, fraction, exponent, percent = match.groups()
        return float(f"{sign}0{group.sub('', whole)}.{fraction or 0}e{int(exponent or 0) - 2 * len(percent)}")

    return read
