"""The warnings of a fit. They are collected as notes, so that a batch can report each kind once."""

import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class RankWarning(UserWarning):
    """The number of factors deserves a second look."""


class DataWarning(UserWarning):
    """Something in the data was dropped, ignored or assumed."""


class Note(NamedTuple):
    """A warning that has not been given yet."""

    category: type[Warning]
    message: str


def not_converged(message: str) -> Note:
    """Return the note of an iteration that ran out of steps."""
    from sklearn.exceptions import ConvergenceWarning  # only now: it takes a second

    return Note(ConvergenceWarning, message)


def warn(notes: Iterable[Note]) -> None:
    """Give the warnings of one fit, on behalf of the public function that calls this."""
    for note in notes:
        warnings.warn(note.message, note.category, stacklevel=3)


def merge_notes(notes_by_fit: Sequence[Sequence[Note]], noun: str) -> list[Note]:
    """Reduce the notes of many fits to the first of each kind, with where it arose and how often."""
    found: dict[type[Warning], dict[int, str]] = {}
    for position, notes in enumerate(notes_by_fit):
        for note in notes:
            found.setdefault(note.category, {}).setdefault(position, note.message)
    return [
        Note(kind, f"In {len(at)} of {len(notes_by_fit)} {noun}s, first in {noun} {min(at)}: {at[min(at)]}")
        for kind, at in found.items()
    ]


def name_some(names: Sequence[object], limit: int = 8) -> str:
    """List a few names for a message, and count the rest."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(str, names[:limit])) + rest
