"""Resampling blocks of time. docs/uncertainty.md has the measured coverage."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..data.panel import Array
from ..estimation.options import Options
from ..estimation.subspaces import align, subspace_distance
from ..models.factor import FactorModel
from ..runtime.checks import check_integer, check_level
from ..runtime.limits import check_memory
from .batch import estimate_many
from .uncertainty import fitted_values


@dataclass(frozen=True)
class Bootstrap:
    """The result of `bootstrap`.

    Attributes
    ----------
    rank_shares : Series
        How often each rank was chosen.
    radius : float
        The true loading space lies within this `subspace_distance` of the fitted one, at the level asked.
    distances : ndarray
        From each resample's loading space, at the fitted rank, to the fitted one.
    standard_errors : DataFrame of shape (p, n_factors_)
        Of the loadings, once each resample is rotated onto the fit.
    block_length : int
    """

    rank_shares: pd.Series
    radius: float
    distances: Array
    standard_errors: pd.DataFrame
    block_length: int


def bootstrap(
    model: FactorModel,
    Y: Any,
    *,
    n_resamples: int = 199,
    block_length: int | None = None,
    level: float = 0.9,
    random_state: Any = 0,
    progress: bool = False,
) -> Bootstrap:
    """Resample blocks of time, to see how the rank and the strong loading space vary.

    Parameters
    ----------
    model : FactorModel
        Fitted to Y.
    Y : array or DataFrame of shape (n, p)
    n_resamples : int, default 199
    block_length : int, optional
        By default the larger of sqrt(n) and ten times the longest lag, up to n / 4.
    level : float, default 0.9
        For `radius`.
    random_state : int, Generator or None, default 0
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    Bootstrap
    """
    options, values = replace(Options.of(model), n_weak=0, missing="raise"), fitted_values(model, Y)
    n, fitted = len(values), model.loadings_
    check_integer("n_resamples", n_resamples, 2)
    check_level("level", level)
    options.check_memory(n, len(fitted), copies=5)  # the panel, and resamples as they are drawn and queued
    if block_length is None:
        block_length = max(options.reach + 1, min(max(round(n**0.5), 10 * options.reach), n // 4))
    if check_integer("block_length", block_length, options.reach + 1) > n // 2:
        raise ValueError(f"block_length={block_length} is too long for {n} rows: use at most {n // 2}.")
    check_memory(8 * n_resamples * (n // block_length + 20), "This bootstrap", "Lower n_resamples.")
    starts = np.random.default_rng(random_state).integers(n, size=(n_resamples, -(-n // block_length), 1))

    def refits(chosen: Options) -> Iterator[Array]:
        resamples = (values[(blocks + np.arange(block_length)).ravel()[:n] % n] for blocks in starts)
        for outcome in tqdm(
            estimate_many(resamples, chosen), total=n_resamples, unit="fit", disable=not progress
        ):
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome.record.loadings

    distances, ranks, squares = [], [], np.zeros(fitted.shape)
    for loadings in refits(options.holding(model.n_factors_, model.n_clear_)):
        ranks.append(loadings.shape[1])
        distances.append(subspace_distance(loadings, fitted))
        squares[:, : ranks[-1]] += (loadings @ align(loadings, fitted) - fitted[:, : ranks[-1]]) ** 2
    if isinstance(options.n_factors, str):
        ranks = [loadings.shape[1] for loadings in refits(options)]

    table = model.loadings_frame_
    return Bootstrap(
        pd.Series(ranks, name="n_factors").value_counts(normalize=True).sort_index().rename("share"),
        float(np.quantile(distances, level)),
        np.array(distances),
        pd.DataFrame(np.sqrt(squares / n_resamples), table.index, table.columns[: model.n_factors_]),
        block_length,
    )
