import json

import pandas as pd

import public_data
from forecast_panels import SEASONS, simulated
from lagfactor.cli import main


def test_seasons_on_the_command_line(tmp_path, capsys):
    simulated(SEASONS["monthly"]).add_prefix("s").rename_axis("date").to_csv(path := tmp_path / "sales.csv")

    def run(command, *flags):
        assert main([command, str(path), *flags]) == 0
        return capsys.readouterr().out

    assert "Seasons: 12 rows, in 12 series" in run("forecast", "--out", str(tmp_path / "out"))
    assert (pd.read_csv(tmp_path / "out" / "choices.csv")["seasons"] == 12).all()
    assert json.loads(run("forecast", "--json", "--seasons", "none"))["seasons"] == []
    assert json.loads(run("forecast", "--json", "--seasons", "5,12"))["seasons"] == [5, 12]
    facts = json.loads(run("backtest", "--json", "--refit-every", "99"))
    scores = facts["scores"]["1"]
    assert facts["season"] == 12 and scores["msfe"] < scores["seasonal_naive_msfe"] < scores["naive_msfe"]


def test_levels_come_with_intervals(capsys):
    path = str(public_data.path("fredmd_2026-03.csv"))
    assert main(["forecast", path, "--json", "--levels", "--start", "2005"]) == 0
    facts = json.loads(capsys.readouterr().out)
    lower, centre, upper = (pd.DataFrame(facts[name]).T for name in ("lower", "forecast", "upper"))
    assert (lower <= centre).all(axis=None) and (centre <= upper).all(axis=None)
    width = (upper - lower)["UNRATE"]
    assert 0.2 < width.iloc[0] < 1 and width.is_monotonic_increasing and width.iloc[-1] > 2 * width.iloc[0]
