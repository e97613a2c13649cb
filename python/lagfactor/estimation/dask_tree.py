"""Joining the summaries of a Dask array's chunks."""

from collections.abc import Callable
from typing import Any

from dask.delayed import delayed


def join_in_tree(parts: list[Any], join: Callable[..., Any], fan: int = 2) -> Any:
    """Join neighbours, in order and up to `fan` at a time, until one is left."""
    while len(parts) > 1:
        groups = (parts[start : start + fan] for start in range(0, len(parts), fan))
        parts = [delayed(join)(*group) if len(group) > 1 else group[0] for group in groups]
    return parts[0]
