"""Filling gaps by EM on a principal-component model of the panel. See docs/method.md."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from ..data.panel import Array, Panel
from ..runtime.notes import Note, not_converged
from .adaptive import count_clear
from .options import Options
from .outliers import Outliers
from .selection import criterion_rank
from .source import survey_components, why_not_finite

_TOLERANCE = 1e-3  # root mean square change of the filled cells, in standard deviations
_PLAIN_ROUNDS = 8  # then the rank is held, so that it cannot cycle, and the rounds are accelerated
_UNDAMPED_ROUNDS, _DAMPING, _MEMORY = 30, 0.02, 8


@dataclass
class GapFiller:
    """Predicts missing cells of the standardised z = L x + e, where x has unit variance and e is AR(1)."""

    mean: Array
    scale: Array
    loadings: Array
    noise: Array  # the variance of e
    persistence: Array  # its autocorrelation

    def fill(self, panel: Panel, outliers: Outliers | None = None, threads: int = 1) -> Array:
        """Return a copy with every gap filled. Outliers stay, but say no more than their bounds would."""
        if not len(panel.values):
            return panel.values.astype(float)
        view = outliers.clipped_view(panel.values) if outliers else panel.values
        try:
            return _core.fill_gaps(
                view, self.mean, self.scale, self.loadings, self.noise, self.persistence, threads
            )
        except _core.NotFinite:
            raise _why_refused(panel) from None


def learn_filler(
    panel: Panel, options: Options, outliers: Outliers | None
) -> tuple[GapFiller, int, list[Note]]:
    """Run EM. Returns the filler, the rounds taken, and a note if they ran out."""
    threads = options.threads_for_pass(panel.values)
    try:
        em = _core.GapRounds(outliers.treated(panel.values) if outliers else panel.values, threads)
    except _core.NotFinite:
        raise _why_refused(panel) from None
    if not em.seen.all():
        raise ValueError(
            f"Column {panel.column_name(int(em.seen.argmin()))} is all NaN, from row 0 on, "
            'which missing="em" cannot fill. Drop the column.'
        )

    rank, filled, notes, mixer = 0, np.zeros(em.gaps), [], _Anderson()
    for rounds in range(1, options.em_max_iter + 1):
        if plain := rounds <= _PLAIN_ROUNDS:
            rank = _choose_rank(em, filled, options, threads)
        else:
            rank = min(rank, len(em.survey(filled, max(rank, 1), rank, threads)[0]))
        expected, noise = em.expect(rank, threads), em.noise.mean()
        if rounds > _UNDAMPED_ROUNDS:  # long gaps in trending series feed on their own filling, and drift
            expected *= 1 - min(_DAMPING, noise)
        if rounds == _UNDAMPED_ROUNDS + 1:
            mixer = _Anderson()
        change = expected - filled
        if np.sum(change**2) <= _TOLERANCE**2 * len(change) * min(1.0, noise + 1e-6):
            break
        filled = expected if plain else mixer.next(expected, change)
    else:
        message = (
            f"Filling the gaps had not settled after em_max_iter={options.em_max_iter} rounds: raise it."
        )
        notes.append(not_converged(message))

    scale, loadings, noise = map(np.array, (em.scale, em.loadings, em.noise))
    return (
        GapFiller(em.mean + scale * em.centre, scale, loadings, noise, em.persistence(threads)),
        rounds,
        notes,
    )


def _choose_rank(em: _core.GapRounds, filled: Array, options: Options, threads: int) -> int:
    """Survey the filled panel, and count the components to fill it with: at least those that are given."""
    (n, p), least = em.values.shape, options.given_factors
    variances, total = em.survey(filled, min(max(least, options.max_factors), n), least, threads)
    most = min(len(variances), max(least, min(n, p) // 2))
    if most > least and {options.n_factors, options.n_weak} & {"edge", "growth", "adaptive"}:
        # Filling strengthens the components it uses, and these rules would count any that are noise.
        chosen = count_clear(survey_components(em.values, most, threads)[1], n, p, most, threads)[1]
    else:
        chosen = criterion_rank("ic2", variances[:most], total, n, p)
    return min(most, max(least, chosen))


class _Anderson:
    """Anderson's acceleration: the mix of the last few rounds whose changes cancel best."""

    def __init__(self) -> None:
        self.rounds: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
        self.least = np.inf

    def next(self, expected: Array, change: Array) -> Array:
        if (size := np.sum(change**2)) > 4 * self.least:  # the mix went astray
            self.rounds.clear()
            self.least = size
        self.least = min(self.least, size)
        self.rounds.append((expected, change))
        # einsum keeps the BLAS's threads asleep.
        gram = np.array([[np.einsum("i,i", a, b) for _, a in self.rounds] for _, b in self.rounds])
        weights = np.linalg.solve(gram + 1e-10 * gram.trace() * np.eye(len(gram)), np.ones(len(gram)))
        mixed: Any = sum(
            weight * values for weight, (values, _) in zip(weights / weights.sum(), self.rounds, strict=True)
        )
        return mixed


def _why_refused(panel: Panel) -> ValueError:
    observed = panel.with_values(np.where(np.isnan(panel.values), 0.0, panel.values))
    return why_not_finite(observed, 'missing="em" then fills it.')
