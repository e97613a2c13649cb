"""Streaming autocovariances."""

import copy
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..data.calendar import Timeline
from ..data.panel import Array, Panel, as_panel, check_finite, check_same_columns
from ..runtime.checks import check_lags, check_threads
from ..runtime.limits import check_memory
from ..storage.archive import Saveable
from .options import Options
from .source import Source

_BUFFER_ROWS = 256
_NO_GAPS = 'Moments cannot hold gaps: fill them first, or fit the whole panel with missing="em".'
_STATE = ("rows", "shift", "unit", "sum", "products", "head", "tail")


class Moments(Saveable):
    """Autocovariances of a panel that arrives in chunks.

    The result is exact: `FactorModel.fit_moments` gives the fit of the whole panel, however it was cut.
    Memory is (number of lags + 1) p^2 numbers, whatever the number of rows.

    Parameters
    ----------
    lags : int or sequence of int, default 2
        m for lags 1..m, or the lags themselves. Lag 0 is always kept.
    n_threads : int, optional
        Threads to use. By default OpenMP's setting.

    Examples
    --------
    >>> import lagfactor as lf
    >>> Y, _ = lf.simulate.uniform(n=300, p=50)
    >>> moments = lf.Moments(lags=2).update(Y[:100]).update(Y[100:])
    >>> lf.FactorModel().fit_moments(moments).n_factors_
    3
    """

    def __init__(self, lags: int | Sequence[int] = 2, *, n_threads: int | None = None) -> None:
        self.lags = check_lags("lags", lags)
        self.n_threads = n_threads
        check_threads(n_threads)
        self.columns: pd.Index | None = None
        self.timeline = Timeline()
        self._sums: _core.Moments | None = None
        self._buffer: Array = np.empty((0, 0))  # short chunks wait here, to be added at block speed
        self._waiting = 0
        self.lock = threading.RLock()

    @property
    def n_rows(self) -> int:
        """Rows seen so far."""
        with self.lock:
            return self._waiting + (self._sums.rows if self._sums else 0)

    @property
    def n_series(self) -> int:
        """Series in each row; 0 before the first row."""
        return self._buffer.shape[1]

    @property
    def mean(self) -> Array:
        """The mean of each series."""
        with self.lock:
            return self.flushed().stats()[0]

    def update(self, chunk: Any) -> "Moments":
        """Add the rows that follow those seen so far. A chunk that is refused changes nothing.

        Parameters
        ----------
        chunk : array or DataFrame of shape (rows, p), or array or Series of shape (p,)
            Any number of rows, oldest first.

        Returns
        -------
        Moments
            This object.
        """
        return self.add(as_panel(as_rows(chunk)), "Moments")

    def merge(self, later: "Moments") -> "Moments":
        """Join this stretch of time with the one right after it.

        Parameters
        ----------
        later : Moments
            The same series and lags, for the rows that follow.

        Returns
        -------
        Moments
            A new object; neither operand changes. Merging is associative, but not commutative.
        """
        if not isinstance(later, Moments):
            raise TypeError(f"merge takes Moments, not {type(later).__name__}: add rows with update().")
        if later.lags != self.lags:
            raise ValueError(
                f"Cannot merge lags={later.lags} into lags={self.lags}: use the same lags for both."
            )
        merged = copy.copy(self if self.n_rows else later)
        merged.n_threads = self.n_threads
        return merged.extend(later) if self.n_rows and later.n_rows else merged

    def autocovariance(self, lag: int = 0) -> Array:
        """Return S(k), the sum of centred y_t y_{t-k}' divided by n - k.

        Parameters
        ----------
        lag : int, default 0
            0 or one of `lags`.

        Returns
        -------
        ndarray of shape (p, p)
        """
        if lag not in (0, *self.lags) or lag >= self.n_rows:
            raise ValueError(
                f"lag={lag!r} is not available: use 0 or one of {self.lags}, below {self.n_rows} rows."
            )
        with self.lock:
            return self.flushed().lag_sum(lag) / (self.n_rows - lag)

    def __repr__(self) -> str:
        return f"Moments(lags={self.lags}, n_rows={self.n_rows}, n_series={self.n_series})"

    def _state(self) -> dict[str, Any]:
        with self.lock:
            sums = dict(zip(_STATE, self.flushed().get_state(), strict=True)) if self.n_rows else None
            labels = {"columns": self.columns, "timeline": self.timeline.state()}
        return {"lags": self.lags, "n_threads": self.n_threads, "sums": sums, **labels}

    def _restore(self, lags: Any, n_threads: Any, columns: Any, sums: Any, timeline: Any) -> None:
        Moments.__init__(self, lags, n_threads=n_threads)
        self.columns, self.timeline = columns, Timeline(**timeline)
        if sums is not None:
            self._start(self._new_sums(len(sums["shift"])), len(sums["shift"]))
            self.flushed().set_state(tuple(sums[name] for name in _STATE))

    def add(self, panel: Panel, owner: str, origin: int = 0) -> "Moments":
        """Do `update` for another object, whose name and row numbers the errors give."""
        rows, n_series = panel.values.shape
        with self.lock:
            if self.n_rows and (rows or n_series):
                check_same_columns(panel, self.columns, self.n_series, owner)
            if rows == 0:
                return self
            if n_series == 0:
                raise ValueError(f"Found 0 feature(s) (shape=({rows}, 0)) while a minimum of 1 is required.")
            timeline = Timeline.of(panel.index)
            if self.n_rows:
                timeline = self.timeline.followed_by(timeline)
            if rows < _BUFFER_ROWS:
                check_finite(panel, _NO_GAPS, (origin, 0))
                _check_range(panel)
            if not self.n_rows:
                self._start(self._new_sums(n_series), n_series)
            if rows >= _BUFFER_ROWS:
                self._append(panel, origin)
            else:
                if self._waiting + rows > _BUFFER_ROWS:
                    self.flushed()
                self._buffer[self._waiting : self._waiting + rows] = panel.values
                self._waiting += rows
            self.timeline = timeline
            if self.columns is None:
                self.columns = panel.columns
        return self

    def extend(self, later: "Moments") -> "Moments":
        """Do `merge` in place, for two stretches that have rows."""
        with self.lock, later.lock:
            shape = Panel(np.empty((0, later.n_series)), later.columns)
            check_same_columns(shape, self.columns, self.n_series, "Moments")
            timeline = self.timeline.followed_by(later.timeline)
            self._sums, self.timeline = self.flushed().followed_by(later.flushed()), timeline
            self.columns = later.columns if self.columns is None else self.columns
        return self

    def _append(self, panel: Panel, origin: int) -> None:
        try:
            self.flushed().append(panel.values, self._threads(len(panel.values)))
        except _core.NotFinite:
            if not self.n_rows:
                self._sums, self._buffer = None, np.empty((0, 0))
            check_finite(panel, _NO_GAPS, (origin, 0))
            _check_range(panel)
            raise

    def _new_sums(self, n_series: int) -> _core.Moments:
        needed = 8 * n_series * ((len(self.lags) + 2) * n_series + 2 * self.lags[-1])
        check_memory(
            needed, f"Streaming {n_series} series", "Use fit() on a memory-mapped or Dask array instead."
        )
        return _core.Moments(n_series, self.lags)

    def _start(self, sums: _core.Moments, n_series: int) -> None:
        self._sums, self._buffer = sums, np.empty((_BUFFER_ROWS, n_series))

    def _threads(self, rows: int) -> int:
        return check_threads(self.n_threads) if rows * self.n_series**2 > 3e6 else 1

    def flushed(self) -> _core.Moments:
        """Return the core's sums, with the waiting rows added."""
        with self.lock:
            if self._sums is None:
                raise ValueError("These moments have seen no rows yet: call update() first.")
            if self._waiting:
                waiting, self._waiting = self._waiting, 0
                self._sums.append(self._buffer[:waiting], self._threads(waiting))
            return self._sums

    def check_lags(self, options: Options) -> None:
        """Refuse a model whose lags are not held."""
        if options.reach and not set(options.lags) <= set(self.lags):
            raise ValueError(
                f"The model has lags={options.lags}, but the moments hold only lags={self.lags}."
            )

    def source(self, options: Options) -> Source:
        """Survey the moments. The caller holds the lock until it is done with the source."""
        self.check_lags(options)
        sums = self.flushed()
        options.check_shape(self.n_rows, self.n_series)
        threads = options.threads_for(self.n_series, self.n_series)
        surveyed = sums.survey(options.standardize, options.plan(options.n_factors), threads)
        return Source.of(surveyed, self.n_rows, threads, self.columns)


def as_rows(chunk: Any) -> Any:
    """Read a vector as one row."""
    if isinstance(chunk, pd.Series):
        return chunk.to_frame().T
    if isinstance(chunk, (list, tuple)):
        chunk = np.asarray(chunk)
    if isinstance(chunk, np.ndarray) and chunk.ndim == 1:
        return chunk.reshape(min(1, len(chunk)), len(chunk))
    return chunk


def _check_range(panel: Panel) -> None:
    """Refuse now what could not be subtracted once the buffer is flushed."""
    largest = max(float(panel.values.max()), -float(panel.values.min()))
    if largest > 1e300:
        raise ValueError(f"The chunk holds {largest:.1e}, and moments take values up to 1e300. Rescale them.")
