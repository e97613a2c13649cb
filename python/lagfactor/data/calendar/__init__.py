"""The calendar behind the labels of rows.

`labels` reads any kind of time label as `Stamps`; `days` and `clock` find their `Rhythm`; `Calendar` puts
the two together; `order` and `timeline` check that rows, and chunks of rows, run oldest first.
"""

from .calendar import Calendar, calendar_of, future_index, hole_notes, local_times, row_label
from .order import check_follows, check_order, join_index
from .timeline import Timeline

__all__ = [
    "Calendar",
    "Timeline",
    "calendar_of",
    "check_follows",
    "check_order",
    "future_index",
    "hole_notes",
    "join_index",
    "local_times",
    "row_label",
]
