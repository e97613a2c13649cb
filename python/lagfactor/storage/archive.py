"""The saved-file format: a zip of one JSON manifest and .npy arrays. See docs/file-format.md."""

import io
import json
import math
import zipfile
from dataclasses import is_dataclass
from inspect import signature
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from .. import __version__
from ..runtime.files import PathLike, write_files
from ..runtime.limits import check_memory
from .labels import decode_index, decode_label, encode_index, encode_label
from .legacy import from_version_1
from .schemas import FORMAT_VERSION, check_state, class_of, field_names, schema_name

_MANIFEST = "lagfactor.json"


class Saveable:
    """Gives a class `save`, and pickles with the same schema. It supplies `_state` and `_restore`."""

    def save(self, path: PathLike) -> None:
        """Write this object to a file that `lagfactor.load` reads.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced only once the new one is complete, and never if it is read-only.
        """
        write_files({path: lambda file: write_archive(self, file)})

    def __getstate__(self) -> dict[str, Any]:
        return {"version": FORMAT_VERSION, **self._state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" not in state:
            state = _upgraded(type(self), schema_name(self), state)
        elif state["version"] > FORMAT_VERSION:
            raise ValueError(_too_new("This pickle", state["version"]))
        self._restore(**{name: value for name, value in state.items() if name != "version"})

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, *_: Any, **state: Any) -> None:
        raise NotImplementedError


def write_archive(thing: Saveable, file: BinaryIO) -> None:
    """Write an object to an open file."""
    arrays: list[Any] = []
    manifest = {"version": FORMAT_VERSION, "written_by": __version__, "content": _encode(thing, arrays)}
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, allow_nan=False))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: PathLike) -> Any:
    """Read what `save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : str or path-like
        A saved model, forecaster or set of moments.

    Returns
    -------
    object
        The saved object, labels included.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, foreign, or written in a newer format.
    """
    with open(Path(path).expanduser(), "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_memory(size, f"Loading {path}", "Load it on a larger machine.")
                manifest = json.loads(archive.read(_MANIFEST))
                if manifest["version"] <= FORMAT_VERSION:
                    content = _decode(manifest["content"], archive, manifest["version"])
                    if not isinstance(content, Saveable):
                        raise ValueError("it holds no model")
                    return content
        except (MemoryError, ImportError):
            raise
        except Exception as error:  # zipfile, JSON, NumPy's header and pandas each fail in many ways
            raise ValueError(
                f"{path} is not a lagfactor file, or is truncated or damaged ({error}). "
                "Pass a file written by save(), or save it again."
            ) from error
    raise ValueError(_too_new(path, manifest["version"]))


def _too_new(source: object, version: int) -> str:
    return (
        f"{source} has format version {version}, newer than version {FORMAT_VERSION}, "
        f"which lagfactor {__version__} reads. Upgrade lagfactor."
    )


def _upgraded(kind: type, name: Any, state: dict[str, Any]) -> dict[str, Any]:
    return from_version_1(name, state, [*signature(kind).parameters, *signature(class_of(name)).parameters])


def _encode(value: Any, arrays: list[Any]) -> Any:
    """Turn value into JSON: a scalar, a list, or {kind: content}. Arrays are set aside by number."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, np.ndarray):
        return {"labels": [encode_label(item) for item in value]}
    if isinstance(value, pd.Index):
        return {"index": encode_index(value)}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, (tuple, range, set)):
        return {"tuple": [_encode(item, arrays) for item in value]}
    if isinstance(value, dict):
        return {"dict": {key: _encode(item, arrays) for key, item in value.items()}}
    if (isinstance(value, Saveable) or is_dataclass(value)) and (name := schema_name(value)):
        names = field_names(name)
        state = value.__getstate__() if isinstance(value, Saveable) else {n: getattr(value, n) for n in names}
        return {"object": [name, _encode({field: state[field] for field in names}, arrays)]}
    return encode_label(value)


def _decode(node: Any, archive: zipfile.ZipFile, version: int) -> Any:
    match node:
        case list():
            return [_decode(item, archive, version) for item in node]
        case {"array": number}:
            return _read_array(archive, f"{number}.npy")
        case {"labels": items}:
            return np.fromiter(map(decode_label, items), dtype=object)
        case {"index": index}:
            return decode_index(index)
        case {"tuple": items}:
            return tuple(_decode(items, archive, version))
        case {"dict": dict(items)}:
            return {key: _decode(item, archive, version) for key, item in items.items()}
        case {"object": [name, fields]}:
            kind, state = class_of(name), _decode(fields, archive, version)
            if not issubclass(kind, Saveable):
                return kind(**check_state(name, state))
            thing = kind.__new__(kind)
            state = _upgraded(kind, name, state) if version == 1 else state
            thing.__setstate__({**check_state(name, state), "version": FORMAT_VERSION})
            return thing
    return decode_label(node)


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    """Read a member whole, so that its checksum is tested before its header is believed."""
    with archive.open(name) as member:
        data = np.empty(archive.getinfo(name).file_size, dtype=np.uint8)
        for start in range(0, len(data), 1 << 22):
            data[start : start + (1 << 22)] = np.frombuffer(member.read(1 << 22), dtype=np.uint8)
    header = io.BytesIO(data[: 1 << 16].tobytes())
    np.lib.format.read_magic(header)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(header)
    if dtype.hasobject or header.tell() + math.prod(shape) * dtype.itemsize != len(data):
        raise ValueError(f"{name} does not hold what its header states")
    return data[header.tell() :].view(dtype).reshape(shape, order="F" if by_column else "C")
