"""Formats whose columns have types: Parquet, Feather, Stata and .npy."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Number
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from ..runtime.checks import import_extra
from ..runtime.limits import memory_limit
from . import limits
from .table import Table, Words
from .times import Times
from .turns import in_turn


def map_npy(path: Path) -> np.ndarray:
    """Map a matrix. Other types become floats if there is room, and else are converted as they are used."""
    with _reading("truncated .npy file, or holds objects", "Save an array of floats"), in_turn():
        try:
            values = np.load(path, mmap_mode="c", allow_pickle=False)
        except OSError:  # a map that may be written to counts against memory
            values = np.load(path, mmap_mode="r", allow_pickle=False)
    if values.ndim != 2 or values.dtype.kind not in "fiub" or values.size == 0:
        raise ValueError(
            f"it holds {values.dtype} of shape {values.shape}. Save a 2-D array of numbers, "
            "time down the rows."
        )
    is_float = values.dtype.isnative and values.dtype.char in "fd"
    return values if is_float or 8 * values.size > memory_limit() / 2 else values.astype(float)


def read_parquet(file: IO[bytes]) -> Table:
    """Read Parquet, after a look at its size."""
    parquet = import_extra("pyarrow.parquet", "parquet")
    with _reading("truncated or damaged Parquet file"):
        source = parquet.ParquetFile(file)
        shape = source.metadata.num_rows, source.metadata.num_columns
    limits.check_shape(*shape)
    with _reading("truncated or damaged Parquet file"):
        return _from_arrow(source.read(use_threads=False))


def read_feather(file: IO[bytes]) -> Table:
    """Read Feather, which is Arrow's file format, after a look at its size."""
    arrow, dataset = import_extra("pyarrow", "parquet"), import_extra("pyarrow.dataset", "parquet")
    if file.read(4) == b"FEA1":
        raise ValueError("it is Feather of version 1, which Arrow has retired. Write it again as version 2.")
    file.seek(0)
    with _reading("truncated or damaged Feather file"):
        mapped = arrow.memory_map(file.name)
        source = arrow.ipc.open_file(mapped)
        # Counting the rows decompresses nothing.
        shape = dataset.IpcFileFormat().make_fragment(mapped).count_rows(), len(source.schema)
    limits.check_shape(*shape)
    with _reading("truncated or damaged Feather file"):
        return _from_arrow(source.read_all())


def read_stata(data: bytes) -> Table:
    """Read a .dta file, with its dates and the labels of its coded values."""
    with _reading("truncated or damaged Stata file"), in_turn():
        try:
            frame = pd.read_stata(io.BytesIO(data))
        except ValueError:  # two codes share a label
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    limits.check_shape(*frame.shape)
    with in_turn():
        return _from_frame(frame)


@contextmanager
def _reading(kind: str, remedy: str = "Write it again") -> Iterator[None]:
    try:
        yield
    except Exception as error:  # these readers have no common class for a damaged file
        raise ValueError(f"it is a {kind} ({str(error)[:200]}). {remedy}.") from error


def _from_arrow(table: Any) -> Table:
    table.validate(full=True)
    with in_turn():
        return _from_frame(table.to_pandas(date_as_object=False, use_threads=False))


def _from_frame(frame: pd.DataFrame) -> Table:
    index = frame.index
    names = ["_".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns: list[Any] = [column for _, column in frame.items()]
    counts_rows = index.name is None and index.dtype.kind in "iu" and (index.empty or index.min() < 1000)
    if not (counts_rows or (isinstance(index, pd.RangeIndex) and index.start < 1000)):
        names[:0] = [str(name or ("series" if level else "date")) for level, name in enumerate(index.names)]
        columns[:0] = [index.get_level_values(level) for level in range(index.nlevels)]
    names = [name.strip() for name in names]
    values = np.full((len(frame), len(names)), np.nan, order="F")
    table = Table(names, values, np.arange(1, len(frame) + 1), header=[names])
    for j, column in enumerate(columns):
        if isinstance(column.dtype, pd.PeriodDtype):
            table.stamps[j] = Times.of(pd.PeriodIndex(column).to_timestamp())
        elif column.dtype.kind == "M":
            table.stamps[j] = Times.of(pd.DatetimeIndex(column))
        elif column.dtype.kind in "fiub":
            values[:, j] = column.to_numpy(float, na_value=np.nan)
        else:
            cells = np.array(column.astype(object), dtype=object)
            known = ~np.asarray(column.isna())
            stored = np.array([isinstance(cell, Number) for cell in cells], dtype=bool) & known
            values[stored, j] = cells[stored].astype(float)
            texts = np.full(len(cells), None, dtype=object)
            texts[known & ~stored] = [str(cell) for cell in cells[known & ~stored]]
            table.texts[j] = Words.listed(texts)
    return table
