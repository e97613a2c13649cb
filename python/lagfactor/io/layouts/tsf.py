"""The .tsf files of the Monash archive: a line for each series, with its attributes, start and values."""

import re

import numpy as np

from ...data.panel import Array
from .. import limits
from ..draft import Draft, Match, gather
from ..table import Account
from ..times import INSTANT, Times, month_numbers

_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}
_SECONDS = {"second": 1, "minute": 60, "half_hour": 1800, "hour": 3600, "dai": 86_400, "day": 86_400}
_SECONDS["week"] = 7 * 86_400


def recognise(data: bytes, account: Account) -> Match | None:
    """Look for the declarations. Unlike the other layouts, this one is not a table."""
    start = re.search(rb"^@data[ \t]*$", data[:100_000], re.M | re.I)
    if not start or b"@attribute" not in data[: start.start()].lower():
        return None
    head, body = data[: start.start()].decode(), data[start.end() :].decode()
    return Match("a Monash .tsf file", "it has @attribute and @data", lambda: _arrange(head, body, account))


def _arrange(head: str, body: str, account: Account) -> Draft:
    attributes = re.findall(r"^@attribute +(\S+) +(\S+)", head, re.M | re.I)
    kinds = [kind.lower() for _, kind in attributes]
    frequency = "".join(re.findall(r"^@frequency +(\S+)", head, re.M | re.I)[:1]).lower()
    names, columns, times = [], [], []
    for number, line in enumerate(body.split("\n"), start=head.count("\n") + 1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        *labels, cells = re.sub(r"( \d\d):(\d\d):(\d\d):", r"\1-\2-\3:", line, count=1).split(":")
        try:
            if len(labels) != len(kinds):
                raise ValueError(f"{len(labels)} attributes instead of {len(kinds)}")
            columns.append(np.array(cells.replace("?", "nan").split(","), dtype=float))
            start = _instant(labels[kinds.index("date")]) if "date" in kinds else None
        except ValueError as error:
            raise ValueError(f"line {number} is not a series ({str(error)[:80]}). Mend it.") from error
        names.append(next((label for label, kind in zip(labels, kinds, strict=True) if kind != "date"), ""))
        times.append(
            np.arange(len(columns[-1])) if start is None else _steps(start, len(columns[-1]), frequency)
        )
    if not columns:
        raise ValueError("it has no series after @data. Download it again.")
    lengths = [len(column) for column in columns]
    limits.check_shape(max(lengths), len(columns), " once it is made wide")
    if "date" not in kinds and len(set(lengths)) > 1:
        account.warn("The series have no dates and differ in length. They were lined up at their starts.")
    series, values = np.repeat(np.arange(len(columns)), lengths), np.concatenate(columns)[:, None]
    source = "each series' start" if "date" in kinds else "each value's position"
    return gather(values, Times.at(np.concatenate(times)), series, names, source)


def _instant(text: str) -> np.datetime64:
    if not (match := re.fullmatch(r"(\d{4}-\d\d-\d\d)(?: (\d\d)-(\d\d)-(\d\d))?", text.strip())):
        raise ValueError(f"{text!r} is not a start such as 2015-01-31 00-00-00")
    return np.datetime64("{}T{}:{}:{}".format(*match.groups("00")), "us")


def _steps(start: np.datetime64, count: int, frequency: str) -> Array:
    if frequency in _MONTHS:
        month = month_numbers(np.array([start]))[0]
        months = (month + _MONTHS[frequency] * np.arange(count)).astype("datetime64[M]")
        day = np.timedelta64(1, "D")
        starts, last_days = months.astype(INSTANT), (months + 1).astype(INSTANT) - day
        return last_days if start == last_days[0] else np.minimum(starts + (start - starts[0]), last_days)
    match = re.fullmatch(rf"(?:([1-9]\d{{0,3}})_)?({'|'.join(_SECONDS)})(?:s|ly)?", frequency)
    if not match:
        raise ValueError(
            f"its @frequency, {frequency!r}, is not known. Write one such as daily or 10_minutes."
        )
    return start + np.arange(count) * np.timedelta64(int(match[1] or 1) * _SECONDS[match[2]], "s")
