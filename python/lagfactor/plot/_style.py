"""What the plots share."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ..data.calendar import local_times

BLUE, ORANGE, GREY = "#1f5fa8", "#d9730d", "#777777"


def prepare(
    ax: Axes | None, title: str, xlabel: str = "", ylabel: str = "", size: tuple[float, float] = (7, 3.5)
) -> Axes:
    """Return labelled axes, new if none were given."""
    if ax is None:
        from matplotlib import pyplot  # only now, since it chooses a backend

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(title, loc="left")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(label: Any, width: int = 28) -> str:
    """Shorten a user's label, and keep its dollar signs from starting a formula."""
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return (text if len(text) <= width else text[: width - 1] + "\u2026").replace("$", r"\$")


def whole_ticks(axis: Any) -> None:
    """Put ticks on integers only."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def time_axis(ax: Axes, index: pd.Index | None, length: int) -> Any:
    """Return x values for rows, and give dates readable ticks."""
    # 2014 is drawn as a number, which is right for a year and for a row number.
    is_years = index is not None and index.dtype.kind in "iu" and len(index) > 0 and index.max() < 10_000
    if not is_years and (times := local_times(index)) is not None:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        return times.to_numpy()
    return (index if index is not None and index.dtype.kind in "iuf" else pd.RangeIndex(length)).to_numpy()


def say(ax: Axes, message: str) -> Axes:
    """Write why there is nothing to draw."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax
