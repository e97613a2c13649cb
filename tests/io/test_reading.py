"""A file as people really save it gives the same panel as a clean one."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import public_data
from lagfactor.io import limits

DATES = pd.date_range("1998-01-01", periods=30, freq="MS", name="date")
CLEAN = pd.DataFrame(
    np.round(np.random.default_rng(0).normal(0, 900, (30, 3)), 2), DATES, ["Café", "b c", "z"]
)
CLEAN.iloc[4, 1] = np.nan
TEXT = CLEAN.to_csv()
HEAD, *ROWS = TEXT.splitlines()


def assert_clean(found, expected=CLEAN):
    assert list(found.columns) == list(expected.columns) and list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


def written(style, **options):
    return CLEAN.map(style, na_action="ignore").to_csv(**options)


def dated(layout):
    return CLEAN.set_axis([layout(d) if callable(layout) else d.strftime(layout) for d in DATES]).to_csv()


def lines(*parts):
    return "\n".join(parts) + "\n"


SAVED = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        f"gap {mark}": CLEAN.to_csv(na_rep=mark)
        for mark in ("NA", "N/A", "#N/A", ".", " ", "n/a", "NULL", "-")
    },
    **{
        f"dates {layout}": dated(layout)
        for layout in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y%m", "%Y%m%d")
    },
    **{
        f"dates {layout}": dated(layout)
        for layout in ("%YM%m", "%b-%Y", "%b-%y", "%B %Y", "%d-%b-%Y", "%b %d, %Y", "%Y-%m")
    },
    "dates with a time": dated("%m/%d/%Y 12:00 AM"),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.rstrip(),
    "tabs": CLEAN.to_csv(sep="\t"),
    "pipes": CLEAN.to_csv(sep="|"),
    "spaces": CLEAN.to_csv(sep=" ", na_rep="NA").replace("0 ", "0   "),
    "quoted": CLEAN.to_csv(quoting=1),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "excel's hint": "sep=;\n" + CLEAN.to_csv(sep=";"),
    "thousands": written("{:,.2f}".format),
    "german thousands": written(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")), sep=";"),
    "french thousands": written(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\u202f,")), sep=";"),
    "percent": written(lambda x: f"{100 * x:.0f}%"),
    "accounting": written(lambda x: f"${x:,.2f}" if x > 0 else f"(${-x:,.2f})"),
    "padded": TEXT.replace(",", " , "),
    "trailing commas": TEXT.replace("\n", ",,\n"),
    "trailing commas on rows": lines(HEAD, *(row + "," for row in ROWS)),
    "leading blank column": lines(*("," + row for row in (HEAD, *ROWS))),
    "title and footer": lines(
        "Prices, monthly", "Downloaded,2024-01-01", "", HEAD, *ROWS, "", "Source: us, 2024", "1) revised"
    ),
    "title saved by excel": lines("Prices,,,", "Source:,us,,", ",,,", HEAD, *ROWS, ",,,", "Notes,,,"),
    "comments": lines("# made 2020-01-01", "# by a,b", HEAD, *ROWS),
    "total row": lines(HEAD, *ROWS, "Total,1,2,3"),
    "blank rows": lines(HEAD, "", *ROWS[:9], ",,,", "", *ROWS[9:]),
    "header again": lines(HEAD, *ROWS[:9], HEAD, *ROWS[9:]),
    "units row": lines(HEAD, ",EUR,EUR,USD", *ROWS),
    "name over two lines": TEXT.replace("b c", '"b\nc"'),
    "newest first": CLEAN[::-1].to_csv(),
    "shuffled": CLEAN.sample(frac=1, random_state=0).to_csv(),
    "a row twice": lines(HEAD, *ROWS, ROWS[-1]),
    "row numbers": CLEAN.reset_index().to_csv(),
    "date last": CLEAN.assign(when=DATES).to_csv(index=False),
    "year and month": CLEAN.set_axis(
        pd.MultiIndex.from_arrays([DATES.year, DATES.month], names=["Year", "Month"])
    ).to_csv(),
    "excel serials": CLEAN.set_axis(
        pd.Index((DATES - pd.Timestamp("1899-12-30")).days, name="Date")
    ).to_csv(),
    "long": CLEAN.melt(ignore_index=False).to_csv(),
    "long, series first": CLEAN.melt(ignore_index=False)
    .dropna()
    .reset_index()
    .iloc[:, [1, 0, 2]]
    .to_csv(index=False),
    "series down the side": CLEAN.T.to_csv(),
    "code explained": lines("Missing data are -99.99.", CLEAN.to_csv(na_rep="-99.99")),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_same_panel(name, read):
    assert_clean(read(SAVED[name]))


def test_typed_formats(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame(["About this file"]).to_excel(book, sheet_name="Notes")
        CLEAN[::-1].to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    CLEAN[::-1].to_parquet(tmp_path / "a.parquet")
    CLEAN.melt(ignore_index=False).reset_index().to_parquet(tmp_path / "long.parquet")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("inside.csv", TEXT)
    for name in ("a.xlsx", "a.parquet", "long.parquet", "a.zip"):
        assert_clean(lf.read_panel(tmp_path / name))
    np.save(tmp_path / "a.npy", CLEAN.to_numpy())
    np.testing.assert_array_equal(lf.read_panel(tmp_path / "a.npy"), CLEAN)


def test_several_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        (2 * CLEAN).to_excel(book, sheet_name="One")
        CLEAN.to_excel(book, sheet_name="Two")
    with pytest.raises(ValueError, match=r"\['One', 'Two'\].*sheet="):
        lf.read_panel(tmp_path / "a.xlsx")
    assert_clean(lf.read_panel(tmp_path / "a.xlsx", sheet="Two"))


def test_quarters_years_and_times_of_day(read):
    for layout in ("{0.year}Q{0.quarter}", "Q{0.quarter} {0.year}", "{0.year}-q{0.quarter}"):
        quarters = CLEAN.set_axis(pd.date_range("1960-01-01", periods=30, freq="QS"))
        assert_clean(read(quarters.rename(index=layout.format).to_csv()), quarters)
    assert read(CLEAN.set_axis(range(2019, 1989, -1)).to_csv()).index[0] == pd.Timestamp("1990")
    hours = read("Day;Hour;a\n" + "".join(f"13.01.2020;{hour}:30;{hour},5\n" for hour in range(12, 0, -1)))
    assert (hours.index[0], hours.a.iloc[0]) == (pd.Timestamp("2020-01-13 01:30"), 1.5)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (CLEAN.to_csv(index=False), list(CLEAN)),
        (CLEAN.to_csv(index=False, header=False), ["V1", "V2", "V3"]),
        (CLEAN.to_csv(header=False), ["V1", "V2", "V3"]),
        (pd.DataFrame(CLEAN.to_numpy()).to_csv(), ["0", "1", "2"]),
        (pd.DataFrame(CLEAN.to_numpy()).to_csv(index=False), ["0", "1", "2"]),
        (CLEAN.set_axis([10001, 10107, 0.5], axis=1).to_csv(), ["10001.0", "10107.0", "0.5"]),
        (CLEAN.set_axis(range(30, 0, -1)).rename_axis("t")[::-1].set_axis(range(1, 31))[::-1].to_csv(), None),
        (lines(",A,,B", "date,x,y,x", *ROWS), ["A_x", "A_y", "B_x"]),
        (lines("date,a,a,NA", *ROWS), ["a", "a.2", "NA"]),
        (CLEAN.assign(note="text").to_csv(), list(CLEAN)),
    ],
)
def test_headers_and_files_without_dates(text, names, read):
    found = read(text)
    np.testing.assert_array_equal(found, CLEAN if names else CLEAN[::-1])
    assert list(found.columns) == (names or list(CLEAN))


SHORT = CLEAN[:9].set_axis(pd.date_range("2020-03-01", periods=9))
AMBIGUOUS = {
    "day or month": (
        SHORT.to_csv(date_format="%d/%m/%Y"),
        "day or the month first.*dayfirst=",
        {"dayfirst": True},
        SHORT,
    ),
    "repeats": (
        lines(HEAD, *ROWS, ROWS[0] + "1"),
        "repeated.*1998-01-01.*duplicates=",
        {"duplicates": "first"},
        CLEAN,
    ),
    "tables": (
        lines("Old", (2 * CLEAN).to_csv(), "New", TEXT),
        "2 tables.*1: New.*table=",
        {"table": "new"},
        CLEAN,
    ),
    "code": (
        CLEAN.abs().to_csv(na_rep="-99.99"),
        r"na_values=\[-99.99\]",
        {"na_values": [-99.99]},
        CLEAN.abs(),
    ),
    "word": (
        CLEAN.to_csv(na_rep="closed"),
        "'closed' on line 6, column 'b c'.*na_values",
        {"na_values": "closed"},
        CLEAN,
    ),
    "layout": (
        dated("%Y_%j").replace(",", "date,", 1),
        "'1998_001' on line 2.*date_format=",
        {"date_format": "%Y_%j"},
        CLEAN,
    ),
    "mark": (
        "a;b\n1,234;5,678\n2,345;6,789\n",
        "decimal=",
        {"decimal": ","},
        pd.DataFrame({"a": [1.234, 2.345], "b": [5.678, 6.789]}),
    ),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguity_names_the_option_that_settles_it(name, read):
    text, message, options, expected = AMBIGUOUS[name]
    with pytest.raises(ValueError, match=message):
        read(text)
    assert_clean(read(text, **options), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        (HEAD, "no rows of numbers"),
        (bytes(range(256)) * 9, "not text"),
        (gzip.compress(TEXT.encode())[:-20], "truncated"),
        (TEXT[: TEXT.rindex(",")], "line, 31, is cut short"),
        (lines(HEAD, *ROWS[:5], ROWS[5] + ",7", *ROWS[6:]), "line 7 has 5 cells"),
        (TEXT.replace("1999-02-01", "1999-02-31"), "'1999-02-31' on line 15"),
        (TEXT.replace("1999-02-01", ""), "line 15"),
        (TEXT.replace("1999-02-01,", '1999-02-01,"'), "line 15.*quotation"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "xlsx"),
        (b"\x93NUMPY\x01\x00", "truncated .npy"),
        ("1," * 600_000, "limit is 500,000"),
    ],
    ids=range(12),
)
def test_a_broken_file_is_refused(content, message, read):
    with pytest.raises(ValueError, match=f"Cannot read .*panel.csv: .*{message}"):
        read(content)


def test_the_size_limit_holds_for_compressed_files(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    for content in (TEXT * 200, gzip.compress(TEXT.encode() * 200)):
        with pytest.raises(ValueError, match="limit is 100,000"):
            read(content)


def test_a_bad_first_cell_is_never_taken_for_a_header(read):
    assert read("a,b\n#DIV/0!,2\n3-,4-\n5,6\n").fillna(0).to_numpy().tolist() == [[0, 2], [-3, -4], [5, 6]]
    with pytest.raises(ValueError, match="'about 1' on line 2"):
        read("a,b\nabout 1,2\n3,4\n5,6\n")


def test_another_code_page(read):
    content = TEXT.replace("Café", "Москва").encode("cp1251")
    with pytest.warns(lf.DataWarning, match="garbled.*encoding="):
        read(content)
    assert read(content, encoding="cp1251").columns[0] == "Москва"


LEVELS = [2.0, 4.0, 12.0, 60.0, 30.0, 45.0]
FRED = lines(
    "sasdate,a,b,c,d,e,f,g",
    "Transform:,1,2,3,4,5,6,7",
    *(f"{m + 1}/1/1959" + f",{x}" * 7 for m, x in enumerate(LEVELS)),
)


@pytest.mark.parametrize(
    "text",
    [
        FRED,
        FRED + ",,,,,,,\n\n",
        FRED.replace("Transform:", "factors,1,0,0,1,1,0,1\ntransform"),
        "\ufeff" + FRED.replace(",", ";").replace(".", ",").replace("/1/1959", "/1/59"),
    ],
)
def test_each_fred_code_against_a_worked_value(text, read, tmp_path):
    found = read(text)
    np.testing.assert_allclose(
        found.loc["1959-04-01"], [60, 48, 40, np.log(60), np.log(5), np.log(5 / 3), 4 - 2]
    )
    assert found.shape == (6, 7) and list(found.isna().sum()) == [0, 1, 2, 0, 1, 2, 2]
    pd.testing.assert_frame_equal(lf.read_fred(tmp_path / "panel.csv"), found)


def test_fred_forecasts_return_to_levels(read):
    changes, levels = read(FRED), read(FRED, transform=False)
    np.testing.assert_allclose(lf.fred_levels(changes[4:], levels), levels[4:])
    ragged = levels.copy()
    ragged.iloc[3] = np.nan
    np.testing.assert_allclose(lf.fred_levels(changes[4:], ragged, filled=changes), levels[4:])
    assert lf.fred_levels(changes[4:], ragged)["b"].isna().all()


def test_bad_fred_files(read, tmp_path):
    with pytest.raises(ValueError, match="'g' has the transformation code '8'"):
        read(FRED.replace(",7\n", ",8\n"))
    with pytest.warns(lf.DataWarning, match="'d', 'e', 'f', 'g'"):
        assert not np.isinf(read(FRED.replace("12.0", "0"))).any(axis=None)
    read(TEXT)
    with pytest.raises(ValueError, match="not a FRED file"):
        lf.read_fred(tmp_path / "panel.csv")


@pytest.mark.parametrize(
    ("name", "options", "shape", "start", "first"),
    [
        ("100_Portfolios_10x10_first_table.csv", {"na_values": [-99.99]}, (1161, 100), "1926-07-01", np.nan),
        ("ecb_eurofxref_hist_resaved.csv", {}, (6449, 41), "1999-01-04", 1.1789),
        ("fredmd_2019-10_trailing_empty.csv", {"transform": False}, (729, 128), "1959-01-01", 2437.296),
        ("fredmd_2024-12.csv", {}, (791, 126), "1959-01-01", np.nan),
        ("fredmd_2026-03.csv", {}, (806, 126), "1959-01-01", np.nan),
        ("fredmd_paper_panel.csv", {}, (777, 119), "1960-01-01", 0.00322588955407),
        ("fredqd_2025q2.csv", {"transform": False}, (266, 245), "1959-03-01", 3352.129),
        ("kenfrench_49_Industry_Portfolios.CSV", {"table": 0}, (1128, 49), "1926-07-01", 2.37),
        ("new_england_electricity_prices.csv.gz", {}, (678, 1344), "0", 40.38),
        (
            "smard_luxembourg_semicolon_decimal_comma.csv",
            {"duplicates": "keep"},
            (35616, 8),
            "2024-01-01",
            3.0,
        ),
        ("sp500_2002_2007_adjclose.csv.gz", {}, (1511, 385), "2001-12-31", 18.85983),
        ("sp500_2002_2007_adjclose_ragged_extra.csv.gz", {}, (1511, 47), "2001-12-31", np.nan),
        ("taiwan_airbox_pm25.csv.gz", {}, (744, 516), "0", 8.23456266),
        ("yfinance_multiheader.csv", {}, (115, 500), "2025-02-19 14:30", 244.6999969482422),
    ],
)
def test_public_files(name, options, shape, start, first):
    found = lf.read_panel(public_data.path(name), **options)
    assert (
        found.shape == shape
        and str(found.index[0]).startswith(start)
        and not (found == -99.99).any(axis=None)
    )
    np.testing.assert_equal(found.iloc[0, 0], first)
