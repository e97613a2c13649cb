"""Many panels, rolling windows and Dask."""

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import lagfactor as lf
from support import METHODS, assert_same_fit, frame, panel

SHAPES = [(100, 20), (30, 70), (250, 110), (8, 3)] * 10


@pytest.mark.parametrize("method", METHODS)
def test_fit_many_equals_a_loop(method):
    template, panels = (
        lf.FactorModel(method=method, n_weak=1),
        [panel(*shape, seed) for seed, shape in enumerate(SHAPES)],
    )
    models = lf.fit_many(template, panels)
    assert not hasattr(template, "loadings_")
    for model, y in zip(models, panels, strict=True):
        assert_same_fit(model, lf.FactorModel(method=method, n_weak=1).fit(y))


def test_a_bad_panel_is_reported_and_the_rest_kept(capsys):
    panels = [panel(), panel() * np.nan, frame(), "text", panel(2), panel(seed=1)]
    with pytest.raises(lf.BatchError, match="3 of 6 panels.*first panel 1: Column 0") as caught:
        lf.fit_many(lf.FactorModel(), panels)
    assert list(caught.value.errors) == [1, 3, 4]
    assert_same_fit(caught.value.models[5], lf.FactorModel().fit(panels[5]))
    results = lf.fit_many(lf.FactorModel(), panels, errors="return", progress=True)
    assert [isinstance(result, ValueError) for result in results] == [False, True, False, True, True, False]
    assert results[2].feature_names_in_[0] == "s0" and "6/6" in capsys.readouterr().err


def test_a_generator_may_reuse_its_buffer():
    buffer = np.empty((200, 40))

    def panels():
        for seed in range(3):
            buffer[:] = panel(seed=seed)
            yield buffer

    assert_same_fit(lf.fit_many(lf.FactorModel(), panels())[0], lf.FactorModel().fit(panel()))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("window", "step", "expanding"),
    [(90, 1, False), (60, 7, False), (60, 45, False), (50, 9, True), (20, 11, False)],
)
def test_windows_equal_separate_fits(method, window, step, expanding):
    y, options = frame(170, 30), {"method": method, "lags": [1, 3], "n_weak": 1}
    rolling = lf.fit_rolling(lf.FactorModel(**options), y, window, step=step, expanding=expanding)
    assert rolling.table.index.equals(y.index[window - 1 :: step])
    for (_, row), model, loadings in zip(
        rolling.table.iterrows(), rolling.models, rolling.loadings, strict=True
    ):
        assert_same_fit(model, lf.FactorModel(**options).fit(y.iloc[int(row.start) : int(row.stop)]))
        assert lf.subspace_distance(loadings, model.loadings_) < 1e-10 and row.n_factors == model.n_factors_


def test_windows_forget_outliers_and_see_constants():
    y = panel(260, 30)
    y[40, 3], y[100:200, 5], y[150:, 8] = 1e9, 2.0, y[150:, 8] + 1e6
    rolling = lf.fit_rolling(lf.FactorModel(3), y, 60)
    for stop, model in enumerate(rolling.models, start=60):
        assert_same_fit(model, lf.FactorModel(3).fit(y[stop - 60 : stop]))


def test_loadings_are_aligned_through_time():
    rolling = lf.fit_rolling(lf.FactorModel(), panel(400, 40, strength=0.6), 150)
    assert rolling.table.n_factors.nunique() > 1
    for before, after in zip(rolling.loadings, rolling.loadings[1:], strict=False):
        shared = min(before.shape[1], after.shape[1])
        overlap = before[:, :shared].T @ after[:, :shared]  # symmetric and positive when no rotation helps
        np.testing.assert_allclose(overlap, overlap.T, atol=1e-10)
        assert np.linalg.eigvalsh(overlap).min() > 0


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shape", "chunks", "standardize"),
    [
        ((400, 31), ((1, 0, 150, 2, 247), -1), True),
        ((400, 31), (90, 12), False),
        ((50, 201), (-1, (1, 130, 70)), False),
        ((50, 201), (13, 60), True),
    ],
)
def test_dask_arrays(client, method, shape, chunks, standardize):
    y = 1e-150 * np.insert(panel(shape[0], shape[1] - 1) * np.linspace(1, 9, shape[1] - 1), 0, 4.0, axis=1)
    options = {"method": method, "standardize": standardize, "n_weak": 2}
    model, expected = (lf.FactorModel(**options).fit(data) for data in (da.from_array(y, chunks), y))
    assert_same_fit(model, expected)
    np.testing.assert_allclose(
        model.transform(da.from_array(y, chunks)).compute(), expected.transform(y), rtol=1e-5
    )


@pytest.mark.parametrize(("shape", "chunks"), [((40_000, 20), (5000, 20)), ((20, 40_000), (20, 5000))])
def test_the_panel_is_never_gathered(client, shape, chunks):
    y = da.random.default_rng(0).normal(size=shape, chunks=chunks)

    def received():
        return sum(
            client.run(
                lambda dask_worker: sum(entry["total"] for entry in dask_worker.transfer_incoming_log)
            ).values()
        )

    before = received()
    assert lf.FactorModel(1).fit(y).loadings_.shape == (shape[1], 1)
    assert received() - before < y.nbytes / 4


@pytest.mark.parametrize("shape", [(90, 10), (80, 100)])
def test_a_gap_in_a_dask_array_is_located(client, shape):
    y = panel(*shape)
    y[71, 8] = np.nan
    with pytest.raises(ValueError, match=r"Column 8 has a NaN.*row 71"):
        lf.FactorModel().fit(da.from_array(y, (20, 4)))


def test_fit_many_on_a_cluster(client):
    panels = [*(panel(*shape, seed) for seed, shape in enumerate(SHAPES[:9])), panel(2)]
    *models, error = lf.fit_many(lf.FactorModel(), panels, client=client, errors="return")
    assert isinstance(error, ValueError)
    for model, y in zip(models, panels, strict=False):
        assert_same_fit(model, lf.FactorModel().fit(y))
