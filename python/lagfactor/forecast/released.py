"""The default dynamics of release 0.1.0. Nothing fits them now: they serve the forecasters that it saved."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..data.panel import Array
from .dynamics import ERROR_ORIGINS, lagged


@dataclass
class AugmentedDynamics:
    """u_t = intercept + sum_k own[:, k] u_{t-1-k} + sum_k common[k]' x_{t-1-k}, for each series.

    u is z clipped to its bounds and standardised again, and x = u @ projection are its factors.
    """

    low: Array
    high: Array
    mean: Array
    scale: Array
    projection: Array
    intercept: Array
    own: Array
    common: Array
    n_parameters: float

    def forecast(self, z: Array, factors: Array, steps: int) -> Array:
        """Return the next rows of z."""
        return np.vstack(list(islice(self._paths(z[-self.own.shape[1] :]), steps)))

    def errors(self, z: Array, factors: Array) -> Iterator[Array]:
        """Yield the errors inside z, horizon by horizon. Outliers count in full."""
        lags = self.own.shape[1]
        recent = z[-ERROR_ORIGINS - lags :]
        for start, predicted in zip(range(lags, len(recent)), self._paths(recent[:-1]), strict=False):
            yield recent[start:] - predicted[: len(recent) - start]

    def _paths(self, z: Array) -> Iterator[Array]:
        """Yield the forecasts from every origin in z, one horizon after another."""
        u = (np.clip(z, self.low, self.high) - self.mean) / self.scale
        past = deque(lagged(u, self.own.shape[1]).transpose(2, 0, 1), maxlen=self.own.shape[1])
        # A fit can be explosive, so paths are held within three times the series' reach.
        reach = 3 * np.maximum(np.abs(u).max(axis=0), 4.0)
        while True:
            step = self.intercept + sum(
                values * weights for values, weights in zip(past, self.own.T, strict=True)
            )
            for values, weights in zip(past, self.common, strict=False):
                step = step + values @ self.projection @ weights
            past.appendleft(np.clip(step, -reach, reach))
            yield past[0] * self.scale + self.mean
