"""The flags of the commands that forecast."""

from argparse import ArgumentParser

from ..forecast.arguments import ForecastArguments
from ..runtime.arguments import integers
from ._flags import add_declared


def add_forecast_flags(forecast: ArgumentParser, backtest: ArgumentParser, report: ArgumentParser) -> None:
    """Add each command's own flags, and those that they share."""
    forecast.add_argument(
        "--levels", action="store_true", help="undo the transformation codes of a FRED file"
    )
    backtest.add_argument(
        "--initial", type=int, metavar="N", help="rows before the first origin (default: all but the last 50)"
    )
    backtest.add_argument(
        "--horizons", type=integers, default=[1, 2, 3], metavar="H,H", help="default: 1,2,3"
    )
    backtest.add_argument("--window", type=int, metavar="N", help="fit on the latest N rows only")
    backtest.add_argument("--step", type=int, default=1, metavar="N", help="rows between origins")
    backtest.add_argument("--refit-every", type=int, default=1, metavar="N", help="origins between fits")
    backtest.add_argument(
        "--season", type=int, metavar="N", help="period of the seasonal naive benchmark (default: chosen)"
    )
    for sub in (forecast, report):
        sub.add_argument(
            "--steps", "--horizon", type=int, default=12, metavar="N", help="rows to forecast (default: 12)"
        )
    for sub in (forecast, backtest, report):
        group = sub.add_argument_group(
            "forecasts", "Augmented forecasts choose their factors by ic2 unless told."
        )
        add_declared(group, ForecastArguments)
        group.add_argument(
            "--level", type=float, default=0.9, help="of the prediction intervals (default: 0.9)"
        )
