"""How a saved class is described.

A field's kind is a type; None; the name of another schema; [kind] for a list; a tuple of alternatives; or a
shape. "p r" is an array of those sizes, "#r" the integer r, and "@p" an index of p labels. Within one object
a letter stands for one size, "_" for any, and "..." for one shape.
"""

from typing import Any, NamedTuple


class Schema(NamedTuple):
    """Where a class lives today, and its fields. None stands for arguments that check themselves."""

    home: str
    fields: dict[str, Any] | None


def estimator(home: str, record: Any, **more: Any) -> Schema:
    """Describe an estimator: its arguments, the record of its fit, and what a user attached."""
    return Schema(home, {"arguments": dict, "record": (record, None), "attributes": dict, **more})
