"""How far to trust the loadings and the rank. docs/uncertainty.md has the measured coverage."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from ..data.panel import Array, Panel
from ..estimation.options import Options
from ..estimation.source import panel_source
from ..estimation.subspaces import align, subspace_distance
from ..models.factor import FactorModel
from ..runtime.checks import check_integer, check_level
from ..runtime.limits import check_memory
from .batch import estimate_many


def loading_standard_errors(model: FactorModel, Y: Any, *, rotation: bool = True) -> pd.DataFrame:
    """Return the paper's asymptotic standard errors of the strong loadings, scaled by the residual variance.

    Parameters
    ----------
    model : FactorModel
        Fitted to Y with method "wauto" or "iwauto".
    Y : array or DataFrame of shape (n, p)
    rotation : bool, default True
        Include the turning of factors into each other, which is large when their eigenvalues are close.
        False leaves the uncertainty of the loading space alone.

    Returns
    -------
    DataFrame of shape (p, n_factors_)
    """
    options, panel = Options.of(model), _fitted_panel(model, Y)
    if not options.weighted:
        raise ValueError(
            f'method={options.method!r} has no such formula: use "wauto", or lagfactor.bootstrap.'
        )
    z, loadings, table = model.record_.standardize(panel.values), model.loadings_, model.loadings_frame_
    if model.n_factors_ == 0:
        return table.iloc[:, :0]
    z /= np.abs(z).max()
    n, factors = len(z), z @ loadings

    # y_t = A H' (scores at t - k) + e: split each factor's variance into the predictable part and the rest.
    source = panel_source(Panel(z), replace(options, standardize=False))
    scores = source.survey.principal_scores(model.q_ or 0, source.threads)
    parts = [n * np.sum((scores[:-k].T @ factors[k:] / (n - k)) ** 2, axis=0) for k in options.lags]
    predictable = np.mean(parts, axis=0)
    innovation = np.maximum(factors.var(axis=0) - predictable, 0.0)

    # The residuals' variance already carries the formula's factor I - A A'.
    variance = np.outer(np.var(z - factors @ loadings.T, axis=0), 1 / predictable)
    if rotation:
        gaps = np.subtract.outer(predictable, predictable) ** 2
        np.fill_diagonal(gaps, np.inf)
        mixing = np.outer(innovation, predictable)
        variance += loadings**2 @ ((mixing + mixing.T) / gaps)
    return pd.DataFrame(np.sqrt(variance / n), table.index, table.columns[: model.n_factors_])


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
    options, values = replace(Options.of(model), n_weak=0, missing="raise"), _fitted_panel(model, Y).values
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
    for loadings in refits(replace(options, n_factors=model.n_factors_)):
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


def _fitted_panel(model: FactorModel, data: Any) -> Panel:
    panel = model.record_.prepare(data)
    if len(panel.values) != model.n_samples_:
        raise ValueError(
            f"Y has {len(panel.values)} rows, and the model was fitted to {model.n_samples_}: "
            "pass that panel."
        )
    return panel
