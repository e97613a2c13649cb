"""FRED-MD with GDP, and statsmodels' DynamicFactorMQ on it."""

from typing import Any

import pandas as pd

import lagfactor as lf
import public_data

TARGET = "GDPC1"
FITTED_MONTHS = 240
SETTINGS = {"n_factors": 4, "order": 2}


def fred(start: str, end: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return every monthly series, and GDP growth in percent at an annual rate."""
    monthly = lf.read_fred(public_data.path("fredmd_2024-12.csv")).to_period("M")
    quarterly = 400 * lf.read_fred(public_data.path("fredqd_2025q2.csv"))[[TARGET]].to_period("Q")
    return monthly.loc[start:end], quarterly.loc[start:end]


def rival(monthly: pd.DataFrame, quarterly: pd.DataFrame, idiosyncratic: str, **more: Any) -> Any:
    from statsmodels.tsa.api import DynamicFactorMQ

    return DynamicFactorMQ(
        monthly,
        endog_quarterly=quarterly,
        factor_multiplicities=SETTINGS["n_factors"],
        factor_orders=SETTINGS["order"],
        idiosyncratic_ar1=idiosyncratic == "ar1",
        **more,
    )


def window(first: int, last: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return some years, with the series that have at least 24 values in the first twenty."""
    monthly, quarterly = fred(str(first), str(last))
    return monthly.loc[:, monthly.iloc[:FITTED_MONTHS].count() >= 24], quarterly


def rival_results(first: int, last: int, idiosyncratic: str) -> dict[str, Any]:
    """Fit twenty years, and nowcast each later quarter from its first two months."""
    data = window(first, last)
    past = [part.loc[: str(first + 19)] for part in data]
    fit = rival(*past, idiosyncratic).fit(maxiter=200, tolerance=1e-5, disp=False)
    mean, scale = (pd.concat([getattr(part, name)() for part in past]) for name in ("mean", "std"))
    later = rival(*data, idiosyncratic, standardize=(mean, scale))
    predicted = later.filter(fit.params, return_ssm=True).forecasts[-1, FITTED_MONTHS + 2 :: 3]
    return {
        "steps": int(fit.mle_retvals["iter"]),
        # Its own figure also fits the first state, which is not a parameter of the model.
        "reported": float(fit.llf),
        "likelihood": float(rival(*past, idiosyncratic).loglike(fit.params)),
        "nowcasts": list(mean[TARGET] + scale[TARGET] * predicted),
    }
