"""The saved-file format: a zip of one JSON manifest and .npy arrays. See docs/file-format.md."""

import json
import math
import zipfile
import zlib
from dataclasses import is_dataclass
from importlib import import_module
from typing import Any, cast

import numpy as np
import pandas as pd

from .. import __version__
from ..runtime.checks import check_memory
from ..runtime.files import PathLike, atomic_write
from .labels import decode_index, decode_label, encode_index, encode_label

FORMAT_VERSION = 1
_MANIFEST = "lagfactor.json"

# The only classes a file may name, and where they live today.
_CLASSES = {
    "ArmaDynamics": ".forecast.arma",
    "AugmentedDynamics": ".forecast.augmented",
    "FactorForecaster": ".forecast.forecaster",
    "FactorModel": ".models.factor",
    "GapFiller": ".estimation.gaps",
    "Moments": ".estimation.moments",
    "TensorFactorModel": ".models.tensor",
    "VarDynamics": ".forecast.var",
}


class Saveable:
    """Gives a class `save`. Its attributes are its saved state, so renaming one changes the format."""

    def save(self, path: PathLike) -> None:
        """Write this object to a file that `lagfactor.load` reads.

        Parameters
        ----------
        path : str or path-like
            Used as given. An existing file is replaced only once the new one is complete.
        """
        arrays: list[Any] = []
        manifest = {"version": FORMAT_VERSION, "written_by": __version__, "content": _encode(self, arrays)}
        with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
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
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_memory(size, f"Loading {path}", "Load it on a larger machine.")
                manifest = json.loads(archive.read(_MANIFEST))
                if manifest["version"] <= FORMAT_VERSION:
                    content = _decode(manifest["content"], archive)
                    if not isinstance(content, Saveable):
                        raise ValueError("it holds no model")
                    return content
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is not a lagfactor file, or is truncated or damaged ({error}). "
                "Pass a file written by save(), or save it again."
            ) from error
    raise ValueError(
        f"{path} has format version {manifest['version']}, newer than version {FORMAT_VERSION}, "
        f"which lagfactor {__version__} reads. Upgrade lagfactor."
    )


_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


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
    if isinstance(value, Saveable) or is_dataclass(value):
        name = next((kind.__name__ for kind in type(value).__mro__ if kind.__name__ in _CLASSES), None)
        if name:
            state = cast(Any, value).__getstate__() if name == "Moments" else vars(value)
            return {"object": [name, _encode(state, arrays)]}
    return encode_label(value)


def _decode(node: Any, archive: zipfile.ZipFile) -> Any:
    match node:
        case list():
            return [_decode(item, archive) for item in node]
        case {"array": number}:
            return _read_array(archive, f"{number}.npy")
        case {"labels": items}:
            return np.fromiter(map(decode_label, items), dtype=object)
        case {"index": index}:
            return decode_index(index)
        case {"tuple": items}:
            return tuple(_decode(items, archive))
        case {"dict": dict(items)}:
            return {key: _decode(item, archive) for key, item in items.items()}
        case {"object": [name, state]}:
            instance = object.__new__(getattr(import_module(_CLASSES[name], "lagfactor"), name))
            restore = instance.__setstate__ if name == "Moments" else vars(instance).update
            restore(_decode(state, archive))
            return instance
    return decode_label(node)


def _read_array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if member.tell() + math.prod(shape) * dtype.itemsize != archive.getinfo(name).file_size:
            raise ValueError(f"{name} does not have the size its header states")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
