"""Fast factor models for high-dimensional time series.

Names are imported on first use, so that the command line starts quickly.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "BacktestResult": ".forecast._backtest",
    "BatchError": "._batch",
    "Bootstrap": "._uncertainty",
    "DataWarning": "._warnings",
    "FactorForecaster": ".forecast._forecaster",
    "FactorModel": "._model",
    "Moments": "._moments",
    "RankWarning": "._warnings",
    "RollingFit": "._rolling",
    "Rotation": "._subspaces",
    "TensorFactorModel": "._tensor",
    "backtest": ".forecast._backtest",
    "bootstrap": "._uncertainty",
    "compare_selectors": "._compare",
    "diebold_mariano": ".forecast._comparison",
    "fit_many": "._batch",
    "fit_rolling": "._rolling",
    "fred_levels": ".io._fred",
    "load": "._archive",
    "loading_standard_errors": "._uncertainty",
    "read_fred": ".io._reader",
    "read_panel": ".io._reader",
    "show_config": "._config",
    "subspace_distance": "._subspaces",
    "varimax": "._subspaces",
}
_SUBMODULES = ("diagnostics", "plot", "simulate")

if TYPE_CHECKING:
    from . import diagnostics as diagnostics
    from . import plot as plot
    from . import simulate as simulate
    from ._archive import load as load
    from ._batch import BatchError as BatchError
    from ._batch import fit_many as fit_many
    from ._compare import compare_selectors as compare_selectors
    from ._config import show_config as show_config
    from ._model import FactorModel as FactorModel
    from ._moments import Moments as Moments
    from ._rolling import RollingFit as RollingFit
    from ._rolling import fit_rolling as fit_rolling
    from ._subspaces import Rotation as Rotation
    from ._subspaces import subspace_distance as subspace_distance
    from ._subspaces import varimax as varimax
    from ._tensor import TensorFactorModel as TensorFactorModel
    from ._uncertainty import Bootstrap as Bootstrap
    from ._uncertainty import bootstrap as bootstrap
    from ._uncertainty import loading_standard_errors as loading_standard_errors
    from ._warnings import DataWarning as DataWarning
    from ._warnings import RankWarning as RankWarning
    from .forecast._backtest import BacktestResult as BacktestResult
    from .forecast._backtest import backtest as backtest
    from .forecast._comparison import diebold_mariano as diebold_mariano
    from .forecast._forecaster import FactorForecaster as FactorForecaster
    from .io._fred import fred_levels as fred_levels
    from .io._reader import read_fred as read_fred
    from .io._reader import read_panel as read_panel

# A star import leaves out `plot`, which needs an extra.
__all__ = [*_HOMES, "diagnostics", "simulate"]


def _import_core() -> Any:
    """Load the core with a short spin for idle OpenMP threads, unless the user has chosen one.

    libgomp reads this once, as it loads. Its default of milliseconds fights NumPy's threads for the cores.
    """
    chosen = "GOMP_SPINCOUNT" in os.environ or "OMP_WAIT_POLICY" in os.environ
    if not chosen:
        os.environ["GOMP_SPINCOUNT"] = "2000"
    try:
        return import_module("._core", __name__)
    finally:
        if not chosen:
            os.environ.pop("GOMP_SPINCOUNT", None)


def __getattr__(name: str) -> Any:
    if name == "_core":
        return _import_core()
    if name in _SUBMODULES:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES, *_SUBMODULES})
