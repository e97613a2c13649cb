"""Finding the time of each row: in one column, or in several together."""

import re
from dataclasses import replace

import numpy as np

from ..data.panel import Array
from .cells import CLOCK, DATE, MISSING, TIME_NAME, YEAR_DOT_MONTH, is_stamp
from .dates import MONTHS, clock_offsets, iso_times, text_as_times
from .periods import hinted_frequency, numbers_as_times, within_years
from .table import Table, Timeline
from .times import NO_TIME, Times, from_fields, month_numbers

# Dates that say something about an observation other than when it was made.
SIDE_DATE = re.compile(r"updat|modif|releas|revis|vintage|realtime|publi|creat|retriev|expir|matur", re.I)
_COUNTER_NAME = re.compile(r"|t|n|#|id|obs\w*|index|row\w*|unnamed: 0|step", re.I)
_STEP_NAME = re.compile(r"t|step|time_?(idx|index|step)", re.I)
_CLOCK_PARTS = {"hour": 3600, "hr": 3600, "stunde": 3600, "minute": 60}


def find_timeline(table: Table) -> Timeline:
    """Return the finest time that the columns give, alone or together. It is worked out once."""
    if table.timeline is None:
        table.timeline = _find_timeline(table)
    return table.timeline


def _find_timeline(table: Table) -> Timeline:
    options, names = table.options, table.names
    if options.date_column is False:
        return Timeline(None, [], [])
    chosen = None if options.date_column is None else table.position("date_column", options.date_column)
    named = [j for j, name in enumerate(names) if j == chosen or TIME_NAME.fullmatch(name)]
    after_labels = _after_labels(table)
    suspects = sorted({*range(len(names))[:2], *named, *table.texts, *table.stamps, *after_labels})
    dated, clocks, counters = list[int](), list[int](), list[int]()
    for j in (j for j in suspects if not table.is_empty(j)):
        first = j == 0 or (j == 1 and counters == [0]) or (j in after_labels and not dated)
        if j in table.texts and _mostly(table.sample(j), CLOCK):
            clocks.append(j)
        elif holds_dates(table, j, j in named, first) or (j == (chosen or 0) and options.date_format):
            dated.append(j)
        elif (j in named or _STEP_NAME.fullmatch(names[j]) or j == 0) and _counts(table, j, j in named):
            counters.append(j)
        elif j in named and j in (chosen, 0) and _mostly(table.sample(j), re.compile(r".*\d.*")):
            dated.append(j)  # so that an odd layout is reported
    if chosen is not None and chosen not in dated + counters:
        raise ValueError(
            f"date_column={names[chosen]!r} holds no dates. Name another, or pass date_column=False."
        )
    if not dated and not counters:
        return Timeline(None, [], clocks)

    source = chosen if chosen is not None else _finest(table, dated or counters)
    if source in dated:
        times, sources = column_times(table, source), [source]
        times, sources = _with_calendar_parts(table, times, sources) if chosen is None else (times, sources)
        times, sources = _with_clock(table, times, sources, clocks)
        counters = [j for j in counters if j == 0 or _is_calendar_part(table.values[:, j])]
    else:
        counts = table.values[:, source].copy()
        times, sources = Times.at(counts.astype(np.int64) if _whole(counts) else counts), [source]
    if times.unknown().any():
        raise ValueError(
            f"line {table.lines[times.unknown().argmax()]} has no valid date or time. Fill it in, "
            "or delete the line."
        )
    dated = [j for j in dated if source == j or j in table.stamps or _restates(table, j, times)]
    return Timeline(times, sources, sorted({*dated, *counters, *clocks} - {*sources}))


def holds_dates(table: Table, j: int, named: bool, first: bool) -> bool:
    """Tell whether a column holds dates. Numbers count only in a first column, or under a date's name."""
    if j in table.stamps:
        return True
    sample = [cell for cell in table.sample(j) if cell.lower() not in MISSING]
    if j in table.texts and _mostly(sample, DATE):
        return True
    if first and j in table.texts and sample and all(map(YEAR_DOT_MONTH.fullmatch, sample)):
        named |= len({cell[5:] for cell in table.words(j).distinct}) == 12
    if named and j in table.texts and sum(map(is_stamp, sample)) > len(sample) / 2:
        return True
    if not (named or first) or len(table.not_numbers(j)):
        return False
    values = table.values[:, j]
    if named:
        values = values[~np.isnan(values)]
    elif not 1678 <= values[0] < 2.2e7:
        return False
    elif table.texts and 2 * len(distinct := np.unique(values)) <= len(values):  # a long table
        values = distinct
    return numbers_as_times(values, named, _frequency(table, j)) is not None


def column_times(table: Table, j: int, dayfirst: bool | None = None) -> Times:
    """Read a column of dates, with NaT for its gaps, or name the first cell that is not a date."""
    options, frequency = table.options, _frequency(table, j)
    if j in table.stamps:
        return table.stamps[j]
    if j in table.texts and not options.date_format:
        quick = iso_times(table.texts[j].distinct)
        if quick is not None and not quick.unknown().any():
            return quick[table.texts[j].codes]
    if j not in table.texts and not options.date_format:
        rows = ~np.isnan(table.values[:, j])
        if found := numbers_as_times(table.values[rows, j], True, frequency):
            return _scatter(found, rows)
    codes, distinct = table.words(j)
    filled = np.array([cell.lower() not in MISSING for cell in distinct])
    if dayfirst is not None and options.dayfirst is None:
        options = replace(options, dayfirst=dayfirst)
    times = _scatter(text_as_times(distinct[filled], options, frequency), filled)
    if (bad := times.unknown() & filled).any():
        row = int(np.argmax(bad[codes]))
        raise ValueError(
            f"{distinct[codes[row]]!r:.60} on line {table.lines[row]} is not a date. Mend it, or pass "
            "date_format=, or date_column= to name another column."
        )
    return times[codes]


def _scatter(times: Times, rows: Array) -> Times:
    values, spans = np.full(len(rows), NO_TIME), np.zeros(len(rows), dtype=np.int8)
    values[rows], spans[rows] = times.values, times.spans
    return Times(values, spans, times.zone)


def _frequency(table: Table, j: int) -> str | None:
    return table.options.frequency or hinted_frequency(table.names[j])


def _mostly(sample: list[str], pattern: re.Pattern[str]) -> bool:
    return sum(bool(pattern.fullmatch(cell[:100])) for cell in sample) > len(sample) / 2


def _whole(values: Array) -> bool:
    return bool((np.abs(values) < 2**53).all() and (values == np.floor(values)).all())


def _after_labels(table: Table) -> list[int]:
    """Return the first column of numbers, if columns of text come before it."""
    j = next((j for j in range(len(table.names)) if j not in table.texts), 0)
    return [j] if j and j not in table.stamps else []


def _counts(table: Table, j: int, named: bool) -> bool:
    """Tell whether a column of numbers is a time without a calendar, or only numbers the rows."""
    if len(table.not_numbers(j)):
        return False
    values = table.values[:, j]
    if named or not _whole(values):
        return named
    steps, is_counter = np.diff(values), bool(_COUNTER_NAME.fullmatch(table.names[j]))
    if _STEP_NAME.fullmatch(table.names[j]) and len(steps) > 2 and np.mean(steps == 1) > 0.7:
        return True
    if _STEP_NAME.fullmatch(table.names[j]) and table.texts and (steps >= 0).all() and steps.any():
        return True
    by_one = len(steps) > 1 and (np.abs(steps) == 1).all() and abs(steps.sum()) == len(steps)
    return bool(by_one and (is_counter or values.min() in (0, 1)))


def _is_calendar_part(values: Array) -> bool:
    """Tell a day, a week or a count of rows from a series that happens to be called DAY or DT."""
    return _whole(values) and (values.max() <= 366 or bool((np.diff(values) >= 0).all()))


def _restates(table: Table, j: int, times: Times) -> bool:
    """Tell a second date column from a series whose name and size only look like one."""
    if table.is_text(j, 0.5) or not times.are_dates:
        return True
    steps = np.diff(table.values[np.argsort(times.values, kind="stable"), j])
    return bool(np.mean(steps < 0) < 0.1) if len(steps) else True


def _finest(table: Table, columns: list[int]) -> int:
    main = [j for j in columns if not SIDE_DATE.search(table.names[j])] or columns
    written = [j for j in main if j in table.stamps or _mostly(table.sample(j), DATE)]
    main = [
        j for j in main if not written or j in written or table.names[j].lower() not in ("dt", "ds", "day")
    ]
    if len(main) > 1 and any(map(table.names.__getitem__, main)):
        main = [j for j in main if j or table.names[j] or j in written or not _counts(table, j, False)]
    return main[0] if len(main) == 1 else max(main, key=lambda j: len(table.words(j).distinct))


def _named(table: Table, *names: str) -> int | None:
    return next((j for j, name in enumerate(table.names) if name.lower() in names), None)


def _with_calendar_parts(table: Table, years: Times, sources: list[int]) -> tuple[Times, list[int]]:
    """Add a month, a quarter or a week, and a day, from columns of their own."""
    known = ~years.unknown()
    if not known[0] or (years.spans[known] != 12).any():
        return years, sources
    # A year may be written only beside its first period.
    year = month_numbers(years.values[np.maximum.accumulate(known * np.arange(len(known)))]) // 12 + 1970
    for frequency, names in (
        ("monthly", ("month", "months", "monat", "mes", "mois")),
        ("quarterly", ("quarter", "qtr", "quartal")),
        ("weekly", ("week",)),
        (table.options.frequency, ("period",)),
    ):
        if (j := _named(table, *names)) is None or j in sources:
            continue
        codes, distinct = table.words(j)
        letters = {re.sub(r"\d+", "", cell).upper() for cell in distinct}
        frequency = frequency or ("quarterly" if letters == {"Q"} else "monthly" if all(letters) else None)
        if frequency is None:
            continue
        number = np.array([_part_number(cell) for cell in distinct])[codes]
        times = within_years(year, number, frequency)
        if letters == {"M"}:  # the Bureau of Labor Statistics calls the year's average M13
            times.values[number == 13], times.spans[number == 13] = years.values[number == 13], 12
        if frequency == "monthly" and (day := _named(table, "day", "tag")) is not None:
            return Times.at(from_fields(year, number, table.numbers([day])[:, 0])), [*sources, j, day]
        return times, [*sources, j]
    return years, sources


def _part_number(cell: str) -> int:
    if cell[:3].lower() in MONTHS:
        return MONTHS.index(cell[:3].lower()) + 1
    return int(match[1]) if (match := re.fullmatch(r"[mqw]?(\d\d?)", cell, re.I)) else 0


def _with_clock(table: Table, days: Times, sources: list[int], clocks: list[int]) -> tuple[Times, list[int]]:
    """Add the time of day from a column of its own, or from columns of hours and minutes."""
    parts = {j: size for name, size in _CLOCK_PARTS.items() if (j := _named(table, name)) is not None}
    parts = {j: size for j, size in parts.items() if not len(table.not_numbers(j))}
    if not (clocks or parts) or (days.values != days.values.astype("datetime64[D]")).any():
        return days, sources
    if clocks:
        codes, distinct = table.words(clocks[0])
        offsets = clock_offsets(np.where(distinct == "", "?", distinct))[0][codes]
        return Times.at(days.values + offsets, zone=days.zone), [*sources, clocks[0]]
    seconds = sum(size * table.values[:, j] for j, size in parts.items()) + np.zeros(len(days))
    if days.codes()[1] == len(days) or not _whole(seconds) or seconds.min() < 0 or seconds.max() > 86_400:
        return days, sources
    offsets = seconds.astype(np.int64).astype("timedelta64[s]")
    return Times.at(days.values + offsets, zone=days.zone), [*sources, *parts]
