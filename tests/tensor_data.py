"""Simulated and public series of matrices and tensors."""

import json
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import lagfactor as lf
import public_data


def tensor_series(n, sizes, ranks, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    series = lfilter([1], [1, -0.7], rng.normal(size=(n, *ranks)), axis=0)
    loadings = [np.linalg.qr(rng.normal(size=shape))[0] for shape in zip(sizes, ranks, strict=True)]
    for matrix in loadings:
        series = np.tensordot(series, matrix * np.sqrt(len(matrix)) / 2, (1, 1))
    return series + noise * rng.normal(size=series.shape), loadings


def cp_series(n, p, q, rank=3, seed=0, noise=1.0):
    """Return a series whose factors are AR(1), and [A, B]."""
    rng = np.random.default_rng(seed)
    slopes = np.linspace(0.9, 0.6, rank) * (-1) ** np.arange(rank)
    x = np.column_stack([lfilter([1], [1, -slope], rng.normal(size=n)) for slope in slopes])
    a, b = rng.normal(size=(p, rank)), rng.normal(size=(q, rank))
    y = (x[:, None] * a) @ b.T + noise * rng.normal(size=(n, p, q))
    return y, [side / np.linalg.norm(side, axis=0) for side in (a, b)]


def labelled(y):
    import xarray

    coordinates = {"month": pd.date_range("2000-01-01", periods=len(y), freq="MS")}
    for name, size in zip(("size", "value", "zone"), y.shape[1:], strict=False):
        coordinates[name] = [f"{name}{j}" for j in range(size)]
    return xarray.DataArray(y, coordinates)


@cache
def fama_french():
    """Return the 10 x 10 portfolios from July 1978 to June 1999."""
    table = lf.read_panel(public_data.path("100_Portfolios_10x10_first_table.csv"), na_values=[-99.99])
    return table.loc["1978-07":"1999-06"].to_numpy().reshape(-1, 10, 10)


@cache
def new_england():
    """Return weeks of prices, by day, hour and zone."""
    table = lf.read_panel(public_data.path("new_england_electricity_prices.csv.gz"))
    return table.to_numpy().reshape(-1, 7, 24, 8)


def r_input(name):
    """Return a series by its name in R's recorded results."""
    if name == "ne_cube_centred":
        y = np.diff(new_england(), axis=0)
    elif name == "ff_adj_cube":
        flat = fama_french().reshape(-1, 100)
        known = np.column_stack([np.ones(len(flat)), flat.mean(axis=1)])
        left = flat - known @ np.linalg.lstsq(known, flat, rcond=None)[0]
        y = (left / left.std(axis=0)).reshape(-1, 10, 10)
    else:
        y = fama_french()
    return y - y.mean(axis=0) if name.endswith("centred") else y


def r_cases(name):
    return json.loads(public_data.path(f"r/{name}.json").read_text(encoding="utf-8"))
