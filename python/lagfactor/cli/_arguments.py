"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..estimation.arguments import ModelArguments
from ..runtime.arguments import comma_list
from ._flags import add_declared
from ._forecast_flags import add_forecast_flags
from ._nowcast_flags import add_nowcast_flags
from ._reading import FORMATS, add_file_flags
from ._regressors import add_regressor_flags


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lagfactor: error: {message}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    parser = _Parser(
        prog="lagfactor", description="Factor models for high-dimensional time series.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"lagfactor {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=purpose, description=purpose.capitalize() + ".", allow_abbrev=False
        )
        sub.add_argument("--json", action="store_true", help="print the results as JSON")
        if name != "demo":
            sub.add_argument("file", metavar="MONTHLY" if name == "nowcast" else "FILE", help=FORMATS)
        if name not in ("demo", "report"):
            sub.add_argument(
                "--out",
                metavar="PATH",
                help="a folder, or a .csv or .parquet file, for the tables and the saved model",
            )
            sub.add_argument(
                "--format",
                choices=("csv", "parquet"),
                default="csv",
                help="of the tables in a folder (default: csv)",
            )
        return sub

    command("demo", "fit and forecast a simulated panel")
    fit = command("fit", "find the factors of a panel")
    fit.add_argument("--selectors", action="store_true", help="also show the rank by every rule and method")
    forecast = command("forecast", "forecast every series")
    backtest = command("backtest", "score forecasts from past origins")
    report = command("report", "write the fit, diagnostics and forecasts as one web page")
    report.add_argument(
        "--out", metavar="PAGE", help="default: FILE's name with -report.html, in this folder"
    )
    report.add_argument(
        "--groups", metavar="CSV", help="series names in the first column, and a sector or group column"
    )

    add_forecast_flags(forecast, backtest, report)
    for sub in (fit, forecast, backtest, report):
        _data_flags(sub.add_argument_group("which data"))
        add_declared(sub.add_argument_group("the model"), ModelArguments)
        add_regressor_flags(sub.add_argument_group("observed regressors"))
        add_file_flags(sub.add_argument_group("where the file is ambiguous"))
    nowcast = command("nowcast", "estimate this quarter's value from monthly data, and say why it moved")
    add_nowcast_flags(nowcast)
    _data_flags(nowcast.add_argument_group("which data"), gaps=False)
    add_file_flags(nowcast.add_argument_group("where the files are ambiguous"))
    for sub in commands.choices.values():
        sub.set_defaults(usage=sub.format_usage())
    return parser


def _data_flags(group: Any, gaps: bool = True) -> None:
    group.add_argument(
        "--columns", type=comma_list, metavar="A,B", help="keep these series; * matches any text"
    )
    group.add_argument("--exclude", type=comma_list, metavar="A,B", help="leave these series out")
    group.add_argument("--start", metavar="DATE", help="the first row, such as 1960 or 1960-01")
    group.add_argument("--end", metavar="DATE", help="the last row")
    change = group.add_mutually_exclusive_group()
    for flag, meaning in (
        ("returns", "simple returns"),
        ("log-returns", "log returns"),
        ("diff", "first differences"),
    ):
        change.add_argument(
            f"--{flag}", dest="change", action="store_const", const=flag, help=f"fit {meaning}"
        )
    group.add_argument("--no-transform", action="store_true", help="do not apply a FRED file's codes")
    if not gaps:
        return
    group.add_argument(
        "--missing",
        choices=("auto", "drop", "em", "raise"),
        default="auto",
        help="drop: keep the largest block without gaps; em: fill them; auto (default): drop, "
        "unless that loses a quarter of the data or the end of a panel to forecast",
    )
