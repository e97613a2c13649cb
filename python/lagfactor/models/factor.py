"""The estimator that users hold."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import TransformerMixin
from sklearn.exceptions import NotFittedError

from ..data.panel import Panel, as_panel, as_unordered_panel, check_same_columns, is_dask
from ..estimation.arguments import ModelArguments
from ..estimation.moments import Moments, as_rows
from ..estimation.options import Options
from ..estimation.record import FitRecord
from ..estimation.routes import check_streamable, estimate_data, estimate_moments
from ..estimation.summary import describe_fit
from ..runtime.notes import DataWarning, Note, warn
from .base import OfferedIf
from .risk import RiskMethods


@dataclass
class _Stream:
    """Rows from `partial_fit`, and their last fit. It is current if it saw as many rows."""

    moments: Moments
    record: FitRecord | None = None


class FactorModel(ModelArguments, TransformerMixin, RiskMethods):
    """The factor model y_t = A x_t + e_t for a panel of time series.

    Parameters
    ----------
    n_factors : int or {"ratio", "ic1", "ic2", "ic3", "permutation", "edge", "growth", "adaptive"}
        The number of (strong) factors, or the rule that chooses it; "ratio" by default. "adaptive" is the
        most reliable, and finds its own loadings whatever the method.
    method : {"wauto", "iwauto", "auto", "cov"}, default "wauto"
        Weight-calibrated autocovariances, their iterated form, plain autocovariances, or principal
        components.
    lags : int or sequence of int, default 2
        m for lags 1..m, or the lags themselves.
    q : int or "bic", default "bic"
        The rank of the weight matrix.
    q_max : int, default 15
        The largest q that the BIC considers.
    bic_penalty : float, default 0.2
        The constant C of the BIC.
    max_factors : int, default 10
        The largest rank that a rule may choose.
    offset : float or "auto", default "auto"
        Added to eigenvalues before their ratios are taken. "auto" is 0.1 trace(S(0)) / n for the weighted
        methods, and 0 for the others.
    n_weak : int or the name of a rule, default 0
        Weak factors, found by a second fit on what the strong ones leave.
    standardize : bool, default True
        Divide each series by its standard deviation (divisor n). Series are always centred.
    missing : {"raise", "em"}, default "raise"
        Refuse NaN, or fill the gaps first.
    max_iter : int, default 10
        The most passes of "iwauto".
    em_max_iter : int, default 500
        The most rounds of filling gaps.
    permutation_level : float, default 0.01
        The level of the permutation test.
    n_permutations : int, default 199
        Its number of shuffles, and of sign flips.
    n_threads : int, optional
        Threads to use. By default OpenMP's setting, so OMP_NUM_THREADS and threadpoolctl apply.
    random_state : int or None, default 0
        Seeds the permutation test and the randomized solver. Nothing else is random.
    outliers : {"keep", "clip"}, default "keep"
        "clip" holds each series within four interquartile ranges of its median, and gives less weight to
        rows that are wild as a whole.
    solver : {"exact", "randomized"}, default "exact"
        "randomized" finds the principal components of a large panel by a few passes over it, without a Gram
        matrix. Its loadings differ a little from the exact ones, and are as close to the truth.
    threshold : float or "auto", optional
        Set the entries of each S(k) that are smaller than this to zero, which helps if the loadings are
        sparse. "auto" is 2 sqrt(log p / n), times the mean variance. Not for "cov" or "adaptive".
    pool_lags : bool, default False
        For "auto", as R's HDTSA has it: divide every S(k) by n, and take the ratios from the eigenvalues of
        the summed matrix. A threshold implies it, and the other methods ignore it.
    fit_intercept : bool, default True
        Whether the regression on any `regressors` has an intercept. What it leaves is centred either way.

    Attributes
    ----------
    n_factors_, n_weak_ : int
        The numbers of strong and weak factors.
    n_clear_, n_faint_ : int or None
        How the "adaptive" rule divides `n_factors_`.
    loadings_, weak_loadings_ : ndarray of shape (p, n_factors_) and (p, n_weak_)
        Orthonormal, in standardised units. Each column's largest entry is positive.
    q_, weak_q_ : int or None
        The q of each step; None for "auto" and "cov".
    ratios_, weak_ratios_ : ndarray
        The eigenvalue ratios R_1, R_2, ... of each step.
    bic_ : ndarray or None
        The BIC at q = 1, 2, ...; infinite where q was no candidate. None unless it chose q.
    p_values_, weak_p_values_ : ndarray or None
        From the permutation test: entry j is for "at most j factors".
    mean_, scale_ : ndarray of shape (p,)
        What is subtracted from each series, and what it is then divided by.
    total_variance_ : float
        The summed variance of the standardised series.
    n_iter_ : int
        Passes of "iwauto"; otherwise rounds of filling gaps; otherwise 1.
    converged_ : bool
        False if either iteration ran out of steps.
    outliers_ : Outliers or None
        With outliers="clip": the bounds, and the cells and rows that were treated.
    heavy_rows_ : ndarray or None
        Without it: the positions of a few rows that carry a large share of the fit, if there are such.
    threshold_, density_ : float or None
        The threshold of the strong step, and the share of the autocovariances that reach it.
    regression_ : RegressorFit or None
        The fit on the regressors. The other attributes then describe what they leave.
    n_samples_ : int
        The panel's rows.

    Examples
    --------
    >>> import lagfactor as lf
    >>> Y, _ = lf.simulate.uniform(n=300, p=100)
    >>> model = lf.FactorModel().fit(Y)
    >>> model.n_factors_, model.transform(Y).shape
    (3, (300, 3))
    """

    def fit(self, X: Any, y: Any = None, *, regressors: Any = None) -> "FactorModel":
        """Fit the model to a panel. If this fails, the model stays as it was.

        Parameters
        ----------
        X : array, DataFrame, memory map or Dask array of shape (n, p)
            Time down the rows, oldest first. It is never changed.
        y : ignored
        regressors : array, Series or DataFrame of shape (n, m), optional
            Observed series: the factors are sought in what they leave. If both tables have dates, rows are
            matched by them, and spare rows are ignored.

        Returns
        -------
        FactorModel
            This model.
        """
        result = estimate_data(X, Options.of(self), regressors)
        warn(result.notes)
        self._learned = result.record
        return self

    def fit_transform(self, X: Any, y: Any = None, *, regressors: Any = None) -> Any:
        """Fit the model to a panel, and return its factors.

        Parameters
        ----------
        X : array, DataFrame, memory map or Dask array of shape (n, p)
        y : ignored
        regressors : array, Series or DataFrame of shape (n, m), optional

        Returns
        -------
        array or DataFrame of shape (n, n_factors_ + n_weak_)
        """
        given = {} if regressors is None else {"regressors": regressors}  # a subclass may take none
        return self.fit(X, y, **given).transform(X, **given)

    def fit_moments(self, moments: Moments) -> "FactorModel":
        """Fit the model to streamed moments. The result is that of `fit` on all their rows.

        Parameters
        ----------
        moments : Moments
            They must hold the model's lags. The model keeps no reference to them.

        Returns
        -------
        FactorModel
            This model.
        """
        if not isinstance(moments, Moments):
            raise TypeError(
                f"fit_moments takes Moments, not {type(moments).__name__}: use fit() for a panel."
            )
        result = estimate_moments(moments, Options.of(self))
        warn(result.notes)
        self._learned = result.record
        return self

    @partial(OfferedIf, check_streamable)
    def partial_fit(self, X: Any, y: Any = None, *, regressors: Any = None) -> "FactorModel":
        """Add the rows that follow those of earlier calls.

        Only moments are updated here. The fit is made when a result is next asked for.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p), or one row of shape (p,)
            Any number of rows. A chunk that is refused changes nothing.
        y : ignored
        regressors : None
            A stream takes none.

        Returns
        -------
        FactorModel
            This model.
        """
        if regressors is not None:
            raise ValueError("Regressors need the raw rows, which moments do not keep: use fit().")
        options, panel = Options.of(self), as_panel(as_rows(X))
        streaming = isinstance(earlier := self._learned, _Stream)
        moments = earlier.moments if streaming else Moments(options.lags, n_threads=self.n_threads)
        moments.check_lags(options)
        if isinstance(earlier, FitRecord):
            check_same_columns(panel, earlier.columns, len(earlier.mean), type(self).__name__)
            message = (
                "The earlier fit kept no moments, so partial_fit starts afresh. Pass it every chunk, "
                "the first too."
            )
            warn([Note(DataWarning, message)])
        self._learned = _Stream(moments.add(panel, type(self).__name__))
        return self

    def transform(self, X: Any, *, regressors: Any = None) -> Any:
        """Return the factors A' y_t of standardised rows: the strong ones, then the weak.

        Parameters
        ----------
        X : array, DataFrame or Dask array of shape (rows, p)
            The fitted series, in the same order. With missing="em" it may have gaps. With
            outliers="clip" its values are clipped to the fitted bounds, and no row is weighted.
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them.

        Returns
        -------
        array or DataFrame of shape (rows, n_factors_ + n_weak_)
            Of the same kind as X, with its index.
        """
        fit = self._fitted()
        if is_dask(X) and regressors is None and fit.regression is None:
            fit.prepare(np.empty((0, *X.shape[1:])))
            from ..estimation.dask import dask_factors

            return dask_factors(X, fit)
        panel = fit.apart(X, regressors)[0]
        return self._output_for(panel).wrap(
            fit.latent.factors(panel), self.get_feature_names_out(), panel.index
        )

    def inverse_transform(self, X: Any, *, regressors: Any = None) -> Any:
        """Return the series that these factors imply, in the units of the fitted panel.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, n_factors_ + n_weak_)
            Factors, as `transform` gives them.
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them.

        Returns
        -------
        array or DataFrame of shape (rows, p)
        """
        fit, factors = self._fitted(), as_unordered_panel(X)
        named = factors.columns is not None and set(factors.columns) == set(fit.factor_names)
        names = pd.Index(fit.factor_names)
        check_same_columns(factors, names if named else None, len(names), "inverse_transform")
        known = fit.regressor_rows(regressors, factors)
        return factors.wrap(fit.series(factors.values, known), fit.columns, factors.index)

    def common_component(self, X: Any, *, regressors: Any = None) -> Any:
        """Return the part of each series that the factors and regressors account for, its mean included.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them.

        Returns
        -------
        array or DataFrame of shape (rows, p)
            In the units of X.
        """
        fit = self._fitted()
        panel, known = fit.apart(X, regressors)
        return panel.wrap(fit.series(fit.latent.factors(panel), known), panel.columns, panel.index)

    def residuals(self, X: Any, *, regressors: Any = None) -> Any:
        """Return X less its common component.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them.

        Returns
        -------
        array or DataFrame of shape (rows, p)
            In the units of X, and NaN where X is.
        """
        fit = self._fitted()
        panel = fit.apart(X, regressors)[0]
        return panel.wrap(fit.latent.residuals(panel) * fit.scale, panel.columns, panel.index)

    def explained_by_series(self, X: Any, *, regressors: Any = None) -> pd.Series:
        """Return the share of each series' variance, after any regressors, that the factors explain.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them.

        Returns
        -------
        Series
            One less the residual sum of squares over that about the fitted mean; 0 for a constant. It is
            negative for a series that the projection fits worse than its mean.
        """
        fit = self._fitted()
        return fit.latent.explained_by_series(fit.apart(X, regressors)[0])

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
        """
        return describe_fit(self._fitted())

    @property
    def n_features_in_(self) -> int:
        """The number of series."""
        stream = self._learned
        return stream.moments.n_series if isinstance(stream, _Stream) else len(self.mean_)

    def _output_for(self, panel: Panel) -> Panel:
        """Choose the kind of table for factors. Under `set_output` there is no room for a column of dates."""
        if panel.library in ("numpy", "pandas"):
            return panel
        asked = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        return (
            panel
            if asked == "default"
            else Panel(panel.values, library="pandas" if asked == "pandas" else "numpy")
        )

    def _fitted(self) -> FitRecord:
        """Return the record, after making the fit that `partial_fit` put off."""
        if not isinstance(stream := super()._fitted(), _Stream):
            return stream
        with stream.moments.lock:
            if stream.record is None or stream.record.n_samples != stream.moments.n_rows:
                try:
                    stream.record, notes = estimate_moments(stream.moments, Options.of(self))
                except ValueError as error:
                    raise NotFittedError(str(error)) from error
                warn(notes)
            return stream.record

    def _amend(self, record: FitRecord) -> None:
        stream = self._learned
        self._learned = _Stream(stream.moments, record) if isinstance(stream, _Stream) else record

    def _state(self) -> dict[str, Any]:
        state = super()._state()
        if isinstance(stream := state["record"], _Stream):
            return state | {"record": stream.record, "moments": stream.moments}
        return state | {"moments": None}

    def _restore(self, arguments: Any, record: Any, attributes: Any, moments: Moments | None = None) -> None:
        super()._restore(arguments, record, attributes)
        if moments is not None:
            self._learned = _Stream(moments, record)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "em"
        return tags
