"""Frequencies, next labels, holes and order, for every kind of index."""

import numpy as np
import pandas as pd
import pytest
from calendars import INDEXES

import public_data
from lagfactor.data.calendar import calendar_of, check_follows, check_order, hole_notes, join_index

every_index = pytest.mark.parametrize("kind", INDEXES)


@every_index
def test_the_labels_cut_off_come_back(kind):
    index, name = INDEXES[kind]
    for cut in (1, 14):
        calendar = calendar_of(index[:-cut])
        following = calendar.following(cut)
        assert list(following) == list(index[-cut:])
        assert type(following) is type(index) and str(following.dtype) == str(index.dtype)
        assert calendar.name == name and calendar.holes() == [] == hole_notes(index[:-cut])


@every_index
def test_a_hole_is_named_and_leaves_the_calendar_alone(kind):
    index, name = INDEXES[kind]
    if kind.startswith("stated"):
        index = index[:-14]
    broken = (
        index[:30].append(index[100:-1]) if kind != "currency weeks" else index[:-1].delete(range(30, 60))
    )
    calendar = calendar_of(broken)
    assert calendar.holes() == [(broken[29], broken[30])]
    assert calendar.name == name and calendar.following(1)[0] == index[-1]
    assert "a hole" in hole_notes(broken)[0].message


@every_index
def test_rows_out_of_order_are_refused(kind):
    index = INDEXES[kind][0]
    check_order(index)
    rows = np.arange(len(index))
    swapped = np.r_[:40, 41, 40, 42 : len(index)]
    for order in (rows[::-1], np.roll(rows, 60), swapped):
        with pytest.raises(ValueError, match="oldest first.*sort_index"):
            check_order(index[order])


@every_index
def test_new_rows_join_the_old(kind):
    index = INDEXES[kind][0]
    for new in (index[-3:], None):
        joined = join_index(index[:-3], new, 3)
        assert list(joined) == list(index) and str(joined.dtype) == str(index.dtype)
    assert list(join_index(index[:-1], index[-1:], 1)) == list(index)
    if calendar_of(index).step is not None:
        with pytest.raises(ValueError, match="not after"):
            join_index(index[:-3], index[-4:], 4)


@every_index
def test_very_short_indexes(kind):
    for n in range(4):
        index = INDEXES[kind][0][:n]
        following = calendar_of(index).following(2)
        assert len(following) == 2 and following.is_unique and hole_notes(index) == []


def test_text_that_is_not_all_spelt_alike():
    hours = [str(time).removesuffix(" 00:00:00") for time in INDEXES["hours"][0]]
    assert hole_notes(pd.Index(hours)) == []
    with pytest.raises(ValueError, match="oldest first"):
        check_order(pd.Index([*hours[::-1], "Total"]))


def test_months_of_the_year_may_start_again():
    check_order(pd.Index(np.tile(np.arange(1, 13), 3), name="month"))


def test_trading_days_of_a_real_market():
    days = public_data.sp500_returns().index
    assert calendar_of(days).name == "weekdays" and calendar_of(days).holes() == []
    month_ends = pd.DatetimeIndex(days.to_series().groupby(days.to_period("M")).last())
    assert calendar_of(month_ends[:-6]).following(6).equals(month_ends[-6:])


@every_index
def test_any_subset_of_rows_goes_on_forwards(kind):
    index, random = INDEXES[kind][0], np.random.default_rng(len(kind))
    for _ in range(2):
        reach = random.choice([8, 30, len(index)])
        rows = np.sort(random.choice(reach, random.integers(3, reach), replace=False))
        subset = index[rows + random.integers(len(index) - reach + 1)]
        check_order(subset)
        hole_notes(subset)
        calendar = calendar_of(subset)
        following = calendar.following(4)
        assert len(following) == 4 and following.is_unique, list(subset)
        if calendar.step is not None:
            check_follows(subset, following, f"{list(subset)}")
