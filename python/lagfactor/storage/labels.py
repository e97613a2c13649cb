"""Row and column labels as JSON, keeping their types."""

import datetime
import math
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset


def encode_label(label: Any) -> Any:
    """Turn a scalar or a tuple of scalars into JSON."""
    if isinstance(label, np.generic) and label.dtype.kind in "biufU":
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": repr(label)}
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
        # A custom calendar has no name that rebuilds it.
        named = index.freqstr is not None and to_offset(index.freqstr) == index.freq
        return {**node, "unit": index.unit, "frequency": index.freqstr if named else None}
    return node


def decode_index(node: dict[str, Any]) -> pd.Index:
    """Invert `encode_index`."""
    names = [decode_label(name) for name in node["names"]]
    if "range" in node:
        return pd.RangeIndex(*node["range"], name=names[0])
    labels = [decode_label(label) for label in node["labels"]]
    if "levels" in node:
        return pd.MultiIndex.from_tuples(labels, names=names)
    if "unit" in node:
        return pd.DatetimeIndex(labels, freq=node["frequency"], name=names[0]).as_unit(node["unit"])
    return pd.Index(labels, name=names[0], tupleize_cols=False)


def _zone(zone: datetime.tzinfo | None) -> str | None:
    """Name a time zone; a fixed offset is already in the ISO text."""
    return getattr(zone, "key", None) or getattr(zone, "zone", None)
