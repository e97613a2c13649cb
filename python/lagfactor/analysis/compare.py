"""Every rule for the rank, side by side."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ..data.panel import as_panel
from ..estimation.arguments import METHODS, SELECTORS, ModelArguments
from ..estimation.estimate import estimate
from ..estimation.gaps import learn_filler
from ..estimation.options import Options
from ..estimation.source import check_panel, outliers_of, panel_source


def compare_selectors(Y: Any, model: ModelArguments | None = None) -> pd.DataFrame:
    """Return the number of factors by every rule and every method.

    They disagree on real data: ratios find the few strong factors, while the information criteria and the
    permutation test count weak ones too. A rank equal to `max_factors` means "at least so many".

    Parameters
    ----------
    Y : array or DataFrame of shape (n, p)
    model : FactorModel, optional
        Supplies the other options, such as `lags` and `missing`.

    Returns
    -------
    DataFrame
        A row for each rule and a column for each method. The last four rules are the same for all methods.
    """
    given = Options.of(Options() if model is None else model)
    options = replace(given, method="wauto", n_factors="permutation", n_weak=0, solver="exact")
    options.check_together()
    panel = check_panel(as_panel(Y), options)
    outliers = outliers_of(panel, options)
    if options.missing == "em":
        panel = panel.with_values(learn_filler(panel, options, outliers)[0].fill(panel, outliers))

    table: dict[str, dict[str, int]] = {}
    for method in METHODS:
        varied = replace(options, method=method, n_factors="ratio")
        source = replace(panel_source(check_panel(panel, varied), varied, outliers), peaks=None)
        table[method] = {
            rule: table["wauto"][rule]
            if rule in ("permutation", "edge", "growth", "adaptive") and table
            else estimate(source, replace(varied, n_factors=rule)).record.n_factors
            for rule in SELECTORS
        }
    return pd.DataFrame(table).rename_axis(index="rule", columns="method")
