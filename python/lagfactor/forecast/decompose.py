"""Choosing each series' logs and seasons. The two go together, since a season may multiply or add."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import _core
from ..data.panel import Array
from .clock import Clock, clock_of, positions_after
from .seasons import CYCLES_TO_FIT, CYCLES_TO_TEST, Seasons, fit_seasons, harmonics, helpful, repeats, waves
from .spectrum import spectral_periods

_LOG_EVIDENCE = 2.0  # in log likelihood
_LOG_ROWS = 1000
_SCOUTS = 256  # a wider panel is first searched for seasons in so many series


def representatives(key: Array, count: int) -> Array:
    """Return at most `count` series, spread evenly over the ranks of a key, so whatever their order."""
    ranks = np.linspace(0, len(key) - 1, min(count, len(key))).round().astype(int)
    return np.argsort(key, kind="stable")[ranks]


def logs_of(w: Array) -> Array:
    """Return logs, with gaps for the values that have none."""
    return np.log(w, out=np.full_like(w, np.nan), where=w > 0)


def choose_logs_and_seasons(
    w: Array, ranges: Array, times: Array | None, wanted: str | Sequence[float], threads: int
) -> tuple[Array, Seasons, Array]:
    """Return which series are better in logs, the seasons of each on its own scale, and the rows' positions.

    `ranges` holds each series' least and greatest value.
    """
    n, p = w.shape
    lowest, highest = ranges
    # Early values may be lost in noise around zero. Over a narrow range logs change nothing.
    able = np.flatnonzero((highest > 1.2 * lowest) & ~(w[n // 2 :] <= 0).any(axis=0))
    logs, logged = np.zeros(p, bool), logs_of(w[:, able])
    logs[able] = _prefers_logs(w[-_LOG_ROWS:, able], logged, logged, threads)

    clock, periods = _candidates(clock_of(times), wanted, n)
    positions = positions_after(-1.0, n, clock, times)
    if auto := isinstance(wanted, str):
        scouts = representatives(np.nansum(np.abs(np.diff(w[-64:], axis=0)), axis=0), _SCOUTS)
        sample = np.where(logs[scouts], logs_of(w[:, scouts]), w[:, scouts])
        if clock is None or (not periods and clock.step < 3600):
            periods = tuple(period for period in spectral_periods(sample) if CYCLES_TO_TEST * period <= n)
        periods = tuple(each for each in periods if CYCLES_TO_TEST * each <= n or repeats(sample, each))
        if periods and p > _SCOUTS:
            gains = fit_seasons(sample, positions, periods).gains
            periods = tuple(np.array(periods)[helpful(gains, periods, _counts(sample)).any(axis=1)])
    none = Seasons(None, np.zeros(0), np.zeros((0, p), bool), np.zeros(0), np.zeros((0, p)))
    if not periods:
        return logs, none, positions

    frequencies, owners = harmonics(periods)
    fit, in_logs = (fit_seasons(values, positions, periods) for values in (w, logged))
    basis = waves(positions[-_LOG_ROWS:], frequencies)
    plain = w[-_LOG_ROWS:, able] - basis @ fit.coefficients[:, able]
    better = _prefers_logs(plain, logged[-_LOG_ROWS:] - basis @ in_logs.coefficients, logged, threads)
    for ours, theirs in zip(fit, in_logs, strict=True):
        ours[:, able[better]] = theirs[:, better]
    kept = helpful(fit.gains, periods, _counts(w)) if auto else np.ones(fit.gains.shape, bool)
    coefficients = fit.coefficients * np.repeat(kept[owners], 2, axis=0)
    active = (coefficients[::2] != 0) | (coefficients[1::2] != 0)
    kept = (owners == np.arange(len(periods))[:, None]) @ active
    logs[able] = np.where(kept.any(axis=0)[able] | ~better, better, logs[able])
    listed, used = kept.any(axis=1) | (not auto), active.any(axis=1)
    seasons = Seasons(
        clock, np.array(periods)[listed], kept[listed], frequencies[used], coefficients[np.repeat(used, 2)]
    )
    return logs, seasons if listed.any() else replace(seasons, clock=None), positions


def _candidates(
    clock: Clock | None, wanted: str | Sequence[float], n: int
) -> tuple[Clock | None, tuple[float, ...]]:
    """Return the periods to try. Those that the user gives follow the clock if they are the calendar's."""
    known = () if clock is None else clock.periods
    if isinstance(wanted, str):
        return clock, tuple(period for period in known if CYCLES_TO_FIT * period <= n)
    if wanted and n < (needed := max(8, np.ceil(CYCLES_TO_FIT * wanted[-1]))):
        raise ValueError(
            f"A season of {wanted[-1]:g} rows needs at least {needed:.0f} rows, and there are {n}. "
            'Leave it out, or use seasons="auto".'
        )
    on_clock = all(np.isclose(period, known, rtol=0.005).any() for period in wanted)
    return clock if on_clock else None, tuple(wanted)


def _prefers_logs(plain: Array, logged: Array, jacobian: Array, threads: int) -> Array:
    rows = min(_LOG_ROWS, max(20, int(0.7 * len(jacobian))))  # growth starts out hidden in noise
    return _core.log_advantage(plain[-rows:], logged[-rows:], jacobian[-rows:], threads) > _LOG_EVIDENCE


def _counts(w: Array) -> Array:
    return len(w) - np.isnan(w).sum(axis=0)
