"""Running a command, and showing what it found. Each command's module is imported only when it is run."""

import sys
from argparse import Namespace
from importlib import import_module
from warnings import WarningMessage

from ..runtime.notes import DataWarning
from ._flags import in_flags
from ._nowcast_flags import further_files
from ._output import Destination, to_json
from ._prepare import prepare
from ._regressors import regressor_file
from ._terminal import printable, show, tell

_HOMES = {
    "demo": "._demo",
    "fit": "._fit",
    "forecast": "._forecasts",
    "backtest": "._forecasts",
    "report": "._report",
    "nowcast": "._nowcast",
}


def run(arguments: Namespace, caught: list[WarningMessage]) -> None:
    """Run a command. `caught` fills with the warnings that it gives."""

    def notes() -> dict[str, str]:
        ours = (warning for warning in caught if issubclass(warning.category, UserWarning))
        texts = {in_flags(str(warning.message), arguments.usage): warning.category for warning in ours}
        return {
            text: "note" if kind is DataWarning and " look " not in text else "warning"
            for text, kind in texts.items()
        }

    command = getattr(import_module(_HOMES[arguments.command], __package__), f"run_{arguments.command}")
    destination = None
    if arguments.command == "demo":
        result = command()
    elif arguments.command == "report":
        result = command(arguments, notes)
    else:
        nowcasts = arguments.command == "nowcast"
        if arguments.out:
            others = further_files(arguments) if nowcasts else [regressor_file(arguments)]
            destination = Destination(arguments.out, arguments.format, arguments.file, *others)
        result = command(arguments) if nowcasts else command(arguments, prepare(arguments))
    written = destination.write(result.tables, result.model) if destination else []

    for note, kind in notes().items():
        tell(kind, note)
    if written:
        tell("note", "Wrote " + ", ".join(map(str, written)) + ".")
    text = to_json({**result.facts, "notes": list(notes())}) if arguments.json else printable(result.text)
    show(text + "\n", sys.stdout)
