"""The adaptive rank rule. benchmarks/rank_study.py measures its rates precisely."""

import numpy as np
import pytest

import lagfactor as lf
import public_data
import rank_designs as designs
from lagfactor.estimation.adaptive import dependence_threshold
from support import METHODS, standardized

rng = np.random.default_rng


def fit(y, **options):
    return lf.FactorModel("adaptive", **options).fit(y)


def distance(model, y, loadings):
    return lf.subspace_distance(model.loadings_, np.linalg.qr(loadings / y.std(0)[:, None])[0])


@pytest.mark.parametrize("name", designs.STANDARD)
def test_rank_and_loadings(name):
    panels = [designs.STANDARD[name](rng(seed), 300, 100) for seed in range(10)]
    rank = panels[0][1].shape[1]
    right = [(model, y, truth) for y, truth in panels if (model := fit(y)).n_factors_ == rank]
    assert len(right) >= 8
    if rank:
        rivals = [
            sum(distance(lf.FactorModel(rank, method=method).fit(y), y, truth) for _, y, truth in right)
            for method in ("cov", "wauto")
        ]
        assert sum(distance(*case) for case in right) < 1.05 * min(rivals)


@pytest.mark.parametrize("method", METHODS)
def test_white_factors_are_clear_and_hidden_ones_faint(method):
    g = rng(0)
    factors = designs.ar1(g, [0, 0, 0.9], 500) * [2, 2, 0.25]
    y, truth = designs.loaded(g, factors, designs.mixed(g.normal(size=(500, 80))))
    model = fit(y, method=method)
    assert (model.n_clear_, model.n_faint_) == (2, 1) and "2 clear, 1 faint" in model.summary()
    assert distance(model, y, truth) < 0.6 * distance(lf.FactorModel(3, method="cov").fit(y), y, truth)
    np.testing.assert_allclose(model.loadings_.T @ model.loadings_, np.eye(3), atol=1e-12)
    shares = np.var(standardized(y) @ model.loadings_, axis=0) / 80
    np.testing.assert_allclose(model.explained_variance_ratio_, shares)
    resampled = lf.bootstrap(model, y, n_resamples=5)
    assert resampled.radius < 0.4  # autocovariances alone would lose the white factors
    with pytest.raises(ValueError, match="no such formula"):
        lf.loading_standard_errors(model, y)


def test_persistent_noise_does_not_hide_a_white_factor():
    g = rng(0)
    y, _ = designs.loaded(g, 0.2 * g.normal(size=(200, 1)), designs.ar1(g, np.full(150, 0.9), 200))
    assert fit(y).n_clear_ == 1 and lf.FactorModel("edge").fit(y).n_factors_ == 0


@pytest.mark.parametrize(
    ("n", "p", "rank"), [(2000, 15, 0), (200, 6, 0), (200, 6, 1), (200, 10, 2), (30, 30, 2)]
)
def test_few_series(n, p, rank):
    panels = (
        designs.loaded(g, g.normal(size=(n, rank)), g.normal(size=(n, p)))[0] for g in map(rng, range(20))
    )
    assert sum(fit(y).n_factors_ == rank for y in panels) >= 17


def test_a_short_and_very_wide_panel():
    design = designs.STANDARD["one dominant factor"]
    assert {fit(design(rng(seed), 60, 3000)[0]).n_factors_ for seed in range(8)} == {4}


@pytest.mark.parametrize("rule", ["adaptive", "edge"])
@pytest.mark.parametrize("decay", [0.0, 0.6])
def test_filling_gaps_plants_no_factor(rule, decay):
    for g in map(rng, range(3)):
        y = np.where(g.random((300, 100)) < 0.1, np.nan, designs.mixed(g.normal(size=(300, 100)), decay))
        assert lf.FactorModel(rule, missing="em").fit(y).n_factors_ == 0


def test_a_few_persistent_series_are_no_factor():
    panels = (designs.STANDARD["uneven AR noise"](rng(seed), 300, 100)[0] for seed in range(60))
    assert sum(fit(y).n_factors_ == 3 for y in panels) >= 58


def test_wild_rows_are_no_factor():
    y = rng(0).normal(size=(300, 100))
    y[150:153, :40] += 30 * rng(1).normal(size=(3, 40))
    assert fit(y).n_factors_ == 0 < lf.FactorModel("edge").fit(y).n_factors_


@pytest.mark.parametrize("shape", [(2000, 40), (300, 100), (100, 300)])
def test_copies_of_a_series_are_no_factor(shape):
    y = rng(0).normal(size=shape)
    assert fit(np.column_stack([y, y[:, 0], -3 * y[:, 1], y[:, 1], y[:, 1]])).n_factors_ == 0


@pytest.mark.parametrize("shape", [(700, 300), (300, 700)])
def test_threads_order_and_units(shape):
    y, _ = designs.STANDARD["paper, strength 0.75"](rng(0), *shape)
    state, model = np.random.get_state()[1].copy(), fit(y, n_threads=2)  # noqa: NPY002
    np.testing.assert_array_equal(fit(y, n_threads=2, random_state=5).loadings_, model.loadings_)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    np.testing.assert_allclose(fit(y, n_threads=1).loadings_, model.loadings_, atol=1e-5)
    order = rng(1).permutation(shape[1])
    np.testing.assert_allclose(fit(y[:, order]).loadings_, model.loadings_[order], atol=1e-5)
    assert (
        fit(y * np.exp(rng(2).normal(0, 2, shape[1])), standardize=False).n_factors_ == model.n_factors_ == 3
    )


@pytest.mark.parametrize("n_lags", [1, 2, 5])
@pytest.mark.parametrize("size", [4, 32])
def test_chance_seldom_passes_the_threshold(size, n_lags):
    x = rng(0).normal(size=(400, n_lags, size, size))
    wigner = (x + x.swapaxes(2, 3)) / np.sqrt(2)
    largest = np.linalg.eigvalsh((wigner @ wigner).sum(axis=1))[:, -1]
    assert np.quantile(largest, 0.98) < dependence_threshold(size, n_lags) < 1.3 * largest.max()


def test_fred_md_counts_are_steady():
    y = public_data.fredmd()
    models = [fit(y.loc[: str(year)], outliers="clip") for year in range(2011, 2025)]
    assert {model.n_clear_ for model in models} == {6}
    assert np.bincount([model.n_factors_ for model in models]).max() >= 12
