"""What Windows lacks or forbids, imitated on any system."""

import errno
import os
from pathlib import Path
from unittest.mock import Mock

import pytest

from lagfactor.cli._terminal import show
from lagfactor.runtime.files import write_files
from support import frame, run_python


def test_nothing_needs_posix_or_a_terminal_in_utf_8(tmp_path):
    frame().rename(columns=lambda name: f"Цена {name}").to_csv(tmp_path / "цены.csv", encoding="utf-8")
    code = """
        import importlib, os, pkgutil, sys, warnings
        import matplotlib.figure, pandas, scipy.signal, sklearn.base  # they choose by the system's name
        for name in "fork register_at_fork sysconf sched_getaffinity getuid getloadavg uname".split():
            vars(os).pop(name, None)
        sys.modules.update(dict.fromkeys(["resource", "fcntl", "pwd", "termios"]))
        warnings.filterwarnings("error", category=EncodingWarning, module="lagfactor")

        import lagfactor.cli
        for module in pkgutil.walk_packages(lagfactor.__path__, "lagfactor."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
        sys.modules["lagfactor.io.sheet_process"].cap_memory(1)
        sys.exit(lagfactor.cli.main(["fit", "цены.csv", "--out", "итог"]))
    """
    settings = {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    assert "???? s" in run_python(code, cwd=tmp_path, env={**os.environ, **settings})
    assert "Цена s0" in (tmp_path / "итог" / "loadings.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize("locked", ["first", "last"])
def test_a_file_that_is_open_elsewhere_is_named_and_nothing_changes(locked, tmp_path, monkeypatch):
    def replace(source, destination, really=os.replace):
        if locked in (Path(source).name, Path(destination).name):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        really(source, destination)

    paths = [tmp_path / "first", tmp_path / "last"]
    for path in paths:
        path.write_bytes(b"old")
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError, match=f"{locked}: it is open in a program"):
        write_files(dict.fromkeys(paths, lambda file: file.write(b"new")))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(paths, b"old")


def test_a_closed_pipe_is_known_by_the_error_that_windows_gives(tmp_path):
    with open(tmp_path / "pipe", "wb") as pipe:
        show("text", Mock(write=Mock(side_effect=OSError(errno.EINVAL, "Invalid")), fileno=pipe.fileno))
        with pytest.raises(OSError, match="Full"):
            show("text", Mock(write=Mock(side_effect=OSError(errno.ENOSPC, "Full")), fileno=pipe.fileno))
