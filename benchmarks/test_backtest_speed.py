"""The paper's whole forecast table against the same loop with statsforecast."""

import numpy as np
import pytest

import lagfactor as lf
import public_data
from timing import in_turn, ratio


def test_arma_table(record):
    auto_arima = pytest.importorskip("statsforecast.models").AutoARIMA
    y = public_data.fredmd().to_numpy()
    y = (y - y.mean(0)) / y.std(0)
    models = [
        lf.FactorModel(rank, method=method, lags=3, standardize=False)
        for method in ("cov", "auto", "wauto")
        for rank in (1, 3, 5)
    ]
    # One origin's fits, of the 50, spread over the test period.
    sample = [
        np.ascontiguousarray(x)
        for i, model in enumerate(models)
        for x in model.fit_transform(y[: 727 + 6 * i]).T
    ]

    def ours():
        return [lf.backtest(lf.FactorForecaster(model, "arma"), y, 727, (1, 2, 3)) for model in models]

    def theirs():
        return [auto_arima(d=0, seasonal=False, ic="aic").forecast(x, 3) for x in sample]

    auto_arima().forecast(sample[0], 3)
    times = in_turn({"ours": ours, "theirs": theirs}, 3)
    row = {
        "lagfactor, s": f"{np.median(times['ours']):.1f}",
        "AutoARIMA, 27 of the 1350 fits scaled up, s": f"{50 * np.median(times['theirs']):.0f}",
        "speed-up": ratio(50 * times["theirs"], times["ours"]),
    }
    record("backtest speed", row, ours, 1)
