"""The routes that only large panels take, against the dense oracle."""

import numpy as np
import pytest

import lagfactor as lf
import oracle
from support import assert_matches_oracle, panel, rng

SHAPES = [(601, 730), (730, 515), (120, 300), (300, 120)]  # in single precision, and in double


@pytest.mark.parametrize(("n", "p"), SHAPES)
@pytest.mark.parametrize(
    "boost", [1, 100]
)  # with which too much would cancel in the first step's Gram matrix
def test_the_weak_step_is_a_fit_of_what_is_left(n, p, boost):
    strong = np.cumsum(rng(0).normal(size=(n, 1)), axis=0) @ rng(1).normal(size=(1, p))
    y = panel(n, p, strength=0.7) + 0.2 * boost * strong
    model = lf.FactorModel(1, n_weak="ratio", q=12, standardize=False).fit(y)
    expected = oracle.wauto(y - y @ model.loadings_ @ model.loadings_.T, q=12)
    assert (model.n_weak_, model.weak_q_) == (expected.rank, expected.q)
    assert oracle.distance(model.weak_loadings_, expected.loadings) < 1e-8


@pytest.mark.parametrize("strength", [0.3, 1.0])
@pytest.mark.parametrize(("n", "p"), SHAPES[:2])
def test_loadings_deep_in_the_noise_are_exact_too(n, p, strength):
    y = panel(n, p, strength=strength)
    assert_matches_oracle(lf.FactorModel(9, q=15, standardize=False).fit(y), oracle.wauto(y, rank=9, q=15))


@pytest.mark.parametrize("rank", [None, 9])
@pytest.mark.parametrize(("strength", "lags"), [(1.0, (1, 2)), (0.4, (3,))])
def test_auto_without_forming_its_terms(strength, lags, rank):
    y = panel(520, 610, strength=strength)
    model = lf.FactorModel(rank or "ratio", method="auto", lags=lags, standardize=False).fit(y)
    assert_matches_oracle(model, oracle.auto(y, lags=lags, rank=rank))
    np.testing.assert_allclose(model.explained_variance_, model.transform(y).var(axis=0))


@pytest.mark.parametrize("rank", [3, 14, 200])
def test_auto_on_a_large_panel_of_low_rank(rank):
    y = panel(520, rank) @ rng(0).normal(size=(rank, 610))
    model = lf.FactorModel(3, method="auto", standardize=False).fit(y)
    assert oracle.distance(model.loadings_, oracle.auto(y, rank=3).loadings) < 1e-8


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("n", "p"), [(7, 40_000), (40_000, 7), (333, 777)])
def test_transform_is_the_plain_product(n, p, order, instruction_set):
    y = np.asarray(rng(0).normal(size=(n, p)) + 5, order=order)
    model = lf.FactorModel(2, n_threads=2).fit(y)
    expected = (y - y.mean(0)) / y.std(0) @ model.loadings_
    np.testing.assert_allclose(model.transform(y), expected, atol=1e-9)
    y[n // 2, p // 2] = np.inf
    with pytest.raises(ValueError, match=f"Column {p // 2} has an infinity"):
        model.transform(y)


@pytest.mark.parametrize(("strength", "rank"), [(1.0, None), (0.6, None), (1.0, 2), (1.0, 6)])
def test_auto_from_a_gram_matrix_in_single_precision(strength, rank):
    y = panel(580, 700, strength=strength)
    model = lf.FactorModel(rank or "ratio", method="auto", standardize=False).fit(y)
    assert_matches_oracle(model, oracle.auto(y, rank=rank))
    np.testing.assert_allclose(model.explained_variance_, model.transform(y).var(axis=0), rtol=1e-9)


@pytest.mark.parametrize(("boost", "rank"), [(0, 3), (0, 9), (3, 9)])
def test_variances_from_a_gram_matrix_in_single_precision(boost, rank):
    y = panel(640, 700) + boost * rng(0).normal(size=(640, 1)) * rng(1).normal(size=700)
    model = lf.FactorModel(rank, q=15, standardize=False).fit(y)
    assert_matches_oracle(model, oracle.wauto(y, rank=rank, q=15))
    np.testing.assert_allclose(model.explained_variance_, model.transform(y).var(axis=0), rtol=1e-9)
