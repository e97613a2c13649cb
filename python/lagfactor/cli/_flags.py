"""Flags from declared arguments, and back."""

import re
from argparse import SUPPRESS, Namespace
from dataclasses import fields
from typing import Any

# How a message's Python is said on the command line, where the flags' own names do not settle it.
_SPELLINGS = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "date_column=False": "--no-dates",
    "na_values=[]": "--na-values none",
    "n_threads=": "--threads ",
    "random_state=": "--seed ",
    "lagfactor.compare_selectors": "lagfactor fit --selectors",
}


def add_declared(group: Any, declaration: type) -> None:
    """Add a flag for each argument that is declared with one."""
    for each in fields(declaration):
        if settings := dict(each.metadata["flag"]):
            flag = settings.pop("flag", "--" + each.name.replace("_", "-"))
            if "action" not in settings and each.default is not None:
                settings["help"] += f" (default: {each.default})"
            if "type" in settings:
                settings["metavar"] = "X" if settings["type"] is float else "N"
            group.add_argument(flag, dest=each.name, default=SUPPRESS, **settings)


def given(arguments: Namespace, declaration: type) -> dict[str, Any]:
    """Return the declared arguments that the user's flags set."""
    flagged = (each.name for each in fields(declaration) if each.metadata["flag"])
    return {name: getattr(arguments, name) for name in flagged if name in arguments}


def in_flags(message: str, usage: str) -> str:
    """Rewrite each name= in a message as the flag of that name, if the command's usage has one."""
    for python, flag in _SPELLINGS.items():
        message = message.replace(python, flag)
    message = re.sub(r"na_values=\[(.*?)\]", r"--na-values=\1", message)
    names = "|".join(re.findall(r"--([\w-]+)", usage)).replace("-", "_")
    return re.sub(
        rf"(?<![-\w/])({names})=(?:\"(\w+)\"|(?=([-\w'(]))|)",
        lambda match: (
            f"--{match[1].replace('_', '-')}" + (f" {match[2] or ''}" if match[2] or match[3] else "")
        ),
        message,
    )
