"""SDMX-CSV, as from Eurostat, the ECB, the OECD, the BIS, the IMF and the ILO.

It is a long table whose standard fixes the roles: dimensions come before OBS_VALUE, attributes after it.
"""

import re
from dataclasses import replace

import numpy as np

from ..draft import Draft, Match
from ..keys import ABOUT_VALUE, combine, count_pairs, given_key, series_of
from ..table import Table
from ..timeline import find_timeline
from . import long

_NOT_A_DIMENSION = re.compile(r"STRUCTURE.*|DATAFLOW|ACTION|LAST UPDATE|TIME[ _]PERIOD")


def recognise(table: Table) -> Match | None:
    """Look for the two columns that every such file has."""
    if not any(name[:9].upper() == "OBS_VALUE" for name in table.names):
        return None
    ids = [name.partition(":")[0].strip().upper() for name in table.names]  # "FREQ: Frequency" is FREQ
    if "TIME_PERIOD" not in ids or "OBS_VALUE" not in ids:
        return None
    key = given_key(table) or _dimensions(table, ids)
    if not key:
        return None
    layout = f"SDMX-CSV with series named by {table.titles(key)}"
    return Match(layout, "it has TIME_PERIOD and OBS_VALUE", lambda: _arrange(table, ids, key))


def _dimensions(table: Table, ids: list[str]) -> list[int]:
    """Return the dimensions that vary, without those that the earlier ones imply, such as their names."""
    columns = [j for j in range(ids.index("OBS_VALUE")) if not _NOT_A_DIMENSION.fullmatch(ids[j])]
    columns = [j for j in columns if not ABOUT_VALUE.fullmatch(ids[j])]
    key, codes, count = [], np.zeros(len(table.lines), dtype=int), 1
    for j in columns:
        if len(table.words(j).distinct) > 1 and count_pairs(codes, table.words(j).codes) > count:
            key.append(j)
            codes, count = combine(codes, table.words(j).codes)
    return key or columns[-1:]


def _arrange(table: Table, ids: list[str], key: list[int]) -> Draft:
    if table.options.date_column is None:
        table.options = replace(table.options, date_column=table.names[ids.index("TIME_PERIOD")])
    timeline = find_timeline(table)
    if timeline.times is None:
        raise ValueError("an SDMX file needs its dates. Leave out date_column=False.")
    if "UNIT_MULT" in ids:
        series = series_of(table, key)
        stated = table.words(ids.index("UNIT_MULT"))
        if count_pairs(series.codes, stated.codes) > len(series.distinct):
            table.account.warn("UNIT_MULT changes within a series. The values are as written, not rescaled.")
    return long.arrange(table, timeline, key, [ids.index("OBS_VALUE")], [])
