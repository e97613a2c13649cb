"""Pictures of a fitted model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..analysis.rolling import RollingFit
from ..analysis.rotation import varimax
from ..data.panel import as_panel
from ..models.factor import FactorModel
from ._spikes import legible_range, mark_spikes
from ._style import BLUE, GREY, ORANGE, plain, prepare, say, time_axis, whole_ticks


def ratios(model: FactorModel, ax: Axes | None = None) -> Axes:
    """Plot the eigenvalue ratios of both steps, with the chosen ranks ringed.

    Parameters
    ----------
    model : FactorModel
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    steps = [
        ("first step", model.ratios_, model.n_factors_, BLUE),
        ("second step", model.weak_ratios_, model.n_weak_, ORANGE),
    ]
    ax = prepare(ax, "Eigenvalue ratios", "rank", "ratio to the next")
    if not len(model.ratios_) + len(model.weak_ratios_):
        return say(ax, "No ratios to compare")
    for label, values, rank, colour in steps:
        if len(values):
            ax.plot(
                np.arange(1, len(values) + 1),
                values,
                "o-",
                color=colour,
                markersize=4,
                label=f"{label}: {rank}",
            )
        if 0 < rank <= len(values):
            ax.plot(rank, values[rank - 1], "o", color=colour, markersize=12, fillstyle="none")
    ax.margins(y=0.1)
    whole_ticks(ax.xaxis)
    ax.legend(frameon=False)
    return ax


def bic(model: FactorModel, ax: Axes | None = None) -> Axes:
    """Plot the BIC against q, with the chosen q ringed.

    Parameters
    ----------
    model : FactorModel
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    values = model.bic_
    ax = prepare(ax, "Choice of q", "q", "BIC above its minimum")
    if values is None:
        return say(ax, "This fit did not choose q by BIC")
    candidates = np.flatnonzero(np.isfinite(values))
    ax.plot(candidates + 1, values[candidates] - values.min(), "o-", color=BLUE, markersize=4)
    ax.plot(values.argmin() + 1, 0, "o", color=BLUE, markersize=12, fillstyle="none")
    ax.margins(y=0.1)
    whole_ticks(ax.xaxis)
    return ax


def factors(model: FactorModel, Y: Any, ax: Axes | None = None) -> Axes:
    """Plot the path of each factor, one below another, each scaled to its own range.

    A spike that would flatten the rest is cut short, and marked with its size in usual standard deviations.

    Parameters
    ----------
    model : FactorModel
    Y : array or DataFrame of shape (n, p)
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    panel = as_panel(Y)
    paths, names = model.record_.factors(panel), model.get_feature_names_out()
    ax = prepare(ax, "Factors", size=(9, 1.2 + 0.7 * max(2, len(names))))
    if not len(names):
        return say(ax, "No factors")
    time = time_axis(ax, panel.index, len(paths))
    for row, path in enumerate(paths.T):
        low, high = legible_range(path)
        scaled = 0.88 * ((np.clip(path, low, high) - low) / ((high - low) or 1.0) - 0.5) - row
        ax.plot(time, scaled, color=BLUE if row < model.n_factors_ else ORANGE, linewidth=0.7)
        mark_spikes(ax, time, path, scaled, low, high)
    labels = [
        f"{name}\n{share:.1%}" for name, share in zip(names, model.explained_variance_ratio_, strict=True)
    ]
    ax.set_yticks(-np.arange(len(names)), labels)
    ax.margins(x=0.01, y=0.02)
    return ax


def loadings(model: FactorModel, groups: Any = None, ax: Axes | None = None, *, rotate: bool = True) -> Axes:
    """Draw the loadings as a heat map, with the series gathered by group.

    Parameters
    ----------
    model : FactorModel
    groups : mapping, Series or sequence, optional
        Each series' group, such as its sector: by name, or in the order of the columns.
    ax : Axes, optional
    rotate : bool, default True
        Rotate the strong and weak factors by varimax first.

    Returns
    -------
    Axes
    """
    table = varimax(model).loadings if rotate else model.loadings_frame_
    p, rank = table.shape
    if isinstance(groups, (Mapping, pd.Series)):
        groups = [groups.get(name) for name in table.index]
    if groups is not None and len(groups) != p:
        raise ValueError(
            f"groups has {len(groups)} entries for {p} series: give one each, or a mapping by name."
        )
    ax = prepare(ax, "Loadings after varimax" if rotate else "Loadings", "factor", size=(7, 6))
    if rank == 0:
        return say(ax, "No factors")

    if groups is None:
        shown = np.unique(np.linspace(0, p - 1, min(p, 30)).round().astype(int))
        ax.set_yticks(shown, [plain(name) for name in table.index[shown]], fontsize=8)
    else:
        labels = np.array(["Other" if pd.isna(group) else str(group) for group in groups])
        table = table.iloc[np.argsort(labels, kind="stable")]
        names, sizes = np.unique(labels, return_counts=True)
        ends, roomy = np.cumsum(sizes) - 0.5, sizes >= p / 70  # smaller groups' names would overlap
        ax.hlines(ends[:-1], -0.5, rank - 0.5, color="black", linewidth=0.6)
        ax.set_yticks((ends - sizes / 2)[roomy], [plain(name) for name in names[roomy]], fontsize=8)
    reach = np.quantile(np.abs(table.to_numpy()), 0.995)
    image = ax.imshow(
        table.to_numpy(), cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto", interpolation="nearest"
    )
    ax.set_xticks(range(rank), [str(j + 1) for j in range(rank)])
    ax.tick_params(length=0)
    ax.figure.colorbar(image, ax=ax, shrink=0.6)
    return ax


def rank_through_time(rolling: RollingFit, ax: Axes | None = None) -> Axes:
    """Plot the rank and q of each window.

    Parameters
    ----------
    rolling : RollingFit
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    table = rolling.table
    ax = prepare(ax, "Rank through time", "end of the window")
    time = time_axis(ax, table.index, len(table))
    for column, label, colour, width in (
        ("q", "q", GREY, 0.8),
        ("n_weak", "weak", ORANGE, 1.2),
        ("n_factors", "factors", BLUE, 1.8),
    ):
        if column == "n_factors" or table[column].any():
            ax.step(
                time, table[column].astype(float), where="post", color=colour, linewidth=width, label=label
            )
    ax.set_ylim(bottom=-0.2)
    whole_ticks(ax.yaxis)
    ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return ax
