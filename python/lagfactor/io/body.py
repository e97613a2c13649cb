"""The cells of a table's rows, read by pandas' tokenizer a piece at a time."""

import io
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import Array
from .lines import Lines
from .turns import in_turn

_PIECE_BYTES = 1 << 22
_PIECE_ROWS = 2000  # at least, so that the cost of each column stays small beside that of its cells
# Before 3.1, pandas rounds correctly only on request, and read_csv swaps the warnings filters.
_IS_OLD_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1)


@dataclass
class Dialect:
    """How the cells are written."""

    width: int
    decimal: str
    gaps: list[str]
    verbatim: list[int]  # columns to keep as text, where NA may be Namibia and 007 is not 7


def read_rows(lines: Lines, rows: Array, dialect: Dialect) -> tuple[Array, dict[int, Array]]:
    """Return the plain numbers, NaN elsewhere; and the other cells of each column that has any."""
    values = np.empty((len(rows), dialect.width), order="F")
    step = max(_PIECE_ROWS, _PIECE_BYTES * len(rows) // int(lines.sizes(rows).sum()))
    n_pieces = -(-len(rows) // step)
    threads = 1 if _IS_OLD_PANDAS else min(n_pieces, _core.available_threads(0), 8)
    bounds = np.linspace(0, len(rows), -(-n_pieces // threads) * threads + 1).astype(int)
    pieces = [slice(start, stop) for start, stop in pairwise(bounds)]

    def read(piece: slice) -> dict[int, Array]:
        with in_turn() if _IS_OLD_PANDAS else nullcontext():
            return _store(_tokenize(lines, rows[piece], dialect), values[piece])

    if threads == 1:
        found = list(map(read, pieces))
    else:
        with ThreadPoolExecutor(threads) as pool:
            found = list(pool.map(read, pieces))
    texts = {j: np.full(len(rows), None, dtype=object) for j in sorted(set().union(*found))}
    for piece, columns in zip(pieces, found, strict=True):
        for j, cells in columns.items():
            texts[j][piece] = cells
    return values, texts


def _tokenize(lines: Lines, rows: Array, dialect: Dialect) -> pd.DataFrame:
    # A first row of our own fixes the width and the columns of text. dtype= would swap the warnings filters.
    guide = ["0.5".replace(".", dialect.decimal)] * max(dialect.width, int(lines.widths[rows].max()))
    for j in dialect.verbatim:
        guide[j] = "text"
    gaps: Any = dialect.gaps
    if dialect.verbatim:
        gaps = dict.fromkeys(range(dialect.width), gaps) | {j: [] for j in dialect.verbatim}
    first = lines.separator.join(f'"{cell}"' for cell in guide).encode()
    try:
        frame = pd.read_csv(
            io.BytesIO(b"\n".join([first, *lines.runs(rows), b""])),
            sep=lines.separator,
            header=None,
            decimal=dialect.decimal if dialect.decimal != lines.separator else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=gaps,
            low_memory=False,
            **({"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}),
        )
    except pd.errors.ParserError:
        frame = None
    if frame is None or len(frame) != len(rows) + 1:
        first_line, last_line = lines.numbers[rows[[0, -1]]]
        raise ValueError(f"lines {first_line} to {last_line} hold a stray quotation mark. Delete it.")
    return frame


def _store(frame: pd.DataFrame, values: Array) -> dict[int, Array]:
    texts = {}
    for j, (_, column) in zip(range(values.shape[1]), frame.items(), strict=False):
        cells = np.asarray(column.array)[1:]
        if cells.dtype.kind == "f":
            values[:, j] = cells
        else:
            values[:, j], texts[j] = np.nan, cells
    return texts
