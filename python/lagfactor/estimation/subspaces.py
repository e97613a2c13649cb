"""Comparing loading spaces, and fixing their signs."""

from typing import Any

import numpy as np

from ..data.panel import Array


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
    first, second = as_loadings(a), as_loadings(b)
    if len(first) != len(second):
        raise ValueError(
            f"The loadings have {len(first)} and {len(second)} rows: pass the same series in both."
        )
    narrow, wide = sorted((_basis(x) if x.size else x for x in (first, second)), key=lambda x: x.shape[1])
    return min(1.0, float(np.linalg.norm(wide - narrow @ (narrow.T @ wide)) / np.sqrt(max(1, wide.shape[1]))))


def column_signs(loadings: Array) -> Array:
    """Return the signs that make each column's entry of largest magnitude positive."""
    return np.where(loadings.max(axis=0) >= -loadings.min(axis=0), 1.0, -1.0)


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


def as_loadings(data: Any) -> Array:
    """Check a matrix of loadings, or one column."""
    values = np.asarray(data, dtype=float)
    if values.ndim not in (1, 2) or len(values) == 0 or not np.isfinite(values).all():
        raise ValueError(
            f"Loadings must be a finite p x r matrix; these have shape {values.shape} or hold NaN."
        )
    return values[:, None] if values.ndim == 1 else values


def _basis(loadings: Array) -> Array:
    vectors, values, _ = np.linalg.svd(loadings, full_matrices=False)
    return vectors[:, values > values[0] * np.finfo(float).eps * max(loadings.shape)]
