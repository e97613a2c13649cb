"""Forecasts given the future of some regressors, in Python and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
from lagfactor.cli import main
from support import frame, rng


def regressed(n=130, p=6):
    rest = frame(n, p)
    z = pd.DataFrame(rng(1).normal(size=(n, 2)), rest.index, ["heat", "price"])
    return rest + z.to_numpy() @ rng(2).normal(0, 8, size=(2, p)), z


@pytest.mark.parametrize("dynamics", ["augmented", "var"])
def test_a_forecast_is_the_effect_plus_the_forecast_of_the_rest(dynamics, tmp_path):
    y, z = regressed()
    forecaster = lf.FactorForecaster(dynamics=dynamics).fit(y[:110], regressors=z)
    effect = z @ forecaster.model_.coefficients_frame_.T
    plain = lf.FactorForecaster(dynamics=dynamics).fit((y - effect)[:110]).update((y - effect)[110:116])
    forecaster.update(y[110:115], regressors=z).update(y.iloc[115], regressors=z.iloc[115].rename(None))
    forecaster.save(tmp_path / "saved")
    forecaster = lf.load(tmp_path / "saved")
    pd.testing.assert_frame_equal(forecaster.predict(4, regressors=z), plain.predict(4) + effect[116:120])
    bounds = forecaster.predict_interval(4, regressors=z[116:120].to_numpy())
    np.testing.assert_allclose(bounds, np.array(plain.predict_interval(4)) + effect[116:120].to_numpy())
    np.testing.assert_allclose(forecaster.predict_factors(2), plain.predict_factors(2))
    one_step = plain.predict((y - effect)[116:]) + effect[116:]
    np.testing.assert_allclose(forecaster.predict(y[116:], regressors=z), one_step)
    assert -0.5 < forecaster.score(y[116:], regressors=z) < 0
    for call, message in [
        (lambda: forecaster.predict(4), "had regressors"),
        (lambda: forecaster.update(y[116:]), "had regressors"),
        (lambda: forecaster.predict(40, regressors=z), "no row for 2010-11-01"),
        (lambda: plain.predict(4, regressors=z), "had no regressors"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("gaps", [False, True])
def test_a_backtest_repeats_what_a_user_would_do(gaps):
    y, z = regressed()
    y.iloc[[30, 119], 2] *= np.nan if gaps else 1
    forecaster = lf.FactorForecaster(lf.FactorModel(2, missing="em" if gaps else "raise"), "var")
    result = lf.backtest(forecaster, y, 118, (1, 2), window=80, refit_every=4, level=0.9, regressors=z[::-1])
    forecaster.fit(y[42:122], regressors=z).update(y[122:124], regressors=z)
    expected = y[124:126] - forecaster.predict(2, regressors=z)
    np.testing.assert_allclose(result.errors["forecaster"][6], expected)
    np.testing.assert_allclose(result.errors["mean"][6, 0, 0], y.iloc[124, 0] - y.iloc[44:124, 0].mean())
    assert (result.scores["msfe"] < 0.3 * result.scores["ar_msfe"]).all()


@pytest.mark.parametrize("source", ["columns", "file", "undated"])
def test_the_command_line(source, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y, z = regressed()
    if source == "file":
        y[:125].to_csv("y.csv")
        z.assign(spare=1.0).to_period("M").to_csv("z.csv")
        flags = ["--regressors", "z.csv", "--regressor-columns", "heat,price"]
    else:
        z.join(y[:125]).to_csv("y.csv", index=source == "columns")
        flags = ["--regressors", "heat,price"]

    def facts(*words):
        assert main([words[0], "y.csv", *words[1:], *flags, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    forecaster = lf.FactorForecaster(dynamics="var").fit(y[:125], regressors=z)
    found = pd.DataFrame(facts("fit", "--out", "out")["coefficients"]).T
    pd.testing.assert_frame_equal(found, forecaster.model_.coefficients_frame_)
    assert pd.read_csv("out/coefficients.csv").shape == (18, 6)
    found = pd.DataFrame(facts("forecast", "--dynamics", "var", "--steps", "5")["forecast"]).T
    np.testing.assert_allclose(found, forecaster.predict(5, regressors=z))
    scores = facts("backtest", "--dynamics", "var", "--initial", "110", "--refit-every", "99")["scores"]["1"]
    assert scores["msfe"] < 0.3 * scores["ar_msfe"]
    assert main(["forecast", "y.csv", *flags]) == 1
    assert "Forecasts need the regressors from" in capsys.readouterr().err
