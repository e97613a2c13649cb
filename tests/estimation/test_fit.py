"""Fits against the dense oracle, and properties that any fit must have."""

import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import oracle
import public_data
from support import METHODS, ORACLES, assert_matches_oracle, assert_same_fit, panel, standardized


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(300, 100), (60, 150), (90, 90), (20, 18), (1200, 17)])
def test_equals_the_oracle(method, shape, instruction_set):
    y = panel(*shape, strength=0.8)
    assert_matches_oracle(lf.FactorModel(method=method, standardize=False).fit(y), ORACLES[method](y))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_equals_the_oracle_when_factors_are_faint(method, seed):
    y = panel(150, 60, seed, strength=0.3)
    assert_matches_oracle(lf.FactorModel(method=method).fit(y), ORACLES[method](standardized(y)))


@pytest.mark.parametrize("method", ["wauto", "iwauto", "auto"])
@pytest.mark.parametrize("lags", [(1,), (2,), (1, 3, 7), (40,)])
@pytest.mark.parametrize("shape", [(200, 40), (80, 120)])
def test_any_set_of_lags(method, lags, shape):
    y = panel(*shape)
    assert_matches_oracle(
        lf.FactorModel(method=method, lags=lags, standardize=False).fit(y), ORACLES[method](y, lags=lags)
    )


@pytest.mark.parametrize("method", ["wauto", "iwauto"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"n_factors": 5}, {"rank": 5}),
        ({"q": 6}, {"q": 6}),
        ({"q": 25}, {"q": 25}),
        ({"n_factors": 4, "q": 4}, {"rank": 4, "q": 4}),
        ({"q_max": 8, "max_factors": 2}, {"q_max": 8, "max_rank": 2}),
        ({"offset": 30.0}, {"offset": 30.0}),
    ],
)
def test_options_mean_what_the_oracle_says(method, ours, theirs):
    y = 3 * panel(seed=3)
    assert_matches_oracle(
        lf.FactorModel(method=method, standardize=False, **ours).fit(y), ORACLES[method](y, **theirs)
    )


def test_bic_has_the_oracles_values():
    y = 7 * panel()
    y -= y.mean(0)
    basis = oracle.eig(oracle.autocov(y, 0))[1]
    model = lf.FactorModel(3, standardize=False, bic_penalty=0.7).fit(y)
    np.testing.assert_allclose(
        model.bic_[3:], [oracle.bic(y, basis[:, :q], 3, (1, 2), 0.7) for q in range(4, 16)]
    )
    assert np.isinf(model.bic_[:3]).all()


def hard_panel(kind, n, p):
    y, rng = panel(n, p), np.random.default_rng(1)
    if kind == "white":
        return rng.normal(size=(n, p))
    if kind == "uneven":
        return y * 10 ** rng.uniform(-6, 1, p)
    return y + 300 * np.outer(y[:, 0], rng.normal(size=p)) if kind == "steep" else y


@pytest.mark.parametrize("shape", [(700, 730), (730, 700)])
@pytest.mark.parametrize("kind", ["plain", "white", "uneven", "steep"])
def test_the_single_precision_path_keeps_the_answer(shape, kind):
    y = hard_panel(kind, *shape)
    model, expected = lf.FactorModel(q=15, standardize=False).fit(y), oracle.wauto(y, q=15)
    assert_matches_oracle(model, expected)
    np.testing.assert_allclose(model.explained_variance_, np.var(y @ model.loadings_, axis=0), rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(400, 60), (100, 200)])
def test_weak_factors_are_a_second_fit(method, shape):
    y = oracle.design_mixed(np.random.default_rng(2), shape[1], 1.0, shape[0])[0]
    model = lf.FactorModel(method=method, n_weak="ratio").fit(y)
    z = standardized(y)
    strong = ORACLES[method](z).loadings
    weak = ORACLES[method](z - z @ strong @ strong.T)
    assert (model.n_weak_, model.weak_q_) == (weak.rank, weak.q)
    assert oracle.distance(model.weak_loadings_, weak.loadings) < 1e-8
    np.testing.assert_allclose(model.factor_covariance_, np.cov(model.transform(y).T, bias=True), atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalty", [1, 2, 3])
def test_information_criteria(method, penalty):
    y = panel(300, 80, seed=penalty, strength=0.7)
    model = lf.FactorModel(f"ic{penalty}", method=method, q=12, standardize=False).fit(y)
    options = {"q": 12} if "wauto" in method else {}
    vectors = ORACLES[method](y, rank=10, **options).loadings
    if method == "iwauto":  # with the rank given, the oracle stops after one pass
        model.set_params(max_iter=1).fit(y)
    assert model.n_factors_ == oracle.information_criterion(y, vectors, penalty)
    assert oracle.distance(model.loadings_, vectors[:, : model.n_factors_]) < 1e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(150, 30), (50, 90)])
def test_order_and_units_of_columns_do_not_matter(method, shape):
    y, rng = panel(*shape), np.random.default_rng(5)
    order, units = rng.permutation(shape[1]), 10 ** rng.uniform(-8, 8, shape[1])
    plain, changed = (lf.FactorModel(method=method).fit(data) for data in (y, ((y + 3) * units)[:, order]))
    np.testing.assert_allclose(changed.loadings_, plain.loadings_[order], atol=1e-9)
    assert (plain.loadings_.max(0) == np.abs(plain.loadings_).max(0)).all()
    np.testing.assert_allclose(plain.loadings_.T @ plain.loadings_, np.eye(plain.n_factors_), atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1500, 300), (250, 1500), (690, 760)])
def test_thread_count_does_not_matter(method, shape):
    y = panel(*shape)
    one, *more = (lf.FactorModel(method=method, n_weak=2, n_threads=threads).fit(y) for threads in (1, 2, 5))
    for model in more:
        assert_same_fit(model, one)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("name", ["fredmd", "sp500_returns"])
def test_real_panels(method, standardize, name):
    y = getattr(public_data, name)().to_numpy()
    model = lf.FactorModel(method=method, standardize=standardize).fit(y)
    assert_matches_oracle(model, ORACLES[method](standardized(y) if standardize else y))


@pytest.mark.parametrize("name", ["taiwan_airbox_pm25.csv.gz", "new_england_electricity_prices.csv.gz"])
def test_larger_real_panels(name):
    y = pd.read_csv(public_data.path(name)).to_numpy()
    assert_matches_oracle(lf.FactorModel(q=15).fit(y), oracle.wauto(standardized(y), q=15))


def test_the_papers_fredmd_fit():
    y = lf.read_fred(public_data.path("fredmd_2024-12.csv")).loc["1960-01":"2024-09"].dropna(axis=1)
    assert list(y.columns) == list(public_data.fredmd().columns)
    np.testing.assert_allclose(y, public_data.fredmd(), rtol=1e-9, atol=1e-12)
    model = lf.FactorModel(lags=3).fit(y)
    assert (y.shape, model.n_factors_, model.q_) == ((777, 119), 5, 11)
    with pytest.warns(lf.RankWarning, match="rank 9 is the last"):
        lf.FactorModel().fit(y)


def test_auto_equals_hdtsa():
    expected = pd.read_csv(public_data.path("hdtsa_fredmd_lag1.csv"), index_col=0).to_numpy()
    model = lf.FactorModel(method="auto", lags=1, n_weak=5).fit(public_data.fredmd())
    np.testing.assert_allclose(np.abs(model.loadings_frame_), np.abs(expected), atol=1e-9)


def test_the_papers_stock_factors():
    model = lf.FactorModel(n_weak="ratio").fit(public_data.sp500_returns())
    assert (model.n_factors_, model.n_weak_) == (1, 3)


@pytest.mark.parametrize("as_printed", [False, True])
def test_simulation_designs_equal_the_oracles(as_printed):
    ours = lf.simulate.uniform(50, 20, 0.6, as_printed=as_printed, random_state=4)
    theirs = oracle.design_uniform(np.random.default_rng(4), 20, 0.6, 50, as_printed)
    np.testing.assert_allclose(ours.panel, theirs[0], atol=1e-12)
    ours, theirs = (
        lf.simulate.mixed(50, 20, 0.85),
        oracle.design_mixed(np.random.default_rng(0), 20, 0.85, 50),
    )
    np.testing.assert_allclose(ours.panel, theirs[0], atol=1e-12)
    assert oracle.distance(ours.loadings, theirs[1]) < 1e-12


@pytest.mark.parametrize("shape", [(400, 120), (120, 400), (700, 620)])
def test_a_leading_eigenvalue_1e10_times_the_bulk(shape):
    # The oracle's own loadings are off by about 1e-8 here, so they are taken from an SVD of the panel.
    y, direction = panel(*shape), np.random.default_rng(0).normal(size=shape[1])
    y += 5e5 * np.outer(standardized(y[:, 0]), direction / np.linalg.norm(direction))
    model, centred = lf.FactorModel(standardize=False).fit(y), y - y.mean(0)
    scores = np.linalg.svd(centred, full_matrices=False)[0][:, : model.q_]
    blocks = np.hstack([centred[k:].T @ scores[:-k] / (len(y) - k) for k in (1, 2)])
    assert (model.n_factors_, model.q_) == ((expected := oracle.wauto(y)).rank, expected.q)
    assert oracle.distance(model.loadings_, np.linalg.svd(blocks, full_matrices=False)[0][:, :1]) < 1e-8
