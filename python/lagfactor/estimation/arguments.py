"""The arguments of `FactorModel`. Its constructor, their checks and their flags all come from here."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ..runtime.arguments import argument, lag_set, number_or_name
from ..runtime.checks import (
    check_choice,
    check_integer,
    check_lags,
    check_level,
    check_number,
    check_optional,
    check_switch,
)

METHODS = ("wauto", "iwauto", "auto", "cov")
SELECTORS = ("ratio", "ic1", "ic2", "ic3", "permutation", "edge", "growth", "adaptive")
_SOLVERS = ("exact", "randomized")
OUTLIERS = ("keep", "clip")
_RULES = f"a number, or {', '.join(SELECTORS)}"


def _check_threshold(name: str, value: object) -> float | str | None:
    return None if value is None else check_number(name, value, ("auto",))


def level(text: str) -> float | str:
    """Read auto or a number."""
    return text if text == "auto" else float(text)


@dataclass(eq=False, repr=False)
class ModelArguments:
    """They are stored as given; `Options` checks them."""

    n_factors: int | str = argument("ratio", check_integer, 0, SELECTORS, type=number_or_name, help=_RULES)
    _: KW_ONLY
    method: str = argument("wauto", check_choice, METHODS, choices=METHODS, help="the estimator")
    lags: int | Sequence[int] = argument(2, check_lags, type=lag_set, help="N for 1..N, or a list: 2,3")
    q: int | str = argument("bic", check_integer, 1, ("bic",), type=number_or_name, help="the weight's rank")
    q_max: int = argument(15, check_integer, 2, type=int, help="the largest q that bic may choose")
    bic_penalty: float = argument(0.2, check_number, type=float, help="the BIC's constant")
    max_factors: int = argument(10, check_integer, 1, type=int, help="the most that a rule may choose")
    offset: float | str = argument("auto", check_number, ("auto",), type=float, help="added to eigenvalues")
    n_weak: int | str = argument(0, check_integer, 0, SELECTORS, type=number_or_name, help="weak factors")
    standardize: bool = argument(
        True, check_switch, flag="--no-standardize", action="store_false", help="only centre the series"
    )
    missing: str = argument("raise", check_choice, ("raise", "em"))
    max_iter: int = argument(10, check_integer, 1, type=int, help="passes of iwauto")
    em_max_iter: int = argument(500, check_integer, 1, type=int, help="rounds of filling gaps")
    permutation_level: float = argument(0.01, check_level)
    n_permutations: int = argument(199, check_integer, 1)
    n_threads: int | None = argument(None, check_optional, 1, flag="--threads", type=int, help="default: all")
    random_state: int | None = argument(0, check_optional, 0, flag="--seed", type=int, help="of random draws")
    outliers: str = argument(
        "keep", check_choice, OUTLIERS, choices=OUTLIERS, help="clip wild cells and rows"
    )
    solver: str = argument("exact", check_choice, _SOLVERS, choices=_SOLVERS, help="for large panels")
    threshold: float | str | None = argument(
        None, _check_threshold, type=level, help="auto, or the size below which autocovariances count as 0"
    )
    pool_lags: bool = argument(False, check_switch, action="store_true", help="method auto as in R's HDTSA")
    fit_intercept: bool = argument(
        True, check_switch, flag="--no-intercept", action="store_false", help="beside the regressors"
    )


def needs_rows(given: ModelArguments) -> str | None:
    """Name the argument that moments cannot serve, if one is set."""
    if given.missing == "em":
        return 'missing="em"'
    if given.outliers == "clip":
        return 'outliers="clip"'
    if given.threshold:
        return f"threshold={given.threshold!r}"
    if given.pool_lags:
        return "pool_lags=True"
    if "adaptive" in (given.n_factors, given.n_weak):
        return 'The "adaptive" rule'
    return 'The "permutation" test' if "permutation" in (given.n_factors, given.n_weak) else None
