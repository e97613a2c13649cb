"""Every route to a fit equals the fit in memory."""

import pickle
import threading
from functools import reduce

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

import lagfactor as lf
import oracle
from lagfactor.estimation import routes
from support import METHODS, assert_same_fit, frame, panel


def random_chunks(y, seed):
    """Chunks of none, one and a few rows among longer ones."""
    sizes = np.random.default_rng(seed).choice([0, 1, 1, 2, 3, 40, 300], size=len(y))
    return [chunk for chunk in np.split(y, np.cumsum(sizes)[np.cumsum(sizes) < len(y)])]


def assert_moments_of(moments, y):
    assert moments.n_rows == len(y)
    np.testing.assert_allclose(moments.mean, y.mean(0), atol=1e-12)
    for lag in (0, *moments.lags):
        np.testing.assert_allclose(
            moments.autocovariance(lag), oracle.autocov(y - y.mean(0), lag), atol=1e-11
        )


@pytest.mark.parametrize("seed", range(4))
def test_moments_under_random_chunks_and_merges(seed, instruction_set):
    y = panel(900, 19, seed) + np.linspace(0, 9, 900)[:, None]
    chunks = random_chunks(y, seed)
    assert_moments_of(reduce(lf.Moments.update, chunks, lf.Moments([1, 5])), y)
    parts = [lf.Moments([1, 5]).update(chunk) for chunk in chunks]
    assert_moments_of(reduce(lf.Moments.merge, parts), y)
    assert_moments_of(reduce(lambda later, earlier: earlier.merge(later), parts[::-1]), y)
    assert [part.n_rows for part in parts] == [len(chunk) for chunk in chunks]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("shape", [(700, 45), (60, 90)])
def test_streamed_fits(method, standardize, shape):
    y = np.insert(oracle.design_mixed(np.random.default_rng(1), shape[1], 1.0, shape[0])[0], 2, 0.3, axis=1)
    options = {"method": method, "standardize": standardize, "n_weak": "ratio", "lags": [1, 3]}
    expected = lf.FactorModel(**options).fit(y)
    streamed = reduce(lf.FactorModel.partial_fit, random_chunks(y, 0), lf.FactorModel(**options))
    assert_same_fit(streamed, expected)
    np.testing.assert_allclose(streamed.transform(y), expected.transform(y), atol=1e-7)
    assert_same_fit(lf.FactorModel(**options).fit_moments(lf.Moments(4).update(y)), expected)


def test_a_lag_longer_than_a_block():
    y = panel(1500, 5)
    assert_moments_of(reduce(lf.Moments.update, np.array_split(y, 4), lf.Moments([2, 600])), y)


def test_a_series_that_wakes_up_late_and_grows():
    y = panel(900, 12)
    y[:400, 0], y[:300, 1], y[600:, 2] = 0.0, 7.0, y[600:, 2] * 1e200
    y[:, 0] *= 1e-200
    chunks = np.array_split(y, 3)
    for moments in (
        reduce(lf.Moments.update, chunks, lf.Moments()),
        reduce(lf.Moments.merge, [lf.Moments().update(c) for c in chunks]),
    ):
        assert_same_fit(lf.FactorModel().fit_moments(moments), lf.FactorModel().fit(y))


def test_more_rows_than_32_bits_count():
    y = panel(500, 4)
    moments = lf.Moments(1).update(y)
    for _ in range(24):
        moments = moments.merge(moments)
    moments.update(np.tile(y, (200, 1)))
    assert moments.n_rows == 500 * (2**24 + 200) > 2**32
    z = y - y.mean(0)
    np.testing.assert_allclose(moments.autocovariance(1), z.T @ np.roll(z, 1, axis=0) / 500, atol=1e-7)
    assert lf.FactorModel(1, lags=1).fit_moments(moments).n_samples_ == moments.n_rows


@pytest.mark.parametrize("rows", [3, 300, 3000])
def test_a_rejected_chunk_changes_nothing(rows):
    y = frame(100)
    model = lf.FactorModel().partial_fit(y[:60])
    bad = panel(rows, 12)
    bad[-1, 7] = np.nan
    for chunk, message in (
        (bad, f"Column 7.*row {rows - 1}"),
        (bad[:1, :5], "5 features"),
        (y.iloc[60:, ::-1], "same order"),
    ):
        with pytest.raises(ValueError, match=message):
            model.partial_fit(chunk)
    assert_same_fit(model.partial_fit(y[60:99]).partial_fit(y.iloc[99]), lf.FactorModel().fit(y))
    assert list(model.feature_names_in_) == list(y.columns)
    with pytest.raises(ValueError, match="NaN"):
        (fresh := lf.Moments()).update(bad)
    assert fresh.update(np.ones(3)).n_series == 3


def test_chunks_do_not_pay_for_a_fit(monkeypatch):
    calls, original = [], routes.estimate
    monkeypatch.setattr(routes, "estimate", lambda *given: calls.append(1) or original(*given))
    model = reduce(lf.FactorModel.partial_fit, panel(), lf.FactorModel())
    assert not calls
    assert (model.n_factors_, model.loadings_.shape, len(calls)) == (3, (40, 3), 1)


def test_reading_a_model_while_rows_arrive_leaves_nothing_stale(monkeypatch):
    y, original = panel(), routes.estimate
    model = lf.FactorModel().partial_fit(y[:150])
    writer = threading.Thread(target=model.partial_fit, args=(y[150:],))

    def estimate_while_rows_arrive(*given):
        monkeypatch.undo()
        writer.start()
        writer.join(0.1)
        return original(*given)

    monkeypatch.setattr(routes, "estimate", estimate_while_rows_arrive)
    assert model.n_samples_ == 150
    writer.join()
    assert_same_fit(model, lf.FactorModel().fit(y))


def test_a_dask_array_is_checked_or_filled_by_transform():
    import dask.array as da

    y = panel()
    gaps = y.copy()
    gaps[147:150, 3] = np.nan
    filling = lf.FactorModel(missing="em").fit(gaps)
    np.testing.assert_allclose(filling.transform(da.from_array(gaps, 30)), filling.transform(gaps))
    with pytest.raises(ValueError, match="Column 3 has a NaN.*row 147"):
        lf.FactorModel().fit(y).transform(da.from_array(gaps, (50, 40))).compute()


def test_a_stream_survives_pickling():
    y = panel()
    model = pickle.loads(pickle.dumps(lf.FactorModel().partial_fit(y[:77])))
    assert_same_fit(model.partial_fit(y[77:]), lf.FactorModel().fit(y))


def test_what_streams_cannot_do_is_said():
    y = panel()
    for options in ({"n_factors": "permutation"}, {"missing": "em"}):
        with pytest.raises(ValueError, match="needs the raw rows"):
            lf.FactorModel(**options).partial_fit(y)
    with pytest.raises(ValueError, match=r"only lags=\(1, 2\)"):
        lf.FactorModel(lags=3).fit_moments(lf.Moments(2).update(y))
    with pytest.raises(ValueError, match="same lags"):
        lf.Moments(1).merge(lf.Moments(2))
    with pytest.raises(NotFittedError, match="at least 4"):
        lf.FactorModel().partial_fit(y[:2]).transform(y)
    with pytest.warns(lf.DataWarning, match="starts afresh"):
        assert lf.FactorModel().fit(y).partial_fit(y[:50]).n_samples_ == 50


@pytest.mark.parametrize("shape", [(3000, 40), (40, 3000)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_memory_maps(shape, dtype, tmp_path):
    y = panel(*shape).astype(dtype)
    np.save(tmp_path / "y.npy", y)
    mapped = np.load(tmp_path / "y.npy", mmap_mode="r")
    assert_same_fit(lf.FactorModel(n_weak=1).fit(mapped), lf.FactorModel(n_weak=1).fit(y.astype(float)))
