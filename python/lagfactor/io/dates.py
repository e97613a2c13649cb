"""Dates as people write them."""

import datetime
import re

import numpy as np
import pandas as pd

from ..data.panel import Array
from .cells import CLOCK, DATE, YEAR_DOT_MONTH
from .options import Options
from .periods import numbered_periods, numbers_as_times, within_years
from .times import INSTANT, Times, from_fields, unevenness
from .turns import in_turn

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_BLOCK = 20_000  # dates read at a time, to stay in the cache
_ROMAN = ("i", "ii", "iii", "iv")
_BEFORE_CLOCK = re.compile(r"[tT ,]+(?=\d{1,2}:\d\d(?!\d))")
_ZONED_CLOCK = re.compile(rf"{CLOCK.pattern} ?(z|utc|([-+])(\d\d):?(\d\d)?)?", re.I)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(:\d\d)?(Z|\+00:00)?)?")
# How the year and the two numbers after it are to be read.
_SURE, _EITHER_WAY, _NUMBERED, _WEEK = range(4)


def text_as_times(texts: Array, options: Options, frequency: str | None) -> Times:
    """Read stripped cells. One that is not a date gets NaT."""
    if options.date_format:
        return _by_format(texts, options.date_format)
    if (times := iso_times(texts)) is not None:
        return times
    if (times := _coded_times(texts, frequency)) is not None:
        return times
    halves = [[*_BEFORE_CLOCK.split(text, maxsplit=1), ""] for text in texts]
    day_codes, days = pd.factorize(np.array([half[0] for half in halves], dtype=object))
    clock_codes, clocks = pd.factorize(np.array([half[1] for half in halves], dtype=object))
    times = _read_days(days, options.dayfirst, frequency)[day_codes]
    offsets, zoned = clock_offsets(clocks)
    return Times(times.values + offsets[clock_codes], times.spans, datetime.timezone.utc if zoned else None)


def iso_times(texts: Array) -> Times | None:
    """Read cells that have one ISO layout, without a step in Python for each."""
    blocks = []
    for start in range(0, len(texts), _BLOCK):
        if (block := _iso_block(texts[start : start + _BLOCK])) is None:
            return None
        blocks.append(block)
    if len({block.zone for block in blocks}) != 1:
        return None
    return Times.at(np.concatenate([block.values for block in blocks]), zone=blocks[0].zone)


def _iso_block(texts: Array) -> Times | None:
    if not len(texts) or type(texts[0]) is not str or not (first := _ISO.fullmatch(texts[0])):
        return None
    try:
        joined = np.frombuffer(("\n".join(texts.tolist()) + "\n").encode(), np.uint8)
    except TypeError:  # a gap
        return None
    size = len(texts[0]) + 1
    if len(joined) != size * len(texts):
        return None
    digits = np.ascontiguousarray(joined.reshape(-1, size).T) - np.uint8(ord("0"))  # a row for each place
    is_digit = (digits[:, 0] < 10) & (np.arange(size) < (first.start(2) if first[2] else size))
    lowest, highest = digits.min(axis=1), digits.max(axis=1)
    if not np.where(is_digit, highest < 10, lowest == highest).all():
        return None

    def field(at: int) -> Array:
        return (10 * digits[at] + digits[at + 1]).astype(np.int32)

    instants = from_fields(100 * field(0) + field(2), field(5), field(8))
    if size > 11:
        hour, minute, second = field(11), field(14), field(17) if first[1] else np.zeros(1, np.int32)
        if hour.max() > 23 or minute.max() > 59 or second.max() > 59:
            return None
        instants += (3600 * hour + 60 * minute + second).astype("timedelta64[s]")
    return Times.at(instants, zone=datetime.timezone.utc if first[2] else None)


def clock_offsets(clocks: Array) -> tuple[Array, bool]:
    """Return each time of day as the time since midnight, in UTC if it has an offset; and whether any has."""
    offsets, zoned = np.full(len(clocks), np.timedelta64("NaT", "us")), False
    for position, text in enumerate(clocks):
        if not (match := _ZONED_CLOCK.fullmatch(text or "0:00")):
            continue
        hour, minute, second = int(match[1]), int(match[2]), float(match[3] or 0)
        if minute > 59 or second >= 60 or hour * 60 + minute > (779 if match[4] else 1440):
            continue
        if match[4]:
            hour = hour % 12 + 12 * (match[4].lower() == "p")
        if match[6]:
            minute -= int(f"{match[6]}1") * (60 * int(match[7]) + int(match[8] or 0))
        offsets[position], zoned = round(1e6 * (3600 * hour + 60 * minute + second)), zoned or bool(match[5])
    return offsets, zoned


def shows_day_first(texts: Array) -> bool | None:
    """Return the order of day and month, if a number above 12 proves it."""
    found = [match for text in texts if (match := re.match(r"(\d\d?)[-/.](\d\d?)[-/.]\d", text))]
    first, second = (any(12 < int(match[group]) < 32 for match in found) for group in (1, 2))
    return first if first != second else None


def _coded_times(texts: Array, frequency: str | None) -> Times | None:
    """Read cells that are all numbers. Only their text can tell 2010.10 from 2010.1."""
    if not len(texts) or not all(re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", text) for text in texts):
        return None
    if all(map(YEAR_DOT_MONTH.fullmatch, texts)):
        year, number = np.array([(int(text[:4]), int(text[5:])) for text in texts]).T
        is_october = set(number) <= {1, 11, 12} and set(year[number == 1]) & set(year[number > 1])
        if len(set(number)) > 1 and not is_october:
            return numbered_periods(year, number, ".", frequency)
    return numbers_as_times(np.array([float(text.replace(",", ".")) for text in texts]), True, frequency)


def _by_format(texts: Array, layout: str) -> Times:
    with in_turn():
        try:
            dates = pd.to_datetime(texts, format=layout, errors="coerce", utc="%z" in layout)
        except re.error as error:
            raise ValueError(f"date_format={layout!r} is not valid ({error}).") from error
        return Times.of(pd.DatetimeIndex(dates))


def _read_days(texts: Array, dayfirst: bool | None, frequency: str | None) -> Times:
    fields = np.array([_fields(text) for text in texts], dtype=int).reshape(-1, 5)
    written_year, month, day, span, reading = (fields[:, k] for k in range(5))
    year, unsure = _with_century(written_year), reading == _EITHER_WAY
    instants = from_fields(year, month, day)
    if unsure.any():
        swapped = from_fields(year, np.where(unsure, day, month), np.where(unsure, month, day))
        if dayfirst is not None:
            instants = swapped if dayfirst else instants
        elif all(re.fullmatch(r"\d\d\D\d\d\D\d\d", text) for text in texts):
            year_first = from_fields(
                _with_century(np.where(unsure, month, written_year)),
                np.where(unsure, day, month),
                np.where(unsure, written_year, day),
            )
            instants = _settle_year(texts, instants, swapped, year_first)
        else:
            instants = _settle_order(texts, instants, swapped)
    if (weeks := reading == _WEEK).any():
        instants[weeks] = within_years(year[weeks], month[weeks], "weekly").values
    if (numbered := reading == _NUMBERED).any():
        mark = re.sub(r"\d", "", texts[numbered][0])
        padded = all(len(text) == 7 for text in texts[numbered])
        periods = numbered_periods(year[numbered], month[numbered], mark, frequency, padded)
        instants[numbered], span[numbered] = periods.values, periods.spans
    return Times(instants.astype(INSTANT), span.astype(np.int8))


def _settle_order(texts: Array, month_first: Array, day_first: Array) -> Array:
    if np.isnat(month_first).any() or np.isnat(day_first).any() or (month_first == day_first).all():
        return min(month_first, day_first, key=lambda dates: np.isnat(dates).sum())
    # The first of every month, read the wrong way round, is twelve days each January.
    if min(uneven := [unevenness(month_first), unevenness(day_first)]) < 5 and max(uneven) > 20:
        return month_first if uneven[0] < uneven[1] else day_first
    raise ValueError(
        f"dates such as {texts[np.argmax(month_first != day_first)]!r} may have the day or the month first. "
        "Say which with dayfirst=True or dayfirst=False."
    )


def _settle_year(texts: Array, month_first: Array, day_first: Array, year_first: Array) -> Array:
    """Tell 20/01/31 from 31/01/20: the wrong reading scatters the dates."""

    def is_likely(dates: Array) -> bool:
        steps = np.diff(dates.view(np.int64))
        in_order = (steps >= 0).all() or (steps <= 0).all()
        return bool(in_order) and not np.isnat(dates).any() and unevenness(dates) < 8

    if not is_likely(year_first):
        return _settle_order(texts, month_first, day_first)
    if not is_likely(month_first) and not is_likely(day_first):
        return year_first
    raise ValueError(
        f"dates such as {texts[-1]!r} may have the year first or last. Say which with date_format=, "
        "or, if it is last, with dayfirst=True or dayfirst=False."
    )


def _fields(text: str) -> tuple[int, int, int, int, int]:
    """Return the year, month, day, span and reading of a date or a period."""
    if re.fullmatch(r"(1[6-9]|2[01])\d\d", text := re.sub(r" ?\[yr\w+\]$", "", text.lower())):
        return int(text), 1, 1, 12, _SURE
    if len(text) > 40 or not DATE.fullmatch(text):
        return 2000, 0, 0, 0, _SURE
    tokens = re.findall(r"\d+|[a-z]+", text)
    words = [token[:3] for token in tokens if token.isalpha()]
    numbers = [int(token) for token in tokens if token.isdigit()]
    digits = [token for token in tokens if token.isdigit()]
    ranked = [int(token) for token in sorted(digits, key=len, reverse=True)]  # the year, then the rest
    month = MONTHS.index(words[0]) + 1 if len(words) == 1 and words[0] in MONTHS else None
    match words, ranked, numbers:
        case ["q"], [year, quarter], _:
            return year, 3 * quarter - 2, 1, 3, _SURE
        case ["h" | "s"], [year, half], _:
            return year, 6 * half - 5, 1, 6, _SURE
        case [numeral], [year], _ if numeral in _ROMAN:
            return year, 3 * _ROMAN.index(numeral) + 1, 1, 3, _SURE
        case ["w"], [year, week], _:
            return year, week, 1, 0, _WEEK
        case [], [year], _:
            return year, 1, 1, 12, _SURE
        case ["m"] | [], [year, number], _:
            return year, number, 1, 1, _SURE if words or not text.isascii() else _NUMBERED
        case _, _, [year] if month:
            return year, month, 1, 1, _SURE
        case _, _, [first, last] if month:
            return (first, month, last, 0, _SURE) if first > 31 else (last, month, first, 0, _SURE)
        case [] | ["m", "d"], _, [first, second, last]:
            return (first, second, last, 0, _SURE) if first > 31 else (last, first, second, 0, _EITHER_WAY)
    return 2000, 0, 0, 0, _SURE


def _with_century(years: Array) -> Array:
    """Put two-digit years in the last hundred, or further back if that keeps them in order."""
    latest = datetime.date.today().year + 1
    if not len(years) or years.max() >= 100:
        return np.where(years < 100, latest - (latest - years) % 100, years)
    counted = np.unwrap(years, period=100).astype(int)
    if (np.diff(counted) >= 0).all() or (np.diff(counted) <= 0).all():
        return counted + (latest - counted.max()) // 100 * 100
    return latest - (latest - years) % 100
