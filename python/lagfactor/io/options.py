"""The user's answers to what a file leaves open."""

from dataclasses import dataclass
from typing import Any

from ..runtime.checks import check_choice

LAYOUTS = ("columns", "rows", "long", "pairs")
# The months in a period. A week or a single date counts as none.
SPANS = {"annual": 12, "half-yearly": 6, "quarterly": 3, "monthly": 1, "weekly": 0, "daily": 0}


@dataclass(frozen=True)
class Options:
    """The arguments of `read_panel`, checked."""

    table: int | str | None = None
    sheet: int | str | None = None
    date_column: int | str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    duplicates: str = "raise"
    na_values: list[Any] | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    layout: str | None = None
    id_columns: list[Any] | None = None
    frequency: str | None = None
    strip_flags: bool = False
    codes: str | None = None
    transform: bool = True

    def __post_init__(self) -> None:
        check_choice("duplicates", self.duplicates, ("raise", "first", "last", "mean", "keep"))
        for name, choices in (("decimal", (".", ",")), ("layout", LAYOUTS), ("frequency", tuple(SPANS))):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        if self.sep is not None and (not isinstance(self.sep, str) or len(self.sep) != 1):
            raise ValueError(f"sep={self.sep!r} is not valid: use one character.")


def as_list(value: Any) -> list[Any] | None:
    """Accept one value where several may be given."""
    return None if value is None else [value] if isinstance(value, (str, int, float)) else list(value)
