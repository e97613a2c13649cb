"""Writers of one panel in each layout, period spelling and format, for the tests and the benchmark."""

import csv
import gzip
import io

import numpy as np
import pandas as pd

SPELLINGS = {
    "YS": ["{y}", "{y} [YR{y}]", "{y}-01-01"],
    "QS": [
        *(
            "{y}Q{q}",
            "{y}q{q}",
            "{y}-Q{q}",
            "{y} Q{q}",
            "Q{q} {y}",
            "{q}Q{y}",
            "{y}:Q{q}",
            "{y}:{q}",
            "{y}:0{q}",
        ),
        *("{y}{q}", "{y}0{q}", "{y}.{q}", "{y}-{q}", "{y}:{roman}", "{decimal:g}", "{y}Q{q} [YR{y}Q{q}]"),
    ],
    "MS": [
        *(
            "{y}-{m:02}",
            "{y}M{m:02}",
            "{y}m{m}",
            "{y}:{m}",
            "{y}:{m:02}",
            "{y}{m:02}",
            "{y}.{m:02}",
            "{y}.{m}",
        ),
        *("{hundredths:g}", "{decimal:.3f}", "{d:%b-%Y}", "{d:%b-%y}", "{d:%Y %b}", "{m}/{y}", "{m}/1/{y}"),
        "{d:%d.%m.%Y}",
    ],
    "ME": ["{d:%Y-%m-%d}", "{d:%d/%m/%Y}", "{d:%Y%m%d}", "{d:%m/%d/%y}"],
    "W-MON": ["{d:%G-W%V}", "{d:%Y-%m-%d}"],
    "B": ["{d:%Y-%m-%d}", "{d:%d-%b-%Y}", "{d:%m/%d/%Y}", "{d:%d/%m/%y}", "{d:%y/%m/%d}", "{d:%YM%mD%d}"],
    "h": ["{d:%Y-%m-%d %H:%M}", "{d:%Y-%m-%dT%H:%M:%S}", "{d:%d %b %Y %I:%M %p}"],
}


def spell(dates, spelling):
    return [
        spelling.format(
            d=d,
            y=d.year,
            m=d.month,
            q=d.quarter,
            roman=("I", "II", "III", "IV")[d.quarter - 1],
            decimal=d.year + (d.month - 1) / 12,
            hundredths=d.year + d.month / 100,
        )
        for d in dates
    ]


def _series(panel):
    """Yield each series' position, name and cells, with None for a gap."""
    for j, name in enumerate(panel.columns):
        yield j, name, [None if x != x else x for x in panel.iloc[:, j].tolist()]


def columns(panel, periods):
    cells = [values for _, _, values in _series(panel)]
    return [["date", *panel.columns], *map(list, zip(periods, *cells, strict=True))]


def code_rows(panel, periods):
    codes = [[label, *(1 + j % 3 for j in range(panel.shape[1]))] for label in ("transfo", "groups")]
    return codes + columns(panel, periods)


def rows(panel, periods):
    return [["name", *periods], *([name, *values] for _, name, values in _series(panel))]


def world_bank(panel, periods):
    return [
        ["Data Source", "Made-up Indicators"],
        [],
        ["Last Updated Date", "2021-03-15"],
        [],
        ["Country Name", "Country Code", "Indicator Name", "Indicator Code", *periods, None],
        *([name, f"C{j}X", "Growth, annual", "GR.ZG", *values, None] for j, name, values in _series(panel)),
    ]


def zillow(panel, periods):
    return [
        ["RegionID", "SizeRank", "RegionName", "RegionType", "StateName", *periods],
        *(
            [102001 + 7 * j, j, name, "msa", "NY" if j else None, *values]
            for j, name, values in _series(panel)
        ),
    ]


def eurostat(panel, periods):
    def flagged(x, k):
        return (": ", ": c")[k % 2] if x is None else f"{x} {('', '', 'p', 'be')[k % 4]}"

    return [
        ["freq,unit,geo\\TIME_PERIOD", *(f"{period} " for period in periods)],
        *([f"A,PC,{name}", *map(flagged, values, range(j, 10**9))] for j, name, values in _series(panel)),
    ]


def long(panel, periods):
    return [["unique_id", "ds", "y"]] + [
        [name, period, x]
        for _, name, values in _series(panel)
        for period, x in zip(periods, values, strict=True)
    ]


def sdmx(panel, periods):
    head = ["DATAFLOW", "LAST UPDATE", "freq", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG", "DECIMALS"]
    return [head] + [
        ["XX:DEMO(1.0)", "04/07/24 11:00:00", "M", name, period, x, None if k % 7 else "p", 2]
        for k, (name, period, x) in enumerate(long(panel, periods)[1:])
    ]


def pairs(panel, periods):
    blocks = []
    for j, name, values in _series(panel):
        seen = [[t, x, None] for t, x in zip(periods, values, strict=True) if x is not None or j == 0]
        blocks.append(
            [[name, None, None], ["Date", "PX_LAST", None], *seen] + [[None] * 3] * (len(periods) - len(seen))
        )
    return [[cell for part in row for cell in part] for row in zip(*blocks, strict=True)]


LAYOUTS = [columns, code_rows, rows, world_bank, zillow, eurostat, long, sdmx, pairs]


def tsf(panel, frequency="daily"):
    head = f"@attribute series_name string\n@attribute start_timestamp date\n@frequency {frequency}\n@data\n"
    start = f"{panel.index[0]:%Y-%m-%d %H-%M-%S}"
    return head + "".join(
        f"{name}:{start}:{','.join('?' if x is None else str(x) for x in values)}\n"
        for _, name, values in _series(panel)
    )


def as_text(grid, sep=",", decimal=".", gap="", **dialect):
    def written(cell):
        return str(cell).replace(".", decimal) if isinstance(cell, float) else gap if cell is None else cell

    text = io.StringIO()
    csv.writer(text, delimiter=sep, **dialect).writerows(map(written, row) for row in grid)
    return text.getvalue()


def as_workbook(grid, kind="xlsx"):
    file = io.BytesIO()
    if kind == "xls":
        import xlwt

        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for i, row in enumerate(grid):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
        book.save(file)
    else:
        engine = {"xlsx": "openpyxl", "ods": "odf"}[kind]
        pd.DataFrame(grid, dtype=object).to_excel(file, header=False, index=False, engine=engine)
    return file.getvalue()


def as_typed(frame, kind):
    file = io.BytesIO()
    if kind == "dta":
        frame.to_stata(file, write_index=False, version=118)
    else:
        getattr(frame, f"to_{kind}")(file)
    return file.getvalue()


ENCODINGS = {
    "utf-8": lambda grid: as_text(grid, lineterminator="\n").encode(),
    "quoted, with a mark": lambda grid: as_text(grid, quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "utf-16 with tabs": lambda grid: as_text(grid, "\t").encode("utf-16"),
    "cp1252 with decimal commas": lambda grid: as_text(grid, ";", ",").encode("cp1252"),
    "gzip": lambda grid: gzip.compress(as_text(grid, "|").encode(), mtime=0),
}


def random_panel(rng, frequency):
    """Draw a small panel whose values may be counts, look like years, or have gaps."""
    n, p = int(rng.choice([3, 5, 9, 14, 30, 45])), int(rng.choice([2, 3, 6, 15]))
    start = pd.Timestamp(
        int(rng.integers(1950, 1980 if frequency == "YS" else 2010)), int(rng.integers(1, 13)), 1
    )
    level, spread, digits = [(0, 1, 2), (0, 900, 3), (2000, 30, 0), (3, 2, 0), (2000, 5, 2)][rng.integers(5)]
    values = np.round(rng.normal(level, spread, (n, p)), digits) + 0.0
    values[1:][rng.random((n - 1, p)) < rng.choice([0, 0.1, 0.5])] = np.nan
    names = [["Café", "NA", "b c", "z"][j % 4] + "x" * (j // 4) for j in range(p)]
    return pd.DataFrame(values, pd.date_range(start, periods=n, freq=frequency, name="date"), names)


def assert_same(found, expected, case=""):
    assert list(found.columns) == list(expected.columns), case
    assert list(found.index) == list(expected.index), case
    np.testing.assert_array_equal(found, expected, case)
