"""Row and column labels as JSON, keeping their types."""

import datetime
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

_PLAIN_DTYPE = re.compile(r"(u?int|U?Int|[fF]loat)(8|16|32|64)|object|string|timedelta64\[\w+\]")


def encode_label(label: Any) -> Any:
    """Turn a scalar or a tuple of scalars into JSON."""
    if isinstance(label, np.generic) and label.dtype.kind in "biufU":
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": repr(label)}
    if label is pd.NA:
        return {"missing": None}
    if label is None or isinstance(label, (str, int, float)):
        return label
    if isinstance(label, tuple):
        return {"tuple": [encode_label(part) for part in label]}
    if isinstance(label, (datetime.datetime, np.datetime64)):
        stamp = pd.Timestamp(label)
        return {"timestamp": [stamp.isoformat(), _zone(stamp.tzinfo)]}
    if isinstance(label, datetime.date):
        return {"date": label.isoformat()}
    if isinstance(label, pd.Period):
        return {"period": [label.ordinal, label.freqstr]}
    if isinstance(label, datetime.timedelta):
        return {"timedelta": str(pd.Timedelta(label))}
    raise ValueError(
        f"Cannot save {label!r} of type {type(label).__name__}: "
        "labels and options must be text, numbers, dates or tuples of them."
    )


def decode_label(node: Any) -> Any:
    """Invert `encode_label`."""
    match node:
        case None | str() | int() | float():
            return node
        case {"missing": None}:
            return pd.NA
        case {"float": text}:
            return float(text)
        case {"tuple": parts}:
            return tuple(map(decode_label, parts))
        case {"timestamp": [text, zone]}:
            return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"period": [ordinal, frequency]}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"timedelta": text}:
            return pd.Timedelta(text)
    raise ValueError(f"unknown entry {str(node)[:60]}")


def encode_index(index: pd.Index) -> dict[str, Any]:
    """Turn an index into JSON, with its names and frequency."""
    names = [encode_label(name) for name in index.names]
    if isinstance(index, pd.RangeIndex):
        return {"names": names, "range": [index.start, index.stop, index.step]}
    node = {"names": names, "labels": [encode_label(label) for label in index]}
    if isinstance(index, pd.MultiIndex):
        return {**node, "levels": True}
    if isinstance(index, pd.DatetimeIndex):
        return {**node, "unit": index.unit, **_encode_frequency(index)}
    if isinstance(index, pd.CategoricalIndex):
        return {**node, "categories": encode_index(index.categories), "ordered": bool(index.ordered)}
    if isinstance(index.dtype, pd.ArrowDtype):
        arrow = index.dtype.pyarrow_dtype
        zone = getattr(arrow, "tz", None)
        return {**node, "arrow": [arrow.unit, zone] if zone else str(arrow)}
    return {**node, "dtype": str(index.dtype)} if _PLAIN_DTYPE.fullmatch(str(index.dtype)) else node


def decode_index(node: dict[str, Any]) -> pd.Index:
    """Invert `encode_index`."""
    names = [decode_label(name) for name in node["names"]]
    if "range" in node:
        return pd.RangeIndex(*node["range"], name=names[0])
    labels = [decode_label(label) for label in node["labels"]]
    if "levels" in node:
        return pd.MultiIndex.from_tuples(labels, names=names)
    if "unit" in node:
        return _with_frequency(_as_dates(labels).as_unit(node["unit"]).rename(names[0]), node)
    if "categories" in node:
        return pd.CategoricalIndex(labels, decode_index(node["categories"]), node["ordered"], name=names[0])
    return pd.Index(labels, dtype=_decode_dtype(node), name=names[0], tupleize_cols=False)


def _as_dates(stamps: list[Any]) -> pd.DatetimeIndex:
    """Join time stamps. Those of a zone without a name have only their offsets, and take the last."""
    zones = [stamp.tzinfo for stamp in stamps if stamp is not pd.NaT and stamp.tzinfo]
    return pd.to_datetime(stamps, utc=True).tz_convert(zones[-1]) if zones else pd.DatetimeIndex(stamps)


def _decode_dtype(node: dict[str, Any]) -> Any:
    """Return the saved type of labels. Without pyarrow, or for a rare type, pandas infers one."""
    if "arrow" not in node:
        return node["dtype"] if _PLAIN_DTYPE.fullmatch(node.get("dtype", "")) else None
    try:
        import pyarrow

        kind = node["arrow"]
        return pd.ArrowDtype(
            pyarrow.type_for_alias(kind) if isinstance(kind, str) else pyarrow.timestamp(*kind)
        )
    except (ImportError, ValueError):
        return None


def _encode_frequency(index: pd.DatetimeIndex) -> dict[str, Any]:
    """Save a frequency by its name or, if that does not rebuild it, by its class and arguments."""
    offset = index.freq
    with suppress(ValueError):
        if offset is None or to_offset(index.freqstr) == offset:
            return {"frequency": index.freqstr}
    arguments = dict(offset.kwds)
    if (calendar := arguments.pop("calendar", None)) is not None:
        week = "".join(str(int(is_open)) for is_open in calendar.weekmask)
        arguments |= {"weekmask": week, "holidays": tuple(calendar.holidays.astype(str))}
    for edge in {"start", "end"} & set(arguments):
        arguments[edge] = tuple(time.strftime("%H:%M") for time in arguments[edge])
    try:
        encoded = {name: encode_label(value) for name, value in arguments.items()}
    except ValueError:  # the calendar can still be inferred from the dates
        return {"frequency": None}
    return {"frequency": None, "offset": [type(offset).__name__, offset.n, offset.normalize, encoded]}


def _with_frequency(dates: pd.DatetimeIndex, node: dict[str, Any]) -> pd.DatetimeIndex:
    frequency = node["frequency"]
    if "offset" in node and node["offset"][0] in pd.offsets.__all__:
        name, n, normalize, arguments = node["offset"]
        decoded = {key: decode_label(value) for key, value in arguments.items()}
        frequency = getattr(pd.offsets, name)(n, normalize, **decoded)
    try:
        return pd.DatetimeIndex(dates, freq=frequency)
    except ValueError:  # pandas' versions differ in what conforms to a frequency where clocks change
        return dates


def _zone(zone: datetime.tzinfo | None) -> str | None:
    """Name a time zone; a fixed offset is already in the ISO text."""
    if from_dateutil := re.search(r"^tzfile.*zoneinfo/([\w/+-]+)'", repr(zone)):
        return from_dateutil[1]
    return getattr(zone, "key", None) or getattr(zone, "zone", None)
