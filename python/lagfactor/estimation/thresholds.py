"""Autocovariances with their small entries set to zero. See docs/thresholds.md."""

import math

import numpy as np

from .. import _core
from ..data.panel import Array
from ..runtime.notes import Note, RankWarning, not_converged
from .options import Options
from .selection import eigenvalue_ratios


class Thresholded:
    """The lag sums of one step, for a panel of n rows and p series that the core saw times `unit`."""

    def __init__(
        self, survey: _core.Survey, options: Options, n: int, p: int, unit: float, threads: int
    ) -> None:
        if options.threshold == "auto":  # the largest that p^2 entries reach by chance
            self.cut = 2 * math.sqrt(math.log(p) / n) * survey.energy / (n * p)
            self.level = self.cut / unit / unit
        else:
            self.level = float(options.threshold or 0)
            self.cut = self.level * unit * unit
        self.survey, self.threads = survey, threads
        # The weighted estimator takes one product with them, so it keeps nothing.
        room = 0.0 if options.method == "wauto" else options.room_for_entries(n, p)
        self.lags = _core.SparseLags(survey, options.lags, self.cut * n, room, threads)
        self.pooled: _core.Pooled | None = None

    def sandwich(self, plain: _core.Sandwich, basis: Array | None) -> _core.Sandwich:
        """Threshold the sandwich of a basis, by default that of the principal components."""
        if basis is None:
            basis = self.survey.principal_directions(len(plain.spectra), self.threads)[0]
        return self.lags.sandwich(basis, plain, self.threads)

    def pool(self, size: int, offset: float) -> tuple[_core.Pooled, Array]:
        """Return the summed matrix, and the ratios among its first eigenvalues that are not zero."""
        self.pooled = _core.Pooled(self.lags, size, self.threads)
        # One entry at the threshold gives an eigenvalue of its square, so what is smaller says nothing.
        spectrum = np.maximum(self.pooled.spectrum, self.cut * self.cut)
        return self.pooled, eigenvalue_ratios(spectrum, offset) if len(spectrum) else spectrum

    @property
    def converged(self) -> bool:
        """Tell whether the eigenvectors settled."""
        return self.pooled is None or self.pooled.converged

    def notes(self) -> list[Note]:
        """Say if nothing survived, or the eigenvectors did not settle."""
        if self.lags.density == 0:
            message = f"No autocovariance reaches the threshold {self.level:.3g}, so there are no factors."
            return [Note(RankWarning, f"{message} Lower threshold=, or leave it out.")]
        if not self.converged:
            return [not_converged("The leading eigenvalues are too close to tell apart: try another rank.")]
        return []


def before_own_rank(ratios: Array, spectra: Array) -> Array:
    """Set the ratios to zero from the last eigenvalue on that a threshold left, where they would be huge."""
    return ratios * (spectra[:, 1:] > 1e-12 * spectra[:, :1])
