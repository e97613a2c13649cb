"""Inputs that broke similar libraries."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

import lagfactor as lf
import oracle
from support import METHODS, assert_matches_oracle, assert_same_fit, frame, panel, standardized

every_method = pytest.mark.parametrize("method", METHODS)
tall_and_wide = pytest.mark.parametrize("shape", [(120, 30), (50, 80)])


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "infinity"), (-np.inf, "infinity")])
def test_a_bad_cell_is_named_and_the_model_is_kept(value, word):
    y = frame()
    model = lf.FactorModel().fit(y)
    before = model.loadings_.copy()
    y.iloc[[17, 90], 4] = value
    for call in (model.fit, model.transform):
        with pytest.raises(ValueError, match=rf"'s4' has an? {word}.*row 17 \(2001-06-01.*missing=\"em\""):
            call(y)
    np.testing.assert_array_equal(model.loadings_, before)


@pytest.mark.parametrize("missing", ["raise", "em"])
def test_an_empty_column_is_named(missing):
    with pytest.raises(ValueError, match=r"'s2' is all NaN.*Drop"):
        lf.FactorModel(missing=missing).fit(frame().assign(s2=np.nan))


@every_method
@tall_and_wide
@pytest.mark.parametrize("standardize", [True, False])
def test_a_constant_column_is_as_if_absent(method, shape, standardize):
    y = panel(*shape)
    model = lf.FactorModel(method=method, standardize=standardize, n_weak=1)
    with pytest.warns(lf.DataWarning, match="Column 3 is constant"):
        padded = model.fit(np.insert(y, 3, 0.1, axis=1)).loadings_frame_.to_numpy()
    q, bic = model.q_, model.bic_
    assert not padded[3].any()
    np.testing.assert_allclose(np.delete(padded, 3, axis=0), model.fit(y).loadings_frame_, atol=1e-9)
    assert model.q_ == q and (bic is None or np.allclose(bic, model.bic_))


@every_method
def test_a_constant_panel_has_no_factors(method):
    with pytest.warns(lf.DataWarning):
        model = lf.FactorModel(method=method, n_weak="ratio").fit(np.full((30, 4), 2.5))
    np.testing.assert_array_equal(model.common_component(np.full((2, 4), 2.5)), 2.5)
    assert "0 (by ratio)" in model.summary()


@every_method
@pytest.mark.parametrize("shape", [(120, 30), (50, 80), (700, 690)])
@pytest.mark.parametrize("rule", ["ratio", "ic2", "permutation"])
def test_exact_rank_three_gives_three(method, shape, rule):
    basis = np.random.default_rng(0).normal(size=(3, shape[1]))
    model = lf.FactorModel(rule, method=method, n_weak="ratio", standardize=False).fit(
        panel(shape[0], 3) @ basis
    )
    assert (model.n_factors_, model.n_weak_) == (3, 0)
    assert lf.subspace_distance(model.loadings_, basis.T) < 1e-8


@every_method
def test_more_factors_than_the_numerical_rank(method):
    with pytest.warns(lf.RankWarning, match="n_factors=5, but the numerical rank is 3"):
        model = lf.FactorModel(5, method=method, q=12).fit(np.tile(panel(100, 3), 8))
    assert model.loadings_.shape == (24, 3) and np.isfinite(model.loadings_).all()


@every_method
def test_spikes_give_orthonormal_loadings(method):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        y = np.eye(8)[:, rng.integers(8, size=rng.integers(2, 20))]
        loadings = lf.FactorModel("ic2", method=method, n_weak="ratio").fit(y).loadings_frame_.to_numpy()
        np.testing.assert_allclose(loadings.T @ loadings, np.eye(loadings.shape[1]), atol=1e-8)


@every_method
def test_a_duplicated_column_is_no_gap(method):
    y = panel(400, 8, seed=1) + 3 * panel(400, 3, seed=2)[:, :1]
    assert lf.FactorModel(method=method).fit(np.column_stack([y, y[:, 0]])).n_factors_ < 8


@every_method
@tall_and_wide
@pytest.mark.parametrize("standardize", [True, False])
def test_huge_means_and_scales(method, shape, standardize):
    y = panel(*shape)
    options = {"method": method, "standardize": standardize, "n_weak": 1}
    expected = lf.FactorModel(**options).fit(y)
    for changed, tolerance in [
        (y + 1e9, 1e-5),
        *((y * unit, 1e-9) for unit in (1e-6, 1e-150, 1e150, 1e-250, 1e250)),
    ]:
        assert_same_fit(lf.FactorModel(**options).fit(changed), expected, tolerance)
        streamed = lf.FactorModel(**options)
        for chunk in np.array_split(changed, 5):
            assert streamed.partial_fit(chunk).n_samples_ > 0
        assert_same_fit(streamed, expected, tolerance)


@every_method
@pytest.mark.parametrize("shape", [(66_000, 20), (50, 100_000)])
def test_a_long_side_is_never_squared(method, shape):
    y, truth = lf.simulate.uniform(*shape)
    assert (
        lf.subspace_distance(lf.FactorModel(3, method=method, standardize=False).fit(y).loadings_, truth)
        < 0.5
    )


@every_method
def test_no_rank_is_found_in_round_off(method):
    assert all(
        1 <= lf.FactorModel(method=method).fit(panel(50, 100, seed)).n_factors_ <= 3 for seed in range(5)
    )


@every_method
@pytest.mark.parametrize("rule", ["ratio", "ic1", "permutation", 1])
def test_tiny_panels_work(method, rule):
    for n in (4, 5, 6, 30):
        for p in (1, 2, 3, 9):
            y = np.random.default_rng(n * p).normal(size=(n, p))
            model = lf.FactorModel(rule, method=method, n_weak="ratio").fit(y)
            assert model.n_factors_ + model.n_weak_ <= min(n - 1, p)
            assert np.isfinite(model.common_component(y)).all()


def test_small_panels_shrink_q_as_the_oracle_would():
    y = panel(12, 7)
    assert_matches_oracle(lf.FactorModel().fit(y), oracle.wauto(standardized(y), q_max=7))


LAYOUTS = {
    "integers": lambda y: y.astype(np.int16),
    "float32": lambda y: y.astype(np.float32),
    "float16": lambda y: y.astype(np.float16),
    "fortran": np.asfortranarray,
    "strided": lambda y: np.repeat(np.repeat(y, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda y: y[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda y: y.astype(">f8"),
    "unaligned": lambda y: np.frombuffer(b"\0" + y.tobytes(), offset=1).reshape(y.shape),
    "lists": lambda y: y.tolist(),
    "nullable": lambda y: pd.DataFrame(y).convert_dtypes(),
    "objects": lambda y: pd.DataFrame(y, dtype=object),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@tall_and_wide
def test_any_layout_is_as_the_float64_copy(layout, shape):
    y = np.round(20 * panel(*shape))
    data = LAYOUTS[layout](y.copy())
    if isinstance(data, np.ndarray):
        data.flags.writeable = False
    assert_same_fit(lf.FactorModel(n_weak=1).fit(data), lf.FactorModel(n_weak=1).fit(y), 1e-10)
    np.testing.assert_array_equal(np.asarray(data, dtype=float), y)


def test_masked_and_nullable_gaps_are_seen():
    nullable = frame().astype("Float64")
    nullable.iloc[9, 1] = pd.NA
    for data in (nullable, np.ma.masked_greater(panel(), 3)):
        with pytest.raises(ValueError, match="NaN"):
            lf.FactorModel().fit(data)


def test_reordered_columns_are_refused():
    y = frame()
    model = lf.FactorModel().fit(y)
    with pytest.raises(ValueError, match="column 0 is 's11', and was 's0'"):
        model.transform(y.iloc[:, ::-1])
    with pytest.raises(ValueError, match="same order"):
        model.inverse_transform(model.transform(y).iloc[:, ::-1])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (frame().reset_index(), "'date' has dtype datetime.*set_index"),
        (frame().assign(name="x"), "'name' has dtype"),
        (frame().iloc[::-1], "oldest first"),
        (np.ones(5), r"shape \(5,\)"),
        (np.ones((3, 5)), "3 rows.*at least 4"),
        (np.ones((9, 0)), "0 feature"),
        (np.ones((9, 2), complex), "Complex"),
        (np.array([[1e308, 1], [-1e308, 2]] * 4), "Rescale"),
    ],
)
def test_what_is_not_a_panel(data, message):
    with pytest.raises(ValueError, match=message):
        lf.FactorModel().fit(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_factors": -1}, "n_factors=-1.*>= 0"),
        ({"n_factors": 2.0}, "n_factors=2.0"),
        ({"n_factors": True}, "n_factors=True"),
        ({"n_factors": "bic"}, "'bic'.*'ratio'"),
        ({"n_factors": 13}, "n_factors=13.*at most 12"),
        ({"n_factors": 8, "n_weak": 8}, "n_weak=8.*at most 12"),
        ({"n_factors": 9, "q_max": 9}, "q_max=9.*q_max >= 10"),
        ({"n_factors": 4, "q": 3}, "q=3.*q >= 4"),
        ({"q": 1}, "q=1.*q >= 2"),
        ({"method": "pca"}, "'pca'.*'wauto'"),
        ({"lags": 0}, "lags=0"),
        ({"lags": [1, 1]}, "distinct"),
        ({"lags": []}, r"lags=\[\]"),
        ({"lags": 199}, "200 rows.*at least 201"),
        ({"offset": -1}, "offset=-1.*>= 0"),
        ({"bic_penalty": np.nan}, "bic_penalty=nan"),
        ({"max_factors": 0}, "max_factors=0.*>= 1"),
        ({"missing": "drop"}, "'drop'.*'em'"),
        ({"standardize": "no"}, "standardize='no'"),
        ({"n_threads": 0}, "n_threads=0.*>= 1"),
        ({"n_factors": "permutation", "n_permutations": 19}, "n_permutations >= 100"),
    ],
)
def test_invalid_options_quote_the_value_and_the_bound(options, message):
    with pytest.raises(ValueError, match=message):
        lf.FactorModel(**options).fit(frame())


def test_a_job_too_large_is_refused_at_once():
    huge = np.broadcast_to(1.0, (2_000_000, 2_000_000))
    with pytest.raises(MemoryError, match=r"needs 32,00\d\.\d GB"):
        lf.FactorModel().fit(huge)
    with pytest.raises(MemoryError, match="GB"):
        lf.Moments().update(huge[:1])


def test_an_iteration_that_runs_out_of_steps_says_so():
    y = next(
        y
        for seed in range(99)
        if lf.FactorModel(method="iwauto").fit(y := panel(seed=seed, strength=0.4)).n_iter_ > 1
    )
    assert lf.FactorModel(method="iwauto").fit(y).converged_
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        model = lf.FactorModel(method="iwauto", max_iter=1).fit(y)
    assert (model.converged_, model.n_iter_) == (False, 1)
