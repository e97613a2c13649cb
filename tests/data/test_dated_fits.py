"""What the estimators make of dates: forecasts' labels, order, holes, chunks and saving."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from calendars import INDEXES, MONTHS, US_HOLIDAYS, WEEKDAYS, bare, dates, day_of_month, local, sessions

import lagfactor as lf
from lagfactor.data.calendar import (
    calendar_of,
    check_order,
    future_index,
    hole_notes,
    join_index,
    local_times,
)
from lagfactor.storage.labels import decode_index, encode_index

EASTER = pd.offsets.CustomBusinessDay(holidays=["2024-03-29", "2024-04-01"])
BROKEN = MONTHS.delete(range(55, 85))


def frame(index):
    return pd.DataFrame(lf.simulate.uniform(n=len(index), p=6)[0], index)


def data_warnings(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [str(each.message) for each in caught if each.category is lf.DataWarning]


def naive(end, freq):
    return bare(pd.date_range(end=end, periods=200, freq=freq, tz="Europe/Berlin").tz_localize(None))


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.date_range(end="2024-03-27", periods=60, freq=EASTER), ["2024-03-28", "2024-04-02"]),
        (
            pd.date_range(end="2024-03-26 15:00", periods=60, freq="bh"),
            ["2024-03-26 16:00", "2024-03-27 09:00"],
        ),
        (
            pd.date_range(end="2023-10-28", periods=61, tz="CET").delete(-10),
            ["2023-10-29 00:00+02:00", "2023-10-30 00:00+01:00"],
        ),
        (
            pd.date_range(end="2024-03-30 02:30", periods=60, tz="Europe/Berlin"),
            ["2024-03-31 03:30+02:00", "2024-04-01 02:30+02:00"],
        ),
        (
            pd.date_range(end="2024-10-26 02:30", periods=60, tz="Europe/Berlin"),
            ["2024-10-27 02:30+02:00", "2024-10-28 02:30+01:00"],
        ),
        (MONTHS[:59].append(pd.DatetimeIndex([pd.NaT])), ["2015-01-01", "2015-02-01"]),
    ],
)
def test_the_dates_of_a_forecast(index, expected):
    assert list(lf.FactorForecaster().fit(frame(index)).predict(2).index) == list(map(pd.Timestamp, expected))


def test_files(tmp_path):
    def read(index):
        frame(index).to_csv(tmp_path / "panel.csv", index_label="date")
        return lf.read_panel(tmp_path / "panel.csv", duplicates="keep")

    trading = sessions([f"{hour}:00" for hour in range(10, 16)], dates("B", 20, "2024-01-01"))
    for index, following in ((day_of_month(28)[:90], "2017-07-28"), (trading, "2024-01-29 10:00")):
        assert lf.FactorForecaster().fit(read(index)).predict(1).index[0] == pd.Timestamp(following)
    (message,) = data_warnings(lf.FactorModel().fit, read(BROKEN))
    assert "between 2014-07-01 and 2017-02-01" in message
    assert data_warnings(lf.FactorModel().fit, read(naive("2024-10-27 09:00", "15min"))) == []


@pytest.mark.parametrize("freq", ["h", "30min", "15min", "min"])
@pytest.mark.parametrize("end", ["2024-03-31 03:30", "2024-10-27 03:30"])
def test_naive_stamps_across_a_change_of_clocks(end, freq):
    index = naive(end, freq)
    check_order(index)
    assert hole_notes(index) == [] and calendar_of(index).step == pd.Timedelta(index[1] - index[0])
    assert future_index(index, 1)[0] == index[-1] + (index[1] - index[0])
    moments = lf.Moments()
    for row in range(100, 200):
        moments.update(pd.DataFrame([[1.0, row]], index[row : row + 1]))
    assert moments.timeline.notes() == []


def test_holidays_are_not_holes_and_a_missing_day_of_seven_is():
    with_holidays = dates(US_HOLIDAYS, 600)
    golden_week = with_holidays.delete(range(300, 306))
    short_day = sessions([f"{hour}:00" for hour in range(10, 16)], with_holidays[:60]).delete([34, 35])
    for index in (
        with_holidays,
        golden_week,
        short_day,
        short_day.tz_localize("America/New_York").tz_convert("UTC"),
    ):
        assert hole_notes(index) == []
    for index in (
        WEEKDAYS.delete(range(50, 55)),
        dates("D").delete(9),
        dates("h").delete(9),
        short_day.delete(2),
    ):
        assert len(calendar_of(index).holes()) == 1


def test_irregular_dates_go_on_by_their_usual_gap():
    days = np.cumsum(np.random.default_rng(0).integers(1, 40, 100))
    calendar = calendar_of(pd.Timestamp("2000") + pd.to_timedelta(days, unit="D"))
    assert calendar.name == "irregular" and calendar.holes() == []
    assert (calendar.following(1)[0] - pd.Timestamp("2000")).days == days[-1] + np.median(np.diff(days))


def test_a_row_without_a_date_is_named():
    index = MONTHS.where(np.arange(150) != 20)
    (message,) = data_warnings(lf.FactorModel().fit, frame(index))
    assert "no date" in message and "row 20" in message
    with pytest.raises(ValueError, match="oldest first"):
        lf.FactorModel().fit(frame(index[::-1]))


def test_row_numbers_are_not_time():
    y, model = frame(pd.RangeIndex(100)), lf.FactorModel()
    for rows in (y.sample(frac=1, random_state=0), y[::-1]):
        assert "row numbers" in data_warnings(model.fit, rows)[0]
        np.testing.assert_array_equal(model.loadings_, lf.FactorModel().fit(rows.to_numpy()).loadings_)
    for rows in (pd.concat([y, y]), y.drop(range(20, 40))):
        assert data_warnings(model.fit, rows) == []


def test_rows_may_be_transformed_in_any_order():
    y = frame(INDEXES["201412"][0])
    model = lf.FactorModel().fit(y)
    pd.testing.assert_frame_equal(model.transform(y[::-1]), model.transform(y)[::-1])


def test_a_hole_is_named_once():
    y = frame(BROKEN)
    for model in (lf.FactorModel(1), lf.FactorModel(1, missing="em")):
        assert len(data_warnings(lf.fit_rolling, model, y, 50, step=20)) == 1
        (message,) = data_warnings(lf.fit_many, model, [y, frame(MONTHS), y, y.to_numpy()])
        assert "2 of 4 panels" in message and "a hole" in message
    assert len(data_warnings(lf.FactorForecaster().fit, y)) == 1
    assert "a hole" in lf.FactorModel().fit(y).summary()


@pytest.mark.parametrize(
    "kind", ["month starts", "201412", "2014Q4", "%d/%m/%Y", "date objects", "durations"]
)
def test_chunks_must_follow_one_another(kind, tmp_path):
    y = frame(INDEXES[kind][0])
    lf.FactorModel().partial_fit(y[:50]).partial_fit(y[50:51]).save(tmp_path / "saved")
    model = lf.load(tmp_path / "saved")
    for chunk in (y[:50], y[50:60]):
        with pytest.raises(ValueError, match="not after"):
            model.partial_fit(chunk)
    assert data_warnings(model.partial_fit(y[51:90]).summary) == [] and model.n_samples_ == 90
    assert "a hole" in data_warnings(model.partial_fit(y[95:]).summary)[0]
    with pytest.raises(ValueError, match="not after"):
        lf.Moments().update(y[50:]).merge(lf.Moments().update(y[:50]))


def test_a_long_stream_remembers_a_hole_and_few_labels():
    y = frame(dates("h", 30_000).delete(10_000))
    for size in (2500, 10_000):
        moments = lf.Moments()
        for start in range(0, len(y), size):
            moments.update(y[start : start + size])
        assert sum(map(len, moments.timeline.latest)) < 10_000
        assert (
            "2011-02-21 15:00:00 and 2011-02-21 17:00:00"
            in data_warnings(lf.FactorModel().fit_moments, moments)[0]
        )


def test_new_rows_take_the_type_of_the_old():
    assert list(join_index(INDEXES["201412"][0][:12], MONTHS[12:14], 2)[-2:]) == [201101, 201102]
    with pytest.raises(ValueError, match="only one has a time zone"):
        join_index(MONTHS[:12], local(MONTHS[12:14]), 2)
    stated = pd.date_range(end="2024-03-26", periods=9, freq=EASTER)
    assert future_index(join_index(stated, pd.DatetimeIndex(["2024-03-27"]), 1), 2)[1] == pd.Timestamp(
        "2024-04-02"
    )


def test_local_times_are_those_of_the_clock():
    hours = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin")
    for index in (hours, hours.astype(str)):
        assert list(local_times(index).hour) == [1, 2, 2, 3]
    assert local_times(pd.Index([20144, 20151]))[0] == pd.Timestamp("2014-10-01")
    assert local_times(pd.RangeIndex(9)) is None and local_times(pd.Index(["a", "b"])) is None
    assert pickle.loads(pickle.dumps(calendar_of(hours))).name == "hourly"


SAVED = {name: index[:40] for name, (index, _) in INDEXES.items()} | {
    "holidays": pd.date_range(end="2024-03-27", periods=9, freq=EASTER),
    "hours with lunch": pd.date_range(
        "2024-03-27",
        periods=9,
        freq=pd.offsets.CustomBusinessHour(
            start=["09:00", "13:00"], end=["11:00", "15:00"], holidays=["2024-03-29"]
        ),
    ),
    "month ends with holidays": pd.date_range(
        "2023", periods=14, freq=pd.offsets.CBMonthEnd(holidays=["2024-03-29"])
    ),
    "a gap in text": pd.Index(["2020-01", "2020-02", None, "2020-04"], dtype="string"),
}
if pd.__version__ >= "3":  # earlier versions cannot read every system's files for dateutil
    SAVED["dateutil zone"] = pd.date_range("2024-03-01", periods=200, tz="dateutil/Europe/Berlin")


def test_saved_indexes_keep_their_calendar():
    for name, index in SAVED.items():
        loaded = decode_index(encode_index(index))
        assert loaded.astype(object).equals(index.astype(object)), name
        assert (
            type(loaded) is type(index)
            and future_index(loaded, 30).tolist() == future_index(index, 30).tolist()
        ), name
