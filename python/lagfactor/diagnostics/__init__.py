"""Whether a panel suits a factor model built on autocovariances, and whether a fit left any dynamics."""

from ._dependence import LagSuggestion, WhiteNoiseTest, suggest_lags, white_noise_test
from ._stationarity import nonstationary_series
from ._tails import TailIndex, tail_index

__all__ = [
    "LagSuggestion",
    "TailIndex",
    "WhiteNoiseTest",
    "nonstationary_series",
    "suggest_lags",
    "tail_index",
    "white_noise_test",
]
