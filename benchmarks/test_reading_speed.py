"""Reading 100 MB against pandas.read_csv, and how the time grows in each layout."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
from timing import in_turn, milliseconds, ratio, seconds

sys.path.append(str(Path(__file__).parents[1] / "tests" / "io"))
import panel_files as files

SCALE = float(os.environ.get("LAGFACTOR_READING_SCALE", "1"))  # below 1 for a quick trial


def make_panel(n, p, frequency="h", gaps=0.0):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, p)).round(5)
    values[rng.random((n, p)) < gaps] = np.nan
    return pd.DataFrame(values, pd.date_range("2000", periods=n, freq=frequency, name="date")).add_prefix("s")


@pytest.mark.parametrize(
    ("layout", "n", "p", "gap"),
    [
        ("columns", 12_000, 1000, None),
        ("columns", 12_000, 1000, ""),
        ("columns", 12_000, 1000, "NA"),
        ("columns", 1_000_000, 10, None),
        ("columns", 600, 20_000, None),
        ("rows", 1000, 12_000, ""),
        ("long", 3000, 1000, ""),
    ],
)
def test_against_pandas(record, tmp_path, layout, n, p, gap):
    n, path = int(SCALE * n), tmp_path / "panel.csv"
    panel = make_panel(n, p, "min", 0 if gap is None else 0.05)
    frame = panel.T if layout == "rows" else panel.melt(ignore_index=False) if layout == "long" else panel
    frame.to_csv(path, na_rep=gap or "")
    np.testing.assert_array_equal(lf.read_panel(path), panel)
    times = in_turn({"ours": lambda: lf.read_panel(path), "pandas": lambda: pd.read_csv(path)}, 5, seconds)
    row = {
        "layout": layout,
        "time x series": f"{n} x {p}",
        "gaps": "none" if gap is None else f"5%, {gap or 'empty'}",
        "read_panel, ms": milliseconds(times["ours"]),
        f"times read_csv of pandas {pd.__version__}": ratio(times["ours"], times["pandas"]),
    }
    record("reading speed", row)


def written(layout, n, p):
    panel = make_panel(n, p, gaps=0.05)
    if layout == "tsf":
        return files.tsf(panel, "hourly").encode()
    if layout in ("parquet", "feather", "dta"):
        return files.as_typed(panel.reset_index(), layout)
    periods = files.spell(panel.index, "{d:%Y-%m-%d %H:%M}")
    if layout == "xlsx":
        return files.as_workbook(files.columns(panel, periods))
    return files.as_text(getattr(files, layout)(panel, periods)).encode()


@pytest.mark.parametrize(
    "layout", [*(layout.__name__ for layout in files.LAYOUTS), "tsf", "xlsx", "parquet", "feather", "dta"]
)
def test_growth(record, tmp_path, layout):
    n, p = int(1000 * SCALE), 100
    shapes = {"base": (n, p), "rows": (10 * n, p), "series": (n, 10 * p)}
    for name, shape in shapes.items():
        (tmp_path / name).write_bytes(written(layout, *shape))
        assert lf.read_panel(tmp_path / name).shape == shape
    times = in_turn({name: lambda name=name: lf.read_panel(tmp_path / name) for name in shapes}, 3, seconds)
    row = {"layout": layout.replace("_", " "), f"{n} x {p}, ms": milliseconds(times["base"])}
    record(
        "reading growth",
        row | {f"10 x {name}": ratio(times[name], times["base"]) for name in ("rows", "series")},
    )
