"""The arguments of `FactorForecaster`. Its constructor, their checks and their flags all come from here."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..estimation.arguments import ModelArguments
from ..runtime.arguments import argument, comma_list
from ..runtime.checks import check_choice, check_integer

if TYPE_CHECKING:
    from ..data.panel import Panel
    from ..estimation.estimate import Estimate
    from ..estimation.options import Options

DYNAMICS = ("augmented", "arma", "var")
_CRITERIA = ("aic", "bic")


def default_rule(dynamics: str) -> str:
    """Name the rule for the rank when no model is given: "augmented" gains from weak factors."""
    return "ic2" if dynamics == "augmented" else "ratio"


def check_seasons(name: str, seasons: Any) -> str | tuple[float, ...]:
    """Return "auto", or the distinct periods in rising order."""
    if isinstance(seasons, str) and seasons == "auto":
        return seasons
    many = isinstance(seasons, Iterable) and not isinstance(seasons, str) and getattr(seasons, "ndim", True)
    periods = list(seasons) if many else [seasons]
    if not all(isinstance(period, Real) and 2 <= float(period) < math.inf for period in periods):
        raise ValueError(
            f'{name}={seasons!r} is not valid: use "auto", periods of at least 2 rows such as (24, 168), '
            "or () for none."
        )
    return tuple(sorted(set(map(float, periods))))


def periods(text: str) -> str | list[float]:
    """Read auto, none or 24,168."""
    return text if text == "auto" else [] if text == "none" else [float(part) for part in comma_list(text)]


@dataclass(eq=False, repr=False)
class ForecastArguments:
    """They are stored as given, and checked by a fit."""

    model: ModelArguments | None = argument(None, lambda name, model: model)
    dynamics: str = argument("augmented", check_choice, DYNAMICS, choices=DYNAMICS, help="what is forecast")
    _: KW_ONLY
    criterion: str = argument("aic", check_choice, _CRITERIA, choices=_CRITERIA, help="for arma and var")
    max_order: int = argument(5, check_integer, 0)
    search: str = argument("stepwise", check_choice, ("stepwise", "grid"))
    own_lags: int = argument(12, check_integer, 1)
    factor_lags: int = argument(2, check_integer, 0)
    seasons: str | float | Sequence[float] = argument(
        "auto", check_seasons, type=periods, help="auto, none, or periods in rows such as 24,168"
    )

    def estimate(self, panel: "Panel", options: "Options") -> "Estimate":
        """Estimate the loadings of a panel. The forecaster of a tensor series has its own way."""
        from ..estimation.routes import estimate_data  # only now: the flags are read without NumPy

        return estimate_data(panel, options)
