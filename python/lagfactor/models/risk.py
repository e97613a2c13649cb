"""`FactorModel` as a model of risk: covariances and likelihoods."""

from typing import Any

from ..estimation.covariance import CovarianceSplit
from ..estimation.likelihood import mean_log_likelihood
from ..runtime.checks import check_number, check_switch
from ..runtime.notes import warn
from .attributes import FactorAttributes


class RiskMethods(FactorAttributes):
    """They read the record of the fit, and change nothing."""

    def covariance(
        self, X: Any, *, regressors: Any = None, threshold: float | str = "auto", diagonal: bool = False
    ) -> Any:
        """Estimate the covariance of the series from these rows. It is always positive definite.

        It is the part that the regressors and factors explain, plus thresholded residual correlations (Fan,
        Liao and Mincheva, 2013). The divisor is the number of rows.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
            Usually the fitted panel. Only the loadings come from the fit, so later rows will do too.
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them.
        threshold : float or "auto", default "auto"
            Taken off the size of every residual correlation. "auto" is 0.5 sqrt(log p / rows).
        diagonal : bool, default False
            Leave out the residual correlations, and form no p x p matrix.

        Returns
        -------
        ndarray or DataFrame of shape (p, p), or with `diagonal` a FactoredCovariance
            In the squared units of X, with its names.
        """
        threshold, diagonal = (
            check_number("threshold", threshold, ("auto",)),
            check_switch("diagonal", diagonal),
        )
        if diagonal and threshold != "auto":
            raise ValueError(
                "diagonal=True keeps no residual correlations to threshold: pass one or the other."
            )
        fit = self._fitted()
        split = CovarianceSplit(fit, *fit.apart(X, regressors))
        warn(split.notes)
        return split.factored() if diagonal else split.dense(threshold)

    def score(self, X: Any, y: Any = None, *, regressors: Any = None) -> float:
        """Return the mean Gaussian log-likelihood of some rows. On held-out rows it compares ranks.

        The mean, the factors' covariance and each series' noise variance are those of the fit.

        Parameters
        ----------
        X : array or DataFrame of shape (rows, p)
            With missing="em" it may have gaps, and each row counts by its observed cells.
        y : ignored
        regressors : array, Series or DataFrame, optional
            Needed if the fit had them. The likelihood is conditional on them.

        Returns
        -------
        float
            For one row, in the units of X. Higher is better.
        """
        fit = self._fitted()
        return mean_log_likelihood(fit.latent, fit.apart(X, regressors)[0])
