"""Frequencies, next labels, holes and order, for every kind of index."""

import numpy as np
import pytest
from calendars import INDEXES

from lagfactor.data.calendar import calendar_of, check_order, hole_notes, join_index

every_index = pytest.mark.parametrize("kind", INDEXES)


@every_index
def test_the_labels_cut_off_come_back(kind):
    index, name = INDEXES[kind]
    for cut in (1, 5, 6, 7, 14):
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
    assert calendar_of(broken).holes() == [(broken[29], broken[30])]
    assert calendar_of(broken).name == name and calendar_of(broken).following(1)[0] == index[-1]
    assert "a hole" in hole_notes(broken)[0].message


@every_index
def test_rows_out_of_order_are_refused(kind):
    index = INDEXES[kind][0]
    check_order(index)
    rows = np.arange(len(index))
    swapped = np.r_[:40, 41, 40, 42 : len(index)]
    for order in (rows[::-1], np.roll(rows, 60), swapped, np.random.default_rng(0).permutation(rows)):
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
@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_very_short_indexes(kind, n):
    index = INDEXES[kind][0][:n]
    following = calendar_of(index).following(2)
    assert len(following) == 2 and following.is_unique and hole_notes(index) == []
