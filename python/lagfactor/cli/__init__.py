"""The command line. Nothing heavy is imported until the arguments have been read."""

import os
import sys
import warnings
from collections.abc import Sequence

from ._arguments import build_parser
from ._terminal import tell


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
    arguments = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            from . import _commands

            _commands.run(arguments, caught)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, MemoryError, ImportError) as error:
        tell("error", str(error) or "Out of memory. Use fewer rows or series.")
        return 1
    except KeyboardInterrupt:
        tell("error", "Interrupted.")
        return 130
    return 0
