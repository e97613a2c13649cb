"""The cells of a table's rows, read by pandas' tokenizer a piece at a time."""

import io
import re
from collections import deque
from collections.abc import Iterator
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
from .table import Words
from .turns import in_turn

_PIECE_BYTES = 1 << 21
_PIECE_ROWS = 4000  # at least, so that the cost of each column stays small beside that of its cells
# Before 3.1, pandas rounds correctly only on request, and read_csv swaps the warnings filters.
_IS_OLD_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1)


@dataclass
class Dialect:
    """How the cells are written."""

    width: int
    decimal: str
    gaps: list[str]
    verbatim: list[int]  # columns to keep as text, where NA may be Namibia and 007 is not 7
    has_labels: bool  # whether any of those holds more than dates


def read_rows(lines: Lines, rows: Array, dialect: Dialect) -> tuple[Array, dict[int, Words]]:
    """Return the plain numbers, NaN elsewhere; and the other cells of each column that has any."""
    values = np.empty((len(rows), dialect.width), order="F")
    step = max(_PIECE_ROWS, _PIECE_BYTES * len(rows) // int(lines.sizes(rows).sum()))
    n_pieces = -(-len(rows) // step)
    threads = 1 if _IS_OLD_PANDAS else min(n_pieces, _core.available_threads(0), 8)
    bounds = np.linspace(0, len(rows), -(-n_pieces // threads) * threads + 1).astype(int)
    pieces = [slice(start, stop) for start, stop in pairwise(bounds)]

    def read(share: list[slice]) -> list[dict[int, Words]]:
        with in_turn() if _IS_OLD_PANDAS else nullcontext():
            frames = _tokenize(lines, [rows[piece] for piece in share], dialect)
            try:
                return [_store(frame, values[piece]) for frame, piece in zip(frames, share, strict=True)]
            except pd.errors.ParserError as error:
                first, last = lines.numbers[rows[[share[0].start, share[-1].stop - 1]]]
                raise ValueError(
                    f"lines {first} to {last} hold a stray quotation mark. Delete it."
                ) from error

    if threads == 1:
        found = read(pieces)
    else:
        each = len(pieces) // threads
        with ThreadPoolExecutor(threads) as pool:
            shares = pool.map(read, [pieces[at : at + each] for at in range(0, len(pieces), each)])
            found = [texts for share in shares for texts in share]
    sizes = np.diff(bounds).tolist()
    return values, {j: _joined([texts.get(j) for texts in found], sizes) for j in sorted(set().union(*found))}


def _joined(parts: list[Words | None], sizes: list[int]) -> Words:
    """Join a column's pieces. One that held only numbers has no text."""
    nothing = np.array([None])
    filled = [part or Words(np.zeros(size, int), nothing) for part, size in zip(parts, sizes, strict=True)]
    codes, start, offset = np.empty(sum(sizes), dtype=int), 0, 0
    for part in filled:
        np.add(part.codes, offset, out=codes[start : start + len(part.codes)])
        start, offset = start + len(part.codes), offset + len(part.distinct)
    return Words(codes, np.concatenate([part.distinct for part in filled]))


class _Stream(io.RawIOBase):
    """Stretches of bytes as one file, a line feed after each, without a copy of the whole."""

    def __init__(self, stretches: list[Any]) -> None:
        self._left = deque(part for stretch in stretches for part in (stretch, b"\n") if len(part))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._left:
            return 0
        part, size = self._left.popleft(), len(buffer)
        if len(part) > size:
            self._left.appendleft(part[size:])
        buffer[: min(size, len(part))] = part[:size]
        return min(size, len(part))


def _tokenize(lines: Lines, pieces: list[Array], dialect: Dialect) -> Iterator[pd.DataFrame]:
    """Yield a frame for each piece. One reader serves all, so that its buffers are used again."""
    # A first row of our own fixes the width and the columns of text. dtype= would swap the warnings filters.
    width = max(dialect.width, *(int(lines.widths[rows].max()) for rows in pieces))
    guide = ["0.5".replace(".", dialect.decimal) if dialect.decimal != lines.separator else "0.5"] * width
    for j in dialect.verbatim:
        guide[j] = "text"
    gaps: Any = dialect.gaps
    if dialect.has_labels:
        gaps = dict.fromkeys(range(dialect.width), gaps) | {j: [] for j in dialect.verbatim}
    first = lines.separator.join(f'"{cell}"' for cell in guide).encode()
    with pd.read_csv(
        io.BufferedReader(_Stream([part for rows in pieces for part in (first, *lines.runs(rows))])),
        sep=lines.separator,
        header=None,
        decimal=dialect.decimal if dialect.decimal != lines.separator else ".",
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=gaps,
        low_memory=False,
        iterator=True,
        **({"float_precision": "round_trip"} if _IS_OLD_PANDAS else {}),
    ) as reader:
        for rows in pieces:
            reader.chunksize = len(rows) + 1
            frame = next(reader, None)
            if frame is None or len(frame) != len(rows) + 1:
                raise pd.errors.ParserError
            yield frame


def _store(frame: pd.DataFrame, values: Array) -> dict[int, Words]:
    with in_turn():
        is_number = np.array([dtype.kind == "f" for dtype in frame.dtypes[: values.shape[1]]])
    numbers, texts = np.flatnonzero(is_number), {}
    for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else ():
        columns = slice(run[0], run[-1] + 1)
        values[:, columns] = frame.iloc[:, columns].to_numpy()[1:]
    for j in np.flatnonzero(~is_number).tolist():
        values[:, j], cells = np.nan, frame[j].array[1:]
        uneven = np.unique((np.linspace(0, 1, 1000) ** 2 * (len(cells) - 1)).astype(int))
        sample = np.asarray(cells.take(uneven))
        if len(set(sample)) == len(sample):
            texts[j] = Words.listed(np.asarray(cells))
        else:  # a repeated label becomes a Python string only once
            codes, distinct = cells.factorize(use_na_sentinel=False)
            texts[j] = Words(codes, np.asarray(distinct, dtype=object))
    return texts
