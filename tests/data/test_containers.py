"""Polars, Arrow, xarray and Dask input gives what pandas input gives, in its own kind of table."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lagfactor as lf

Y = pd.DataFrame(
    lf.simulate.uniform(n=80, p=8)[0],
    pd.date_range("2015-01-31", periods=80, freq="ME", name="date", unit="us"),
).add_prefix("s")
MODEL = lf.FactorModel(2).fit(Y)


def to_polars(y):
    return pl.DataFrame({"date": y.index.to_numpy(), **{name: y[name].to_numpy() for name in y}})


def to_xarray(y):
    return pytest.importorskip("xarray").DataArray(y.rename_axis(columns="series"))


def to_dask(y):
    pytest.importorskip("dask_expr" if pd.__version__ < "3" else "dask")
    return pytest.importorskip("dask.dataframe").from_pandas(y, npartitions=3, sort=False)


def from_columns(table):
    columns = table.to_dict(as_series=False) if isinstance(table, pl.DataFrame) else table.to_pydict()
    assert next(iter(columns)) == "date"
    return pd.DataFrame(columns).set_index("date").rename(index=pd.Timestamp)


# name -> (from pandas, the type of results, back to pandas)
CONTAINERS = {
    "Polars": (to_polars, "DataFrame", from_columns),
    "Polars dates": (lambda y: to_polars(y).cast({"date": pl.Date}), "DataFrame", from_columns),
    "Polars text": (
        lambda y: to_polars(y).cast({"date": pl.Date}).cast({"date": pl.String}),
        "DataFrame",
        from_columns,
    ),
    "lazy Polars": (lambda y: to_polars(y).lazy(), "DataFrame", from_columns),
    "Arrow": (pa.Table.from_pandas, "Table", from_columns),
    "Arrow dates": (
        lambda y: pa.RecordBatch.from_pandas(y.assign(date=y.index.date), preserve_index=False),
        "Table",
        from_columns,
    ),
    "DataArray": (to_xarray, "DataArray", lambda array: array.to_pandas()),
    "DataArray, time last": (lambda y: to_xarray(y).T, "DataArray", lambda array: array.to_pandas()),
    "Dataset": (lambda y: to_xarray(y).to_dataset("series"), "Dataset", lambda data: data.to_pandas()),
    "Dask": (to_dask, "DataFrame", lambda y: y),
    "Dask, date column": (lambda y: to_dask(y.reset_index()), "DataFrame", lambda y: y),
}
every_container = pytest.mark.parametrize("kind", CONTAINERS)


def assert_same(kind, result, expected):
    _, type_name, back = CONTAINERS[kind]
    assert type(result).__name__ == type_name
    got = back(result)
    assert list(got.index) == list(expected.index) and list(got.columns) == list(expected.columns)
    np.testing.assert_allclose(got, expected, atol=1e-9)


@every_container
def test_results_keep_their_labels(kind):
    table = CONTAINERS[kind][0](Y)
    model = lf.FactorModel(2).fit(table)
    assert list(model.feature_names_in_) == list(Y.columns)
    assert_same(kind, model.transform(table), MODEL.transform(Y))
    assert_same(kind, model.residuals(table), MODEL.residuals(Y))
    assert_same(kind, model.inverse_transform(model.transform(table)), MODEL.common_component(Y))
    pd.testing.assert_index_equal(
        model.set_output(transform="pandas").transform(table).columns, MODEL.transform(Y).columns
    )
    assert model.set_output(transform="polars").transform(table).shape == (80, 2)


@every_container
def test_forecasts_are_dated_after_saving_and_updating(kind, tmp_path):
    convert = CONTAINERS[kind][0]
    lf.FactorForecaster().fit(convert(Y[:70])).save(tmp_path / "saved")
    forecaster = lf.load(tmp_path / "saved").update(convert(Y[70:]))
    expected = lf.FactorForecaster().fit(Y[:70]).update(Y[70:])
    assert_same(kind, forecaster.predict(3), expected.predict(3))
    assert_same(kind, forecaster.predict_interval(2)[0], expected.predict_interval(2)[0])


@every_container
def test_the_checks_of_pandas_input_apply(kind):
    convert = CONTAINERS[kind][0]
    with pytest.raises(ValueError, match="column 0 is 's7'"):
        MODEL.transform(convert(Y[Y.columns[::-1]]))
    with pytest.raises(ValueError, match="oldest first.*Y.sort"):
        lf.FactorModel().fit(convert(Y[::-1]))
    with pytest.warns(lf.DataWarning, match="between 2017-06-30 and 2018-05-31"):
        lf.FactorModel().fit(convert(Y.drop(Y.index[30:40])))
    gap = Y.copy()
    gap.iloc[5, 3] = np.nan
    with pytest.raises(ValueError, match="'s3' has a NaN.*2015-06-30"):
        lf.FactorModel().fit(convert(gap))
    filled = lf.FactorModel(2, missing="em").fit(convert(gap)).filled_
    assert_same(kind, filled, lf.FactorModel(2, missing="em").fit(gap).filled_)


def test_polars_keeps_its_types_and_zone():
    hours = pl.datetime_range(
        pl.datetime(2024, 3, 27, 18),
        pl.datetime(2024, 3, 31, 1),
        "1h",
        time_unit="ms",
        time_zone="Europe/Berlin",
        eager=True,
    )
    for dates in (hours, to_polars(Y)["date"].cast(pl.Date)):
        table = to_polars(Y).with_columns(date=dates)
        assert lf.FactorForecaster().fit(table).predict(1).schema == table.schema
    assert lf.FactorForecaster().fit(to_polars(Y).with_columns(date=hours)).predict(1)["date"][0].hour == 3


def test_polars_without_dates_has_none_in_its_results():
    table = to_polars(Y).drop("date").with_columns(year=pl.int_range(1900, 1980))
    assert lf.FactorForecaster().fit(table).predict(2).columns == table.columns


def test_other_columns_are_refused_by_name():
    for extra in (pl.lit("x"), pl.col("date")):
        table = to_polars(Y).with_columns(extra=extra)
        for data in (table, table.to_arrow()):
            with pytest.raises(ValueError, match=r"'extra' has dtype.*drop\w*\('extra'\)"):
                lf.FactorModel().fit(data)


def test_a_saved_forecaster_imports_its_library(tmp_path):
    lf.FactorForecaster().fit(to_polars(Y).cast({"date": pl.Date})).save(tmp_path / "saved")
    code = "import sys, lagfactor as lf; print(lf.load(sys.argv[1]).predict(1)['date'][0])"
    assert (
        subprocess.check_output([sys.executable, "-c", code, tmp_path / "saved"], text=True) == "2021-09-30\n"
    )


def test_a_data_array_without_coordinates():
    bare = pytest.importorskip("xarray").DataArray(Y.to_numpy(), dims=("time", "place"))
    assert MODEL.residuals(bare).dims == bare.dims and MODEL.transform(bare).dims == ("time", "factor")


def test_stacked_cells_can_be_unstacked():
    cube = pytest.importorskip("xarray").DataArray(
        Y.to_numpy().reshape(80, 2, 4), {"date": Y.index, "lat": [10, 20], "lon": [1, 2, 3, 4]}
    )
    flat = cube.stack(cell=("lat", "lon"))
    common = lf.FactorModel(2).fit(flat).common_component(flat).unstack("cell")
    np.testing.assert_allclose(common.sel(lat=20, lon=1), MODEL.common_component(Y)["s4"])


def test_a_tensor_series_keeps_its_labels(tmp_path):
    values = Y.to_numpy().reshape(80, 2, 4)
    labels = {"date": Y.index, "size": ["small", "big"], "value": list("abcd")}
    cube = pytest.importorskip("xarray").DataArray(values, labels)
    lf.TensorFactorModel((1, 2)).fit(cube.transpose("size", "value", "date")).save(tmp_path / "saved")
    model, plain = lf.load(tmp_path / "saved"), lf.TensorFactorModel((1, 2)).fit(values)
    factors = model.transform(cube)
    assert factors.dims == ("date", "size_factor", "value_factor")
    np.testing.assert_allclose(factors, plain.transform(values))
    assert model.inverse_transform(factors).coords.equals(cube.coords)
    assert list(model.loadings_frames_[0].index) == ["small", "big"]
    with pytest.raises(ValueError, match="label 0 is 'big'"):
        model.transform(cube.sortby("size"))
    with pytest.raises(ValueError, match=r"oldest first.*sortby\('date'\)"):
        model.fit(cube[::-1])
    with pytest.warns(lf.DataWarning, match="a hole"):
        model.fit(cube.drop_isel(date=[7]))
