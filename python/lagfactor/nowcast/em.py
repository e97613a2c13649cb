"""EM, accelerated by squared extrapolation (SQUAREM). A leap is kept only if the likelihood does not fall."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from tqdm.auto import tqdm

from .. import _core
from ..data.panel import Array
from ..runtime.notes import Note, not_converged
from .parameters import LARGEST_RHO, LEAST_VARIANCE, Block, NowcastParameters, loads_on

_ROUND_OFF = 1e-8  # of the log likelihood, per value
_PATIENCE = 6  # points over which the gain is measured: three leaps, or six plain steps


class Point(NamedTuple):
    """Parameters, their log likelihood, and where an EM step leads from them."""

    parameters: NowcastParameters
    likelihood: float
    following: NowcastParameters


def em_map(
    values: Array, weights: Array, blocks: list[Block], ar1: bool
) -> Callable[[NowcastParameters], Point]:
    """Return the EM step for some standardised data."""
    limits = loads_on(blocks).astype(float), [b.size for b in blocks], LARGEST_RHO * ar1, LEAST_VARIANCE

    def step(parameters: NowcastParameters) -> Point:
        likelihood, *following = _core.em_step(values, weights, parameters, *limits)
        return Point(parameters, likelihood, NowcastParameters(*following))

    return step


@dataclass
class Climb:
    """A run of EM, which may be taken up again."""

    step: Callable[[NowcastParameters], Point]
    start: NowcastParameters
    n_values: int
    tol: float
    n_iter: int = 0
    converged: bool = False
    fell: bool = False
    history: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.best = self.step(self.start)
        self.history.append(self.best.likelihood)
        self._points = self._ascend()

    def advance(self, max_iter: int, bar: tqdm) -> None:
        """Take steps until the gain is small, the likelihood falls, or `max_iter` have been taken in all."""
        while self.n_iter < max_iter and not (self.converged or self.fell):
            point = next(self._points)
            self.n_iter += 1
            bar.update()
            if point is None:
                continue
            gain = point.likelihood - self.best.likelihood
            if not gain > 0:
                self.converged = gain >= -_ROUND_OFF * self.n_values
                self.fell = not self.converged
                return
            self.best = point
            self.history.append(point.likelihood)
            recent = self.history[-1 - _PATIENCE :]
            self.converged = len(recent) > _PATIENCE and recent[-1] - recent[0] < self.tol * self.n_values
            bar.set_postfix_str(f"log likelihood {point.likelihood:.2f}", refresh=False)

    def notes(self) -> list[Note]:
        """Say why the run ended, unless it converged."""
        if self.fell:
            return [
                not_converged(
                    f"The likelihood fell at step {self.n_iter} of EM, so the best parameters before it were "
                    "kept. Look for series that repeat others or have trends, or lower n_factors=."
                )
            ]
        message = f"EM had not converged after {self.n_iter} steps. Raise max_iter= or tol=."
        return [] if self.converged else [not_converged(message)]

    def _ascend(self) -> Iterator[Point | None]:
        """Yield after each step: the new point, or None while a leap is on trial."""
        here, longest = self.best, 4.0
        while True:
            plain = self.step(here.following)
            yield plain
            x0, x1, x2 = (each.as_vector() for each in (here.parameters, plain.parameters, plain.following))
            change, bend = x1 - x0, x2 - 2 * x1 + x0
            length = np.clip(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-300), 1, longest)
            here = self.step(plain.parameters.at_vector(x0 + 2 * length * change + length**2 * bend))
            yield None
            if np.isfinite(here.likelihood):
                here = self.step(here.following)  # which mends what the leap overshot
                if here.likelihood > plain.likelihood:
                    longest *= 4 if length == longest else 1
                    yield here
                    continue
                yield None
            here, longest = self.step(plain.following), max(length / 4, 1.0)
            yield here
