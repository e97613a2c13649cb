"""The regression on observed series, before the search for latent factors. See docs/regressors.md."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _core
from ..data.panel import FILL_GAPS, Array, Panel, check_finite
from ..runtime.notes import DataWarning, Note, name_some, not_converged
from .matching import calendar_span, matched_rows
from .options import Options
from .outliers import find_outliers
from .source import name_columns, why_not_finite

_ROUNDS, _SETTLED = 50, 0.01  # of clipping, until no coefficient moves by more standard errors than this


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressorFit:
    """The regression of each series on the regressors, as `model.regression_` gives it.

    Attributes
    ----------
    coefficients, errors : ndarray of shape (p, m)
        In the units of the series and the regressors, and their standard errors.
    intercept, intercept_errors : ndarray of shape (p,)
        Zero with fit_intercept=False.
    explained : ndarray of shape (p,)
        Each series' R squared.
    window : int
        The errors are Newey and West's, with the weight 1 - j / window on lag j.
    """

    coefficients: Array
    errors: Array
    intercept: Array
    intercept_errors: Array
    explained: Array
    window: int
    series: pd.Index | None
    columns: pd.Index | None  # of the regressors
    span: str  # of the panel's rows, for matching dates
    values: Array  # the regressors in the fit
    ends: Array  # the first and last row of the panel, by which it is known again

    @property
    def names(self) -> pd.Index:
        """The names of the regressors, or else regressor1, regressor2, ..."""
        numbered = [f"regressor{j + 1}" for j in range(self.values.shape[1])]
        return pd.Index(numbered) if self.columns is None else self.columns

    @property
    def table(self) -> pd.DataFrame:
        """`coefficient`, `standard_error`, `t` and `p_value`, with a row for each series and regressor."""
        from scipy.special import stdtr  # only now, for a quick start

        series = pd.RangeIndex(len(self.intercept)) if self.series is None else self.series
        values = np.column_stack([self.intercept, self.coefficients])
        errors = np.column_stack([self.intercept_errors, self.errors])
        first = 0 if values[:, 0].any() or errors[:, 0].any() else 1
        names = pd.Index(["intercept", *self.names][first:], tupleize_cols=False)
        values, errors = values[:, first:].ravel(), errors[:, first:].ravel()
        rows = [series.to_flat_index().repeat(len(names)), np.tile(names.to_numpy(object), len(series))]
        # So long a window makes the errors too small and noisy for normal quantiles. Their squares have about
        # this mean over the truth, and the spread of a chi-squared with this freedom.
        t, share = values / np.where(errors, errors, np.nan), self.window / len(self.values)
        p_values = 2 * stdtr(1.5 / share, -np.abs(t) * math.sqrt(1 - share + share**2 / 3))
        return pd.DataFrame(
            {"coefficient": values, "standard_error": errors, "t": t, "p_value": p_values},
            pd.MultiIndex.from_arrays(rows, names=["series", "regressor"]),
        )

    def __repr__(self) -> str:
        return f"RegressorFit({len(self.intercept)} series on {name_some(list(self.names))})"

    def rows(self, regressors: Any, index: pd.Index | None, n: int) -> Array:
        """Return the fitted regressors' values in n rows with these labels."""
        names = name_some(list(self.names))
        if regressors is None:
            raise ValueError(
                f"The fit had regressors ({names}): pass regressors= with their values here too."
            )
        found = matched_rows(regressors, index, n, self.span)
        named = found.columns is not None and self.columns is not None
        if found.values.shape[1] != len(self.names) or (named and not self.names.equals(found.columns)):
            given = found.values.shape[1] if found.columns is None else name_some(list(found.columns))
            raise ValueError(
                f"The regressors ({given}) are not the {len(self.names)} that were fitted ({names}). "
                "Pass the same in the same order."
            )
        return found.values

    def effect(self, rows: Array) -> Array:
        """Return what these regressors add to the series."""
        return rows @ self.coefficients.T

    def rest(self, panel: Panel, rows: Array) -> Panel:
        """Return a panel less that."""
        effect = self.effect(rows)
        return panel.with_values(np.subtract(panel.values, effect, out=effect))

    def rest_of_fitted(self, panel: Panel) -> Panel:
        """Do so for the panel of the fit, whose regressors are known."""
        if len(panel.values) != len(self.values) or not np.array_equal(
            panel.values[[0, -1]], self.ends, equal_nan=True
        ):
            raise ValueError("This model was fitted with regressors, so here it takes only the fitted panel.")
        return self.rest(panel, self.values)


class Regressed(NamedTuple):
    """What the regressors leave of a panel, intercepts included; their fit; and the warnings to give."""

    rest: Panel
    fit: RegressorFit
    notes: list[Note]


def regress(panel: Panel, regressors: Any, options: Options) -> Regressed:
    """Regress each series of a checked panel on the rows where it is observed."""
    (n, p), span = panel.values.shape, calendar_span(panel.index)
    options.check_memory(n, p, copies=3 if options.outliers == "clip" else 1)
    known = matched_rows(regressors, panel.index, n, span)
    sizes = np.maximum(np.abs(known.values).max(axis=0), 1e-300)
    scaled, first = known.values / sizes, int(options.fit_intercept)
    # Lazarus, Lewis, Stock and Watson's (2018) window: the usual one is too short for persistent factors.
    window, threads = min(n, math.ceil(1.3 * math.sqrt(n))), options.threads_for_pass(panel.values)
    design = (
        *_design(known.with_values(scaled), options.fit_intercept),
        options.fit_intercept,
        window,
        threads,
    )
    try:
        rest, found, errors, explained, gaps = _core.regress(panel.values, *design)
    except _core.NotFinite:
        if options.missing == "em":
            panel = panel.with_values(np.where(np.isnan(panel.values), 0.0, panel.values))
        raise why_not_finite(panel, FILL_GAPS) from None
    if gaps.any() and options.missing != "em":
        check_finite(panel)
    if (unknown := np.isnan(found[0])).any():
        j = int(unknown.argmax())
        raise ValueError(
            f"Column {panel.column_name(j)} is observed in {n - gaps[j]:.0f} rows, in which the regressors "
            "are collinear or too many. Drop the column, or a regressor."
        )

    notes = []
    for _ in range(_ROUNDS if options.outliers == "clip" else 0):  # Huber's regression
        clipped = find_outliers(Panel(rest), threads).clip(rest)
        _, step, errors, _, _ = _core.regress(clipped, *design)
        rest -= scaled @ step[first:]
        found[first:] += step[first:]
        found[:first] = step[:first]
        if (np.abs(step[first:]) <= _SETTLED * errors[first:] + 1e-12 * np.abs(found[first:])).all():
            break
    else:
        if options.outliers == "clip":
            notes.append(not_converged("The regression on clipped residuals had not settled."))
    if len(exact := np.flatnonzero(explained == 1)):
        names = name_columns(panel, exact)
        notes.append(Note(DataWarning, f"The regressors explain {names} exactly, and leave a constant."))

    fit = RegressorFit(
        coefficients=found[first:].T / sizes,
        errors=errors[first:].T / sizes,
        intercept=found[0] * first,
        intercept_errors=errors[0] * first,
        explained=explained,
        window=window,
        series=panel.columns,
        columns=known.columns,
        span=span,
        values=known.values,
        ends=panel.values[[0, -1]],
    )
    return Regressed(panel.with_values(rest), fit, notes)


def _design(known: Panel, intercept: bool) -> tuple[Array, Array]:
    """Return an orthonormal basis of the regressors, and the map from its coefficients to theirs."""
    (n, m), first = known.values.shape, int(intercept)
    if n < m + first + 2:
        raise ValueError(f"{m} regressors need at least {m + first + 2} rows, and there are {n}. Pass fewer.")
    centre = known.values.mean(axis=0) * first
    columns = np.column_stack([np.ones((n, first)), known.values - centre])
    basis, triangle = _core.orthonormal_columns(columns)
    flat = np.ptp(known.values, axis=0) < 1e-14 if intercept else ~known.values.any(axis=0)
    if flat.any():
        remedy = "An intercept is fitted anyway: drop it, or pass fit_intercept=False."
        kind = f"constant. {remedy}" if intercept else "all zero. Drop it."
        raise ValueError(f"Regressor {known.column_name(int(flat.argmax()))} is {kind}")
    if not triangle.diagonal().all():
        j = int(np.argmin(triangle.diagonal()))
        shares = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j])) * triangle.diagonal()[:j]
        others = [known.column_name(int(i)) for i in np.flatnonzero(shares[first:] > 1e-6 * shares.max())]
        raise ValueError(
            f"The regressors are collinear: {known.column_name(j - first)} is a linear function of "
            f"{name_some(others)}. Drop one of them."
        )
    to_coefficients = np.linalg.inv(triangle)
    to_coefficients[:first] -= centre @ to_coefficients[first:]
    return basis, to_coefficients
