"""Text for a terminal."""

import re
import sys

_OPTIONS = (
    "table|sheet|date_column|date_format|duplicates|na_values|sep|decimal|encoding|n_factors|n_weak|method|lags|q_max|q"
    "|max_factors|bic_penalty|offset|missing|initial|horizons|window|step|steps|refit_every|level|criterion|max_iter|em_max_iter"
)
_SPECIAL = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "date_column=False": "--no-dates",
    "na_values=[]": "--na-values none",
    "n_threads=": "--threads ",
    "random_state=": "--seed ",
    "lagfactor.compare_selectors": "lagfactor fit --selectors",
}


def in_flags(message: str) -> str:
    """Rewrite the Python options that a message names as command-line flags."""
    for python, flag in _SPECIAL.items():
        message = message.replace(python, flag)
    message = re.sub(r"na_values=\[(.*?)\]", r"--na-values=\1", message)
    return re.sub(
        rf"(?<![-\w/])({_OPTIONS})=(?:\"(\w+)\"|(?=([-\w'(]))|)",
        lambda match: (
            f"--{match[1].replace('_', '-')}" + (f" {match[2] or ''}" if match[2] or match[3] else "")
        ),
        message,
    )


def printable(text: str) -> str:
    """Replace what the terminal cannot show, or would obey, such as escapes in a series' name."""
    encoding = sys.stdout.encoding or "utf-8"
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text).encode(encoding, "replace").decode(encoding)


def tell(kind: str, message: str) -> None:
    """Write one line to standard error."""
    print(printable(f"lagfactor: {kind}: {' '.join(in_flags(message).split())}"), file=sys.stderr)
