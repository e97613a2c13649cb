"""A model's options, checked once, and what they demand of a panel."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from ..runtime.arguments import checked
from ..runtime.checks import check_threads
from ..runtime.limits import check_memory, memory_limit
from .arguments import ModelArguments, needs_rows

# Below this many multiplications in the Gram matrix, waking a second thread costs more than it saves.
_THREADED_WORK = 5e7
_BRIEF_WORK = 6e8  # up to here a fit is over within a few of the scheduler's time slices
_SKETCHED_SIDE = 300  # below this a Gram matrix costs less than the passes of a sketch
_KEPT_BYTES = 5e8
_NAMES = [each.name for each in fields(ModelArguments)]


@dataclass(repr=False)
class Options(ModelArguments):
    """The arguments of `FactorModel`, checked and in their normal forms."""

    if TYPE_CHECKING:
        lags: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name, value in checked(ModelArguments, self).items():
            setattr(self, name, value)

    @classmethod
    def of(cls, model: ModelArguments) -> "Options":
        """Check a model's arguments."""
        if not isinstance(model, ModelArguments):
            raise TypeError(
                f"model must be a FactorModel, not {type(model).__name__}: try lagfactor.FactorModel(). "
                "For a matrix or tensor series use TensorForecaster."
            )
        options = cls(**{name: getattr(model, name) for name in _NAMES})
        options.check_together()
        return options

    def check_together(self) -> None:
        """Refuse options that contradict each other."""
        for name, rank in (("n_factors", self.n_factors), ("n_weak", self.n_weak)):
            if not self.weighted:
                break
            if isinstance(rank, str) and rank != "adaptive" and self.q == 1:
                raise ValueError(f"q=1 leaves nothing for {name}={rank!r} to choose: use q >= 2.")
            bound, least = ("q_max", 1) if self.q == "bic" else ("q", 0)
            if isinstance(rank, int) and self.q_limit < rank + least:
                raise ValueError(
                    f"{name}={rank} is too many for {bound}={self.q_limit}: use {bound} >= {rank + least}."
                )
        if self.threshold and (self.method == "cov" or self.adapts):
            cause = 'method="cov"' if self.method == "cov" else 'the "adaptive" rule'
            raise ValueError(
                f"threshold={self.threshold!r} is for the autocovariances of auto, wauto and iwauto, "
                f"which {cause} does not use. Leave out one of the two."
            )
        if self.pools and self.adapts:
            raise ValueError('The "adaptive" rule finds its own loadings: leave out pool_lags=True.')
        if self.permutes and (self.n_permutations + 1) * self.permutation_level < 1:
            raise ValueError(
                f"n_permutations={self.n_permutations} can never reject at permutation_level="
                f"{self.permutation_level}: use n_permutations >= {int(1 / self.permutation_level)}."
            )

    @property
    def q_limit(self) -> int:
        """Return the largest q that a fit may use."""
        return self.q_max if isinstance(self.q, str) else self.q

    @property
    def threads(self) -> int:
        """Return the core's thread request."""
        return check_threads(self.n_threads)

    @property
    def weighted(self) -> bool:
        """Tell whether the method has a q."""
        return self.method in ("wauto", "iwauto")

    @property
    def pools(self) -> bool:
        """Tell whether the method is "auto" in HDTSA's form, as it is with any threshold."""
        return self.method == "auto" and (self.pool_lags or bool(self.threshold))

    @property
    def thresholds(self) -> bool:
        """Tell whether the autocovariances are formed entry by entry."""
        return self.pools or (self.weighted and bool(self.threshold))

    @property
    def permutes(self) -> bool:
        """Tell whether either step uses the permutation test."""
        return self.n_factors == "permutation" or self.n_weak == "permutation"

    @property
    def adapts(self) -> bool:
        """Tell whether either step uses the adaptive rule."""
        return self.n_factors == "adaptive" or self.n_weak == "adaptive"

    @property
    def held_counts(self) -> tuple[int, int] | None:
        """Return the numbers of clear and faint factors, if the adaptive rule is not to choose them."""
        return None

    def holding(self, rank: int, n_clear: int | None) -> "Options":
        """Return options that estimate the loadings as these do, at a rank that they gave."""
        if n_clear is None or rank == 0:
            return replace(self, n_factors=rank)
        return _Held(**{name: getattr(self, name) for name in _NAMES}, counts=(n_clear, rank - n_clear))

    @property
    def reach(self) -> int:
        """Return the longest lag that the fit uses."""
        return 0 if self.method == "cov" and not (self.permutes or self.adapts) else self.lags[-1]

    @property
    def needs_rows(self) -> str | None:
        """Name the option that moments cannot serve, if one is set."""
        return needs_rows(self)

    @property
    def given_factors(self) -> int:
        """Count the factors that are given as numbers."""
        return sum(rank for rank in (self.n_factors, self.n_weak) if isinstance(rank, int))

    @property
    def n_components(self) -> int:
        """Return the principal components that a sketch must hold."""
        return max(self.q_limit, self.max_factors + 1, self.given_factors)

    @property
    def sketched_side(self) -> int | None:
        """Return the short side from which the randomized solver is used, if it is."""
        rules = {rule for rule in (self.n_factors, self.n_weak) if isinstance(rule, str)}
        # The other rules read the noise eigenvalues, which a sketch does not give.
        if self.solver == "exact" or self.method == "auto" or rules - {"ratio", "ic1", "ic2", "ic3"}:
            return None
        return min(_SKETCHED_SIDE * max(self.n_components, 15) // 15, 2**31)

    def spectrum_size(self, selector: int | str) -> int:
        """Return how many eigenvalues a step needs."""
        searched = self.max_factors + (5 if selector == "edge" else 1)
        return min(max(searched, selector if isinstance(selector, int) else 0), 2**31)

    def plan(self, selector: int | str, outside_energy: float = 0.0) -> _core.Plan:
        """Say what the core should compute for one step."""
        size = 0 if self.pools else self.spectrum_size(selector)  # that estimator surveys the panel itself
        method = "cov" if selector == "adaptive" or self.pools else self.method
        resolved = min(selector, 2**31) if isinstance(selector, int) else 0
        sketch = (self.draw_seed(), resolved, side) if (side := self.sketched_side) else None
        return _core.Plan(method, self.lags, size, min(self.q_limit, 2**31), sketch, outside_energy)

    def draw_seed(self) -> int:
        """Return a seed for the core."""
        return int(np.random.SeedSequence(self.random_state).generate_state(1, np.uint64)[0])

    def threads_for(self, n: int, p: int) -> int:
        """Return the thread request for an n x p panel; see with_team in the core for its sign."""
        work = n * p * min(n, p)
        if work <= _THREADED_WORK:
            return 1
        return self.threads if work > _BRIEF_WORK else -_core.available_threads(self.threads)

    def threads_for_pass(self, values: Any) -> int:
        """Return the thread request for one pass over a panel."""
        return self.threads if values.size > 200_000 else 1

    def check_shape(self, n: int, p: int) -> None:
        """Refuse a panel too small for these options."""
        if p < 1:
            raise ValueError(f"Found 0 feature(s) (shape=({n}, {p})) while a minimum of 1 is required.")
        if n < self.reach + 2:
            raise ValueError(
                f"The panel has {n} rows (n_samples={n}), and at least {self.reach + 2} are needed"
                + (f" for lags up to {self.reach}. Pass more rows or shorter lags." if self.reach else ".")
            )
        most = min(p, n - max(self.reach, 1))
        if self.given_factors > most:
            asked = f"n_factors={self.n_factors!r}" + (f" with n_weak={self.n_weak!r}" if self.n_weak else "")
            raise ValueError(
                f"{asked} is too many: {n} rows and {p} series (n_features={p}) allow at most {most}. "
                f"It needs {self.given_factors} series and {self.given_factors + max(self.reach, 1)} rows."
            )

    def check_memory(self, n: int, p: int, copies: int = 0) -> None:
        """Refuse a panel whose fit cannot be held in memory, beside so many copies of it."""
        remedy = "Fit fewer series, a shorter stretch of time or fewer lags."
        check_memory(self.workspace(n, p) + 8 * copies * n * p, f"Fitting a {n} x {p} panel", remedy)

    def room_for_entries(self, n: int, p: int) -> float:
        """Return the bytes in which thresholded autocovariances may be kept. The rest are formed again."""
        return min(10.0 * len(self.lags) * p * p + 1e6, max(_KEPT_BYTES, 32 * n * p), memory_limit() / 4)

    def workspace(self, n: int, p: int) -> float:
        """Return the bytes that a fit needs beside its panel."""
        short, lags = min(n, p), len(self.lags)
        squares: float = lags + 4 if self.method == "auto" and not self.pools else 1
        if short >= (self.sketched_side or np.inf):
            squares = 40 * max(self.q_limit, 16) / short  # the Krylov blocks
        squares += self.adapts
        q = min(self.q_limit, short) * self.weighted
        blocks = 8 + (2 * lags * q if self.method == "iwauto" or n >= p else 0)
        rows = 40 * self.permutes + 10 * bool(self.n_weak) + 8 * p * (self.missing == "em")
        rows += (8 + 2 * p * (self.missing == "em")) * (self.outliers == "clip")
        thin: float = (100 + 10 * min(self.max_factors, short)) * (n + p) * self.adapts
        if self.thresholds:  # the packed panel, a Krylov space or a strip, and what is kept
            thin += (n + 800) * p + self.room_for_entries(n, p) / 8 * (self.method != "wauto")
        return 8 * (squares * short**2 + thin + 3 * (lags * q) ** 2 + (blocks + self.reach) * p + rows * n)


@dataclass(repr=False)
class _Held(Options):
    counts: tuple[int, int] = field(kw_only=True)

    @property
    def held_counts(self) -> tuple[int, int]:
        """Return the numbers of clear and faint factors."""
        return self.counts
