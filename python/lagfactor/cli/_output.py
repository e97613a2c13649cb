"""Results as JSON and as files."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..runtime.checks import import_extra
from ..runtime.files import atomic_write
from ..storage.archive import Saveable
from ._prepare import row_label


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

    def __init__(self, out: str, table_format: str, source: str) -> None:
        self.path, self.source = Path(out).expanduser(), Path(source).expanduser()
        self.is_file = self.path.suffix.lower() in (".csv", ".parquet")
        self.suffix = self.path.suffix.lower() if self.is_file else f".{table_format}"
        if self.suffix == ".parquet":
            import_extra("pyarrow", "parquet")
        if not self.is_file and self.path.exists() and not self.path.is_dir():
            raise ValueError(
                f"--out {out} is a file. Give a folder, or a name that ends in .csv or .parquet."
            )

    def write(self, tables: Mapping[str, pd.DataFrame], model: Saveable | None) -> list[Path]:
        """Write the tables and the model, and return their paths."""
        names = [f"{name}{self.suffix}" for name in tables] + ["model.lagfactor"] * (model is not None)
        paths = [
            self.path.with_name(f"{self.path.stem}-{name}") if self.is_file else self.path / name
            for name in names
        ]
        if self.is_file:
            paths[0] = self.path
        for path in paths:
            protect_source(path, self.source)
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        for path, table in zip(paths, tables.values(), strict=False):
            with atomic_write(path) as file:
                if self.suffix == ".parquet":
                    table.rename(columns=str).to_parquet(file)
                else:  # the byte-order mark makes Excel read UTF-8
                    text = table.rename(index=_as_text, columns=_as_text).to_csv()
                    file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
        if model is not None:
            model.save(paths[-1])
        return paths


def protect_source(path: Path, source: Path) -> None:
    """Refuse to write over an input."""
    if path.exists() and source.exists() and path.samefile(source):
        raise ValueError(f"Writing {path} would overwrite the input. Give another --out.")


def _as_text(label: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return (
        f"'{label}" if isinstance(label, str) and label.lstrip().startswith(("=", "+", "-", "@")) else label
    )
