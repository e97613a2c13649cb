"""The steps that the loadings and the ranks of a tensor series share. See cpp/factor/tensor.hpp."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .. import _core
from ..data.panel import Array


class Spectrum(NamedTuple):
    """A mode's matrix for each lag, and the eigenpairs of their sum, largest first."""

    terms: list[Array]
    values: Array
    vectors: Array


class Sweep(NamedTuple):
    """Each mode's new loadings and eigenvalues, the squares that the factors hold, and the largest move."""

    loadings: list[Array]
    values: list[Array]
    energy: float
    moved: float


@dataclass(frozen=True)
class ModeSolver:
    """A series of n observations, its sum of squares, and the estimator of its modes."""

    series: _core.TensorSeries
    n: int
    energy: float
    method: str
    lags: tuple[int, ...]
    qs: list[int]

    def first_pass(self) -> list[Spectrum]:
        """Solve every mode from the whole series."""
        return [Spectrum(*each) for each in self.series.first_pass(self.method, self.lags, self.qs)]

    def sweep(self, loadings: Sequence[Array], ranks: Sequence[int]) -> Sweep:
        """Solve each mode in turn, with the others projected on their latest loadings."""
        return Sweep(*self.series.sweep(self.method, self.lags, self.qs, loadings, ranks))
