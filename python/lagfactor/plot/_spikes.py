"""Keeping a path legible beside a spike."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..data.panel import Array
from ._style import ORANGE


def legible_range(path: Array) -> tuple[float, float]:
    """Return the range to show: all of it, unless a few values lie far beyond the rest."""
    lowest, low, high, highest = np.nanquantile(path, [0, 0.02, 0.98, 1])
    room = high - low or np.inf
    return (
        low - room / 3 if lowest < low - room else lowest,
        high + room / 3 if highest > high + room else highest,
    )


def mark_spikes(ax: Axes, time: Any, path: Array, shown: Array, low: float, high: float) -> None:
    """Mark the values beyond a range where they are shown, and say how far the furthest on each side goes."""
    lower, median, upper = np.nanquantile(path, [0.16, 0.5, 0.84])
    for beyond, marker, furthest in (
        (path < low, "v", np.nanargmin(path)),
        (path > high, "^", np.nanargmax(path)),
    ):
        if beyond.any():
            ax.plot(time[beyond], shown[beyond], marker, color=ORANGE, markersize=3.5)
        if beyond.any() and upper > lower:
            size = f"{2 * (path[furthest] - median) / (upper - lower):+.3g} sd"
            place = {"xytext": (-4, 0), "textcoords": "offset points", "ha": "right"}
            va = "top" if marker == "^" else "bottom"
            ax.annotate(size, (time[furthest], shown[furthest]), va=va, fontsize=7, color=ORANGE, **place)  # type: ignore[arg-type]
