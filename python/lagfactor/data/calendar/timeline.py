"""The dates of rows that arrive in chunks, in bounded memory."""

from typing import Any, NamedTuple

import pandas as pd

from ...runtime.notes import DataWarning, Note
from .calendar import hole_notes
from .labels import is_time
from .order import check_follows

_KEPT = 4096  # labels: some days of minutes, so that a night can be told from a hole
_MOST_PIECES = 64


class Timeline(NamedTuple):
    """The first labels, the latest ones, and the first hole among those that were let go."""

    first: pd.Index | None = None
    latest: tuple[pd.Index, ...] = ()
    hole: str | None = None
    is_numbered: bool = False  # rows have come with labels that are not time, so 1999 is a row number too

    @classmethod
    def of(cls, index: pd.Index | None) -> "Timeline":
        """Return the timeline of one chunk."""
        if index is None or not is_time(index):
            return cls(is_numbered=index is not None)
        return cls(index[:24], (index,)).trimmed()

    def followed_by(self, later: "Timeline") -> "Timeline":
        """Join two stretches of time, or refuse them if the later does not come later."""
        hole, is_numbered = self.hole or later.hole, self.is_numbered or later.is_numbered
        if not self.latest or not later.latest:
            return Timeline(self.first, later.latest, hole, is_numbered)
        last = self.latest[-1]
        if not (is_numbered and last.dtype.kind in "iu"):
            check_follows(last[-24:], later.first, "Pass chunks oldest first, and each row once.")
        joins = last.dtype == later.latest[0].dtype and not is_numbered
        if joins and later.first is not None and later.first[0] != later.latest[0][0]:  # its middle is gone
            hole, joins = hole or self._replace(latest=(*self.latest, later.first)).first_hole(), False
        latest = (*self.latest, *later.latest) if joins else later.latest
        return Timeline(self.first, latest, hole, is_numbered).trimmed()

    def notes(self) -> list[Note]:
        """Name the first holes."""
        return [Note(DataWarning, hole)] if (hole := self.first_hole()) else []

    def state(self) -> dict[str, Any]:
        """Return the fields in a form that can be saved."""
        return self._asdict() | {"latest": (self._joined(),) if self.latest else ()}

    def _joined(self) -> pd.Index:
        return self.latest[0].append(list(self.latest[1:])) if len(self.latest) > 1 else self.latest[0]

    def first_hole(self) -> str | None:
        """Return the message about the earliest holes, if there are any."""
        if self.hole or self.is_numbered or not self.latest:
            return self.hole
        return next((note.message for note in hole_notes(self._joined())), None)

    def trimmed(self) -> "Timeline":
        """Let old labels go, after looking for holes in them."""
        if sum(map(len, self.latest)) > 2 * _KEPT:
            return self._replace(latest=(self._joined()[-_KEPT:].copy(deep=True),), hole=self.first_hole())
        return self._replace(latest=(self._joined(),)) if len(self.latest) > _MOST_PIECES else self
