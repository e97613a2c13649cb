"""The arguments of `Nowcaster`. Its constructor, their checks and their flags all come from here."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..estimation.arguments import OUTLIERS, SELECTORS
from ..runtime.arguments import argument, checked, number_or_name
from ..runtime.checks import check_choice, check_integer, check_number

# The weights of a quarter's last month and the four before it.
AGGREGATIONS = {
    "growth": (1 / 3, 2 / 3, 1.0, 2 / 3, 1 / 3),
    "sum": (1.0, 1.0, 1.0, 0.0, 0.0),
    "average": (1 / 3, 1 / 3, 1 / 3, 0.0, 0.0),
    "last": (1.0, 0.0, 0.0, 0.0, 0.0),
}
_NOISES = ("ar1", "white")


def check_blocks(name: str, blocks: Any) -> dict[str, list[Any]]:
    """Return the series of each block."""
    if blocks is None:
        return {}
    if not isinstance(blocks, Mapping) or not all(
        isinstance(title, str) and isinstance(members, Iterable) and not isinstance(members, str)
        for title, members in blocks.items()
    ):
        raise ValueError(
            f'{name} is not valid: give each name a list of series, as in {{"labour": ["PAYEMS", "UNRATE"]}}.'
        )
    return {title: list(members) for title, members in blocks.items()}


def one_or_each(name: str, value: Any, check: Any, *rule: Any) -> Any:
    """Check one value, or a mapping to such values."""
    if hasattr(value, "items"):
        return {key: check(f"{name}[{key!r}]", each, *rule) for key, each in value.items()}
    return check(name, value, *rule)


@dataclass(eq=False, repr=False)
class NowcastArguments:
    """They are stored as given, and checked by a fit."""

    n_factors: int | str = argument(
        4, check_integer, 0, SELECTORS, type=number_or_name, help=f"a number, or {', '.join(SELECTORS)}"
    )
    order: int = argument(2, check_integer, 1, type=int, help="of the factors' VAR")
    idiosyncratic: str = argument("ar1", check_choice, _NOISES, choices=_NOISES, help="each series' own term")
    blocks: Mapping[str, Iterable[Any]] | None = argument(None, check_blocks)
    max_iter: int = argument(200, check_integer, 0, type=int, help="steps of EM")
    tol: float = argument(1e-5, check_number, type=float, help="the gain in log likelihood, per value")
    _: KW_ONLY
    block_factors: int | Mapping[str, int] = argument(1, one_or_each, check_integer, 1)
    aggregation: str | Mapping[Any, str] = argument(
        "growth",
        one_or_each,
        check_choice,
        tuple(AGGREGATIONS),
        choices=tuple(AGGREGATIONS),
        help="how quarters are made of months",
    )
    outliers: str = argument("keep", check_choice, OUTLIERS)


def checked_arguments(given: NowcastArguments) -> Any:
    """Return the arguments in their normal forms."""
    return NowcastArguments(**checked(NowcastArguments, given))
