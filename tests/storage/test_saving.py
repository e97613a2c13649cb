import datetime
import json
import pickle
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from kept import kept_panel, results

import lagfactor as lf
from lagfactor.storage.schemas import SCHEMAS, class_of, field_names
from support import assert_same_fit, frame, panel, run_python

KEPT = Path(__file__).parents[1] / "saved" / "version-1"
RELEASED = KEPT.with_name("release-0.1.0")


@pytest.fixture
def reload(tmp_path):
    def save_and_load(thing):
        thing.save(tmp_path / "saved")
        return lf.load(tmp_path / "saved")

    return save_and_load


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
        ({"version": 99}, "version 99.*Upgrade"),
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


@pytest.mark.parametrize(
    "path",
    sorted(
        path
        for folder in (RELEASED, KEPT.with_name("version-2"))
        for path in folder.iterdir()
        if path.stem not in ("expected", "unfitted")
    ),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_what_was_saved_gives_the_same_results(path, reload):
    thing = pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else lf.load(path)
    again = reload(thing) if hasattr(thing, "save") else pickle.loads(pickle.dumps(thing))
    expected = json.loads(path.with_name("expected.json").read_text())[path.stem]
    for each in (thing, again):
        np.testing.assert_allclose(results(each), expected, rtol=1e-7, atol=1e-7)  # SciPy's t quantile moved


def test_old_pickles_open_before_the_package_is_imported():
    code = """
        import pickle
        forecaster, tensor, text, warning, function = pickle.load(open("unfitted.pickle", "rb"))
        print(forecaster.dynamics, forecaster.model.lags, tensor.q, hasattr(tensor, "mean_"), repr(text)[:6])
        print(type(warning).__name__, function.__name__)
    """
    assert run_python(code, cwd=RELEASED).split() == [
        "var",
        "3",
        "3",
        "False",
        "Method",
        "RankWarning",
        "fit_many",
    ]


def test_an_old_stream_goes_on():
    y = kept_panel()
    for name in ("pending", "streamed"):
        model = pickle.loads((RELEASED / f"{name}.pickle").read_bytes())
        assert_same_fit(model.partial_fit(y[30:]), lf.FactorModel(1).fit(y))


def test_what_the_user_attached_is_kept(reload):
    model = lf.FactorModel(2).fit(panel())
    model.vintage = "2024-12"
    for copy in (reload(model), pickle.loads(pickle.dumps(model))):
        assert copy.vintage == "2024-12"


def test_the_home_folder_is_expanded(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    lf.FactorModel(2).fit(panel()).save("~/model")
    assert lf.load("~/model").n_factors_ == lf.load(tmp_path / "model").n_factors_ == 2


def test_a_read_only_file_is_left_alone(tmp_path):
    path = tmp_path / "model"
    path.write_bytes(b"precious")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        lf.FactorModel(2).fit(panel()).save(path)
    assert path.read_bytes() == b"precious" and list(tmp_path.iterdir()) == [path]


def test_a_flipped_bit_is_named_or_harmless(tmp_path):
    path, model = tmp_path / "model", lf.FactorModel(1).fit(panel(30, 700))
    model.save(path)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    in_header = whole.index(b"(700, 1), }") + 10
    for position, bit in [(in_header, 3), *rng.integers([len(whole), 8], size=(200, 2))]:
        damaged = bytearray(whole)
        damaged[position] ^= 1 << bit
        path.write_bytes(damaged)
        try:
            assert_same_fit(lf.load(path), model, 0)
        except (ValueError, MemoryError) as error:
            assert str(path) in str(error)


@pytest.mark.parametrize(
    ("old", "new"), [('"n_factors": 2', '"n_factors": 3'), ('"mean"', '"means"'), ('{"array": 1}', "[1]")]
)
def test_a_file_must_follow_its_schema(old, new, tmp_path):
    lf.FactorModel(2).fit(panel()).save(tmp_path / "good")
    with zipfile.ZipFile(tmp_path / "good") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name).replace(old.encode(), new.encode()))
    with pytest.raises(ValueError, match="damaged .its FitRecord has no valid"):
        lf.load(tmp_path / "bad")


@pytest.mark.parametrize("name", [name for name in SCHEMAS if is_dataclass(class_of(name))])
def test_a_schema_holds_every_field_of_its_record(name):
    if not hasattr(class_of(name), "save"):
        assert set(field_names(name)) == {each.name for each in fields(class_of(name))}
