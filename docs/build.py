"""Write api.md from the docstrings, and the walk-throughs' pictures by running their examples."""

import contextlib
import inspect
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lagfactor as lf

DOCS = Path(__file__).resolve().parent


def describe(name: str, thing: Any, depth: int) -> Iterator[str]:
    """Yield the entry of a function, or of a class and its own methods."""
    yield f"{'#' * depth} `{name}`"
    text = inspect.getdoc(thing) or ""
    if inspect.isfunction(thing) or (inspect.isclass(thing) and "Parameters\n" in text):
        parameters = [
            p.replace(annotation=p.empty)
            for p in inspect.signature(thing).parameters.values()
            if p.name != "self"
        ]
        yield f"`{name}{inspect.Signature(parameters)}`"
    prose, *sections = re.split(r"^(\w+)\n-+\n", text, flags=re.M)
    yield prose.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title != "Examples":
            entries = [entry.split("\n", 1) for entry in re.split(r"\n(?=\S)", body.strip())]
            yield f"{title}:\n\n" + "\n".join(
                f"- `{head}`" + "".join(f": {' '.join(r.split())}" for r in rest) for head, *rest in entries
            )
    if inspect.isclass(thing):
        ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("lagfactor")]
        for member_name, member in {
            k: getattr(thing, k) for kind in ours for k in vars(kind) if k[0] != "_"
        }.items():
            if isinstance(member, property) and member.__doc__:
                yield f"`{name}.{member_name}`: {inspect.getdoc(member)}"
            elif is_offered(member):
                yield from describe(f"{name}.{member_name}", inspect.unwrap(member), depth + 1)


def is_offered(member: Any) -> bool:
    """Tell whether a method is for users: those that only serve the package have one line of docstring."""
    ours = inspect.isfunction(member) and inspect.unwrap(member).__module__.startswith("lagfactor")
    return ours and "\n---" in (inspect.getdoc(member) or "")


def reference() -> str:
    """Return the API reference."""
    names = {name: getattr(lf, name) for name in lf.__all__ if not inspect.ismodule(getattr(lf, name))}
    for module in ("diagnostics", "plot", "simulate"):
        names.update(
            {f"{module}.{name}": getattr(getattr(lf, module), name) for name in getattr(lf, module).__all__}
        )
    parts = [part for name, thing in names.items() for part in describe(name, thing, 2)]
    return (
        "\n\n".join(
            [
                "# API reference",
                "Every public name of `lagfactor`, written from the docstrings by `make docs`.",
                *parts,
            ]
        )
        + "\n"
    )


def run_examples(page: Path) -> None:
    """Run a page's Python blocks and lagfactor commands in the current folder."""
    from lagfactor.cli import main

    text, names = page.read_text(), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(block, names)
    for line in re.findall(r"^\$ lagfactor (.*)", text, re.M):
        assert main(line.split()) == 0, line


if __name__ == "__main__":
    sys.path.append(str(DOCS.parent / "tests"))
    import public_data

    (DOCS / "api.md").write_text(reference())
    os.environ["MPLBACKEND"] = "Agg"
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        shutil.copytree(public_data.ROOT / "data", folder, dirs_exist_ok=True)
        os.chmod(folder, 0o700)
        os.chdir(folder)
        for page in ("fred-md.md", "stock-returns.md", "nowcasting.md"):
            run_examples(DOCS / page)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")
