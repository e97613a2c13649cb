"""What import-linter and ruff cannot see."""

import re
from pathlib import Path

import lagfactor as lf


def test_no_object_is_read_through_its_dictionary():
    sources = {path: path.read_text() for path in Path(lf.__file__).parent.rglob("*.py")}
    found = [path.name for path, text in sources.items() if re.search(r"\bvars\((?!self\))|__dict__", text)]
    assert len(sources) > 20 and found == []
