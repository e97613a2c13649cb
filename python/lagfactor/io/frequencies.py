"""Series of several frequencies on one calendar."""

import numpy as np

from ..data.panel import Array
from . import limits
from .draft import Draft
from .options import SPANS
from .table import Account
from .times import INSTANT, Times, month_numbers

_WORDS = {span: word for word, span in SPANS.items()}
_DAY = np.timedelta64(1, "D")


def settle_frequencies(draft: Draft, frequency: str | None, account: Account) -> None:
    """Keep the periods of the frequency asked for; or else put slower series on the fastest one's rows."""
    if draft.times is None or not draft.times.are_dates:
        return
    if np.ptp(draft.times.spans) and frequency is not None:
        _select(draft, frequency, account)
    elif np.ptp(draft.times.spans):
        _merge_periods(draft, draft.times, account)
    elif draft.gathered and not draft.times.spans.any() and draft.times.zone is None:
        _merge_months(draft, draft.times, account)


def _select(draft: Draft, frequency: str, account: Account) -> None:
    assert draft.times is not None
    rows, seen = draft.times.spans == SPANS[frequency], ~np.isnan(draft.values)
    if not rows.any():
        raise ValueError(f"it has no {frequency} periods. Pass frequency= one of {_listed(draft.times)}.")
    kept = np.flatnonzero(seen[rows].any(axis=0) | ~seen.any(axis=0))
    account.dropped.append(f"{np.sum(~rows)} periods and {seen.shape[1] - len(kept)} series not {frequency}")
    draft.values, draft.times = draft.values[np.ix_(rows, kept)], draft.times[rows]
    draft.names = [draft.names[j] for j in kept]
    draft.columns = draft.columns and [draft.columns[j] for j in kept]


def _listed(times: Times) -> str:
    return ", ".join(f'"{_WORDS[span]}"' for span in np.unique(times.spans).tolist())


def _merge_periods(draft: Draft, times: Times, account: Account) -> None:
    seen = ~np.isnan(draft.values)
    spans = np.unique(times.spans[seen.any(axis=1)]).tolist() or [int(times.spans.min())]
    if len(spans) == 1:
        return _select(draft, _WORDS[spans[0]], account)
    both = sum(seen[times.spans == span].any(axis=0).astype(int) for span in spans) > np.zeros(1) + 1
    dates = times.values[times.spans == 0]
    dates_are_months = (_is_month_start(dates) | _is_month_start(dates + _DAY)).all()
    if both.any() or not dates_are_months:
        where = f" in {draft.names[both.argmax()]!r}" if both.any() else ""
        raise ValueError(
            f"it mixes periods of several lengths{where}. Choose with frequency= one of {_listed(times)}."
        )
    rows, step = np.isin(times.spans, spans), max(spans[0], 1)
    draft.values, times = draft.values[rows], times[rows]
    _on_grid(draft, month_numbers(times.values) + np.maximum(times.spans, 1) - step, step)
    account.warn(
        f"The series differ in frequency. A slower one's value stands in "
        f"the last {_WORDS[step]} row of its period."
    )
    return None


def _merge_months(draft: Draft, times: Times, account: Account) -> None:
    """Line up series whose dates stand for months or quarters, by their first days or their last."""
    starts, ends = _is_month_start(times.values), _is_month_start(times.values + _DAY)
    if not (starts | ends).all():
        return
    seen, months = ~np.isnan(draft.values), month_numbers(times.values)
    step = int(np.gcd.reduce(months - months.min())) or 1
    if starts.any() and ends.any():
        if not (seen[starts].any(axis=0) & seen[ends].any(axis=0)).any():
            _on_grid(draft, months, step)
            account.warn(
                "Some series are dated at a month's start and some at its end. All are now at its start."
            )
    elif len(np.unique(months)) <= np.ptp(months) // step:
        # Where only slower series reach, the months between their values have no rows yet.
        own_steps = {np.gcd.reduce(np.diff(months[column])) for column in seen.T if column.sum() > 2}
        if len(own_steps) > 1:
            _on_grid(draft, months, step, at_ends=bool(ends.any()))


def _is_month_start(instants: Array) -> Array:
    return instants == instants.astype("datetime64[M]")


def _on_grid(draft: Draft, months: Array, step: int, at_ends: bool = False) -> None:
    """Put the rows on an unbroken run of periods. One that would overwrite a value gets a further row."""
    grid = np.arange(months.min(), months.max() + 1, step)
    limits.check_shape(len(grid), len(draft.names), " once it is on one calendar")
    values, further = np.full((len(grid), len(draft.names)), np.nan), []
    for row, at in enumerate((months - grid[0]) // step):
        seen = ~np.isnan(draft.values[row])
        if np.isnan(values[at, seen]).all():
            values[at, seen] = draft.values[row, seen]
        else:
            further.append(row)
    draft.values = np.vstack([values, draft.values[further]])
    starts = (np.append(grid, months[further]) + at_ends).astype("datetime64[M]").astype(INSTANT)
    draft.times = Times.at(starts - _DAY if at_ends else starts)
