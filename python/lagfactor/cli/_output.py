"""Results as JSON and as files."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from ..runtime.checks import import_extra
from ..runtime.files import write_files
from ..storage.archive import Saveable, write_archive
from ._prepare import row_label


@dataclass
class Result:
    """What a command has to show: text for people, facts for scripts, and what --out writes."""

    text: str
    facts: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    model: Saveable | None = None


def to_json(value: Any) -> str:
    """Write strict JSON: NaN and infinity become null, and a table becomes {row: {column: value}}."""
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = dict(value.iterrows())
    if isinstance(value, (Mapping, pd.Series)):
        return {row_label(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Destination:
    """Where --out puts results: in a folder, or beside a file that takes the first table."""

    def __init__(self, out: str, table_format: str, source: str, *others: Path | None) -> None:
        self.path, self.sources = Path(out).expanduser(), [Path(source).expanduser(), *filter(None, others)]
        self.is_file = self.path.suffix.lower() in (".csv", ".parquet")
        self.suffix = self.path.suffix.lower() if self.is_file else f".{table_format}"
        if self.suffix == ".parquet":
            import_extra("pyarrow", "parquet")
        if not self.is_file and self.path.exists() and not self.path.is_dir():
            raise ValueError(
                f"--out {out} is a file. Give a folder, or a name that ends in .csv or .parquet."
            )

    def write(self, tables: Mapping[str, pd.DataFrame], model: Saveable | None) -> list[Path]:
        """Write the tables and the model, all or none, and return their paths."""
        names = [f"{name}{self.suffix}" for name in tables] + ["model.lagfactor"] * (model is not None)
        paths = [
            self.path.with_name(f"{self.path.stem}-{name}") if self.is_file else self.path / name
            for name in names
        ]
        if self.is_file:
            paths[0] = self.path
        for path, source in product(paths, self.sources):
            protect_source(path, source)
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        writers = [partial(self._write_table, table) for table in tables.values()]
        writers += [] if model is None else [partial(write_archive, model)]
        write_files(dict(zip(paths, writers, strict=True)))
        return paths

    def _write_table(self, table: pd.DataFrame, file: BinaryIO) -> None:
        if self.suffix == ".parquet":
            table.rename(columns=str).to_parquet(file)
        else:  # the byte-order mark makes Excel read UTF-8
            text = table.rename(index=_as_text, columns=_as_text).to_csv()
            file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def protect_source(path: Path, source: Path) -> None:
    """Refuse to write over an input."""
    if path.exists() and source.exists() and path.samefile(source):
        raise ValueError(f"Writing {path} would overwrite the input. Give another --out.")


def _as_text(label: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return (
        f"'{label}" if isinstance(label, str) and label.lstrip().startswith(("=", "+", "-", "@")) else label
    )
