"""Fast factor models for high-dimensional time series.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "load": "._archive",
}
_SUBMODULES = ("diagnostics", "plot", "simulate")

if TYPE_CHECKING:
    from ._archive import load as load

# A star import leaves out `plot`, which needs an extra.
__all__ = [*_HOMES, "diagnostics", "simulate"]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES, *_SUBMODULES})
