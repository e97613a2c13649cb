"""Writing files so that a failure leaves the old ones whole."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

PathLike = str | os.PathLike[str]
Writer = Callable[[BinaryIO], Any]


def write_files(writers: Mapping[Any, Writer]) -> None:
    """Write every file, or none. Each is drafted in full before the first replaces an old one."""
    drafts = {target: _beside(target) for target in map(_writable, writers)}
    try:
        for (target, draft), write in zip(drafts.items(), writers.values(), strict=True):
            with open(draft, "xb") as file:
                if target.exists():
                    draft.chmod(target.stat().st_mode)
                write(file)
                file.flush()
                os.fsync(file.fileno())
        _replace(list(drafts.items()))
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _replace(drafts: list[tuple[Path, Path]]) -> None:
    """Put the first draft in place, then the rest; and the old file back if they fail."""
    (target, draft), *rest = drafts
    if not rest:
        return _move(draft, target)
    if old := _beside(target) if target.exists() else None:
        _move(target, old)
    try:
        _move(draft, target)
        _replace(rest)
    except BaseException:
        old.replace(target) if old else target.unlink(missing_ok=True)
        raise
    if old:
        old.unlink()


def _move(source: Path, destination: Path) -> None:
    try:
        os.replace(source, destination)
    except PermissionError as error:  # Windows moves and replaces no file that is open or mapped
        target = destination if destination.exists() else source
        raise PermissionError(
            f"Cannot write {target}: it is open in a program, or is another user's. "
            "Close it, or give another name."
        ) from error


def _writable(path: PathLike) -> Path:
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it.")
    if target.exists() and not target.is_file():
        raise OSError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError(f"Cannot write {path}: it is read-only. Give another name, or allow writing.")
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"Cannot write {path}: its folder is read-only. Choose another folder.")
    return target


def _beside(target: Path) -> Path:
    return target.with_name(f".lagfactor-{os.urandom(6).hex()}.tmp")
