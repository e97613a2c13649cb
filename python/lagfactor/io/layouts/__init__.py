"""The ways to lay out a panel.

Each module has `recognise(table)`, which returns a `Match` with its evidence, or None. To add a layout,
write such a module and list it below, before any layout that would claim the same tables.
"""

from ..draft import Match
from ..table import Table
from . import columns, eurostat, long, pairs, rows, sdmx

# Each recogniser, and the value of `layout=` that it answers to.
_RECOGNISERS = (
    (sdmx.recognise, "long"),
    (rows.recognise, "rows"),
    (pairs.recognise, "pairs"),
    (long.recognise, "long"),
    (columns.recognise, "columns"),
)


def recognise(table: Table) -> Match:
    """Return the first layout that the table shows, or the one that the user named."""
    eurostat.unpack(table)
    wanted = table.options.layout
    for recogniser, layout in _RECOGNISERS:
        if wanted in (None, layout) and (match := recogniser(table)):
            return match
    needs = {"long": "a column of dates and one of labels", "pairs": "several columns of dates"}
    raise ValueError(
        f'layout="{wanted}" needs {needs[str(wanted)]}. Check date_column= and id_columns=, or leave it out.'
    )
