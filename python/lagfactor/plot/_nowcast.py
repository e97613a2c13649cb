"""Pictures of nowcasts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..nowcast.news import NowcastTrack
from ..runtime.checks import check_integer
from ._style import BLUE, GREY, ORANGE, plain, prepare, say

_COLOURS = (BLUE, ORANGE, "#2a9d6f", "#b8497f", "#e0b417", "#62b4dd", "#7a5cb5", "#8c5a3c", "#a3c14a")
_REST = "#c4c4c4"


def nowcast(track: NowcastTrack, ax: Axes | None = None, *, top: int = 7, interval: bool = False) -> Axes:
    """Plot an estimate through its vintages, over stacked bars of what moved it.

    Parameters
    ----------
    track : NowcastTrack
        From `Nowcaster.track`.
    ax : Axes, optional
    top : int, default 7
        The groups with the largest impacts get a colour each, and the rest share one. At most 9.
    interval : bool, default False
        Draw every vintage's interval, which may dwarf the impacts. The last one is always in the legend.

    Returns
    -------
    Axes
    """
    estimates, impacts = track.estimates, track.impacts
    count = min(check_integer("top", top, 1), len(_COLOURS))
    order = np.argsort(-impacts.abs().sum().to_numpy(), kind="stable")
    bars = [(plain(impacts.columns[j]), impacts.iloc[:, j], _COLOURS[k]) for k, j in enumerate(order[:count])]
    if len(rest := order[count:]):
        bars.append((f"the other {len(rest)}", impacts.iloc[:, rest].sum(axis=1), _REST))

    title = f"{plain(track.series, 40)}, {track.period}: the estimate and what moved it"
    ax, x = prepare(ax, title, "data as of", size=(8, 4)), np.arange(len(estimates))
    last, lower, upper = estimates[["value", "lower", "upper"]].iloc[-1]
    label = (
        f"estimate; {100 * track.level:g}% within\n{lower:.3g} to {upper:.3g}"
        if lower < upper
        else "estimate"
    )
    handles: list[Any] = [*ax.plot(x, estimates["value"], "o-", color="black", label=label, zorder=3)]
    if interval:
        ax.fill_between(x, estimates["lower"], estimates["upper"], color=BLUE, alpha=0.09, linewidth=0)
    above, below = np.zeros(len(x)), np.zeros(len(x))
    for label, column, colour in bars:
        heights = column.to_numpy()
        base = np.where(heights > 0, above, below)
        handles.append(ax.bar(x, heights, 0.45, base, color=colour, label=label))
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    ax.annotate(f"{last:.3g}", (x[-1], last), (0, 7), textcoords="offset points", ha="center", weight="bold")
    ax.axhline(0, color=GREY, linewidth=0.8)
    shown = x[:: -(-len(x) // 8)]
    ax.set_xticks(shown, [plain(estimates.index[k], 18) for k in shown])
    ax.use_sticky_edges = False
    ax.margins(0.04, 0.1)
    ax.legend(handles=handles, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def news(table: pd.DataFrame, ax: Axes | None = None, *, top: int = 12) -> Axes:
    """Plot the impacts between two vintages by group, with releases and revisions apart.

    Parameters
    ----------
    table : DataFrame
        From `Nowcaster.news`.
    ax : Axes, optional
    top : int, default 12
        How many groups have a bar of their own.

    Returns
    -------
    Axes
    """
    facts, top = table.attrs, check_integer("top", top, 1)
    title = "News"
    if "series" in facts:
        title = (
            f"{plain(facts['series'])}, {facts['period']}: from {facts['before']:.3g} to {facts['after']:.3g}"
        )
    ax = prepare(ax, title, "impact", size=(7, 4))
    if table.empty:
        return say(ax, "The vintages are the same.")
    released = table["impact"].where(table["kind"] == "release", 0.0)
    parts = pd.DataFrame({"releases": released, "revisions": table["impact"] - released})
    parts = parts.groupby(table["group"], sort=False).sum()
    parts = parts.iloc[np.argsort(-parts.abs().sum(axis=1).to_numpy(), kind="stable")]
    labels, sizes = [plain(name) for name in parts.index[:top]], parts.to_numpy()[:top]
    if len(parts) > top:
        labels, sizes = [*labels, f"the other {len(parts) - top}"], np.vstack([sizes, parts.iloc[top:].sum()])
    y, (new, revised) = np.arange(len(labels)), sizes.T
    ax.barh(y, new, color=BLUE, label="releases")
    if revised.any():
        ax.barh(y, revised, left=np.where(new * revised > 0, new, 0), color=ORANGE, label="revisions")
        ax.legend(frameon=False, fontsize="small")
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_yticks(y, labels)
    ax.use_sticky_edges = False
    ax.yaxis.set_inverted(True)
    return ax
