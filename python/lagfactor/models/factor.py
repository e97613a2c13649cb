"""The estimator that users hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError

from ..data.panel import as_panel, is_dask, row_blocks
from ..estimation.estimate import Estimate
from ..estimation.moments import Moments, as_rows
from ..estimation.options import Options
from ..estimation.record import FITTED_ATTRIBUTES, FittedFactors
from ..estimation.routes import check_streamable, estimate_data, estimate_moments
from ..estimation.summary import describe_fit
from ..runtime.notes import DataWarning, Note, warn
from ..storage.archive import Saveable


class FactorModel(FittedFactors, TransformerMixin, BaseEstimator, Saveable):
    """The factor model y_t = A x_t + e_t for a panel of time series.

    Parameters
    ----------
    n_factors : int or {"ratio", "ic1", "ic2", "ic3", "permutation"}, default "ratio"
        The number of (strong) factors, or the rule that chooses it.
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
        Seeds the permutation test. Nothing else is random.

    Attributes
    ----------
    n_factors_, n_weak_ : int
        The numbers of strong and weak factors.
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
    n_samples_, n_features_in_ : int
        The panel's rows and series.

    Examples
    --------
    >>> import lagfactor as lf
    >>> Y, _ = lf.simulate.uniform(n=300, p=100)
    >>> model = lf.FactorModel().fit(Y)
    >>> model.n_factors_, model.transform(Y).shape
    (3, (300, 3))
    """

    def __init__(
        self,
        n_factors: int | str = "ratio",
        *,
        method: str = "wauto",
        lags: int | Sequence[int] = 2,
        q: int | str = "bic",
        q_max: int = 15,
        bic_penalty: float = 0.2,
        max_factors: int = 10,
        offset: float | str = "auto",
        n_weak: int | str = 0,
        standardize: bool = True,
        missing: str = "raise",
        max_iter: int = 10,
        em_max_iter: int = 500,
        permutation_level: float = 0.01,
        n_permutations: int = 199,
        n_threads: int | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.n_factors = n_factors
        self.method = method
        self.lags = lags
        self.q = q
        self.q_max = q_max
        self.bic_penalty = bic_penalty
        self.max_factors = max_factors
        self.offset = offset
        self.n_weak = n_weak
        self.standardize = standardize
        self.missing = missing
        self.max_iter = max_iter
        self.em_max_iter = em_max_iter
        self.permutation_level = permutation_level
        self.n_permutations = n_permutations
        self.n_threads = n_threads
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> "FactorModel":
        """Fit the model to a panel. If this fails, the model stays as it was.

        Parameters
        ----------
        X : array, DataFrame, memory map or Dask array of shape (n, p)
            Time down the rows, oldest first. It is never changed.
        y : ignored

        Returns
        -------
        FactorModel
            This model.
        """
        result = estimate_data(X, Options.of(self))
        warn(result.notes)
        return self._adopt(result)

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
        return self._adopt(result)

    def partial_fit(self, X: Any, y: Any = None) -> "FactorModel":
        """Add the rows that follow those of earlier calls.

        Only moments are updated here. The fit is made when a result is next asked for.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p), or one row of shape (p,)
            Any number of rows. A chunk that is refused changes nothing.
        y : ignored

        Returns
        -------
        FactorModel
            This model.
        """
        options, panel = Options.of(self), as_panel(as_rows(X))
        check_streamable(options)
        moments = vars(self).get("_moments") or Moments(options.lags, n_threads=self.n_threads)
        moments._check_lags(options)
        if "loadings_" in vars(self) and "_moments" not in vars(self):
            self._check_columns(panel)
            message = (
                "The earlier fit kept no moments, so partial_fit starts afresh. Pass it every chunk, "
                "the first too."
            )
            warn([Note(DataWarning, message)])
        moments._add(panel, type(self).__name__)
        return self._adopt(Estimate({"_moments": moments, "n_features_in_": moments.n_series}, []))

    def transform(self, X: Any) -> Any:
        """Return the factors A' y_t of standardised rows: the strong ones, then the weak.

        Parameters
        ----------
        X : array, DataFrame or Dask array of shape (rows, p)
            The fitted series, in the same order. With missing="em" it may have gaps.

        Returns
        -------
        array or DataFrame of shape (rows, n_factors_ + n_weak_)
            Of the same kind as X, with its index.
        """
        loadings = self._all_loadings()
        if is_dask(X):
            self._check_columns(as_panel(np.empty((0, *X.shape[1:]))))
            return (X - self.mean_) / self.scale_ @ loadings
        panel = self._checked(X)
        factors = np.empty((len(panel.values), loadings.shape[1]))
        for rows in row_blocks(panel.values):
            factors[rows] = self._standardized(panel.values[rows]) @ loadings
        return panel.wrap(factors, self.get_feature_names_out(), panel.index)

    def inverse_transform(self, X: Any) -> Any:
        """Return the series that these factors imply, in the units of the fitted panel.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, n_factors_ + n_weak_)
            Factors, as `transform` gives them.

        Returns
        -------
        array or DataFrame of shape (rows, p)
        """
        loadings, factors = self._all_loadings(), self._checked_factors(X)
        return factors.wrap(
            factors.values @ loadings.T * self.scale_ + self.mean_, self._columns, factors.index
        )

    def summary(self) -> str:
        """Describe the fit in a few lines of text.

        Returns
        -------
        str
        """
        return describe_fit(self)

    def _adopt(self, result: Estimate) -> "FactorModel":
        """Replace everything that was learned, in one assignment."""
        state = dict(vars(self))
        if "n_features_in_" in state:
            state = {name: value for name, value in state.items() if name not in FITTED_ATTRIBUTES}
        notes = [note.message for note in result.notes]
        object.__setattr__(self, "__dict__", {**state, **result.attributes, "_notes": notes})
        return self

    def _fitted_copy(self, result: Estimate) -> "FactorModel":
        """Return a model with these options and that fit. Far quicker than sklearn's clone."""
        twin: Any = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin._adopt(result)

    def __getattr__(self, name: str) -> Any:
        """Reached only for a missing attribute: make the fit that `partial_fit` put off."""
        state = vars(self)
        if name not in FITTED_ATTRIBUTES or "loadings_" in state:
            return object.__getattribute__(self, name)
        if "_moments" not in state:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit() first.")
        try:
            result = estimate_moments(state["_moments"], Options.of(self))
        except ValueError as error:
            raise NotFittedError(str(error)) from error
        warn(result.notes)
        result.attributes["_moments"] = state["_moments"]
        return getattr(self._adopt(result), name)

    def __sklearn_is_fitted__(self) -> bool:
        return "n_features_in_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "em"
        return tags
