r"""Eurostat's TSV: several labels packed into the first cell, and flags after the numbers.

Its first heading, such as "freq,unit,geo\TIME_PERIOD", names those labels and what runs across the top.
Once unpacked, it is an ordinary table in one of the other layouts.
"""

import re
from dataclasses import replace

import numpy as np

from ..table import Table, Words

_HEADING = re.compile(r"([\w ,]+)\\(time(?:_period)?)|([\w ,]*time(?:_period)?)\\(\w+)", re.I)


def unpack(table: Table) -> None:
    """If the table is Eurostat's, allow flags, and give each packed label its own column."""
    heading = next(filter(None, (_HEADING.fullmatch(name[:500]) for name in table.names[:20])), None)
    if heading is None:
        return
    table.options = replace(table.options, strip_flags=True)
    names = (heading[1] or heading[3]).split(",")
    if heading[0] != table.names[0] or table.stamps or 0 not in table.texts:
        return
    codes, packed = table.texts[0].tidied()
    labels = [cell.split(",") for cell in packed]
    if any(len(parts) != len(names) for parts in labels):
        raise ValueError(f"not every row has the {len(names)} labels that {heading[0]!r} names. Mend them.")
    unpacked = [Words(codes, cells) for cells in np.array(labels, dtype=object).T]
    moved = {j + len(names) - 1: cells for j, cells in table.texts.items() if j}
    table.texts = dict(enumerate(unpacked)) | moved
    table.values = np.asfortranarray(
        np.hstack([np.full((len(codes), len(names)), np.nan), table.values[:, 1:]])
    )
    table.names = names + table.names[1:]
    table.header, table.codes = [table.names], []
