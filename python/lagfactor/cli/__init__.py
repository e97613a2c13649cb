"""The command line. Nothing heavy is imported until the arguments have been read."""

import sys
import warnings
from collections.abc import Sequence

from ._arguments import build_parser
from ._flags import in_flags
from ._terminal import show, tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run `lagfactor`.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        0 on success, 1 for bad data or options, and 130 after Ctrl-C. Bad usage exits with 2.
    """
    try:
        arguments = build_parser().parse_args(argv)
    finally:
        for stream in (sys.stdout, sys.stderr):
            show("", stream)  # --help may meet a closed pipe too
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            from . import _commands

            _commands.run(arguments, caught)
    except (ValueError, OSError, MemoryError, ImportError) as error:
        tell("error", in_flags(str(error), arguments.usage) or "Out of memory. Use fewer rows or series.")
        return 1
    except KeyboardInterrupt:
        tell("error", "Interrupted.")
        return 130
    return 0
