import datetime
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
from support import assert_same_fit, frame, panel

KEPT = Path(__file__).parents[1] / "saved" / "version-1"


@pytest.fixture
def reload(tmp_path):
    def save_and_load(thing):
        thing.save(tmp_path / "saved")
        return lf.load(tmp_path / "saved")

    return save_and_load


def kept_panel():
    """Free of random streams, which NumPy may change."""
    t, j = np.ogrid[:40, 1:6]
    values = j * np.sin(t / 3) + np.cos(t / 2 + j) + np.sin(t**2 * j)
    return pd.DataFrame(values, pd.date_range("2000-01-01", periods=40, freq="MS"), list("abcde"))


def test_files_of_format_version_1_still_open():
    y = kept_panel()
    expected = json.loads((KEPT / "expected.json").read_text())
    assert_same_fit(lf.load(KEPT / "stream.lagfactor").partial_fit(y[30:]), lf.FactorModel(1).fit(y))
    tensor = lf.load(KEPT / "tensor.lagfactor")
    np.testing.assert_allclose(tensor.transform(y.to_numpy()[:1, :4].reshape(1, 2, 2)), expected["tensor"])
    for dynamics in ("augmented", "arma", "var"):
        forecaster = lf.load(KEPT / f"{dynamics}.lagfactor")
        upper = forecaster.predict_interval(2)[1]
        np.testing.assert_allclose(upper, expected[dynamics])
        assert list(upper.columns) == list("abcde") and upper.index[0] == pd.Timestamp("2003-05-01")
        assert "40 rows" in forecaster.model_.summary() and list(forecaster.model_.filled_.index) == list(
            y.index
        )


@pytest.mark.parametrize(
    "columns",
    [
        pd.Index(["é", "=x", "", "d"], name="series"),
        pd.RangeIndex(2, 10, 2),
        pd.Index([1.5, np.inf, 3, 4]),
        pd.Index([1, "a", (2, "b"), datetime.date(2000, 1, 2)], tupleize_cols=False),
        pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["x", None]),
        pd.date_range("2020-03-27", periods=4, tz="Europe/Paris"),
        pd.period_range("2020Q1", periods=4, freq="Q"),
    ],
)
def test_a_model_keeps_its_labels(columns, reload):
    y = pd.DataFrame(panel(50, 4), columns=columns)
    model = lf.FactorModel(1, lags=[1, 3], n_weak=np.int64(1)).fit(y)
    loaded = reload(model)
    assert loaded.get_params() == model.get_params() and loaded.summary() == model.summary()
    pd.testing.assert_frame_equal(loaded.inverse_transform(loaded.transform(y)), model.common_component(y))


def test_moments_go_on_after_loading(reload):
    y = frame()
    assert reload(lf.Moments(3)).n_rows == 0
    moments = reload(reload(lf.Moments().update(y[:1])).update(y[1:90])).update(y[90:])
    assert_same_fit(lf.FactorModel().fit_moments(moments), lf.FactorModel().fit(y))
    assert moments.columns.equals(y.columns)


@pytest.mark.parametrize("dynamics", ["augmented", "arma", "var"])
def test_forecasters(dynamics, reload):
    y = frame()
    y.iloc[-1, :3] = np.nan
    forecaster = lf.FactorForecaster(
        lf.FactorModel(missing="em").set_output(transform="pandas"), dynamics
    ).fit(y)
    pd.testing.assert_frame_equal(
        reload(forecaster).predict_interval(3)[0], forecaster.predict_interval(3)[0]
    )


def test_damaged_foreign_and_newer_files(tmp_path):
    path = tmp_path / "model"
    model = lf.FactorModel().fit(panel())
    model.save(path)
    whole = path.read_bytes()
    flipped = whole.replace(model.mean_.tobytes(), (model.mean_ + 1).tobytes())
    for content in (
        b"",
        whole[:30],
        whole[: len(whole) // 2],
        whole[:-1],
        flipped,
        b"a,b\n1,2\n",
        pickle.dumps(model),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="not a lagfactor file, or is truncated"):
            lf.load(path)
    for manifest, message in (
        ({"version": 2}, "version 2.*Upgrade"),
        ({"version": 1, "content": {"object": ["Popen", {"dict": {}}]}}, "not a lagfactor file"),
        ({"version": 1, "content": 3}, "not a lagfactor file"),
    ):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("lagfactor.json", json.dumps(manifest))
        with pytest.raises(ValueError, match=message):
            lf.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model"
    lf.FactorModel(2).fit(panel()).save(path)

    def full_disk(*arguments, **options):
        raise OSError("No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(OSError, match="No space"):
        lf.FactorModel(1).fit(panel()).save(path)
    assert lf.load(path).n_factors_ == 2 and list(tmp_path.iterdir()) == [path]
