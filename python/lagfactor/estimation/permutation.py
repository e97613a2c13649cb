"""The permutation rank test: how many directions depend on their past more than shuffled rows would."""

import numpy as np

from .. import _core
from ..data.panel import Array
from .options import Options


def count_factors(survey: _core.Survey, options: Options, n: int, limit: int) -> tuple[int, Array]:
    """Return the rank, at most limit, and the p-values of "at most j factors" for j = 0, 1, ..."""
    # Weak factors hide among the noise components, so look at many; but keep them few against the rows.
    wanted = max(limit + 1, min(max(40, 4 * limit), n // 4))
    size = len(survey.eigenvalues(wanted, options.threads))
    seed = int(np.random.default_rng(options.random_state).integers(2**63))
    centre = size > 2 * options.max_factors  # only then is the median direction sure to be noise
    scores = survey.principal_scores(size, options.threads)
    spectra = _core.permutation_spectra(
        scores, options.lags, centre, options.n_permutations, seed, options.threads
    )
    # The larger of two p-values, from shuffles and from sign flips, is valid if either null holds.
    observed, largest = spectra[:limit, 0, None, None], spectra[0, 1:].reshape(2, -1)
    p_values = (1 + np.sum(largest >= observed * (1 - 1e-12), axis=2).max(axis=1)) / (
        1 + options.n_permutations
    )
    return int(np.sum(p_values <= options.permutation_level)), p_values
