"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from .. import __version__

_RULES = "ratio, ic1, ic2, ic3 or permutation"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lagfactor: error: {message}. See {self.prog} --help.\n")


def number_or_name(text: str) -> int | str:
    """Read an integer if the text is one."""
    return int(text) if text.lstrip("-").isdecimal() else text


def comma_list(text: str) -> list[str]:
    """Read a,b,c."""
    return [part.strip() for part in text.split(",") if part.strip()]


def integers(text: str) -> list[int]:
    """Read 1,2,3."""
    return [int(part) for part in comma_list(text)]


def lag_set(text: str) -> int | list[int]:
    """Read 3 as lags 1..3, and 2,3 or "2," as those lags."""
    return integers(text) if "," in text else int(text)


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
            sub.add_argument(
                "file",
                metavar="FILE",
                help="CSV, TSV, compressed CSV, xlsx, Parquet, .npy, FRED-MD or FRED-QD",
            )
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
    forecast.add_argument(
        "--levels", action="store_true", help="undo the transformation codes of a FRED file"
    )
    backtest = command("backtest", "score forecasts from past origins")
    backtest.add_argument(
        "--initial", type=int, metavar="N", help="rows before the first origin (default: all but the last 50)"
    )
    backtest.add_argument(
        "--horizons", type=integers, default=[1, 2, 3], metavar="H,H", help="default: 1,2,3"
    )
    backtest.add_argument("--window", type=int, metavar="N", help="fit on the latest N rows only")
    backtest.add_argument("--step", type=int, default=1, metavar="N", help="rows between origins")
    backtest.add_argument("--refit-every", type=int, default=1, metavar="N", help="origins between fits")
    report = command("report", "write the fit, diagnostics and forecasts as one web page")
    report.add_argument(
        "--out", metavar="PAGE", help="default: FILE's name with -report.html, in this folder"
    )
    report.add_argument(
        "--groups", metavar="CSV", help="series names in the first column, and a sector or group column"
    )

    for sub in (forecast, report):
        sub.add_argument(
            "--steps", "--horizon", type=int, default=12, metavar="N", help="rows to forecast (default: 12)"
        )
    for sub in (forecast, backtest, report):
        _forecast_flags(sub.add_argument_group("forecasts"))
    for sub in (fit, forecast, backtest, report):
        _data_flags(sub.add_argument_group("which data"))
        _model_flags(sub.add_argument_group("the model"))
        _file_flags(sub.add_argument_group("where the file is ambiguous"))
    return parser


def _forecast_flags(group: Any) -> None:
    group.add_argument(
        "--dynamics", choices=("augmented", "arma", "var"), default="augmented", help="default: augmented"
    )
    group.add_argument(
        "--criterion", choices=("aic", "bic"), default="aic", help="for the orders of arma and var"
    )
    group.add_argument("--level", type=float, default=0.9, help="of the prediction intervals (default: 0.9)")


def _data_flags(group: Any) -> None:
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
    group.add_argument(
        "--missing",
        choices=("auto", "drop", "em", "raise"),
        default="auto",
        help="drop: keep the largest block without gaps; em: fill them; auto (default): drop, "
        "unless that loses a quarter of the data or the end of a panel to forecast",
    )


def _model_flags(group: Any) -> None:
    group.add_argument(
        "--n-factors",
        type=number_or_name,
        metavar="N",
        help=f"a number, or {_RULES} (default: ratio; ic2 for augmented forecasts)",
    )
    group.add_argument(
        "--n-weak", type=number_or_name, metavar="N", help="weak factors: a number or a rule (default: 0)"
    )
    group.add_argument("--method", choices=("wauto", "iwauto", "auto", "cov"), help="default: wauto")
    group.add_argument(
        "--lags", type=lag_set, metavar="M", help="M for lags 1..M, or a list such as 2,3 (default: 2)"
    )
    group.add_argument("--q", type=number_or_name, help="a number, or bic (default)")
    group.add_argument("--q-max", type=int, metavar="N", help="default: 15")
    group.add_argument("--max-factors", type=int, metavar="N", help="default: 10")
    group.add_argument("--max-iter", type=int, metavar="N", help="passes of iwauto (default: 10)")
    group.add_argument("--em-max-iter", type=int, metavar="N", help="rounds of filling gaps (default: 500)")
    group.add_argument("--bic-penalty", type=float, metavar="C", help="default: 0.2")
    group.add_argument("--offset", type=float, metavar="X", help="added to eigenvalues before their ratios")
    group.add_argument(
        "--no-standardize", dest="standardize", action="store_false", help="only centre the series"
    )
    group.add_argument("--threads", dest="n_threads", type=int, metavar="N", help="default: all cores")
    group.add_argument(
        "--seed", dest="random_state", type=int, metavar="N", help="for the permutation test (default: 0)"
    )


def _file_flags(group: Any) -> None:
    group.add_argument(
        "--table", type=number_or_name, help="one of several tables: its number from 0, or words of its title"
    )
    group.add_argument(
        "--sheet", type=number_or_name, help="a workbook's sheet: its number from 0, or its name"
    )
    group.add_argument("--date-column", type=number_or_name, metavar="NAME", help="the column of dates")
    group.add_argument(
        "--no-dates", dest="date_column", action="store_const", const=False, help="every column is a series"
    )
    group.add_argument("--dayfirst", action="store_const", const=True, help="01/02/2020 is in February")
    group.add_argument(
        "--monthfirst", dest="dayfirst", action="store_const", const=False, help="01/02/2020 is in January"
    )
    group.add_argument("--date-format", metavar="LAYOUT", help="such as %%d.%%m.%%Y")
    group.add_argument(
        "--duplicates",
        choices=("raise", "first", "last", "mean", "keep"),
        default="raise",
        help="for repeated time stamps",
    )
    group.add_argument(
        "--na-values",
        type=comma_list,
        metavar="A,B",
        help="further marks of a gap, as in --na-values=-99.99; or none",
    )
    group.add_argument(
        "--sep", type=lambda text: text.replace("\\t", "\t"), metavar="CHAR", help="the separator"
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251")
