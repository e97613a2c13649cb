"""Fast factor models for high-dimensional time series.

Only the core is loaded at once, so that threadpoolctl sees it. Names are imported on first use, so that the
command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .runtime.threads import prepare_threads
from .storage.legacy import serve_old_modules

__version__ = "0.2.0"

serve_old_modules()
prepare_threads()

_HOMES = {
    "BacktestResult": ".forecast.backtest",
    "BatchError": ".analysis.batch",
    "Bootstrap": ".analysis.bootstrap",
    "CPFactorModel": ".models.cp",
    "DataWarning": ".runtime.notes",
    "FactorForecaster": ".forecast.forecaster",
    "FactorModel": ".models.factor",
    "FactorPath": ".nowcast.record",
    "FactoredCovariance": ".estimation.factored",
    "FitRecord": ".estimation.record",
    "Moments": ".estimation.moments",
    "Nowcast": ".nowcast.record",
    "NowcastBacktest": ".nowcast.backtest",
    "NowcastTrack": ".nowcast.news",
    "Nowcaster": ".nowcast.nowcaster",
    "Outliers": ".estimation.outliers",
    "RankWarning": ".runtime.notes",
    "RegressorFit": ".estimation.regressors",
    "RollingFit": ".analysis.rolling",
    "Rotation": ".analysis.rotation",
    "TensorBacktestResult": ".forecast.tensor_scores",
    "TensorFactorModel": ".models.tensor",
    "TensorForecaster": ".forecast.tensor",
    "backtest": ".forecast.backtest",
    "bootstrap": ".analysis.bootstrap",
    "compare_selectors": ".analysis.compare",
    "diebold_mariano": ".forecast.comparison",
    "fit_many": ".analysis.batch",
    "fit_rolling": ".analysis.rolling",
    "fred_levels": ".io.fred",
    "load": ".storage.archive",
    "loading_standard_errors": ".analysis.uncertainty",
    "read_fred": ".io.reader",
    "read_panel": ".io.reader",
    "show_config": ".runtime.config",
    "subspace_distance": ".estimation.subspaces",
    "varimax": ".analysis.rotation",
}
_SUBMODULES = ("diagnostics", "plot", "simulate")

if TYPE_CHECKING:
    from . import diagnostics as diagnostics
    from . import plot as plot
    from . import simulate as simulate
    from .analysis.batch import BatchError as BatchError
    from .analysis.batch import fit_many as fit_many
    from .analysis.bootstrap import Bootstrap as Bootstrap
    from .analysis.bootstrap import bootstrap as bootstrap
    from .analysis.compare import compare_selectors as compare_selectors
    from .analysis.rolling import RollingFit as RollingFit
    from .analysis.rolling import fit_rolling as fit_rolling
    from .analysis.rotation import Rotation as Rotation
    from .analysis.rotation import varimax as varimax
    from .analysis.uncertainty import loading_standard_errors as loading_standard_errors
    from .estimation.factored import FactoredCovariance as FactoredCovariance
    from .estimation.moments import Moments as Moments
    from .estimation.outliers import Outliers as Outliers
    from .estimation.record import FitRecord as FitRecord
    from .estimation.regressors import RegressorFit as RegressorFit
    from .estimation.subspaces import subspace_distance as subspace_distance
    from .forecast.backtest import BacktestResult as BacktestResult
    from .forecast.backtest import backtest as backtest
    from .forecast.comparison import diebold_mariano as diebold_mariano
    from .forecast.forecaster import FactorForecaster as FactorForecaster
    from .forecast.tensor import TensorForecaster as TensorForecaster
    from .forecast.tensor_scores import TensorBacktestResult as TensorBacktestResult
    from .io.fred import fred_levels as fred_levels
    from .io.reader import read_fred as read_fred
    from .io.reader import read_panel as read_panel
    from .models.cp import CPFactorModel as CPFactorModel
    from .models.factor import FactorModel as FactorModel
    from .models.tensor import TensorFactorModel as TensorFactorModel
    from .nowcast.backtest import NowcastBacktest as NowcastBacktest
    from .nowcast.news import NowcastTrack as NowcastTrack
    from .nowcast.nowcaster import Nowcaster as Nowcaster
    from .nowcast.record import FactorPath as FactorPath
    from .nowcast.record import Nowcast as Nowcast
    from .runtime.config import show_config as show_config
    from .runtime.notes import DataWarning as DataWarning
    from .runtime.notes import RankWarning as RankWarning
    from .storage.archive import load as load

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
