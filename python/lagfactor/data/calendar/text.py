"""Text that stands for dates: 2014-12-31, 2014Q4, Dec 2014, 12/31/2014 and the like."""

import datetime
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from .codes import FIRST_YEAR, LAST_YEAR, WEEKS, parts_per_year, read_numbers, read_periods
from .stamps import Stamps

_NUMBER = re.compile(r"\d{4,14}(?:\.(\d+))?")
_PERIODS = (
    re.compile(r"(?P<year>\d{4})(?P<mark>[-:/ _]?[QMWHS]|[-:/ _])(?P<part>\d\d?)", re.I),
    re.compile(r"(?P<mark>[QMWH]?)(?P<part>\d\d?)[-/ ](?P<year>\d{4})", re.I),
    re.compile(r"(?P<part>\d)(?P<mark>[QH]) ?(?P<year>\d{4})", re.I),
)
_WEEK = re.compile(r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")
_PER_YEAR = {"H": 2, "S": 2, "Q": 4, "M": 12, "W": WEEKS}
_CLOCK = re.compile(r"([T ])\d\d?:\d\d(:\d\d)?(\.\d+)?( [AP]M)?( ?(?:Z|UTC|[-+]\d\d:?\d\d))?$")
_FIELDS = ("Ymd", "mdY", "dmY", "mdy", "dmy", "dbY", "dby", "dBY", "bdY", "bY", "BY", "Yb", "YB", "by")
_DATES = [
    *("%d.%m.%Y", "%b %d, %Y", "%B %d, %Y", "%d%b%Y", "%b%Y", "%Y%m%d"),
    *(mark.join(f"%{field}" for field in fields) for mark in "-/. " for fields in _FIELDS),
]


@lru_cache(maxsize=4)  # the order, the holes and the next labels are asked for in turn
def read_text(labels: tuple[str, ...]) -> Stamps | None:
    """Read labels that are all spelt in one way. New labels are spelt in that way too."""
    if _NUMBER.fullmatch(labels[-1]):
        return _numbers(labels)
    if _WEEK.fullmatch(labels[-1]):
        return _weeks(labels)
    for pattern in _PERIODS:
        if pattern.fullmatch(labels[-1]):
            return _periods(labels, pattern)
    return _dates(labels) if re.search(r"\d\d", labels[-1]) else None


def _numbers(labels: tuple[str, ...]) -> Stamps | None:
    if not all(map(_NUMBER.fullmatch, labels)):
        return None
    stamps = read_numbers(np.array(labels, dtype=float))
    if stamps is None or (spell := stamps.spell) is None:
        return None
    decimals = max(len(label.partition(".")[2]) for label in labels)
    return stamps._replace(spell=lambda times: [f"{code:.{decimals}f}" for code in spell(times)])


def _weeks(labels: tuple[str, ...]) -> Stamps | None:
    """Read 2014-12-22/2014-12-28, as pandas writes a week."""
    starts, ends = (
        pd.to_datetime([label[at : at + 10] for label in labels], format="%Y-%m-%d", errors="coerce")
        for at in (0, 11)
    )
    if starts.hasnans or ends.hasnans:
        return None
    length = ends[-1] - starts[-1]
    return Stamps(
        starts.to_numpy(), lambda times: [f"{time:%Y-%m-%d}/{time + length:%Y-%m-%d}" for time in times]
    )


def _periods(labels: tuple[str, ...], pattern: re.Pattern[str]) -> Stamps | None:
    found = [match for label in labels if (match := pattern.fullmatch(label))]
    if len(found) < len(labels):
        return None
    years, parts = (np.array([int(match[field]) for match in found]) for field in ("year", "part"))
    last, width = found[-1], min(len(match["part"]) for match in found)
    per_year = _PER_YEAR.get(last["mark"][-1:].upper())
    if not per_year and not FIRST_YEAR <= years.min() <= years.max() < LAST_YEAR:
        return None

    def write(year: int, part: int) -> str:
        label = last.string
        fields = [(last.span("year"), f"{year:04d}"), (last.span("part"), f"{part:0{width}d}")]
        for (start, stop), text in sorted(fields, reverse=True):
            label = label[:start] + text + label[stop:]
        return label

    if not per_year and len(labels) > 1 and ((years + 1) % 100 == parts).all():  # fiscal years: 2014-15
        return read_periods(years, np.ones_like(years), 1, lambda year, _: write(year, (year + 1) % 100))
    return read_periods(years, parts, per_year or parts_per_year(years, parts, 12), write)


def _dates(labels: tuple[str, ...]) -> Stamps | None:
    clock = _CLOCK.search(labels[-1])
    date = labels[-1][: clock.start()] if clock else labels[-1]
    mark, seconds, fraction, noon, offset = clock.groups("") if clock else [""] * 5
    time = f"{mark}{'%I' if noon else '%H'}:%M" if clock else ""
    time += ":%S" * bool(seconds) + ".%f" * bool(fraction) + " %p" * bool(noon)
    local = [re.sub(r" ?(Z|UTC|[-+]\d\d:?\d\d)$", "", label) for label in labels] if offset else list(labels)
    readings = {layout + time: _parse(local, layout + time) for layout in _layouts(re.sub(r"\s+", " ", date))}
    if not readings:
        return None
    layout = min(readings, key=lambda layout: _oddness(readings[layout]))
    wall = readings[layout]
    if wall.isna().mean() > 0.1:
        return None
    if re.match(r"%[md]", layout) and any(re.match(r"\d\D|\d\d\D\d\D", label) for label in labels):
        layout = re.sub(r"%([md])", r"~%\1", layout)  # no leading zeros

    def spell(times: pd.DatetimeIndex) -> list[str]:
        texts = (
            re.sub("~0?", "", text.upper() if date.isupper() else text) for text in times.strftime(layout)
        )
        return [re.sub(r"\.\d{6}", lambda m: m[0][: len(fraction)], text) + offset for text in texts]

    if not offset:
        return Stamps(wall.to_numpy(), spell, grain=None if "%d" in layout else pd.DateOffset(months=1))
    shifts = np.array(
        [_shift(label[len(text) :]) for label, text in zip(labels, local, strict=True)], "m8[s]"
    )
    return Stamps(wall.to_numpy(), spell, datetime.timezone(_shift(offset)), wall.to_numpy() - shifts)


def _parse(texts: list[str], layout: str) -> pd.DatetimeIndex:
    times = pd.to_datetime(texts, format=layout, errors="coerce")
    if times.hasnans and layout.startswith("%Y-%m-%d"):  # midnights or whole seconds may be written short
        return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
    if "%y" in layout and not times.hasnans and times.year.min() < 1975 and times.year.max() > 2060:
        # 68 is read as 2068 and 69 as 1969, but here the one runs into the other.
        return times.where(times.year < 2040, times - pd.DateOffset(years=100))
    return times


def _layouts(date: str) -> list[str]:
    marks = set(re.findall(r"[-/. ]", date))
    layouts = []
    for layout in _DATES:
        if set(re.findall(r"[-/. ]", layout)) == marks:
            try:
                datetime.datetime.strptime(date, layout)
            except ValueError:
                continue
            layouts.append(layout)
    return layouts


def _oddness(times: pd.DatetimeIndex) -> tuple[int, ...]:
    """Rank the readings of 01/02/2014: valid, then in order one way or the other, then evenly spaced."""
    gaps = np.diff(times.dropna().asi8)
    lengths = np.abs(gaps[gaps != 0])
    turns = min((gaps < 0).sum(), (gaps > 0).sum())
    unevenness = round(lengths.max() / lengths.min()) if len(lengths) else 1
    return times.isna().sum(), turns, unevenness, (gaps < 0).sum()


def _shift(offset: str) -> datetime.timedelta:
    digits = re.sub(r"\D", "", offset) or "0000"
    return datetime.timedelta(hours=int(digits[:2]), minutes=int(digits[2:])) * (-1 if "-" in offset else 1)
