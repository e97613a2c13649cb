"""Workbooks, typed files and arrays; their limits; and what reading does to the process."""

import datetime
import gzip
import io
import os
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import panel_files as files
import pytest
from panel_files import as_text, assert_same, spell

import lagfactor as lf
from lagfactor.io import limits, sheet_process

DATES = pd.date_range("2020-01-01", periods=30, name="date")
PANEL = pd.DataFrame(np.round(np.random.default_rng(0).normal(5, 1, (30, 3)), 3), DATES, ["a", "b", "c"])
ISO = spell(DATES, "{d:%Y-%m-%d}")
GRID = files.columns(PANEL, ISO)


def written(kind):
    if kind in ("xlsx", "xls", "ods"):
        return files.as_workbook(GRID, kind)
    return files.tsf(PANEL) if kind == "tsf" else files.as_typed(PANEL.reset_index(), kind)


@pytest.fixture
def read_as(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "panel").write_bytes(content.encode() if isinstance(content, str) else content)
        return lf.read_panel(tmp_path / "panel", **options)

    return write_and_read


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "parquet", "feather", "dta", "tsf"])
def test_each_format_and_its_limits(kind, read_as, monkeypatch):
    content = written(kind)
    assert_same(read_as(content), PANEL)
    for name, limit in (("MAX_CELLS", 80), ("MAX_SERIES", 2), ("MAX_BYTES", 500)):
        if name == "MAX_BYTES" and kind in ("parquet", "feather"):
            continue  # their limit is on cells
        with monkeypatch.context() as patch, pytest.raises(ValueError, match=f"limit is {limit}\\."):
            patch.setattr(limits, name, limit)
            read_as(content)
    with pytest.raises(ValueError, match="truncated|damaged|not a series"):
        read_as(content[: content.rindex(",") + 1] if kind == "tsf" else content[: len(content) // 2])


def test_stata_periods_and_labelled_codes(read_as):
    quarters = PANEL.set_axis(pd.date_range("1990-01-01", periods=30, freq="QS", name="qdate"))
    frame = quarters.melt(ignore_index=False, var_name="land").reset_index().astype({"land": "category"})
    file = io.BytesIO()
    frame.to_stata(file, write_index=False, convert_dates={"qdate": "tq"})
    assert_same(read_as(file.getvalue()), quarters)
    assert_same(read_as(gzip.compress(file.getvalue())), quarters)


def test_a_typed_file_keeps_its_time_zone(read_as):
    local = PANEL.tz_localize("Europe/Berlin")
    found = read_as(files.as_typed(local, "parquet"))
    assert_same(found, local)
    assert str(found.index.tz) == "Europe/Berlin"


@pytest.mark.parametrize(
    ("typed", "options", "value"),
    [("1,5", {}, 1.5), ("1.234,5", {}, 1234.5), ("1,234.5", {}, 1234.5), ("1,234", {"decimal": ","}, 1.234)],
)
def test_a_stored_number_is_never_reinterpreted(typed, options, value, read_as):
    grid, expected = [row.copy() for row in GRID], PANEL.copy()
    grid[2][1], expected.iloc[1, 0] = typed, value
    assert_same(read_as(files.as_workbook(grid), **options), expected)
    if options:
        with pytest.raises(ValueError, match="decimal="):
            read_as(files.as_workbook(grid))


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not enforce the cap")
def test_one_far_cell_cannot_end_the_process(read_as):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    with pytest.raises(ValueError, match="limit.*far from the data"):
        read_as(file.getvalue())


def test_openpyxl_alone_still_reads_xlsx(monkeypatch):
    monkeypatch.setattr(sheet_process, "find_spec", lambda name: None)
    names, rows_of = sheet_process.open_workbook(
        io.BytesIO(files.as_workbook([[datetime.datetime(2020, 1, 2), 1.5]]))
    )
    assert [list(map(sheet_process.plain, row)) for row in rows_of(names[0])] == [["2020-01-02", 1.5]]


def test_a_workbook_that_unpacks_beyond_the_limit(read_as, monkeypatch):
    file = io.BytesIO(written("ods"))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("styles2.xml", " " * 10**6)
    monkeypatch.setattr(limits, "MAX_BYTES", 10**5)
    with pytest.raises(ValueError, match="limit is 100,000"):
        read_as(file.getvalue())


@pytest.mark.parametrize("dtype", ["f8", "i2"])
@pytest.mark.skipif(sys.platform != "linux", reason="needs a sparse file")
def test_an_array_larger_than_memory_is_mapped(dtype, tmp_path):
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    shape = (2 * memory // (1000 * np.dtype(dtype).itemsize), 1000)
    np.lib.format.open_memmap(tmp_path / "big.npy", "w+", dtype, shape)[-1, -1] = (
        7  # sparse: it takes no disk
    )
    found = lf.read_panel(tmp_path / "big.npy")
    assert found.shape == shape and found.iloc[-1, -1] == 7
    (tmp_path / "big.npy").unlink()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("東京", "cp932"),
        ("円", "cp932"),
        ("男", "cp932"),
        ("売上 A", "cp932"),
        ("ｺｰﾄﾞ", "cp932"),
        ("北京", "gbk"),
        ("서울", "cp949"),
        ("Łódź", "cp1250"),
        ("Ош", "cp1251"),
    ],
)
def test_a_name_in_another_code_page_is_reported(name, encoding, read):
    content = as_text(GRID).replace("a,b", f"{name},b").encode(encoding)
    with pytest.warns(lf.DataWarning, match="garbled.*encoding="):
        read(content)
    assert read(content, encoding=encoding).columns[0] == name


@pytest.mark.filterwarnings("error")
def test_western_names_are_not(read):
    for name in ("Café", "Größe", "Produção", "Côte d\u2019Ivoire", "€ m", "£m", "°C", "m³", "A \u2013 B"):
        assert read(as_text(GRID).replace("a,b", f"{name},b").encode("cp1252")).columns[0] == name


def test_threads_leave_the_warnings_filters_alone(tmp_path):
    paths = []
    for k, content in enumerate(
        [
            *map(written, ("parquet", "dta")),
            *(as_text(layout(PANEL, ISO)).encode() for layout in files.LAYOUTS),
        ]
    ):
        paths.append(tmp_path / str(k))
        paths[-1].write_bytes(content)
        lf.read_panel(paths[-1])  # a first import may add filters
    filters, content, interval = warnings.filters, list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lf.read_panel, 6 * paths))
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters is filters and warnings.filters == content


def test_pandas_swaps_the_filters_only_under_the_lock(read_as, monkeypatch):
    from lagfactor.io.turns import in_turn

    contents = [*map(written, ("parquet", "feather", "dta", "tsf", "xlsx"))]
    contents += [as_text(layout(PANEL, ISO)) for layout in files.LAYOUTS]
    contents += ["sasdate,a\nTransform:,5\n1/1/1959,1\n2/1/1959,2\n3/1/1959,3\n", "a,b\n1,2\n3,4\n"]
    unguarded, enter = [], warnings.catch_warnings.__enter__

    def spy(self):
        if not in_turn()._is_owned():
            unguarded.append(sys._getframe(1).f_code.co_name)
        return enter(self)

    list(map(read_as, contents))
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", spy)
    list(map(read_as, contents))
    assert not unguarded


def test_reading_a_csv_imports_little(tmp_path):
    (tmp_path / "a.csv").write_text(as_text(GRID))
    code = "import sys, lagfactor; lagfactor.read_panel(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "a.csv"], capture_output=True, text=True, check=True
    )
    heavy = {"sklearn", "scipy", "matplotlib", "openpyxl", "python_calamine", "lagfactor.estimation"}
    assert not heavy & set(done.stdout.split())


LONG_DATES = pd.date_range("2000-01-01", periods=3000, name="date")
TALL = pd.DataFrame(np.random.default_rng(1).normal(size=(3000, 3)), LONG_DATES, ["a", "b", "c"])
TALL_LINES = TALL.to_csv().splitlines()


@pytest.mark.parametrize("line", [TALL_LINES[0], ",,,", "Revised from here,,,", "A remark", "# note", ""])
def test_a_stray_line_deep_in_a_large_file(line, read):
    assert_same(read("\n".join([*TALL_LINES[:1234], line, *TALL_LINES[1234:]])), TALL)


def test_trouble_deep_in_a_large_file(read):
    def with_line(line, **options):
        return read("\n".join([*TALL_LINES[:1234], line, *TALL_LINES[1235:]]), **options)

    with pytest.raises(ValueError, match="2 tables"):
        with_line("date,x,y,z")
    with pytest.raises(ValueError, match="'oops' on line 1235"):
        with_line("2003-05-18,1,oops,3")
    np.testing.assert_array_equal(
        with_line('2003-05-18,null,"1,234.5",5%').iloc[1233], [np.nan, 1234.5, 0.05]
    )
    whole = (100 * TALL).astype(int).to_csv(sep=";").splitlines()
    whole[1234] = "2003-05-18;1,5;1.500;3"
    assert read("\n".join(whole)).iloc[1233].tolist() == [1.5, 1500, 3]


def test_gaps_are_left_to_the_tokenizer(read, monkeypatch):
    """A column that reached Python as text would be read many times more slowly."""
    from lagfactor.io import table

    monkeypatch.setattr(table, "number_reader", None)
    for mark in ("NA", "NULL", "..", "\u2026", " n/a "):
        assert_same(read(TALL.mask(TALL > 1).to_csv(na_rep=mark)), TALL.mask(TALL > 1))
