"""Hill's tail index."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.panel import as_panel, check_finite
from ..runtime.checks import check_integer, check_level
from ._input import standardized


@dataclass(frozen=True)
class TailIndex:
    """The result of `tail_index`.

    Attributes
    ----------
    index : float
        Moments of lower order than this are finite. The paper's theory needs more than 4.
    interval : tuple of float
    k : int
        The number of largest values used.
    """

    index: float
    interval: tuple[float, float]
    k: int


def tail_index(Y: Any, k: int | None = None, *, level: float = 0.95) -> TailIndex:
    """Estimate how heavy the tails are, by Hill's method.

    The interval is exact for independent Pareto values, and widens when large values come in clusters.

    Parameters
    ----------
    Y : array or DataFrame of shape (n, p), or one series of shape (n,)
        A panel is reduced to the length of each standardised row. One series is taken in absolute value,
        as it is.
    k : int, optional
        The number of largest values to use. By default sqrt(n).
    level : float, default 0.95

    Returns
    -------
    TailIndex
    """
    from scipy.special import gammaincinv  # only now: the command line starts sooner without

    if np.ndim(Y) == 1:
        panel = as_panel(np.asarray(Y)[:, None])
        check_finite(panel, "Drop those rows.")
        sizes = np.abs(panel.values[:, 0]).astype(float)
    else:
        sizes = np.linalg.norm(standardized(Y, 5), axis=1)
    n, tail = len(sizes), (1 - check_level("level", level)) / 2
    k = check_integer("k", max(2, int(n**0.5)) if k is None else k, 2)
    threshold = np.sort(sizes)[n - k - 1] if k < n else 0.0
    if not 0 < threshold < sizes.max():
        raise ValueError(
            f"k={k} needs more than {k} distinct values above 0, among {n} rows. Pass more rows or lower k."
        )
    excess = np.log(np.maximum(sizes, threshold) / threshold)
    index = k / excess.sum()
    # Each exceedance's share in the estimate's error, summed within blocks of time (Hsing, 1991).
    influence = index * excess - (excess > 0)
    blocks = np.add.reduceat(influence, np.arange(0, n, max(1, n // (2 * k))))
    effective = k / max(1.0, np.sum(blocks**2) / np.sum(influence**2))
    low, high = index * gammaincinv(effective, [tail, 1 - tail]) / effective
    return TailIndex(float(index), (float(low), float(high)), k)
