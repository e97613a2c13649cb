import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import public_data
from lagfactor.cli import main
from support import assert_same_fit, frame, run_python


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run_on(panel, line, status=0):
        if panel is not None:
            panel.to_csv("y.csv")
        command, *flags = line.split()
        assert main([command, "y.csv", *flags]) == status
        out, err = capsys.readouterr()
        return (json.loads(out) if "--json" in flags else out), err

    return run_on


def test_the_demo_runs_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "lagfactor", "demo"], capture_output=True, text=True, check=True
    )
    assert "3 (by ratio)" in done.stdout and not done.stderr


def test_fit_matches_the_library(run):
    y = frame(p=30)
    facts, _ = run(y, "fit --json --lags 1,3 --n-weak 1 --no-standardize --selectors --out out")
    expected = lf.FactorModel(lags=[1, 3], n_weak=1, standardize=False).fit(y)
    assert [facts[key] for key in ("n", "p", "n_factors", "q")] == [200, 30, expected.n_factors_, expected.q_]
    assert facts["selectors"]["ratio"]["wauto"] == expected.n_factors_
    assert_same_fit(lf.load("out/model.lagfactor"), expected)
    np.testing.assert_allclose(lf.read_panel("out/factors.csv"), expected.transform(y), atol=1e-9)


def test_choosing_and_transforming_data(run):
    prices = np.exp(0.01 * frame().cumsum())
    assert "look non-stationary" in run(prices, "fit")[1]
    facts, _ = run(
        prices,
        "fit --json --returns --columns s1*,s2,s3 --exclude s10 --start 2003 --end 2010-06 --out r.parquet",
    )
    expected = lf.FactorModel().fit(prices.pct_change().loc["2003":"2010-06", ["s1", "s2", "s3", "s11"]])
    assert (facts["n"], facts["start"]) == (90, "2003-01-01")
    pd.testing.assert_frame_equal(
        pd.read_parquet("r.parquet"), expected.loadings_frame_.rename_axis("series")
    )


def test_independent_data_get_a_warning(run):
    assert (
        "serially independent" in run(frame() * 0 + np.random.default_rng(1).normal(size=(200, 12)), "fit")[1]
    )


def test_gaps_are_reported(run):
    y = frame()
    y.iloc[:120, 3] = y.iloc[-1, 5:] = np.nan
    facts, err = run(y, "fit --json")
    assert (
        (facts["n"], facts["p"]) == (199, 11)
        and "Dropped 1 series that have gaps: s3" in err
        and "Dropped 1 rows" in err
    )
    facts, err = run(y, "forecast --json --steps 2")
    assert "Filled 127 gaps" in err and list(facts["forecast"]) == ["2016-09-01", "2016-10-01"]
    assert "'s3' has a NaN" in run(y, "fit --missing raise", 1)[1]


def test_forecast_and_backtest_match_the_library(run):
    y = frame()
    assert "2016-09-01" in run(y, "forecast --dynamics var --steps 3 --out f.csv")[0]
    expected = lf.FactorForecaster(dynamics="var").fit(y)
    np.testing.assert_allclose(lf.read_panel("f.csv"), expected.predict(3))
    np.testing.assert_allclose(
        lf.read_panel("f-upper.csv"), lf.load("f-model.lagfactor").predict_interval(3)[1]
    )
    facts, _ = run(y, "backtest --json --initial 190 --horizons 2 --out b")
    assert facts["scores"]["2"]["msfe"] == pytest.approx(
        lf.backtest(lf.FactorForecaster(), y, 190, 2).scores.msfe[2]
    )


def test_names_stay_text_in_a_spreadsheet(run):
    y = frame(p=4).set_axis(["=1+1", "@a", "-x", "plain"], axis=1)
    run(y, "fit --out out")
    run(y, "forecast --out out")
    safe = ["'=1+1", "'@a", "'-x", "plain"]
    assert (
        list(pd.read_csv("out/loadings.csv").series)
        == safe
        == list(pd.read_csv("out/forecast.csv").columns[1:])
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --n-factors 99", "--n-factors 99"),
        ("fit --columns nope", "'nope'"),
        ("fit --start 2050", "runs from 2000-01-01"),
        ("fit --start 01/02/2003", "year first"),
        ("fit --returns", "positive"),
        ("fit --out y.csv", "overwrite the input"),
        ("report --out y.csv", "overwrite the input"),
        ("forecast --levels", "FRED"),
        ("forecast --steps 0", "--steps 0"),
        ("backtest --initial 500", "--initial 500"),
    ],
)
def test_errors_take_one_line(line, message, run):
    out, err = run(frame(), line, 1)
    assert not out and err.count("\n") == 1 and message in err
    assert lf.read_panel("y.csv").shape == (200, 12)


def test_a_missing_file_and_bad_usage(run, capsys):
    assert "does not exist" in run(None, "fit", 1)[1]
    with pytest.raises(SystemExit, match="2"):
        run(None, "fit --lags many")
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize(
    "flags", ["--n-weak 1 --groups groups.csv", "--n-factors 0", "--method cov --end 2000-09"]
)
def test_the_report_is_self_contained_and_escaped(flags, run, tmp_path):
    y = (
        frame(p=4)
        .set_axis(["<script>alert(1)</script>", "a$_$b", "R&D", "<b>"], axis=1)
        .assign(**{"<i>": 1.0})
    )
    (tmp_path / "groups.csv").write_text("name;Sector\nR&D;<u>\n<b>;Other things\n")
    run(y, f"report {flags}")
    page = (tmp_path / "y-report.html").read_text()
    assert "&lt;script&gt;" in page and not re.search("<script|<i>|<u>|https?:|href=", page)
    assert page.count("<img") == page.count('src="data:image/png') == 5
    assert all(word in page for word in ("permutation", "White noise", "Forecasts"))


def test_a_raw_fredmd_file_needs_no_option(capsys):
    assert main(["fit", str(public_data.path("fredmd_2024-12.csv")), "--json", "--lags", "3"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("n", "p", "n_factors", "q")] == [777, 119, 5, 11]
    assert main(["forecast", str(public_data.path("fredmd_2026-03.csv")), "--json", "--levels"]) == 0
    assert 3 < json.loads(capsys.readouterr().out)["forecast"]["2026-03-01"]["UNRATE"] < 6


@pytest.mark.parametrize("failing", range(1, 6))
def test_an_output_that_fails_half_way_changes_nothing(failing, run, tmp_path, monkeypatch):
    run(frame(), "fit --out out")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    calls, replace = iter(range(1, 99)), os.replace

    def fails_once(*paths):
        if next(calls) == failing:
            raise OSError("No space left on device")
        replace(*paths)

    monkeypatch.setattr(os, "replace", fails_once)
    assert "No space" in run(frame(seed=1), "fit --out out", 1)[1]
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize("line", ["fit y.csv --out out", "fit --help"])
def test_a_closed_pipe_ends_the_command_quietly(line, tmp_path):
    frame().to_csv(tmp_path / "y.csv")
    reader, closed = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "lagfactor", *line.split()]
    assert subprocess.run(command, stdout=closed, stderr=closed, cwd=tmp_path).returncode == 0
    os.close(closed)


def test_a_fit_imports_no_more_than_it_needs(tmp_path):
    frame().to_csv(tmp_path / "y.csv")
    code = """
        import sys
        from lagfactor.cli import main
        main(["fit", "y.csv"])
        print([*{"sklearn", "scipy.stats", "scipy.signal", "matplotlib"} & set(sys.modules)])
    """
    assert run_python(code, cwd=tmp_path).splitlines()[-1] == "[]"


def test_fit_report_and_its_forecasts_use_one_rank(run, tmp_path):
    y = frame(p=30)
    y.iloc[-1, 5:] = np.nan
    y.iloc[100:102] += 30 * np.random.default_rng(0).normal(size=30)
    fit, report = (run(y, f"{command} --json")[0] for command in ("fit", "report"))
    assert [fit[key] for key in ("n", "n_factors")] == [report[key] for key in ("n", "n_factors")]
    assert sorted(fit["heavy_rows"]) == ["2008-05-01", "2008-06-01"]
    page = (tmp_path / "y-report.html").read_text()
    assert f"with factors: {fit['n_factors']}" in page and "2016-09-01" in page
    assert "With and without the wild rows" in page and "--outliers clip" in page
