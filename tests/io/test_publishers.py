"""Files in the layouts of statistical agencies, vendors and textbooks. All the numbers are made up."""

import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import panel_files as files
import pytest
from panel_files import as_text, assert_same, spell

import lagfactor as lf

FILES = Path(__file__).with_name("files")


def panel(frequency, start="2000-01-01", n=16, names=("Aa", "Bb", "Cc")):
    values = np.round(np.random.default_rng(1).normal(50, 9, (n, len(names))), 2)
    return pd.DataFrame(values, pd.date_range(start, periods=n, freq=frequency, name="date"), list(names))


YEARS, QUARTERS, MONTHS, DAYS = panel("YS"), panel("QS"), panel("MS"), panel("B", "2023-01-05")
COUNTED = MONTHS.set_axis(range(1, 17))


def across(frame, head, labels, spelling, above=(), below=()):
    body = [[*labels(j, name), *frame[name]] for j, name in enumerate(frame)]
    return [*above, [*head, *spell(frame.index, spelling)], *body, *below]


def down(frame, head, row):
    """Write a long table."""
    return [head] + [row(j, name, t, x) for j, name in enumerate(frame) for t, x in frame[name].items()]


def wide(frame, head, time):
    return [*head, *([*time(t), *row] for t, row in zip(frame.index, frame.to_numpy().tolist(), strict=True))]


def padded(grid):
    """Give every row as many cells, as a spreadsheet saves them."""
    return [row + [None] * (max(map(len, grid)) - len(row)) for row in grid]


def numbered(prefix, count, start=0):
    return [f"{prefix}{j}" for j in range(start, start + count)]


@pytest.mark.parametrize(
    ("name", "names", "start", "rows", "frequency", "last"),
    [
        ("quarters_colon.csv", numbered("s", 5), "2000-01", 60, "QS", 0.5),
        ("yyyyq.csv", numbered("s", 5), "2000-01", 60, "QS", -1.15),
        ("year_dot_month.csv", numbered("s", 5), "2010-01", 60, "MS", 2.7),
        ("dates_on_top_with_ids.csv", numbered("Town", 20), "2020-01", 40, "ME", None),
        ("dates_on_top_text_ids.csv", numbered("M.", 5), "2015-01", 20, "MS", 3.07),
        ("series_in_rows.tsf", numbered("T", 12, 1), "2015-01-04", 30, "W", 3.99),
        ("worldbank_wide.csv", numbered("Land", 14), "1990", 30, "YS", None),
        ("eurostat_flagged_series.tsv", numbered("G", 8), "2000", 24, "YS", 1.37),
        ("eurostat_one_flag.tsv", numbered("G", 8), "2000", 24, "YS", 1.37),
        ("sdmx_last_update.csv", numbered("G", 5), "2015-01", 30, "MS", None),
        ("code_rows_above_header.csv", list("abcd"), "2015-01", 40, "MS", -1.69),
        ("panel.dta", numbered("s", 4), "2015-01", 40, "MS", None),
    ],
)
def test_sample_files(name, names, start, rows, frequency, last):
    found = lf.read_panel(FILES / name)
    assert list(found) == names and list(found.index) == list(
        pd.date_range(start, periods=rows, freq=frequency)
    )
    assert found.notna().mean(axis=None) > 0.8 and last in (None, found.iloc[-1, 0])


def test_sample_files_against_pandas():
    def same(name, expected):
        np.testing.assert_array_equal(lf.read_panel(FILES / name), expected)

    def raw(name, **options):
        return pd.read_csv(FILES / name, **options)

    same("series_in_rows.csv", raw("series_in_rows.csv", index_col=0).T)
    same("series_in_rows.tsf", raw("series_in_rows.csv", index_col=0).T)
    same("dates_on_top_with_ids.csv", raw("dates_on_top_with_ids.csv").iloc[:, 3:].T)
    same("worldbank_wide.csv", raw("worldbank_wide.csv", skiprows=4).loc[:, "1990":"2019"].T)
    same("ellipsis.csv", raw("ellipsis.csv", index_col=0, na_values="\u2026"))
    same("panel.dta", pd.read_stata(FILES / "panel.dta", index_col="date"))
    same("long_staggered.csv", raw("long_staggered.csv").pivot(index="ds", columns="unique_id"))
    same(
        "sdmx_last_update.csv",
        raw("sdmx_last_update.csv").pivot(index="TIME_PERIOD", columns="geo").OBS_VALUE,
    )
    flagged = raw("eurostat_flagged_series.tsv", sep="\t", index_col=0, dtype=str)
    same("eurostat_flagged_series.tsv", flagged.map(lambda cell: float(cell.split()[0])).T)
    blocks = raw("date_per_ticker.csv", skiprows=1)
    own = [blocks.iloc[:, j + 1].set_axis(blocks.iloc[:, j].to_numpy()) for j in (0, 2, 4)]
    same("date_per_ticker.csv", pd.concat(own, axis=1).sort_index())
    assert list(lf.read_panel(FILES / "date_per_ticker.csv")) == ["AAA Equity", "BBB Equity", "CCC Equity"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing_months.csv", "between 2019-07-01 and 2022-02-01"),
        ("eurostat_one_flag.tsv", "flags.*: p"),
        ("code_rows_above_header.csv", "applied none.*'transfo', 'groups'.*codes="),
    ],
)
def test_sample_files_that_deserve_a_warning(name, message):
    with pytest.warns(lf.DataWarning, match=message):
        lf.read_panel(FILES / name)


@pytest.mark.parametrize(
    ("name", "following"),
    [
        ("quarters_colon.csv", "2015-01-01"),
        ("year_dot_month.csv", "2015-01-01"),
        ("day28.csv", "2020-01-28"),
        ("intraday.csv", "2024-01-29 10:00"),
    ],
)
def test_forecasts_go_on_from_sample_files(name, following):
    forecaster = lf.FactorForecaster(lf.FactorModel(1)).fit(lf.read_panel(FILES / name))
    assert forecaster.predict(1).index[0] == pd.Timestamp(following)


WITH_EMPTY = YEARS.assign(Aa=np.nan, Cc=np.nan)
TWO_MEASURES = pd.concat([YEARS.add_prefix("gdp_"), (2 * YEARS).add_prefix("pop_")], axis=1)
BY_SERIES = TWO_MEASURES.iloc[:, [0, 3, 1, 4, 2, 5]]
HOURS = panel("h", n=72)
LAID_OUT = {
    "World Bank, saved by a spreadsheet, with empty countries": (
        padded(files.world_bank(WITH_EMPTY, spell(YEARS.index, "{y}"))),
        WITH_EMPTY,
    ),
    "DataBank": (
        padded(
            across(
                WITH_EMPTY.astype(object).fillna(".."),
                ["Series Name", "Series Code", "Country Name", "Country Code"],
                lambda j, name: ["GDP (current US$)", "NY.GDP", name, name.upper()],
                "{y} [YR{y}]",
                below=[[], [], ["Data from database: Made-up Indicators"], ["Last Updated: 12/16/2024"]],
            )
        ),
        WITH_EMPTY,
    ),
    "DataBank, two indicators": (
        across(
            TWO_MEASURES,
            ["Series Name", "Series Code", "Country Name", "Country Code"],
            lambda j, name: [name[:3], f"NY.{j // 3}", name[4:], name[4:].upper()],
            "{y} [YR{y}]",
        ),
        TWO_MEASURES,
    ),
    "DataBank, time down the side": (
        down(
            YEARS,
            ["Time", "Time Code", "Country Name", "Country Code", "GDP [NY.GDP]"],
            lambda j, name, t, x: [t.year, f"YR{t.year}", name, name.upper(), x],
        ),
        YEARS,
    ),
    "Zillow by postcode": (
        across(
            panel("ME"),
            ["RegionID", "SizeRank", "RegionName", "RegionType", "State", "City"],
            lambda j, name: [91982 + j, j, f"0870{j}", "zip", "TX", "Katy" if j else None],
            "{d:%Y-%m-%d}",
        ),
        panel("ME", names=numbered("0870", 3)),
    ),
    "BIS": (
        across(
            QUARTERS,
            ["Frequency", "Reference area", "Unit of measure", "Time Period"],
            lambda j, name: ["Q:Quarterly", name, "628:Index, 2010 = 100", f"Q:{name}:628"],
            "{y}-Q{q}",
            above=[["Dataset", "Prices"], ["Retrieved on", "Wed Sep 16 09:10:57 GMT 2015"], ["Decimals", 2]],
        ),
        QUARTERS,
    ),
    "IMF, with a column after the years": (
        [
            [*row, last]
            for row, last in zip(
                across(YEARS, ["WEO Country Code", "Country"], lambda j, name: [512 + j, name], "{y}"),
                ["Estimates Start After", 2012, 2013, 2014],
                strict=True,
            )
        ],
        YEARS,
    ),
    "a total below the series": (
        across(YEARS, ["Area"], lambda j, name: [name], "{y}", below=[["Total", *YEARS.sum(axis=1)]]),
        YEARS,
    ),
    "codes above Excel's counts of days": (
        files.code_rows(MONTHS, (MONTHS.index - pd.Timestamp("1899-12-30")).days),
        MONTHS,
    ),
    "years with a letter": (across(YEARS, ["Area"], lambda j, name: [name], "Y{y}"), YEARS),
    "dates that R has renamed": (across(DAYS, ["Area"], lambda j, name: [name], "X{d:%Y.%m.%d}"), DAYS),
    "a provisional year": (
        [
            [*row[:-1], "2015 (p)" if row[0] == "name" else row[-1]]
            for row in files.rows(YEARS, range(2000, 2016))
        ],
        YEARS,
    ),
    "newest year first, under headings": (
        padded(across(YEARS[::-1], [None], lambda j, name: [name], "{y}"))[:1]
        + padded([["World"], ["Europe"], *across(YEARS[::-1], [None], lambda j, name: [name], "{y}")[1:]]),
        YEARS,
    ),
    "dates on top and places by latitude": (
        across(
            DAYS,
            ["Province", "Country", "Lat", "Long"],
            lambda j, name: [None, name, 1.5 * j, 7.1],
            "{m}/{d.day}/{d:%y}",
        ),
        DAYS,
    ),
    "years above quarters": (
        across(
            QUARTERS,
            ["Line", None],
            lambda j, name: [j + 1, name],
            "Q{q}",
            above=[[None, None] + [None if t.quarter > 1 else t.year for t in QUARTERS.index]],
        ),
        QUARTERS,
    ),
    "years repeated above months": (
        across(MONTHS, ["Area"], lambda j, name: [name], "{d:%b}", above=[[None, *MONTHS.index.year]]),
        MONTHS,
    ),
    "measures above years": (
        [
            [None, "gdp", *[None] * 15, "pop", *[None] * 15],
            ["Area", *YEARS.index.year, *YEARS.index.year],
            *([name, *YEARS[name], *2 * YEARS[name]] for name in YEARS),
        ],
        BY_SERIES,
    ),
    "measures joined to years": (
        [
            ["Area", *numbered("gdp", 16, 2000), *numbered("pop", 16, 2000)],
            *([name, *YEARS[name], *2 * YEARS[name]] for name in YEARS),
        ],
        BY_SERIES,
    ),
    "M5": (
        [
            ["id", "item_id", "store_id", *numbered("d_", 16, 1)],
            *([name, f"ITEM_{j // 2}", f"CA_{j % 2}", *COUNTED[name]] for j, name in enumerate(COUNTED)),
        ],
        COUNTED,
    ),
    "Eurostat's older TSV, newest first": (
        [
            ["unit,geo\\time", *spell(MONTHS.index[::-1], "{y}M{m:02} ")],
            *([f"PC,{name}", *(f"{x} p" for x in MONTHS[name][::-1])] for name in MONTHS),
        ],
        MONTHS,
    ),
    "Eurostat with time down the side": (
        wide(YEARS, [["unit,time\\geo", "Aa ", "Bb ", "Cc "]], lambda t: [f"PC,{t.year}"]),
        YEARS,
    ),
    "Eurostat's spreadsheet": (
        padded(
            [
                ["Dataset:", "Made-up rates"],
                ["Last updated:", "04/07/2024 11:00"],
                [],
                ["Time frequency", None, "Annual"],
                [],
                ["TIME", *(cell for year in YEARS.index.year for cell in (str(year), None))],
                ["GEO (Labels)"],
                *(
                    [name, *(cell for x in YEARS[name] for cell in (x, "p" if x > 55 else None))]
                    for name in YEARS
                ),
                [],
                ["Special value"],
                [":", "not available"],
            ]
        ),
        YEARS,
    ),
    "SDMX with labels, by year": (
        down(
            YEARS,
            [
                "STRUCTURE",
                "STRUCTURE_ID",
                "ACTION",
                "REF_AREA",
                "Reference area",
                "MEASURE",
                "Measure",
                "TIME_PERIOD",
                "Time period",
                "OBS_VALUE",
                "Observation value",
                "OBS_STATUS",
                "UNIT_MULT",
                "BASE_PER",
            ],
            lambda j, name, t, x: [
                "DATAFLOW",
                "X:Y(1.0)",
                "I",
                name,
                f"Land, {j}",
                1010,
                "Aid",
                t.year,
                None,
                x,
                None,
                "AE"[x > 55],
                6,
                2015,
            ],
        ),
        YEARS,
    ),
    "SDMX with labels in the header": (
        down(
            QUARTERS,
            ["DATAFLOW", "REF_AREA: Area", "TIME_PERIOD: Time", "OBS_VALUE: Value"],
            lambda j, name, t, x: ["X", name, f"{t.year}-Q{t.quarter}", x],
        ),
        QUARTERS,
    ),
    "OECD's older export": (
        down(
            YEARS,
            [
                "LOCATION",
                "Country",
                "FREQUENCY",
                "TIME",
                "Time",
                "PowerCode Code",
                "Reference Period",
                "Value",
                "Flag Codes",
            ],
            lambda j, name, t, x: [
                name,
                f"Land {j}",
                "A",
                t.year,
                t.year,
                6,
                2015,
                x,
                "E" if x > 55 else None,
            ],
        ),
        YEARS,
    ),
    "FAOSTAT": (
        down(
            YEARS,
            ["Area", "Area Code", "Year Code", "Year", "Unit", "Value", "Flag"],
            lambda j, name, t, x: [name, j + 2, t.year, t.year, "t", x, "A"],
        ),
        YEARS,
    ),
    "Bureau of Labor Statistics": (
        down(
            MONTHS,
            ["series_id", "year", "period", "value", "footnote_codes"],
            lambda j, name, t, x: [name, t.year, f"M{t.month:02}", x, None],
        ),
        MONTHS,
    ),
    "long, with numbers for names": (
        down(
            DAYS,
            ["date", "store", "item", "sales"],
            lambda j, name, t, x: [f"{t:%Y-%m-%d}", j // 2, j % 2, x],
        ),
        DAYS.set_axis(["0_0", "0_1", "1_0"], axis=1),
    ),
    "long, with years under any name": (
        down(YEARS, ["land", "rok", "x"], lambda j, name, t, x: [name, t.year, x]),
        YEARS,
    ),
    "long, with counted time": (down(COUNTED, ["id", "t", "x"], lambda j, name, t, x: [name, t, x]), COUNTED),
    "long, with each row's time of update": (
        down(
            MONTHS,
            ["updated_at", "date", "ticker", "x"],
            lambda j, name, t, x: [f"{t + pd.Timedelta(days=40 + j):%Y-%m-%d}", f"{t:%Y-%m-%d}", name, x],
        ),
        MONTHS,
    ),
    "Shiller": (
        padded(
            [
                ["Stock market data"],
                *wide(
                    MONTHS,
                    [["Date", "Fraction", *MONTHS]],
                    lambda t: [t.year + t.month / 100, round(t.year + (t.month - 0.5) / 12, 2)],
                ),
                [None, None, "Last price is provisional"],
            ]
        ),
        MONTHS,
    ),
    "quarters under no name": (
        wide(QUARTERS, [["obs", *QUARTERS]], lambda t: [10 * t.year + t.quarter]),
        QUARTERS,
    ),
    "months to December as .12": (wide(MONTHS, [["ym", *MONTHS]], lambda t: [f"{t.year}.{t.month}"]), MONTHS),
    "fiscal years": (wide(YEARS, [["Year", *YEARS]], lambda t: [f"{t.year}-{(t.year + 1) % 100:02}"]), YEARS),
    "a year beside its first quarter only": (
        wide(
            QUARTERS,
            [["Year", "Quarter", *QUARTERS]],
            lambda t: [t.year if t.quarter == 1 else None, f"Q{t.quarter}"],
        ),
        QUARTERS,
    ),
    "months by name": (wide(MONTHS, [["Year", "Month", *MONTHS]], lambda t: [t.year, f"{t:%B}"]), MONTHS),
    "Japanese months": (
        wide(MONTHS, [[None, *MONTHS]], lambda t: [f"{t.year}\u5e74{t.month}\u6708"]),
        MONTHS,
    ),
    "hours in a column": (
        wide(HOURS, [["Date", "Hour", *HOURS]], lambda t: [f"{t:%Y-%m-%d}", t.hour]),
        HOURS,
    ),
    "hours in the number": (wide(HOURS, [["Date", *HOURS]], lambda t: [int(f"{t:%Y%m%d%H}")]), HOURS),
    "a start and an end": (
        wide(
            DAYS,
            [["Start", "End", *DAYS]],
            lambda t: [f"{t:%Y-%m-%d}", f"{t + pd.Timedelta(days=1):%Y-%m-%d}"],
        ),
        DAYS,
    ),
    "tickers that sound like time": (
        wide(DAYS, [["Date", "DAY", "DT", "DS"]], lambda t: [f"{t:%Y-%m-%d}"]),
        DAYS.set_axis(["DAY", "DT", "DS"], axis=1),
    ),
    "tickers that look like years": (
        wide(DAYS, [["Date", 1801, 1802, 1803]], lambda t: [f"{t:%Y-%m-%d}"]),
        DAYS.set_axis(["1801", "1802", "1803"], axis=1),
    ),
    "Bloomberg with one column of dates": (
        wide(
            DAYS,
            padded(
                [
                    ["Start Date", "1/5/2023"],
                    ["End Date"],
                    [],
                    [None, *DAYS],
                    [None, *["Last Price"] * 3],
                    ["Dates", *["PX_LAST"] * 3],
                ]
            ),
            lambda t: [f"{t:%m/%d/%Y}"],
        ),
        DAYS,
    ),
    "a nowcasting sheet": (
        wide(
            MONTHS,
            [
                ["Frequency", "M", "M", "Q"],
                ["Transformation", 0, 3, 1],
                ["Block", 1, 1, 2],
                ["Date", *MONTHS],
                ["Unit", "%", "Index", "Euro"],
            ],
            lambda t: [f"{t:%Y-%m-%d}"],
        ),
        MONTHS,
    ),
    "rows about each series": (
        wide(
            MONTHS,
            [
                [None, "One", "Two", "Three"],
                ["Unit", "%", "%", "%"],
                ["Series Start", "Jan-2000", "Jan-2000", "Jan-2000"],
                ["No. Obs", 16, 16, 16],
                ["Series ID", *MONTHS],
            ],
            lambda t: [f"{t:%b-%Y}"],
        ),
        MONTHS,
    ),
}


@pytest.mark.parametrize("name", LAID_OUT)
def test_a_publishers_layout(name, read):
    grid, expected = LAID_OUT[name]
    grid = [[None if cell != cell else cell for cell in row] for row in grid]
    assert_same(read(as_text(grid, "\t" if "Eurostat" in name else ",")), expected)


def own_dates(*blocks):
    """Put series side by side, each with its dates."""
    columns = [
        [[title, series.name], *([write(t), x] for t, x in series.items())] for title, series, write in blocks
    ]
    height = max(map(len, columns))
    return [
        [cell for column in columns for cell in (column[i] if i < len(column) else [None] * 2)]
        for i in range(height)
    ]


def test_dates_of_each_series_in_any_form(read):
    early, late = DAYS.Aa[:12], DAYS.Bb[2:5]  # the dates of the second do not show which comes first
    expected = pd.concat([early, late], axis=1, sort=True)
    for write in ("{:%d/%m/%Y}".format, lambda t: (t - pd.Timestamp("1899-12-30")).days):
        assert_same(read(as_text(own_dates(("Date", early, write), ("Date", late, write)))), expected)
    mirrored = [
        row[::-1]
        for row in own_dates(("Date", late, "{:%Y-%m-%d}".format), ("Date", early, "{:%Y-%m-%d}".format))
    ]
    assert_same(read(as_text(mirrored)), expected)
    typed = own_dates((None, early, pd.Timestamp.to_pydatetime), (None, late, pd.Timestamp.to_pydatetime))
    assert_same(read(files.as_workbook(typed)), expected)
    typed[3][2] = None
    with pytest.raises(ValueError, match="line 4 has a value but no date in column 3"):
        read(files.as_workbook(typed))


def test_a_ticker_without_data_keeps_its_place(read):
    text = "X,,Y,,Z,\n" + ",".join(3 * ["Date,PX_LAST"]) + "\n"
    found = read(text + "2020-01-02,1,#N/A N/A,,2020-01-03,2\n2020-01-03,3,,,2020-01-06,4\n")
    assert found.fillna(0).to_dict("list") == {"X": [1, 3, 0], "Y": [0, 0, 0], "Z": [0, 2, 4]}


def test_monthly_and_quarterly_series_share_one_monthly_frame(read):
    monthly, quarterly = MONTHS.Aa["2000-07":], QUARTERS.Bb[:5]
    expected = pd.concat([monthly, quarterly.shift(2, "MS")], axis=1, sort=True).asfreq("MS")
    month, quarter = "{:%Y-%m}".format, "{0.year}-Q{0.quarter}".format

    def quarter_end(t):
        return f"{t + pd.offsets.QuarterEnd():%Y-%m-%d}"

    stacked = [["FREQ", "KEY", "TIME_PERIOD", "OBS_VALUE"]]
    stacked += [["M", "Aa", month(t), x] for t, x in monthly.items()]
    stacked += [["Q", "Bb", quarter(t), x] for t, x in quarterly.items()]
    on_top = [
        ["name", *map(month, monthly.index), *map(quarter, quarterly.index)],
        ["Aa", *monthly, *[None] * 5],
        ["Bb", *[None] * 10, *quarterly],
    ]
    for grid in (
        own_dates(("Month", monthly, month), ("Quarter", quarterly, quarter)),
        own_dates(("Date", monthly, "{:%Y-%m-%d}".format), ("Date", quarterly, quarter_end)),
        own_dates(
            ("Date", monthly, "{:%Y-%m-%d}".format), ("Date", quarterly.shift(2, "MS"), "{:%Y-%m-%d}".format)
        ),
        [row[1:] for row in stacked],
        on_top,
        files.columns(expected, spell(expected.index, "{d:%Y-%m-%d}")),
    ):
        assert_same(read(as_text(grid)), expected)
    assert_same(read(as_text(stacked), frequency="quarterly"), quarterly.rename("Q").to_frame())


ISO = spell(MONTHS.index, "{d:%Y-%m-%d}")
QUESTIONS = {
    "series named, columns numbered": (files.rows(MONTHS, numbered("V", 16, 1)), "layout", "rows", COUNTED),
    "steps named by numbers": (files.rows(MONTHS, range(1, 17)), "layout", "rows", COUNTED),
    "no header": (files.rows(MONTHS, ISO)[1:], "layout", "rows", COUNTED.set_axis(range(16))),
    "years or tickers": (
        [row[1:] for row in files.rows(YEARS, range(2000, 2016))],
        "layout",
        "rows",
        YEARS.set_axis(["V1", "V2", "V3"], axis=1),
    ),
    "quarters or months": (
        files.columns(QUARTERS, spell(QUARTERS.index, "{y}-0{q}")),
        "frequency",
        "quarterly",
        QUARTERS,
    ),
    "weeks": (
        files.columns(weeks := panel("W-MON", n=60), spell(weeks.index, "{d:%G%V}")),
        "frequency",
        "weekly",
        weeks,
    ),
    "years among quarters": (
        files.columns(YEARS[:4], range(2000, 2004))
        + files.columns(QUARTERS, spell(QUARTERS.index, "{y} Q{q}"))[1:],
        "frequency",
        "quarterly",
        QUARTERS,
    ),
    "series with numbers for names": (
        down(MONTHS, ["date", "meter", "x"], lambda j, name, t, x: [f"{t:%Y-%m}", j, x]),
        "id_columns",
        "meter",
        MONTHS.set_axis(["0", "1", "2"], axis=1),
    ),
    "series one after another": (
        [
            ["lake", "date", "x"],
            *(["Aa" if k < 8 else "Bb", t, MONTHS.Aa.iloc[k]] for k, t in enumerate(ISO)),
        ],
        "layout",
        "long",
        pd.concat([MONTHS.Aa[:8], MONTHS.Aa[8:].rename("Bb")], axis=1, sort=True),
    ),
    "flags": (
        [
            [f"{cell} p" if isinstance(cell, float) and cell > 55 else cell for cell in row]
            for row in files.rows(MONTHS, ISO)
        ],
        "strip_flags",
        True,
        MONTHS,
    ),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_an_open_question_names_the_option_that_settles_it(name, read):
    grid, option, answer, expected = QUESTIONS[name]
    with pytest.raises(ValueError, match=f"{option}="):
        read(as_text(grid))
    assert_same(read(as_text(grid), **{option: answer}), expected)


def test_rows_of_codes_are_applied_only_on_request(read):
    text = as_text(files.code_rows(MONTHS, ISO))
    assert read(text).attrs["code_rows"]["transfo"] == {"Aa": "1", "Bb": "2", "Cc": "3"}
    applied = read(text, codes="transfo")
    np.testing.assert_allclose(applied.Bb, MONTHS.Bb.diff())
    assert "applied the FRED codes in row 'transfo'" in applied.attrs["reading"]
    with pytest.raises(ValueError, match="no row codes='tcode'.*'transfo', 'groups'"):
        read(text, codes="tcode")
    other_codes = as_text(wide(MONTHS, [["date", *MONTHS], ["transform", 0, 1, 2]], lambda t: [f"{t:%Y-%m}"]))
    with pytest.raises(ValueError, match="code '0'.*transform=False"):
        read(other_codes)
    assert_same(read(other_codes, transform=False), MONTHS)


@pytest.mark.parametrize("other", ["CAF\u00c9", "Cafe\u0301", "caf\u00e9"])
def test_one_label_spelled_two_ways_is_one_series(other, read):
    named = MONTHS.rename(columns={"Aa": "Caf\u00e9"})
    grid = files.long(named, ISO)
    grid[1][0] = grid[5][0] = other
    with pytest.warns(lf.DataWarning, match="Merged labels"):
        assert_same(read(as_text(grid)), named)
    both = named.rename(columns={"Bb": other})
    with pytest.warns(lf.DataWarning, match="Kept apart"):
        assert_same(read(as_text(files.long(both, ISO))), both)


def test_a_label_that_changes_within_a_series_is_reported(read):
    grid = down(
        MONTHS,
        ["area", "base", "date", "x"],
        lambda j, name, t, x: [name, "old" if t.year < 2001 else "new", f"{t:%Y-%m}", x],
    )
    with pytest.warns(lf.DataWarning, match="'base' change within a series.*id_columns="):
        assert_same(read(as_text(grid)), MONTHS)
    assert read(as_text(grid), id_columns=["area", "base"]).shape == (16, 6)


def test_repeated_observations_in_a_long_table(read):
    text = as_text([*files.long(MONTHS, ISO), ["Bb", ISO[2], 0.0]])
    with pytest.raises(ValueError, match="repeated.*2000-03-01.*duplicates="):
        read(text)
    for rule, share in (("first", 1), ("mean", 0.5), ("last", 0)):
        expected = MONTHS.copy()
        expected.iloc[2, 1] *= share
        assert_same(read(text, duplicates=rule), expected)


def test_monash_series_of_their_own_lengths(read):
    head = (
        "# Made up\n@attribute series_name string\n@attribute state string\n@attribute start_timestamp date\n"
    )
    found = read(
        head + "@frequency monthly\n@data\nT1:X:2020-01-31 00-00-00:1,?,3\nT2:Y:2020-02-29 00-00-00:4,5,6\n"
    )
    expected = {"T1": [1, np.nan, 3, np.nan], "T2": [np.nan, 4, 5, 6]}
    assert_same(found, pd.DataFrame(expected, pd.date_range("2020-01-31", periods=4, freq="ME")))
    for word, frequency in (
        ("half_hourly", "30min"),
        ("10_minutes", "10min"),
        ("yearly", "YS"),
        ("daily", "D"),
    ):
        assert_same(read(files.tsf(panel(frequency), word)), panel(frequency))
    with pytest.warns(lf.DataWarning, match="differ in length"):
        assert read("@attribute series_name string\n@data\na:1,2\nb:3\n").shape == (2, 2)
    with pytest.raises(ValueError, match="line 7 is not a series"):
        read(head + "@frequency daily\n@data\nT1:X:2020-01-31 00-00-00:1,x\n")


def test_the_world_banks_zip(read):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("Metadata_Country_API.csv", "a,b\n")
        archive.writestr("API_GR.csv", as_text(files.world_bank(YEARS, range(2000, 2016))))
    assert_same(read(file.getvalue()), YEARS)


def test_a_read_says_what_it_understood(capsys):
    line = lf.read_panel(FILES / "dates_on_top_with_ids.csv", explain=True).attrs["reading"]
    assert capsys.readouterr().out == line + "\n"
    for part in (
        "20 series over 40 rows",
        "series in rows",
        "'AreaName'",
        "monthly",
        "dropped columns 'AreaID', 'Rank'",
    ):
        assert part in line


def test_times_of_day_in_a_workbook(read):
    grid = wide(HOURS, [["Date", "Time", *HOURS]], lambda t: [t.date(), datetime.time(t.hour)])
    assert_same(read(files.as_workbook(grid)), HOURS)


def test_the_manuals_table_of_layouts(read):
    page = (Path(__file__).parents[2] / "docs" / "reading-files.md").read_text(encoding="utf-8")
    rows = [line.split(" | ") for line in page.splitlines() if line.startswith("|") and "\u23ce" in line]
    assert len(rows) > 10
    for _, _, example, names in rows:
        text = example.strip("`").replace("\u23ce", "\n").replace("\u2192", "\t") + "\n"
        assert list(read(text)) == names.strip(" |").replace("`", "").split(", ")
