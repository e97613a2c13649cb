"""The flags of `lagfactor nowcast`."""

from argparse import ArgumentParser, Namespace
from itertools import chain
from pathlib import Path

from ..estimation.arguments import OUTLIERS
from ..nowcast.arguments import NowcastArguments
from ..runtime.arguments import comma_list
from ._flags import add_declared


def add_nowcast_flags(parser: ArgumentParser) -> None:
    """Add all but the flags that describe files and choose data."""
    parser.add_argument(
        "quarterly_file",
        nargs="?",
        metavar="QUARTERLY",
        help="quarterly series, unless MONTHLY holds them too",
    )
    group = parser.add_argument_group("the nowcast")
    group.add_argument(
        "--target", required=True, metavar="NAME", help="the series to estimate, such as GDPC1"
    )
    group.add_argument(
        "--period", help="such as 2024Q4 (default: that of the latest month, unless published)"
    )
    group.add_argument(
        "--level", type=float, default=0.9, metavar="X", help="of the intervals (default: 0.9)"
    )
    group.add_argument(
        "--earlier",
        nargs="+",
        action="append",
        default=[],
        metavar="FILE",
        help="an earlier vintage's monthly file, and its quarterly one if you have it; may be repeated",
    )
    group.add_argument("--groups", metavar="CSV", help="series and their groups, by which impacts are summed")
    group.add_argument(
        "--plot", metavar="IMAGE", help="draw the estimate and its impacts: .png, .svg or .pdf"
    )
    group.add_argument("--backtest", metavar="PERIOD", help="also score past nowcasts, from this period on")

    model = parser.add_argument_group("the model")
    add_declared(model, NowcastArguments)
    model.add_argument("--blocks", metavar="CSV", help="series and their groups; each group gets a factor")
    model.add_argument(
        "--quarterly",
        type=comma_list,
        metavar="A,B",
        help="quarterly series beside the target; * matches any text (default: all, but none of FRED-QD)",
    )
    model.add_argument(
        "--outliers",
        choices=OUTLIERS,
        default="clip",
        help="fit without wild cells and months (default: clip)",
    )


def further_files(arguments: Namespace) -> list[Path]:
    """List what the command reads beside its first file."""
    named = chain([arguments.quarterly_file, arguments.groups, arguments.blocks], *arguments.earlier)
    return [Path(path).expanduser() for path in named if path]
