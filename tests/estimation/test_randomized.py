"""solver="randomized", against the exact fit and the truth."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest

import lagfactor as lf
from support import assert_same_fit, panel, rng


def randomized(*arguments, **options):
    return lf.FactorModel(*arguments, solver="randomized", **options)


@pytest.mark.parametrize(("n", "p"), [(400, 700), (700, 400)])
@pytest.mark.parametrize("strength", [0.55, 0.75, 1.0])
def test_it_is_as_close_to_the_truth(n, p, strength):
    draws = [lf.simulate.uniform(n, p, strength, random_state=seed) for seed in range(6)]
    exact, ours = (
        [lf.subspace_distance(model(3, standardize=False).fit(y).loadings_, truth) for y, truth in draws]
        for model in (lf.FactorModel, randomized)
    )
    assert np.mean(ours) < 1.02 * np.mean(exact) and ours != exact


@pytest.mark.parametrize("options", [{}, {"method": "cov"}, {"method": "iwauto"}, {"n_factors": "ic2"}])
@pytest.mark.parametrize(("n", "p"), [(400, 700), (700, 400)])
def test_it_finds_what_the_exact_fit_finds(n, p, options):
    y = panel(n, p)
    exact, ours = lf.FactorModel(**options).fit(y), randomized(**options).fit(y)
    assert ours.n_factors_ == exact.n_factors_ == 3
    assert lf.subspace_distance(ours.loadings_, exact.loadings_) < 0.02
    np.testing.assert_allclose(ours.loadings_.T @ ours.loadings_, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(ours.explained_variance_, ours.transform(y).var(axis=0))


def test_weak_factors():
    (strong, truth), (weak, weak_truth) = (
        lf.simulate.uniform(500, 600, s, random_state=seed) for seed, s in enumerate((1, 0.7))
    )
    exact, ours = (
        model(3, n_weak=3, standardize=False).fit(strong + weak) for model in (lf.FactorModel, randomized)
    )
    both = np.hstack([truth, weak_truth])
    distances = [lf.subspace_distance(fit.loadings_frame_, both) for fit in (exact, ours)]
    assert distances[1] < 1.02 * distances[0] < 0.3
    np.testing.assert_allclose(ours.loadings_.T @ ours.weak_loadings_, 0, atol=1e-10)


@pytest.mark.parametrize("solver", ["exact", "randomized"])
def test_a_large_fit_repeats_to_the_bit(solver):
    y, state = panel(700, 1500), np.random.get_state()  # noqa: NPY002
    first, again, other, alone = (
        lf.FactorModel(solver=solver, random_state=seed, n_threads=threads).fit(y)
        for seed, threads in ((0, 2), (0, 2), (1, 2), (0, 1))
    )
    assert_same_fit(first, again, 0)
    assert_same_fit(first, alone)
    assert (first.loadings_ == other.loadings_).all() == (solver == "exact")
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((3000, 100), {}),
        ((350, 400), {}),
        ((400, 700), {"method": "auto"}),
        ((400, 700), {"n_factors": "permutation"}),
    ],
)
def test_the_exact_route_serves_where_it_is_quicker_or_needed(shape, options):
    y = panel(*shape)
    assert_same_fit(randomized(**options).fit(y), lf.FactorModel(**options).fit(y), 0)


@pytest.mark.parametrize("chunks", [None, (300, -1), (-1, 400), (500, 450)])
def test_exact_low_rank_constants_and_units(chunks):
    y = panel(1000, 3) @ rng(0).normal(size=(3, 1100))
    y[:, 5] = 2.0
    exact = lf.FactorModel(standardize=False).fit(y)
    for unit in (1e-150, 1e150):
        ours = randomized(standardize=False).fit(da.from_array(y * unit, chunks) if chunks else y * unit)
        assert ours.n_factors_ == 3 and lf.subspace_distance(ours.loadings_, exact.loadings_) < 1e-8


@pytest.mark.parametrize("chunks", [(100, -1), (-1, 150)])
def test_a_dask_array_takes_few_passes_and_little_memory(chunks):
    y, reads = panel(1500, 2000, strength=0.8) + 1e3, []

    def read(block):
        reads.append(block.size)
        return block

    array = da.from_array(y, chunks).map_blocks(read, meta=np.empty((0, 0)))
    exact = lf.FactorModel(n_weak=1).fit(y)
    with dask.config.set(scheduler="synchronous"):
        tracemalloc.start()
        ours = randomized(n_weak=1).fit(array)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert sum(reads) <= 14 * y.size and peak < 8 * 1500**2
    assert ours.n_factors_ == 3 and lf.subspace_distance(ours.loadings_, exact.loadings_) < 0.03
    np.testing.assert_allclose([ours.mean_, ours.scale_], [exact.mean_, exact.scale_])
    np.testing.assert_allclose(ours.explained_variance_ratio_, ours.transform(y).var(axis=0) / 2000)
    y[700, 1234] = np.nan
    with pytest.raises(ValueError, match="Column 1234 has a NaN.*row 700"):
        randomized().fit(da.from_array(y, chunks))
