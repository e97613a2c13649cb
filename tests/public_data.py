"""Public data sets, which the repository may not ship: a test that needs one skips without it."""

import os
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(os.environ.get("LAGFACTOR_DATA", Path(__file__).resolve().parents[2] / "shared"))


def path(name):
    """Return data/<name> or expected/<name>."""
    for folder in ("data", "expected"):
        if (ROOT / folder / name).exists():
            return ROOT / folder / name
    pytest.skip(f"{name} is third-party data: set LAGFACTOR_DATA to a folder that has it")


def fredmd():
    return pd.read_csv(path("fredmd_paper_panel.csv"), index_col=0, parse_dates=True)


def sp500_prices():
    prices = pd.read_csv(path("sp500_2002_2007_adjclose.csv.gz"), index_col=0, parse_dates=True)
    return prices.drop(columns=["ANTM", "WST", "TRMB"])


def sp500_returns():
    return sp500_prices().pct_change().iloc[1:]
