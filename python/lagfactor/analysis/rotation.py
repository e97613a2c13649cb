"""Comparing and rotating loading spaces."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import orth
from sklearn.exceptions import ConvergenceWarning

from ..data.panel import Array
from ..estimation.estimate import column_signs
from ..estimation.record import FittedFactors
from ..runtime.checks import check_integer, check_number
from ..runtime.notes import Note, warn


def subspace_distance(a: Any, b: Any) -> float:
    """Return the distance between two column spaces: 0 if they are equal, 1 if they are orthogonal.

    For orthonormal A and B this is sqrt(1 - trace(A A' B B') / the larger rank), computed so as to stay
    accurate near 0.

    Parameters
    ----------
    a, b : array of shape (p, r) or (p,)
        The columns need not be orthonormal, nor equal in number.

    Returns
    -------
    float
    """
    first, second = _as_loadings(a), _as_loadings(b)
    if len(first) != len(second):
        raise ValueError(
            f"The loadings have {len(first)} and {len(second)} rows: pass the same series in both."
        )
    narrow, wide = sorted((orth(x) if x.size else x for x in (first, second)), key=lambda x: x.shape[1])
    return min(1.0, float(np.linalg.norm(wide - narrow @ (narrow.T @ wide)) / np.sqrt(max(1, wide.shape[1]))))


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
    table = loadings.loadings_frame_ if isinstance(loadings, FittedFactors) else loadings
    values = _as_loadings(table)
    lengths = np.linalg.norm(values, axis=1, keepdims=True) if normalize else np.abs(values).max(initial=0.0)
    scaled = values / np.where(lengths > 0, lengths, 1.0)
    rotation, converged = _sweep(scaled, check_integer("max_iter", max_iter, 1), check_number("tol", tol))
    if not converged:
        warn(
            [Note(ConvergenceWarning, f"Varimax had not settled after max_iter={max_iter} sweeps: raise it.")]
        )

    spread = loadings._shares if isinstance(loadings, FittedFactors) else values.T @ values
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


def align(loadings: Array, target: Array) -> Array:
    """Return the rotation that brings the leading columns of loadings closest to those of target."""
    shared = min(loadings.shape[1], target.shape[1])
    if shared == 0:
        return np.eye(loadings.shape[1])
    rotation, _, right = np.linalg.svd(loadings.T @ target[:, :shared])
    rotation[:, :shared] = rotation[:, :shared] @ right
    if shared < loadings.shape[1]:
        rotation[:, shared:] *= column_signs(loadings @ rotation[:, shared:])
    return rotation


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


def _as_loadings(data: Any) -> Array:
    values = np.asarray(data, dtype=float)
    if values.ndim not in (1, 2) or len(values) == 0 or not np.isfinite(values).all():
        raise ValueError(
            f"Loadings must be a finite p x r matrix; these have shape {values.shape} or hold NaN."
        )
    return values[:, None] if values.ndim == 1 else values
