"""Remembering what was found about an index. Thousands of small fits often share their dates."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import TypeVar

import numpy as np
import pandas as pd

_Found = TypeVar("_Found")
_LONGEST = 20_000  # labels; beside a longer fit, looking again costs nothing


@dataclass(frozen=True, slots=True)
class _Seen:
    key: Hashable
    index: pd.Index = field(compare=False)


def remembered(examine: Callable[[pd.Index], _Found]) -> Callable[[pd.Index], _Found]:
    """Keep the results for the last few indexes, told apart by their content."""
    cached = lru_cache(maxsize=8)(lambda seen: examine(seen.index))

    @wraps(examine)
    def recall(index: pd.Index) -> _Found:
        content = _content(index) if len(index) <= _LONGEST else None
        return examine(index) if content is None else cached(_Seen((index.dtype, index.name, content), index))

    return recall


def _content(index: pd.Index) -> Hashable:
    if isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
        return index.asi8.tobytes()
    if isinstance(index.dtype, np.dtype) and index.dtype.kind != "O":
        return index.to_numpy().tobytes()
    if isinstance(index, (pd.MultiIndex, pd.CategoricalIndex)) or index.inferred_type not in (
        "string",
        "date",
    ):
        return None
    return None if index.hasnans else tuple(np.asarray(index).tolist())
