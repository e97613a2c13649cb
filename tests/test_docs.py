"""The manual's examples run, and its reference and links are current."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib
import pytest

import lagfactor as lf
import public_data

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BUILD = runpy.run_path(str(ROOT / "docs" / "build.py"))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search(r"```python|^\$ ", p.read_text(), re.M)], ids=lambda p: p.name
)
def test_examples(page, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    for name in set(re.findall(r"\b(?:fred|sp500|ecb)[\w-]+\.csv(?:\.gz)?", page.read_text())):
        (tmp_path / name).symlink_to(public_data.path(name))
    BUILD["run_examples"](page)


@pytest.mark.parametrize("thing", [lf.FactorModel, lf.Moments, lf.FactorForecaster])
def test_docstring_examples(thing):
    result = doctest.testmod(inspect.getmodule(thing))
    assert result.attempted and not result.failed


def test_the_reference_is_current():
    assert (ROOT / "docs" / "api.md").read_text() == BUILD["reference"](), "run make docs"


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\(([\w/.-]+)[#)]", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
