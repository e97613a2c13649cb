"""A panel as a layout hands it over, and gathering one from scattered observations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.panel import Array
from . import limits
from .keys import combine, count_pairs, first_rows
from .times import Times


@dataclass
class Draft:
    """A column for each series. The rows may be in any order, repeat a time, or mix frequencies."""

    values: Array
    times: Times | None
    names: list[str]
    time_source: str  # where the times were found, for the summary
    columns: list[int] | None = None  # the table's column of each series, if each has one
    advice: str = ""  # what else repeated time stamps could mean
    gathered: bool = False  # whether each series brought its own dates


class Match(NamedTuple):
    """A recogniser's verdict: the layout in words, what shows it, and how to read it."""

    layout: str
    evidence: str
    arrange: Callable[[], Draft]


def gather(values: Array, times: Times, series: Array, names: list[str], time_source: str) -> Draft:
    """Put each row of values at its time and series. With m columns of values, names has m for each series.

    An observation that repeats a series' time gets a further row, which `duplicates=` then settles.
    """
    rows, n_rows = times.codes()
    if count_pairs(rows, series) < len(rows):
        cells = combine(rows, series)[0]
        order = np.argsort(cells, kind="stable")
        repeat = np.empty_like(cells)
        repeat[order] = np.arange(len(cells)) - first_rows(cells[order])[cells[order]]
        rows, n_rows = combine(rows, repeat)
    limits.check_shape(n_rows, len(names), " once it is made wide")
    wide = np.full((values.shape[1], len(names) // values.shape[1], n_rows), np.nan)
    wide[:, series, rows] = values.T
    return Draft(wide.reshape(-1, n_rows).T, times[first_rows(rows)], names, time_source, gathered=True)
