"""The arguments of `FactorForecaster`. Its constructor, their checks and their flags all come from here."""

from dataclasses import KW_ONLY, dataclass

from ..estimation.arguments import ModelArguments
from ..runtime.arguments import argument
from ..runtime.checks import check_choice, check_integer

DYNAMICS = ("augmented", "arma", "var")
_CRITERIA = ("aic", "bic")


def default_rule(dynamics: str) -> str:
    """Name the rule for the rank when no model is given: "augmented" gains from weak factors."""
    return "ic2" if dynamics == "augmented" else "ratio"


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
