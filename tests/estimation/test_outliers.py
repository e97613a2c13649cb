"""outliers="clip", against the same treatment written out in NumPy."""

import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import lagfactor as lf
import public_data
from support import METHODS, assert_same_fit, frame, panel, rng


def spoil(y, seed=0):
    """Add wild cells, and three wild rows from row 50 on."""
    y, draw = np.array(y), rng(seed)
    y += 50 * draw.normal(size=y.shape) * (draw.random(y.shape) < 0.005)
    y[50:53, ::2] += 30 * draw.normal(size=y[50:53, ::2].shape)
    return y


def clipping(*arguments, **options):
    return lf.FactorModel(*arguments, outliers="clip", **options)


def treated(y, model):
    low, median, high = np.percentile(y, [25, 50, 75], axis=0)
    clipped = np.clip(y, median - 4 * (high - low), median + 4 * (high - low))
    weights = model.outliers_.rows.reindex(range(len(y)), fill_value=1.0).to_numpy()
    mean = np.average(clipped, axis=0, weights=weights)
    return mean + weights[:, None] * (clipped - mean)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("n", "p", "order"), [(201, 43, "C"), (202, 43, "F"), (83, 301, "C"), (84, 301, "F")]
)
def test_it_is_the_plain_fit_of_the_treated_panel(method, n, p, order, instruction_set):
    y = np.asarray(spoil(panel(n, p)), order=order)
    options = {"method": method, "n_weak": 1, "standardize": order == "C"}
    model = clipping(**options).fit(y)
    expected = lf.FactorModel(**options).fit(treated(y, model))
    assert_same_fit(model, expected)
    np.testing.assert_allclose([model.mean_, model.scale_], [expected.mean_, expected.scale_], atol=1e-12)


def test_it_names_what_it_treated():
    y = frame(p=40)
    y.iloc[7, 3], y.iloc[90, ::2] = 1e3, -1e3
    model = clipping().fit(y)
    cells, high = model.outliers_.cells, model.outliers_.bounds.high["s3"]
    assert high == pytest.approx(y.s3.median() + 4 * (y.s3.quantile(0.75) - y.s3.quantile(0.25)))
    assert cells.loc["2000-08-01"].tolist() == ["s3", 1e3, high] and len(cells) == 21
    assert list(model.outliers_.rows.index) == [y.index[90]] and "2007-07-01" in model.summary()
    np.testing.assert_allclose(model.transform(y[7:8]), model.transform(y[7:8].assign(s3=high)))
    pd.testing.assert_frame_equal(model.common_component(y) + model.residuals(y), y)
    with pytest.raises(ValueError, match="'s3' has an infinity"):
        model.transform(y.assign(s3=np.inf))
    with pytest.raises(ValueError, match="'s3' has a NaN"):
        model.fit(y.replace(1e3, np.nan))


@pytest.mark.parametrize("standardize", [True, False])
def test_wild_values_no_longer_decide_the_rank(standardize):
    panels = [spoil(panel(300, 100, seed, 0.85), seed) for seed in range(20)]
    plain, robust = (
        np.mean([fit.n_factors_ == 3 for fit in lf.fit_many(model(standardize=standardize), panels)])
        for model in (lf.FactorModel, clipping)
    )
    assert plain < 0.5 and robust >= 0.9


def test_clean_data_lose_nothing():
    y = rng(0).uniform(size=(200, 3)) @ rng(1).normal(size=(3, 30)) + rng(2).uniform(size=(200, 30))
    assert_same_fit(clipping().fit(y), lf.FactorModel().fit(y), 0)


@pytest.mark.parametrize(("factor", "shift"), [(1e-150, 0), (1e150, 0), (1, 1e6), (-1, 0)])
@pytest.mark.parametrize("standardize", [True, False])
def test_units_and_order_do_not_matter(factor, shift, standardize):
    y, order = spoil(panel()), rng(0).permutation(40)
    model, other = (clipping(standardize=standardize).fit(x) for x in (y, y[:, order] * factor + shift))
    np.testing.assert_allclose(other.loadings_, model.loadings_[order], atol=1e-7)


def test_how_wild_a_value_is_does_not_matter():
    y, huge = panel(), panel()
    y[9, 1], huge[9, 1] = 1e3, 1e300
    assert_same_fit(clipping().fit(huge), clipping().fit(y), 1e-12)


def test_a_series_with_equal_quartiles_keeps_its_values():
    y = spoil(panel())
    y[:, 0] = np.where(y[:, 1] > np.quantile(y[:, 1], 0.85), 0.25, 0)  # mostly zeros
    y[:, 2] = np.where(np.arange(200) < 40, 5.0, 1e-3 * rng(0).random(200))  # a rate that falls to its floor
    y[:, 4] = 7.0
    model = clipping(3).fit(y)
    assert np.isinf(model.outliers_.high[[0, 2, 4]]).all() and not {0, 2, 4} & {*model.outliers_.cells.series}
    assert np.isfinite(model.transform(y)).all() and np.abs(model.loadings_[0]).max() > 0.05


def test_a_large_fit_repeats_to_the_bit_without_a_copy():
    y = spoil(panel(30_000, 100)).astype(np.float32)
    y.flags.writeable = False
    first = clipping(n_threads=2).fit(y)
    tracemalloc.start()
    second = clipping(n_threads=2).fit(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 2
    assert_same_fit(first, second, 0)
    assert_same_fit(first, clipping(n_threads=1).fit(y))
    np.testing.assert_allclose(
        first.outliers_.high, np.percentile(y, [25, 50, 75], axis=0).T @ [-4, 1, 4], rtol=0.05
    )


def test_gaps_are_filled_as_if_the_outliers_were_absent():
    clean, hidden = panel(300, 60), rng(3).random((300, 60)) < 0.05
    y = np.where(hidden, np.nan, spoil(clean))
    plain, robust = (model(missing="em").fit(y) for model in (lf.FactorModel, clipping))
    best = lf.FactorModel(missing="em").fit(np.where(hidden, np.nan, clean))
    errors = [np.mean((fit.filled_ - clean)[60:][hidden[60:]] ** 2) for fit in (best, robust, plain)]
    assert errors[1] < 1.25 * errors[0] < errors[2] and robust.n_factors_ == 3
    assert (robust.filled_[~hidden] == y[~hidden]).all()
    np.testing.assert_allclose(robust.transform(y), robust.transform(robust.filled_))
    assert lf.compare_selectors(y, robust).wauto["ratio"] == 3


def test_windows_batches_and_saved_models(tmp_path):
    y = frame(p=20)
    y[:] = spoil(y)
    model = clipping().fit(y[20:170])
    assert_same_fit(lf.fit_rolling(clipping(), y, 150, step=20).models[1], model)
    assert_same_fit(lf.fit_many(clipping(), [y, y[20:170]])[1], model)
    model.save(tmp_path / "model")
    loaded = lf.load(tmp_path / "model")
    pd.testing.assert_frame_equal(loaded.transform(y), model.transform(y))
    pd.testing.assert_frame_equal(loaded.outliers_.cells, model.outliers_.cells)
    assert loaded.summary() == model.summary()
    assert lf.loading_standard_errors(model, y[20:170]).to_numpy().max() < 0.5


def test_tensors():
    draw = rng(0)
    a, b = draw.normal(size=(8, 2)), draw.normal(size=(9, 3))
    cores = np.cumsum(draw.normal(size=(205, 2, 3)), axis=0)
    cube = a @ (cores[5:] - cores[:-5]) @ b.T / 3 + draw.normal(size=(200, 8, 9))
    cube = spoil(cube.reshape(200, -1)).reshape(cube.shape)
    plain, robust = (lf.TensorFactorModel((2, 3), outliers=kind).fit(cube) for kind in ("keep", "clip"))
    assert lf.subspace_distance(robust.loadings_[1], b) < 0.1 < lf.subspace_distance(plain.loadings_[1], b)
    cell = robust.outliers_.cells.iloc[0]
    assert cube[(cell.name, *cell.series)] == cell.value
    assert np.abs(robust.transform(cube * 1e6)).max() < 1e3


def test_one_pass_cannot_do_it():
    y = panel()
    for call in (
        lambda model: model.partial_fit(y),
        lambda model: model.fit_moments(lf.Moments().update(y)),
        lambda model: model.fit(da.from_array(y)),
        lambda model: model.fit(da.from_array(y.T)),
    ):
        with pytest.raises(ValueError, match='outliers="clip" needs the raw rows'):
            call(clipping())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "p"), [(300, 60), (100, 200)])
def test_rows_that_carry_a_plain_fit_are_named(method, n, p):
    y = frame(n, p)
    assert lf.FactorModel(method=method).fit(y).heavy_rows_ is None
    y.iloc[50:53] += 40 * rng(0).normal(size=p) * [[1], [2], [1]]
    model = lf.FactorModel(method=method).fit(y)
    assert model.heavy_rows_[0] == 51 and set(model.heavy_rows_) <= {50, 51, 52}
    assert "2004-04-01" in model.summary() and 'outliers="clip"' in model.summary()


def test_2020_no_longer_decides_fredmd():
    y = public_data.fredmd()
    assert "2020-04-01" in lf.FactorModel().fit(y).summary()
    assert lf.FactorModel().fit(y[:720]).heavy_rows_ is None
    before, after = (clipping().fit(y[:end]) for end in (720, 777))
    assert before.n_factors_ == after.n_factors_ == 3
    assert lf.subspace_distance(before.loadings_, after.loadings_) < 0.15
