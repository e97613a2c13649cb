"""The nowcaster that users hold."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..runtime.notes import warn
from .arguments import NowcastArguments
from .attributes import NowcastAttributes
from .backtest import NowcastBacktest, backtest
from .fitting import fit_vintage
from .news import NowcastTrack, news_table, replayed, track
from .record import FactorPath, Nowcast, NowcastRecord
from .tables import read_vintage


class Nowcaster(NowcastArguments, NowcastAttributes):
    """A dynamic factor model of monthly and quarterly series with any gaps, fitted by maximum likelihood.

    Parameters
    ----------
    n_factors : int or str, default 4
        The factors on which every series loads: a number, or a rank rule of `FactorModel`. It may be 0 if
        there are blocks.
    order : int, default 2
        Of the factors' VAR.
    idiosyncratic : {"ar1", "white"}, default "ar1"
        Each series' own monthly term.
    blocks : mapping, optional
        For each name, the series that load on further factors. Each block has a VAR of its own.
    max_iter : int, default 200
        The most steps of EM.
    tol : float, default 1e-5
        EM stops when its last six moves have together raised the log likelihood by less than this per value.
    block_factors : int or mapping, default 1
        The factors of every block, or of each by name.
    aggregation : {"growth", "sum", "average", "last"} or mapping, default "growth"
        How every quarterly series, or each by name, is made of months. "growth" has the weights
        (1, 2, 3, 2, 1) / 3, which suit changes and growth rates.
    outliers : {"keep", "clip"}, default "keep"
        "clip" estimates the parameters with wild cells clipped and wild months left out. Estimates and news
        still use the data as given.

    Attributes
    ----------
    n_iter_ : int
    converged_ : bool
        False if EM ran out of steps, or the likelihood fell.
    history_ : ndarray
        The log likelihood at the start and after each move. It never falls.
    outliers_ : Outliers or None
        What "clip" treated.
    """

    def fit(self, monthly: Any, quarterly: Any = None, *, progress: bool | None = None) -> "Nowcaster":
        """Estimate the parameters. If this fails or is interrupted, the nowcaster stays as it was.

        Parameters
        ----------
        monthly : DataFrame
            Stationary series with dates, oldest first, and NaN in the gaps. Absent months are gaps. A column
            with one value a quarter is taken as quarterly.
        quarterly : DataFrame or Series, optional
            Dated by quarters, or by any day in them.
        progress : bool, optional
            Show the steps. By default they are shown on a terminal, after a second.

        Returns
        -------
        Nowcaster
            This nowcaster.
        """
        vintage, notes = read_vintage(monthly, quarterly)
        record, more = fit_vintage(vintage, self, progress)
        warn(notes + more)
        self._learned = record
        return self

    def with_data(self, monthly: Any, quarterly: Any = None) -> "Nowcaster":
        """Return a nowcaster with these parameters and another vintage of the data.

        Parameters
        ----------
        monthly, quarterly : DataFrame
            The whole history of the same series, in any order of columns.

        Returns
        -------
        Nowcaster
        """
        fit = self._fitted()
        return self.with_record(fit.on(read_vintage(monthly, quarterly, fit.vintage)[0]))

    def estimate(self, series: Any, period: Any = None, level: float = 0.9) -> Nowcast:
        """Backcast, nowcast or forecast one value.

        Parameters
        ----------
        series : label
        period : str, Period or date, optional
            Such as "2019Q4" or "2019-11". By default that of the latest monthly value or, if the series has
            been published for it, the one after the series' last.
        level : float, default 0.9
            Of the interval.

        Returns
        -------
        Nowcast
            With `value`, `lower` and `upper`.
        """
        return self._fitted().nowcasts([self._cell(series, period)], level)[0]

    def estimates(
        self, series: Any = None, start: Any = None, end: Any = None, level: float = 0.9
    ) -> pd.DataFrame:
        """Estimate several series over several periods.

        Parameters
        ----------
        series : label or list of labels, optional
            By default all.
        start, end : str, Period or date, optional
            By default from the period after each series' last value, to the one after the latest month's.
        level : float, default 0.9

        Returns
        -------
        DataFrame
            A row for each series and period, with the fields of `Nowcast`.
        """
        vintage, cells = self._fitted().vintage, []
        names = (
            vintage.columns
            if series is None
            else series
            if isinstance(series, (list, pd.Index))
            else [series]
        )
        for i in map(vintage.position, names):
            first, step = vintage.month_of(i, start, "start"), vintage.span(i)
            last = max(first, vintage.now + 2 * step - 1) if end is None else vintage.month_of(i, end, "end")
            cells += [(i, month) for month in range(first, last + 1, step)]
        return pd.DataFrame(self._fitted().nowcasts(cells, level) if cells else [], columns=Nowcast._fields)

    def smooth(self) -> FactorPath:
        """Estimate each month's factors from all the data.

        Returns
        -------
        FactorPath
        """
        return self._fitted().factor_path(False)[1]

    def filter(self) -> FactorPath:
        """Estimate each month's factors from the data until that month.

        Returns
        -------
        FactorPath
        """
        return self._fitted().factor_path(True)[1]

    def news(self, later: "Nowcaster", series: Any, period: Any = None, groups: Any = None) -> pd.DataFrame:
        """Explain how an estimate moves from this vintage to a later one.

        Parameters
        ----------
        later : Nowcaster
            From `with_data`.
        series, period
            As for `estimate`.
        groups : mapping, optional
            Each series' group, or each group's list of series. By default each series is its own.

        Returns
        -------
        DataFrame
            A row for each "release", "revision" and "withdrawal": its `kind`, `series`, `period` and `group`;
            `surprise`, which is `actual` less `expected`; and `impact`, which is that times `weight`. The
            impacts sum to `attrs["after"] - attrs["before"]`.
        """
        return news_table(self._fitted(), _record_of(later), *self._cell(series, period), groups)

    def track(
        self,
        series: Any,
        period: Any = None,
        vintages: Mapping[Any, "Nowcaster"] | None = None,
        *,
        groups: Any = None,
        lags: Any = None,
        level: float = 0.9,
    ) -> NowcastTrack:
        """Follow an estimate as the data come in, with the impacts by group.

        Parameters
        ----------
        series, period
            As for `estimate`.
        vintages : mapping, optional
            Nowcasters from `with_data` by label, oldest first. By default the present data are cut back
            month by month through the period.
        groups : mapping, optional
            As for `news`.
        lags : int or mapping, optional
            For cutting back, as in `backtest`.
        level : float, default 0.9

        Returns
        -------
        NowcastTrack
        """
        cell = self._cell(series, period)
        if vintages is None:
            return track(replayed(self._fitted(), *cell, lags), *cell, groups, level)
        if not isinstance(vintages, Mapping) or not vintages:
            raise ValueError(
                'vintages is not valid: label each one, as in {"October": now, "November": later}.'
            )
        return track({label: _record_of(each) for label, each in vintages.items()}, *cell, groups, level)

    def backtest(
        self,
        monthly: Any,
        quarterly: Any,
        series: Any,
        start: Any,
        end: Any = None,
        *,
        lags: Any = None,
        months: int | Iterable[int] | None = None,
        refit_every: int | None = 4,
        level: float = 0.9,
        progress: bool | None = None,
    ) -> NowcastBacktest:
        """Nowcast past periods from what had been published then. Only the arguments of this one are used.

        Parameters
        ----------
        monthly, quarterly : DataFrame
            As for `fit`; `quarterly` may be None.
        series : label
        start, end : str, Period or date
            The first and last period to nowcast. By default they run to the series' last value.
        lags : int or mapping, optional
            For all series, or by name: the months from a period's last month until its value is known.
            Series not named keep the lag that they have at the end of the data.
        months : int or sequence of int, optional
            When to nowcast: 1 is the period's first month, 0 the one before, and 4 the one after a quarter.
            By default each month of the period. The value to be nowcast is always withheld.
        refit_every : int or None, default 4
            Periods between fits. None fits once, before `start`.
        level : float, default 0.9
        progress : bool, optional

        Returns
        -------
        NowcastBacktest
        """
        vintage, notes = read_vintage(monthly, quarterly)
        result, more = backtest(
            self, vintage, series, (start, end), lags, months, refit_every, level, progress
        )
        warn(notes + more)
        return result

    def _cell(self, series: Any, period: Any) -> tuple[int, int]:
        vintage = self._fitted().vintage
        return (position := vintage.position(series)), vintage.month_of(position, period)


def _record_of(vintage: Any) -> NowcastRecord:
    if not isinstance(vintage, Nowcaster):
        raise TypeError(f"A vintage is a Nowcaster, not {type(vintage).__name__}: make it with with_data().")
    return vintage.record_
