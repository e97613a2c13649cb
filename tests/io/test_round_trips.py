"""A panel written in any layout, spelling and encoding comes back as it was, or is refused clearly."""

import re

import numpy as np
import pandas as pd
import panel_files as files
import pytest

import lagfactor as lf

WORDS = {"YS": "annual", "QS": "quarterly", "MS": "monthly"}


def answers(frequency, spelling, encoding):
    """Return what the writer of the file would answer to each question."""
    is_date = "%d" in spelling or "/1/" in spelling
    return {
        "frequency": WORDS.get(frequency),
        "decimal": "," if "decimal commas" in encoding else ".",
        "dayfirst": spelling.startswith("{d:%d"),
        "date_format": spelling[3:-1] if spelling.startswith("{d:%y") and is_date else None,
    }


def read_back(path, known):
    """Read a file, and answer each question that an error asks. Return the panel and the answers given."""
    options = {}
    while True:
        try:
            return lf.read_panel(path, **options), options
        except ValueError as error:
            asked = [name for name in re.findall(r"(\w+)=", str(error)) if known.get(name) is not None]
            assert asked and asked[0] not in options, f"not a clear question: {error}"
            options[asked[0]] = known[asked[0]]
            if asked[0] == "dayfirst" and known["date_format"]:
                options["date_format"] = known["date_format"]


def draw(rng, frequency, spelling):
    while True:
        panel = files.random_panel(rng, frequency)
        if len(panel) > 4 or spelling != "{y}0{q}":  # 200001 to 200003 are months, for all that a file shows
            return panel


@pytest.mark.parametrize("layout", files.LAYOUTS, ids=lambda layout: layout.__name__)
def test_text(layout, tmp_path, seed=0):
    rng, questions, count = np.random.default_rng([seed, files.LAYOUTS.index(layout)]), 0, 0
    for frequency, spellings in files.SPELLINGS.items():
        for spelling in spellings:
            for encoding in rng.choice(list(files.ENCODINGS), 2, replace=False):
                panel = draw(rng, frequency, spelling)
                grid = layout(panel, files.spell(panel.index, spelling))
                if rng.random() < 0.5:
                    grid = [
                        [int(x) if isinstance(x, float) and x.is_integer() else x for x in row]
                        for row in grid
                    ]
                (tmp_path / "panel").write_bytes(files.ENCODINGS[encoding](grid))
                found, given = read_back(tmp_path / "panel", answers(frequency, spelling, encoding))
                files.assert_same(found, panel, f"{spelling}, {encoding}: {found.attrs}")
                questions, count = questions + bool(given), count + 1
    assert questions < 0.2 * count  # most files settle everything themselves


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "parquet", "feather", "dta"])
def test_other_formats(kind, tmp_path, seed=0):
    rng, is_workbook = np.random.default_rng([seed, *kind.encode()]), kind in ("xlsx", "xls", "ods")
    for layout in files.LAYOUTS if is_workbook else (files.columns, files.rows, files.long, files.sdmx):
        frequency = rng.choice(list(files.SPELLINGS))
        spelling = str(rng.choice(files.SPELLINGS[frequency]))
        panel = draw(rng, frequency, spelling)
        grid = layout(panel, files.spell(panel.index, spelling))
        if is_workbook:
            content = files.as_workbook(grid, kind)
        elif kind == "dta" and layout is not files.long:
            continue  # Stata's names are plain identifiers
        else:
            content = files.as_typed(pd.DataFrame(grid[1:], columns=grid[0]), kind)
        (tmp_path / "panel").write_bytes(content)
        files.assert_same(read_back(tmp_path / "panel", answers(frequency, spelling, ""))[0], panel)
