import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import lagfactor as lf
from support import frame

Y = frame(p=20)


@pytest.fixture
def ax():
    axes = Figure().add_subplot()
    yield axes
    axes.figure.savefig(io.BytesIO())  # whatever was drawn must render


@pytest.fixture(scope="module")
def model():
    return lf.FactorModel(n_weak=2).fit(Y)


def test_ratios(model, ax):
    first, _, second, _ = lf.plot.ratios(model, ax=ax).lines
    np.testing.assert_array_equal(
        np.r_[first.get_ydata(), second.get_ydata()], np.r_[model.ratios_, model.weak_ratios_]
    )


def test_bic(model, ax):
    line = lf.plot.bic(model, ax=ax).lines[0]
    assert line.get_xdata()[np.argmin(line.get_ydata())] == model.q_


def test_factors(model, ax):
    for line, (_, path) in zip(
        lf.plot.factors(model, Y, ax=ax).lines, model.transform(Y).items(), strict=True
    ):
        assert np.corrcoef(line.get_ydata(), path)[0, 1] == pytest.approx(1)


def test_loadings_are_rotated_and_grouped(model, ax):
    lf.plot.loadings(model, {name: "even" for name in Y.columns[::2]}, ax=ax)
    rotated = lf.varimax(model).loadings.to_numpy()
    np.testing.assert_array_equal(ax.images[0].get_array(), np.vstack([rotated[1::2], rotated[::2]]))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Other", "even"]


def test_forecast_fan(ax):
    forecaster = lf.FactorForecaster().fit(Y)
    lf.plot.forecast(forecaster, "s4", 6, ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata()[1:], forecaster.predict(6)["s4"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        max(forecaster.predict_interval(6)[1]["s4"].max(), Y["s4"].iloc[-1])
    )
    with pytest.raises(ValueError, match="'nope'"):
        lf.plot.forecast(forecaster, "nope", ax=ax)


def test_backtest(ax):
    result = lf.backtest(lf.FactorForecaster(dynamics="var"), Y, 190, (1, 2))
    lines = lf.plot.backtest({"VAR": result}, ax=ax).lines
    np.testing.assert_array_equal(
        [line.get_ydata() for line in lines],
        result.scores[["msfe", "ar_msfe", "mean_msfe", "naive_msfe", "seasonal_naive_msfe"]].T,
    )


def test_rank_through_time(ax):
    rolling = lf.fit_rolling(lf.FactorModel(), Y, 100, step=10)
    np.testing.assert_array_equal(
        lf.plot.rank_through_time(rolling, ax=ax).lines[-1].get_ydata(), rolling.table.n_factors
    )
