"""The columns of a CP model, some of which may be pairs of complex conjugates.

They are kept real: the real columns, then the real part of each pair, then the imaginary part of each.
"""

from collections.abc import Sequence

import numpy as np

from ..data.panel import Array
from .subspaces import column_signs


def real_columns(left: Array, right: Array, roots: Array) -> tuple[list[Array], int]:
    """Order the columns by the falling modulus of their eigenvalues, and fix their lengths and signs.

    Returns A and B, and the number of pairs.
    """
    order = np.argsort(-np.abs(roots), kind="stable")
    real, pairs = order[roots[order].imag == 0], order[roots[order].imag > 0]
    sides = [_unit(side[:, [*real, *pairs]]) for side in (left, right)]
    if not len(pairs):
        return [side.real for side in sides], 0
    turn = column_signs(sides[0][:, len(real) :].imag)  # either of a pair could stand for it
    return [np.hstack([side.real, side[:, len(real) :].imag * turn]) for side in sides], len(pairs)


def _unit(columns: Array) -> Array:
    """Scale to a'a = 1, without conjugation: that also fixes the phase of a complex column."""
    columns = columns / np.linalg.norm(columns, axis=0)
    squares = np.sum(columns * columns, axis=0)
    columns = columns / np.sqrt(np.where(np.abs(squares) > 1e-12, squares, 1))  # a'a is 0 for a = (1, i)
    return columns * column_signs(columns.real)


def as_complex(columns: Array, n_pairs: int) -> Array:
    """Put a + ib in the place of each real part, and a - ib in that of its imaginary part."""
    if not n_pairs:
        return columns
    real, a, b = np.hsplit(columns, [columns.shape[1] - 2 * n_pairs, columns.shape[1] - n_pairs])
    return np.hstack([real, a + 1j * b, a - 1j * b])


def patterns(loadings: Sequence[Array], n_pairs: int) -> Array:
    """Return the matrix that each real factor multiplies, as a column of cells.

    A pair adds x a b' and its conjugate, which is 2 Re(x) Re(a b') - 2 Im(x) Im(a b').
    """
    left, right = (as_complex(side, n_pairs) for side in loadings)
    products = (left[:, None] * right).reshape(-1, rank := left.shape[1])
    if not n_pairs:
        return products
    real, own, conjugate = np.hsplit(products, [rank - 2 * n_pairs, rank - n_pairs])
    return np.hstack([real.real, 2 * own.real, 2 * conjugate.imag])
