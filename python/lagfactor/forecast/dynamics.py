"""What a forecaster asks of dynamics on the factors.

They see z, the latest rows in the factor model's standardised units, and the factors up to the same row.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..data.panel import Array

ERROR_ORIGINS = 500  # intervals learn from the errors at so many of the latest origins


class FactorDynamics(Protocol):
    """Fitted dynamics."""

    @property
    def n_parameters(self) -> float:
        """Return the number of coefficients that each forecast depends on."""

    def forecast(self, z: Array, factors: Array, steps: int) -> Array:
        """Return the next rows of z."""

    def errors(self, z: Array, factors: Array) -> Iterator[Array]:
        """Yield, for horizons 1, 2, ..., the errors that these dynamics make inside z: origins x series."""


def lagged(values: Array, count: int) -> Array:
    """Return a view whose entry [t, j, k] is values[t + count - 1 - k, j]: windows, newest value first."""
    return sliding_window_view(values, count, axis=0)[:, :, ::-1]


def clipping_bounds(values: Array) -> tuple[Array, Array]:
    """Return each series' median less and plus four interquartile ranges."""
    low, median, high = np.percentile(values, [25, 50, 75], axis=0)
    reach = np.where(
        high > low, 4 * (high - low), np.inf
    )  # a series that is mostly one value has no outliers
    return median - reach, median + reach


def factor_model_errors(
    z: Array, loadings: Array, innovations: Array, responses: Iterator[Array]
) -> Iterator[Array]:
    """Yield the errors of factor forecasts plus the idiosyncratic part, which they leave unforecast.

    The h-step error of the factors is sum_{j<h} responses[j] innovations[t - j].
    """
    innovations = innovations[-ERROR_ORIGINS:]
    recent = z[len(z) - len(innovations) :]
    idiosyncratic, missed = recent - recent @ loadings @ loadings.T, np.zeros_like(innovations)
    for h, response in zip(range(len(recent)), responses, strict=False):
        missed[h:] += innovations[: len(recent) - h] @ response.T
        yield idiosyncratic[h:] + missed[h:] @ loadings.T
