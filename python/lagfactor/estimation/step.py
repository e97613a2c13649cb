"""One step of the estimator: from the core's survey of a panel to a rank, a q and loadings."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from .. import _core
from ..data.panel import Array
from ..runtime.notes import Note, RankWarning, not_converged
from . import adaptive, permutation
from .options import Options
from .selection import (
    best_rank,
    criterion_rank,
    edge_rank,
    eigenvalue_ratios,
    generalised_bic,
    growth_rank,
    ranks_by_q,
)
from .thresholds import Thresholded, before_own_rank

# Gives up to so many leading eigenvectors of the method's matrix, and the covariance of their factors.
Directions = Callable[[int], tuple[Array, Array]]


@dataclass(slots=True)
class Step:
    """What a step found. Variances are in the core's units."""

    loadings: Array
    covariance: Array
    ratios: Array
    q: int | None = None
    bic: Array | None = None
    p_values: Array | None = None
    n_clear: int | None = None  # by the adaptive rule; the rest are faint
    threshold: float | None = None  # in the fit's units
    density: float | None = None  # the share of the autocovariances that reach it
    n_iter: int = 1
    converged: bool = True
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def empty(cls, width: int) -> "Step":
        """Return a step without factors."""
        return cls(np.empty((width, 0)), np.empty((0, 0)), np.empty(0))

    @property
    def rank(self) -> int:
        """Return the number of factors."""
        return self.loadings.shape[1]


@dataclass(slots=True)
class Stepper:
    """Runs one step on a surveyed panel of n rows and p series that vary."""

    survey: _core.Survey
    options: Options
    name: str  # the option that holds the selector: "n_factors" or "n_weak"
    n: int
    p: int
    width: int  # rows of the loadings
    unit: float  # the core saw the data times this
    threads: int
    lagged: Thresholded | None = None

    def run(self) -> Step:
        """Choose the rank and q, and find the loadings."""
        selector = getattr(self.options, self.name)
        if selector == "adaptive":  # it has no use for the method, and its survey is that of "cov"
            self.options = copy(self.options)
            self.options.method = "cov"
        if self.options.pools:
            _core.count_rank(self.survey, self.options.spectrum_size(selector), self.threads)
        rank = self._settle(selector)
        if self.options.thresholds and self.survey.numerical_rank:
            self.lagged = Thresholded(self.survey, self.options, self.n, self.p, self.unit, self.threads)
        step = self._follow(rank) if self.survey.numerical_rank else Step.empty(self.width)
        if self.lagged:
            step.notes += self.lagged.notes()
            step.converged &= self.lagged.converged
            if self.options.threshold:
                step.threshold, step.density = self.lagged.level, self.lagged.lags.density
        if selector == "adaptive" and step.n_clear is None:
            step.n_clear = step.rank  # the panel is free of noise
        if isinstance(selector, int) and step.rank < selector and step.density != 0:
            rank_of = "thresholded matrix's rank" if step.threshold else "numerical rank"
            message = f"{self.name}={selector}, but the {rank_of} is {step.rank}: keeping that many."
            step.notes.append(Note(RankWarning, message))
        elif isinstance(rank, str):
            end = len(step.ratios) if rank == "ratio" else self._limit()
            if 1 < end == step.rank:
                step.notes.append(Note(RankWarning, self._at_end_of_range(step)))
        return step

    def _follow(self, rule: int | str) -> Step:
        """Apply a rule. Those that do not depend on the method count the factors first."""
        survey, limit = self.survey, self._limit()
        if rule == "adaptive":
            return self._adapt(limit)
        if rule == "edge":
            return self._estimate(edge_rank(survey.eigenvalues(limit + 5, self.threads), limit))
        if rule == "growth":
            return self._estimate(
                growth_rank(survey.eigenvalues(limit + 1, self.threads), survey.energy, limit)
            )
        if rule != "permutation":
            return self._estimate(rule)
        rank, p_values = permutation.count_factors(survey, self.options, self.n, limit)
        return replace(self._estimate(rank), p_values=p_values)

    def _adapt(self, limit: int) -> Step:
        """Take the adaptive rule's own loadings, beside the ratios of the covariance's eigenvalues."""
        found = adaptive.find_factors(self.survey, self.options, self.n, self.p, limit, self.threads)
        loadings = found.loadings.reshape(self.width, len(found.covariance))
        return Step(loadings, found.covariance, self._ratios(), n_clear=found.n_clear)

    def _settle(self, selector: int | str) -> int | str:
        """Return the rank if the panel settles it, being free of noise; else the selector."""
        exact = self.survey.numerical_rank
        if isinstance(selector, int):
            return min(selector, exact)
        fits = exact <= self.options.q_limit or not self.options.weighted
        return exact if fits and exact <= min(self.options.max_factors, min(self.n, self.p) / 2) else selector

    def _limit(self) -> int:
        """Return the largest rank that a selector may give: the numerical rank must not look like a gap."""
        size = min(self.survey.numerical_rank, self.n - self.options.reach)
        if self.options.weighted:
            size = min(size, self.options.q_limit)
        return max(1, min(self.options.max_factors, size - 1))

    def _offset(self) -> float:
        offset = self.options.offset
        if isinstance(offset, str):
            return 0.1 * self.survey.energy / self.n**2 if self.options.weighted else 0.0
        return min(math.prod([self.unit] * (4 if self.options.method == "auto" else 2), start=offset), 1e300)

    def _estimate(self, rank: int | str) -> Step:
        survey, threads = self.survey, self.threads
        if self.options.weighted:
            sandwich = self._sandwich()
            return (self._iterate if self.options.method == "iwauto" else self._weigh)(sandwich, rank)
        if self.lagged:
            size = max(self._limit() + 1, rank if isinstance(rank, int) else 0)
            pooled, ratios = self.lagged.pool(size, self._offset())
            ratios = ratios[: self._limit()]
            return Step(*self._choose(lambda count: pooled.directions(count, threads), ratios, rank), ratios)
        directions = (
            survey.unweighted.directions if self.options.method == "auto" else survey.principal_directions
        )
        ratios = self._ratios()
        return Step(*self._choose(lambda count: directions(count, threads), ratios, rank), ratios)

    def _sandwich(self, basis: Array | None = None) -> _core.Sandwich:
        """Return the weighted matrices for a basis, by default that of the principal components."""
        survey = self.survey
        plain = (
            survey.sandwich if basis is None else survey.sandwich_on(basis, self.options.lags, self.threads)
        )
        return self.lagged.sandwich(plain, basis) if self.lagged else plain

    def _ratios(self) -> Array:
        """Return the eigenvalue ratios of a method without weights."""
        survey = self.survey
        if self.options.method == "auto":
            spectrum = survey.unweighted.spectrum
        else:
            spectrum = survey.eigenvalues(survey.numerical_rank, self.threads) / self.n
        return eigenvalue_ratios(spectrum[: survey.numerical_rank], self._offset())[: self._limit()]

    def _choose(self, directions: Directions, ratios: Array, rank: int | str) -> tuple[Array, Array]:
        if rank == 0:
            return np.empty((self.width, 0)), np.empty((0, 0))
        if isinstance(rank, int) or rank == "ratio":
            return directions(rank if isinstance(rank, int) else best_rank(ratios))
        vectors, covariance = directions(max(1, len(ratios)) if self.lagged else self._limit())
        chosen = criterion_rank(rank, covariance.diagonal(), self.survey.energy / self.n, self.n, self.p)
        return vectors[:, :chosen].copy(), covariance[:chosen, :chosen]

    def _weigh(self, sandwich: _core.Sandwich, rank: int | str) -> Step:
        options, bic = self.options, None
        ratios_by_q = eigenvalue_ratios(sandwich.spectra, self._offset())
        if self.lagged:
            ratios_by_q = before_own_rank(ratios_by_q, sandwich.spectra)
        q = len(ratios_by_q)
        if options.q == "bic" and rank != 0:
            if isinstance(rank, int):
                ranks = np.minimum(rank, np.arange(1, q + 1))
            else:
                ranks = ranks_by_q(ratios_by_q, options.max_factors)
            bic = generalised_bic(
                sandwich.log_losses, ranks, self.n, self.p, len(options.lags), options.bic_penalty
            )
            q = int(bic.argmin()) + 1
            bic -= 2 * self.p * self.n * len(options.lags) * math.log(self.unit)
        ratios = ratios_by_q[q - 1, : min(options.max_factors, q - 1)]
        ratios = ratios[ratios > 0]
        found = self._choose(lambda count: sandwich.directions(q, count, self.threads), ratios, rank)
        return Step(*found, ratios, q, bic)

    def _iterate(self, sandwich: _core.Sandwich, rank: int | str) -> Step:
        """Take Q again from the last M, until the rank repeats."""
        options = self.options
        size, step = len(sandwich.spectra), self._weigh(sandwich, rank)
        for iteration in range(1, options.max_iter + 1):
            if step.rank == 0 or step.q is None:
                return step
            basis, _ = sandwich.directions(step.q, min(size, len(options.lags) * step.q), self.threads)
            sandwich = self._sandwich(basis)
            previous, step = step.rank, self._weigh(sandwich, rank)
            step.n_iter = iteration
            if step.rank == previous:
                return step
        step.converged = False
        message = (
            f"The rank was still changing after max_iter={options.max_iter} passes: "
            f"raise it or fix {self.name}."
        )
        step.notes.append(not_converged(message))
        return step

    def _at_end_of_range(self, step: Step) -> str:
        cause = "q - 1" if step.q else "the panel's size"
        if step.threshold and step.rank < min(self._limit(), (step.q or math.inf) - 1):
            cause = "the thresholded matrix's own rank"
        if step.rank == self.options.max_factors:
            cause = "max_factors"
        return (
            f"{self.name}: the rank {step.rank} is the last in its search range, which {cause} sets, "
            f"so it may be an artefact. See lagfactor.compare_selectors, or give {self.name} as a number."
        )
