"""Serial dependence, judged against random sign flips of the rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..estimation.source import survey_components
from ..runtime.checks import check_integer, check_lags, check_level
from ..runtime.limits import check_memory
from ._input import standardized

_COMPONENTS = 10
_PARTS = ("common", "own", "single")


@dataclass(frozen=True)
class WhiteNoiseTest:
    """The result of `white_noise_test`.

    Attributes
    ----------
    p_value : float
        Of the three statistics together. A small one means serial dependence.
    table : DataFrame
        Each statistic, and its own p-value.
    lags : tuple of int
    """

    p_value: float
    table: pd.DataFrame
    lags: tuple[int, ...]


def white_noise_test(
    Y: Any, lags: int | Sequence[int] = 2, *, n_resamples: int = 499, random_state: Any = 0
) -> WhiteNoiseTest:
    """Test that a panel has no serial correlation, however many series it has.

    Three statistics are compared with their values when each row's sign is flipped at random, which keeps
    heavy tails, changing volatility and the correlation across series. "common" sums the squared lagged
    correlations among the ten leading principal components; "own" sums each series' squared
    rank autocorrelations; "single" is the largest of those. Memory grows as n p.

    Parameters
    ----------
    Y : array or DataFrame of shape (n, p)
        A panel, or the residuals of a fit.
    lags : int or sequence of int, default 2
    n_resamples : int, default 499
    random_state : int, Generator or None, default 0

    Returns
    -------
    WhiteNoiseTest
    """
    chosen = check_lags("lags", lags)
    z = standardized(Y, chosen[-1] + 4)
    signs, scores = _signs(len(z), n_resamples, random_state), _scores(z)
    statistics = np.zeros((len(_PARTS), len(signs)))
    ties = np.random.default_rng(random_state).spawn(1)[0].permutation(len(z))
    for lag in chosen:
        statistics[0] += _common_dependence(scores, signs, lag)
        for start in range(0, z.shape[1], 2048):
            block = _normal_scores(z[:, start : start + 2048], ties)
            squares = _studentized(block[lag:], block[:-lag], signs, lag, cross=False) ** 2
            statistics[1] += squares.sum(axis=1)
            statistics[2] = np.maximum(statistics[2], squares.max(axis=1))
    p_values = _p_values(statistics)
    # The smallest p-value is itself ranked among the resamples', which accounts for taking three.
    joint = _p_values(-p_values.min(axis=0))[0]
    table = pd.DataFrame({"statistic": statistics[:, 0], "p_value": p_values[:, 0]}, index=list(_PARTS))
    return WhiteNoiseTest(float(joint), table, chosen)


@dataclass(frozen=True)
class LagSuggestion:
    """The result of `suggest_lags`.

    Attributes
    ----------
    lags : int or tuple of int
        A value for `FactorModel(lags=...)`.
    dependent : bool
        False if no lag shows dependence; `lags` is then 1, and method="cov" suits the panel better.
    table : DataFrame
        By lag: the strength of the dependence, as a multiple of that under white noise, and its p-value.
    """

    lags: int | tuple[int, ...]
    dependent: bool
    table: pd.DataFrame


def suggest_lags(
    Y: Any, max_lag: int = 12, *, level: float = 0.05, n_resamples: int = 499, random_state: Any = 0
) -> LagSuggestion:
    """Suggest the lags that carry the common dynamics.

    A lag is kept if the leading principal components depend on it significantly, with Bonferroni's
    correction, and with at least a third of the strongest lag's excess. At most the first three are
    kept: a persistent factor shows at every lag, and further ones add little.

    Parameters
    ----------
    Y : array or DataFrame of shape (n, p)
    max_lag : int, default 12
        It shrinks to a quarter of the rows.
    level : float, default 0.05
    n_resamples : int, default 499
    random_state : int, Generator or None, default 0

    Returns
    -------
    LagSuggestion
    """
    z = standardized(Y, 8)
    lags = pd.RangeIndex(1, min(check_integer("max_lag", max_lag, 1), len(z) // 4) + 1, name="lag")
    signs, scores = _signs(len(z), n_resamples, random_state), _scores(z)
    statistics = np.array([_common_dependence(scores, signs, lag) for lag in lags])
    strength, p_values = statistics[:, 0] / scores.shape[1] ** 2, _p_values(statistics)[:, 0]
    significant = p_values <= max(check_level("level", level) / len(lags), 1 / len(signs))
    excess = np.where(significant, strength - 1, 0.0)
    kept = tuple(lags[excess > max(0, excess.max() / 3)][:3].tolist())
    table = pd.DataFrame({"strength": strength, "p_value": p_values}, index=lags)
    return LagSuggestion(kept if kept and kept[-1] > len(kept) else max(1, len(kept)), bool(kept), table)


def _scores(z: Array) -> Array:
    _, survey = survey_components(z, _COMPONENTS, 0)
    return survey.principal_scores(survey.numerical_rank, 0)


def _normal_scores(z: Array, ties: Array) -> Array:
    """Replace each series by the normal quantiles of its ranks: sign flips misjudge skewed values."""
    scores, quantiles = (
        np.empty_like(z),
        np.vectorize(NormalDist().inv_cdf)((np.arange(len(z)) + 0.5) / len(z)),
    )
    np.put_along_axis(scores, ties[np.argsort(z[ties], axis=0, kind="stable")], quantiles[:, None], axis=0)
    return scores


def _signs(n: int, n_resamples: int, random_state: Any) -> Array:
    """One row of signs for each resample, after a first that flips nothing."""
    shape = (check_integer("n_resamples", n_resamples, 19) + 1, n)
    check_memory(shape[0] * shape[1], f"Resampling {n} rows", "Lower n_resamples.")
    signs = np.random.default_rng(random_state).integers(0, 2, shape, dtype=np.int8) * np.int8(2) - np.int8(1)
    signs[0] = 1
    return signs


def _studentized(later: Array, earlier: Array, signs: Array, lag: int, cross: bool) -> Array:
    """Return each resample's sums of lagged products, over their root sum of squares, which flips keep."""
    sums, squares = 0.0, 0.0
    for start in range(0, len(later), 2048):
        rows = slice(start, start + 2048)
        products = later[rows, :, None] * earlier[rows, None, :] if cross else later[rows] * earlier[rows]
        products = products.reshape(len(products), -1)
        sums += (signs[:, lag:][:, rows] * signs[:, :-lag][:, rows]).astype(float) @ products
        squares += np.sum(products**2, axis=0)
    return sums / np.sqrt(np.maximum(squares, 1e-300))


def _common_dependence(scores: Array, signs: Array, lag: int) -> Array:
    return np.sum(_studentized(scores[lag:], scores[:-lag], signs, lag, cross=True) ** 2, axis=1)


def _p_values(statistics: Array) -> Array:
    """Return the share of values along the last axis that are at least as large as each."""
    counts = np.apply_along_axis(lambda row: np.searchsorted(np.sort(row), row, "right"), -1, -statistics)
    return counts / statistics.shape[-1]
