"""Varimax rotation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..estimation.subspaces import as_loadings, column_signs
from ..models.factor import FactorModel
from ..runtime.checks import check_integer, check_number
from ..runtime.notes import not_converged, warn


@dataclass(frozen=True)
class Rotation:
    """Rotated loadings.

    Attributes
    ----------
    loadings : ndarray or DataFrame of shape (p, r)
        The original loadings times `rotation`; labelled if a model or a DataFrame was given.
    rotation : ndarray of shape (r, r)
        Orthogonal. The rotated factors are `factors @ rotation`, so the common component is unchanged.
    variance : ndarray of shape (r,)
        Per rotated factor, largest first: its share of the panel's variance if a model was given, and its
        sum of squared loadings otherwise.
    converged : bool
    """

    loadings: Any
    rotation: Array
    variance: Array
    converged: bool


def varimax(loadings: Any, *, normalize: bool = False, max_iter: int = 1000, tol: float = 1e-10) -> Rotation:
    """Rotate loadings so that each factor loads on few series.

    Parameters
    ----------
    loadings : fitted FactorModel, or array or DataFrame of shape (p, r)
        A model's strong and weak factors are rotated together.
    normalize : bool, default False
        Give each series unit length while rotating (Kaiser), as R's varimax does by default.
    max_iter : int, default 1000
        The most sweeps over all pairs of factors.
    tol : float, default 1e-10
        Stop when no pair turns by more radians than this.

    Returns
    -------
    Rotation
        Factors are ordered by variance, and each column's largest entry is positive.
    """
    table = loadings.loadings_frame_ if isinstance(loadings, FactorModel) else loadings
    values = as_loadings(table)
    lengths = np.linalg.norm(values, axis=1, keepdims=True) if normalize else np.abs(values).max(initial=0.0)
    scaled = values / np.where(lengths > 0, lengths, 1.0)
    rotation, converged = _sweep(scaled, check_integer("max_iter", max_iter, 1), check_number("tol", tol))
    if not converged:
        warn([not_converged(f"Varimax had not settled after max_iter={max_iter} sweeps: raise it.")])

    spread = loadings.record_.shares if isinstance(loadings, FactorModel) else values.T @ values
    variance = np.diagonal(rotation.T @ spread @ rotation)
    # Orthonormal loadings have equal sums of squares: the more concentrated column then comes first.
    ties = -np.sum((scaled @ rotation) ** 4, axis=0)
    order = np.lexsort((ties, -np.round(variance / (variance.sum() or 1.0), 10)))
    rotation = rotation[:, order] * column_signs(values @ rotation[:, order])
    rotated = values @ rotation
    if isinstance(table, pd.DataFrame):
        names = [f"rotated{j + 1}" for j in range(len(order))]
        return Rotation(pd.DataFrame(rotated, table.index, names), rotation, variance[order], converged)
    return Rotation(rotated, rotation, variance[order], converged)


def _sweep(loadings: Array, max_iter: int, tol: float) -> tuple[Array, bool]:
    """Turn each pair of columns by its best angle (Kaiser, 1958), which has a closed form."""
    (p, rank), current = loadings.shape, np.asfortranarray(loadings).copy(order="F")
    rotation = np.eye(rank)
    for _ in range(max_iter):
        largest = 0.0
        for pair in map(list, zip(*np.triu_indices(rank, 1), strict=True)):
            squares = (current[:, pair[0]] + 1j * current[:, pair[1]]) ** 2
            spread = np.sum(squares**2) - np.sum(squares) ** 2 / p
            angle = np.angle(spread) / 4 if abs(spread) > 1e-12 * np.sum(np.abs(squares) ** 2) else 0.0
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            current[:, pair], rotation[:, pair] = current[:, pair] @ turn, rotation[:, pair] @ turn
            largest = max(largest, abs(angle))
        if largest <= tol:
            return rotation, True
    return rotation, False
