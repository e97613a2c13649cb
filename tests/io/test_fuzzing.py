"""A brief run of the fuzzer, in a process of its own because of its caps."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_damaged_files_meet_only_clear_errors(tmp_path):
    command = [sys.executable, Path(__file__).with_name("fuzz.py"), "--cases", "400", "--folder", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert all(
        f"{kind} {end}" in done.stdout for kind in ("text", "binary", "model") for end in ("read", "refused")
    )
