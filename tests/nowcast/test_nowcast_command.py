"""`lagfactor nowcast`, and the pictures."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import lagfactor as lf
import public_data
from lagfactor.cli import main
from nowcast_designs import mixed_panel

MONTHLY, QUARTERLY = (part.iloc[:-1] / 100 for part in mixed_panel(96, 6, 2))
SHEET = MONTHLY.join(QUARTERLY.set_axis(QUARTERLY.index.asfreq("M")))
LEVELS = 100 * np.exp(SHEET.cumsum())


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    MONTHLY.to_timestamp().to_csv("m.csv")
    QUARTERLY.to_timestamp().to_csv("q.csv")

    def run_line(line, status=0):
        assert main(["nowcast", "--n-factors=2", "--max-iter=5", "--target=q0", *line.split()]) == status
        out, err = capsys.readouterr()
        return (json.loads(out) if "--json" in line else out), err

    return run_line


def library(monthly=MONTHLY, quarterly=QUARTERLY):
    return lf.Nowcaster(2, max_iter=5, outliers="clip").fit(monthly, quarterly)


def write_coded(path):
    header, *rows = LEVELS.to_timestamp().to_csv().splitlines()
    path.write_text("\n".join([header, "Transform:" + ",5" * 7 + ",5E+00", *rows]))


def test_two_files_or_one_sheet(run, tmp_path):
    SHEET.to_csv("sheet.csv")
    expected = library().estimate("q0")[2:5]
    for files in ("m.csv q.csv", "sheet.csv"):
        facts, _ = run(f"{files} --json")
        assert (facts["period"], facts["kind"]) == ("2007Q4", "nowcast")
        assert_allclose([facts["value"], facts["lower"], facts["upper"]], expected)
    LEVELS.to_csv("levels.csv")
    write_coded(tmp_path / "coded.csv")
    growth = library(MONTHLY.iloc[1:], QUARTERLY.iloc[1:]).estimate("q0").value
    assert_allclose(run("levels.csv --log-returns --json")[0]["value"], growth)
    assert f"400 times the log change of {growth:.5f}" in run("coded.csv")[0]
    assert "look non-stationary" in run("levels.csv")[1]


def test_codes_apply_to_a_quarterly_series_among_monthly_ones(tmp_path):
    write_coded(tmp_path / "coded.csv")
    assert_allclose(lf.read_fred(tmp_path / "coded.csv").iloc[3:], SHEET.iloc[3:])


def test_earlier_vintages_and_outputs(run, tmp_path):
    (MONTHLY.iloc[:-1] * 1.01).to_csv("october.csv")
    MONTHLY.iloc[:-2].to_csv("september.csv")
    QUARTERLY.iloc[:-1].to_csv("q2.csv")
    (tmp_path / "groups.csv").write_text("series,group\nm0,a\nm1,a\nm2,a\n")
    out, _ = run(
        "m.csv q.csv --earlier october.csv --earlier september.csv q2.csv --blocks groups.csv "
        "--out out --plot now.svg --backtest 2007Q2"
    )
    track, impacts = (pd.read_csv(f"out/{name}.csv", index_col=0) for name in ("track", "impacts"))
    assert list(track.index) == ["2007-09", "2007-10", "2007-11"] and set(impacts) == {
        "a",
        "other",
        "revisions",
    }
    assert_allclose(impacts.sum(axis=1)[1:], np.diff(track["value"]))
    assert_allclose(pd.read_csv("out/news.csv")["impact"].sum(), impacts.iloc[-1].sum())
    assert_allclose(lf.load("out/model.lagfactor").estimate("q0").value, track["value"].iloc[-1])
    assert "since 2007-10" in out and "month 3" in out and (tmp_path / "now.svg").stat().st_size


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("m.csv q.csv --target Q0", "Did you mean 'q0'"),
        ("q.csv m.csv", "monthly file first"),
        ("m.csv q.csv --earlier fewer.csv", "--exclude m5"),
        ("m.csv q.csv --end 2001-06", "'q0' has 6"),
        ("m.csv q.csv --plot now.txt", "not an image"),
        ("m.csv q.csv --out q.csv", "overwrite the input"),
        ("m.csv q.csv --order 0", "--order 0"),
    ],
)
def test_errors(line, message, run):
    MONTHLY.iloc[:-1, :5].to_csv("fewer.csv")
    assert message in run(line, 1)[1]


def test_raw_fred_files(capsys):
    files = [str(public_data.path(name)) for name in ("fredmd_2024-12.csv", "fredqd_2025q2.csv")]
    assert (
        main(["nowcast", *files, "--target", "GDPC1", "--start", "2000", "--end", "2024-11", "--json"]) == 0
    )
    facts = json.loads(capsys.readouterr().out)
    actual = lf.read_fred(files[1]).loc["2024-12-01", "GDPC1"]
    assert facts["period"] == "2024Q4" and facts["converged"]
    assert facts["lower"] < actual < facts["upper"] < facts["lower"] + 0.025


def test_pictures():
    now = library()
    track = now.track("q0")
    ax = lf.plot.nowcast(track, Figure().add_subplot(), top=3)
    heights = np.sum([[bar.get_height() for bar in bars] for bars in ax.containers], axis=0)
    assert len(ax.containers) == 4
    assert_allclose(heights[1:], np.diff(ax.lines[0].get_ydata()))
    news = now.with_data(MONTHLY.iloc[:-1] * 1.1, QUARTERLY).news(now, "q0")
    ax = lf.plot.news(news, Figure().add_subplot(), top=3)
    assert_allclose(sum(bar.get_width() for bar in ax.patches), news["impact"].sum())
    assert lf.plot.news(now.news(now, "q0"), Figure().add_subplot()).texts
