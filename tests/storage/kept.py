"""The objects behind the samples in tests/saved, and the results that they must keep giving."""

import numpy as np
import pandas as pd

import lagfactor as lf


def kept_panel():
    """Free of random streams, which NumPy may change."""
    t, j = np.ogrid[:40, 1:6]
    values = j * np.sin(t / 3) + np.cos(t / 2 + j) + np.sin(t**2 * j)
    return pd.DataFrame(values, pd.date_range("2000-01-01", periods=40, freq="MS"), list("abcde"))


def kept_regressors():
    return pd.DataFrame({"z": np.cos(np.arange(42) ** 3)}, pd.date_range("2000-01-01", periods=42, freq="MS"))


def results(thing):
    """Return what a user would get from a loaded object, as one list of numbers."""
    y, z = kept_panel(), kept_regressors()
    cube = y.to_numpy()[:, :4].reshape(40, 2, 2)
    match type(thing).__name__:
        case "FactorModel" if thing.record_.regression:
            parts = [
                thing.transform(y[:2], regressors=z),
                thing.standard_errors_,
                thing.score(y, regressors=z),
            ]
            parts += [thing.covariance(y, regressors=z), thing.threshold_]
        case "FactorForecaster" if thing.model_.record_.regression:
            parts = [thing.predict(2, regressors=z), *thing.predict_interval(2, regressors=z)]
        case "TensorForecaster":
            parts = [thing.predict(2), *thing.predict_interval(2)]
        case "Nowcaster":
            estimate = thing.estimate("e", "2003Q2")
            parts = [estimate.value, estimate.upper, thing.log_likelihood_, thing.factors_[-2:]]
        case "FactorModel":
            parts = [thing.transform(y[:2]), thing.ratios_, thing.explained_variance_, thing.n_samples_]
        case "TensorFactorModel" | "CPFactorModel":
            parts = [thing.inverse_transform(thing.transform(cube[:2])), thing.explained_variance_ratio_]
        case "FactorForecaster":
            parts = [thing.predict(2), thing.predict_factors(2), *thing.predict_interval(2)]
            parts += thing.update(y[:2].to_numpy()).predict_interval(2)
        case "Moments":
            parts = [thing.update(y[30:]).autocovariance(1)]
        case "RollingFit":
            parts = [thing.table, thing.loadings[-1], thing.models[-1].transform(y[:2])]
        case "BacktestResult":
            scores = thing.scores[["mafe", "msfe", "ar_msfe", "mean_msfe", "coverage"]]
            parts = [scores, thing.scores_by_series["msfe"], lf.diebold_mariano(thing)]
        case "BatchError":
            parts = [thing.models[0].loadings_, list(thing.errors)]
        case "Bootstrap":
            parts = [thing.radius, thing.standard_errors]
        case "Rotation" | "Simulated":
            parts = [thing.loadings]
        case "WhiteNoiseTest" | "LagSuggestion":
            parts = [thing.table]
        case "TailIndex":
            parts = [thing.interval]
    return np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in parts]).tolist()
