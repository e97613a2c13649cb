"""Filling gaps by EM on a principal-component model of the panel. See docs/method.md."""

from dataclasses import dataclass

import numpy as np

from ..data.panel import Array, Panel, check_finite
from ..runtime.notes import Note, not_converged
from .adaptive import count_clear
from .options import Options
from .outliers import Outliers
from .selection import criterion_rank
from .source import survey_components

_TOLERANCE = 1e-3  # root mean square change of the filled cells, in standard deviations
_CHOOSING_ROUNDS = 8  # the rank is then held, so that it cannot cycle


@dataclass
class GapFiller:
    """Predicts missing cells of the standardised z = L x + e, where x has unit variance and e is AR(1)."""

    mean: Array
    scale: Array
    loadings: Array
    noise: Array  # the variance of e
    persistence: Array  # its autocorrelation

    def fill(self, panel: Panel, outliers: Outliers | None = None) -> Array:
        """Return the values with every gap filled. Outliers stay, but say no more than their bounds would."""
        seen = _seen(panel)
        if seen.all():
            return panel.values
        known = outliers.clip(panel.values) if outliers else panel.values
        z = np.where(seen, (known - self.mean) / np.where(self.scale > 0, self.scale, 1.0), 0.0)
        common = _common_part(z, seen, self.loadings, self.noise)
        expected = common + _bridge(z - common, seen, self.persistence)
        return np.where(seen, panel.values, self.mean + self.scale * expected)


def learn_filler(
    panel: Panel, options: Options, outliers: Outliers | None
) -> tuple[GapFiller, int, list[Note]]:
    """Run EM. Returns the filler, the rounds taken, and a note if they ran out."""
    seen, (n, p) = _seen(panel), panel.values.shape
    if not seen.any(axis=0).all():
        name = panel.column_name(int(seen.any(axis=0).argmin()))
        raise ValueError(
            f'Column {name} is all NaN, from row 0 on, which missing="em" cannot fill. Drop the column.'
        )
    if outliers:
        panel = panel.with_values(outliers.treated(panel.values))
    first = panel.values[seen.argmax(axis=0), np.arange(p)].astype(float)
    z = np.where(seen, panel.values - first, 0.0)
    size = np.abs(z).max(axis=0)
    z /= np.where(size > 0, size, 1.0)
    spread = np.sqrt(np.mean((z - z.mean(axis=0, where=seen)) ** 2, axis=0, where=seen))
    z /= np.where(spread > 0, spread, 1.0)
    z = np.where(seen, z, z.mean(axis=0, where=seen))

    least = sum(rank for rank in (options.n_factors, options.n_weak) if isinstance(rank, int))
    # Filling strengthens the components it uses, and these rules would count any that are noise.
    sparing = bool({options.n_factors, options.n_weak} & {"edge", "growth", "adaptive"})
    rank, notes, threads = 0, [], options.threads_for(n, p)
    for rounds in range(1, options.em_max_iter + 1):
        centre = z.mean(axis=0)
        centred = z - centre
        if rounds <= _CHOOSING_ROUNDS:
            loadings, noise = _components(
                centred, seen, least, max(least, options.max_factors), threads, sparing
            )
            rank = loadings.shape[1]
        else:
            loadings, noise = _components(centred, seen, rank, rank, threads)
        common = _common_part(centred * seen, seen, loadings, noise)
        change = (common - centred)[~seen]
        z = np.where(seen, z, common + centre)
        if change @ change <= _TOLERANCE**2 * len(change) * min(1.0, noise.mean() + 1e-6):
            break
    else:
        message = (
            f"Filling the gaps had not settled after em_max_iter={options.em_max_iter} rounds: raise it."
        )
        notes.append(not_converged(message))

    residuals = (z - centre - common) * seen
    pairs = seen[1:] & seen[:-1]
    power = np.sum((residuals[1:] ** 2 + residuals[:-1] ** 2) * pairs, axis=0) / 2
    persistence = np.sum(residuals[1:] * residuals[:-1], axis=0) / (
        power + 5 * noise
    )  # shrunk if pairs are few
    scale = size * spread
    return GapFiller(first + scale * centre, scale, loadings, noise, persistence), rounds, notes


def _seen(panel: Panel) -> Array:
    seen = ~np.isnan(panel.values)
    check_finite(panel.with_values(np.where(seen, panel.values, 0.0)), 'missing="em" then fills it.')
    return seen


def _components(
    centred: Array, seen: Array, least: int, most: int, threads: int, sparing: bool = False
) -> tuple[Array, Array]:
    """Take the M step: between least and most components (clear ones, or by IC2), and what they leave."""
    n, p = centred.shape
    scaling, survey = survey_components(centred, max(most, 1), threads)
    most = min(most, survey.numerical_rank, max(least, min(n, p) // 2))
    if sparing and most > least:
        least = most = max(least, count_clear(survey, n, p, most, threads)[1])
    if most == 0:
        return np.empty((p, 0)), np.ones(p)
    vectors, covariance = survey.principal_directions(most, threads)
    rank = max(least, criterion_rank("ic2", covariance.diagonal(), survey.energy / n, n, p))
    vectors, variances = vectors[:, :rank], covariance.diagonal()[:rank] / scaling.unit**2
    noise = np.mean((centred - centred @ vectors @ vectors.T) ** 2, axis=0, where=seen)
    # Without the floor, one closely fitted series would decide the factors alone.
    return vectors * np.sqrt(variances), noise + 0.2 * noise.mean() + 1e-10


def _common_part(z: Array, seen: Array, loadings: Array, noise: Array) -> Array:
    """Take the E step: L E[x | the cells seen in each row]. z is 0 in the gaps."""
    (p, rank), weighted = loadings.shape, loadings / noise[:, None]
    outer = (weighted[:, :, None] * loadings[:, None, :]).reshape(p, rank * rank)
    precision = (seen @ outer).reshape(len(z), rank, rank) + np.eye(rank)
    return np.linalg.solve(precision, (z @ weighted)[:, :, None])[:, :, 0] @ loadings.T


def _bridge(residuals: Array, seen: Array, persistence: Array) -> Array:
    """Return the mean of an AR(1) in each gap, given the nearest values seen on either side."""
    n, out = len(seen), np.zeros(seen.shape)
    time = np.arange(n)[:, None]
    rows, columns = np.nonzero(~seen)
    before = np.maximum.accumulate(np.where(seen, time, -1), axis=0)[rows, columns]
    after = np.minimum.accumulate(np.where(seen, time, n)[::-1], axis=0)[::-1][rows, columns]
    a = np.where(before >= 0, persistence[columns] ** (rows - before), 0.0)
    b = np.where(after < n, persistence[columns] ** (after - rows), 0.0)
    from_before, from_after = residuals[before, columns], residuals[after % n, columns]
    out[rows, columns] = (a * (1 - b**2) * from_before + b * (1 - a**2) * from_after) / (1 - (a * b) ** 2)
    return out
