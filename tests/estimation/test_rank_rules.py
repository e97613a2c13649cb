"""Rules for the rank. benchmarks/studies.py measures their rates precisely."""

import itertools

import numpy as np
import pytest
from scipy.signal import lfilter

import lagfactor as lf
from lagfactor import _core
from support import METHODS, NOISES, assert_same_fit, panel, standardized

rng = np.random.default_rng
NEW_RULES = ["edge", "growth", "adaptive"]


def test_the_permutation_statistic():
    scores = np.linalg.qr(rng(0).normal(size=(60, 7)))[0]
    terms = [scores[k:].T @ scores[:-k] + scores[:-k].T @ scores[k:] for k in (1, 3)]
    for centre in (False, True):
        shifted = [h - centre * np.median(np.linalg.eigvalsh(h)) * np.eye(7) for h in terms]
        expected = np.linalg.eigvalsh(sum(h @ h for h in shifted))[::-1]
        np.testing.assert_allclose(_core.permutation_spectra(scores, [1, 3], centre, 5, 0, 1)[:, 0], expected)


def test_the_permutation_test_finds_faint_factors():
    model = lf.FactorModel("permutation", n_permutations=99)
    assert sum(model.fit(panel(300, 100, seed, 0.5)).n_factors_ == 3 for seed in range(12)) >= 11


@pytest.mark.parametrize("noise", NOISES)
def test_the_permutation_test_answers_zero(noise):
    model = lf.FactorModel("permutation", n_permutations=99)
    assert sum(model.fit(NOISES[noise](seed, (120, 30))).n_factors_ == 0 for seed in range(20)) >= 18


def test_the_permutation_test_is_seeded():
    y = panel(strength=0.3)
    a, b, c = (
        lf.FactorModel("permutation", random_state=seed, n_threads=threads).fit(y)
        for seed, threads in ((1, 1), (1, 2), (2, 2))
    )
    np.testing.assert_array_equal(a.p_values_, b.p_values_)
    assert (a.p_values_ != c.p_values_).any() and (np.diff(a.p_values_) >= 0).all()
    assert a.n_factors_ == np.sum(a.p_values_ <= 0.01)


@pytest.mark.parametrize("method", METHODS)
def test_everything_copes_with_no_factors(method, tmp_path):
    y = rng(0).normal(size=(80, 10))
    model = lf.FactorModel("permutation", method=method, n_weak="permutation").fit(y)
    assert model.loadings_.shape == (10, 0) and model.transform(y).shape == (80, 0)
    np.testing.assert_allclose(model.inverse_transform(model.transform(y)), np.tile(y.mean(0), (80, 1)))
    assert lf.varimax(model).rotation.shape == (0, 0) and "0.0%" in model.summary()
    assert lf.bootstrap(model, y, n_resamples=3).radius == 0
    for dynamics in ("augmented", "arma", "var"):
        forecaster = lf.FactorForecaster(model, dynamics).fit(y)
        lower, upper = forecaster.predict_interval(2)
        assert (
            (lower < y.mean(0)).all()
            and (y.mean(0) < upper).all()
            and forecaster.predict_factors(2).shape == (2, 0)
        )
    model.save(tmp_path / "model")
    assert lf.load(tmp_path / "model").n_factors_ == 0


def test_selectors_side_by_side():
    y = panel(strength=0.5)
    table = lf.compare_selectors(y, lf.FactorModel(lags=3))
    assert table.shape == (8, 4)
    for (rule, method), rank in table.stack().items():
        assert rank == lf.FactorModel(rule, method=method, lags=3).fit(y).n_factors_


def spectrum(y):
    return np.linalg.svd(standardized(y), compute_uv=False) ** 2 / len(y)


def onatski(values, most):
    """Algorithm ED, with the paper's indices from 1."""
    value, j = dict(enumerate(values, 1)), most + 1
    for _ in range(10):
        slope = np.polyfit(
            [(i - 1) ** (2 / 3) for i in range(j, j + 5)], [value[i] for i in range(j, j + 5)], 1
        )[0]
        rank = max((i for i in range(1, most + 1) if value[i] - value[i + 1] >= 2 * abs(slope)), default=0)
        j = rank + 1
    return rank


def ahn_horenstein(values, most):
    v = [values[k:].sum() for k in range(most + 2)]
    return max(range(1, most + 1), key=lambda k: np.log(v[k - 1] / v[k]) / np.log(v[k] / v[k + 1]))


@pytest.mark.filterwarnings("ignore::lagfactor.RankWarning")
@pytest.mark.parametrize(("rule", "definition"), [("edge", onatski), ("growth", ahn_horenstein)])
@pytest.mark.parametrize("method", METHODS)
def test_eigenvalue_rules_equal_their_definitions(rule, definition, method):
    found = set()
    for seed in range(24):
        y, most = panel(*[(120, 40), (50, 90)][seed % 2], seed, 0.5 + seed / 46), (10, 6, 8)[seed % 3]
        model = lf.FactorModel(rule, method=method, max_factors=most).fit(y)
        assert model.n_factors_ == definition(spectrum(y), most)
        fixed = lf.FactorModel(model.n_factors_, method=method).fit(y)
        np.testing.assert_allclose(model.loadings_, fixed.loadings_, atol=1e-8)
        found.add(model.n_factors_)
    assert len(found) >= 3


@pytest.mark.parametrize("rule", ["edge", "growth"])
@pytest.mark.parametrize("shape", [(200, 60), (80, 120)])
def test_eigenvalue_rules_need_no_rows(rule, shape):
    dask = pytest.importorskip("dask.array")
    y = strong_panel(*shape)
    whole, streamed = lf.FactorModel(rule).fit(y), lf.FactorModel(rule)
    for chunk in np.array_split(y, 2):
        streamed.partial_fit(chunk)
    assert whole.n_factors_ == 3
    assert_same_fit(streamed, whole)
    assert_same_fit(lf.FactorModel(rule).fit(dask.from_array(y, chunks=30)), whole)
    with pytest.raises(ValueError, match=r'"adaptive" rule needs the raw rows.*compute'):
        lf.FactorModel("adaptive").fit(dask.from_array(y, chunks=30))
    with pytest.raises(ValueError, match='"adaptive" rule needs the raw rows'):
        lf.FactorModel(rule, n_weak="adaptive").partial_fit(y)


def strong_panel(n=200, p=60, seed=0, noise=1.0):
    g = rng(seed)
    factors = lfilter([1], [1, -0.6], g.normal(size=(n, 3)), axis=0)
    return factors @ g.normal(size=(3, p)) + noise * g.normal(size=(n, p))


@pytest.mark.parametrize("rule", NEW_RULES)
@pytest.mark.parametrize("shape", [(200, 60), (70, 150)])
class TestAwkwardPanels:
    @pytest.mark.parametrize("standardize", [True, False])
    def test_scale_type_and_layout(self, rule, shape, standardize, tmp_path):
        y = strong_panel(*shape).astype(np.float32).astype(float)
        np.save(tmp_path / "y.npy", y)
        expected = lf.FactorModel(rule, standardize=standardize).fit(y)
        assert expected.n_factors_ == 3
        mapped, strided = np.load(tmp_path / "y.npy", mmap_mode="r"), np.repeat(y, 2, axis=1)[:, ::2]
        for same in (
            y * 1e-150,
            y * 1e150,
            y + 1e6,
            y.astype(np.float32),
            np.asfortranarray(y),
            mapped,
            strided,
        ):
            assert_same_fit(lf.FactorModel(rule, standardize=standardize).fit(same), expected, 1e-5)

    def test_constant_and_repeated_columns(self, rule, shape):
        y = strong_panel(*shape)
        with pytest.warns(lf.DataWarning, match="constant"):
            model = lf.FactorModel(rule).fit(np.column_stack([np.ones(len(y)), y]))
        assert not model.loadings_[0].any()
        np.testing.assert_allclose(model.loadings_[1:], lf.FactorModel(rule).fit(y).loadings_, atol=1e-5)
        assert lf.FactorModel(rule).fit(np.hstack([y, -2 * y])).n_factors_ == 3

    @pytest.mark.parametrize("noise", [0.0, 1e-9, 1e-5, 1e-2])
    def test_little_or_no_noise(self, rule, shape, noise):
        model = lf.FactorModel(rule, standardize=False).fit(strong_panel(*shape, noise=noise))
        assert model.n_factors_ == 3 and model.n_clear_ == (3 if rule == "adaptive" else None)

    def test_gaps_batches_and_resamples(self, rule, shape):
        y, model = strong_panel(*shape), lf.FactorModel(rule)
        holes = np.where(rng(1).random(shape) < 0.05, np.nan, y)
        assert lf.FactorModel(rule, missing="em").fit(holes).n_factors_ == 3
        assert [fit.n_factors_ for fit in lf.fit_many(model, [y, y[:, :50]])] == [3, 3]
        assert {fit.n_factors_ for fit in lf.fit_rolling(model, y, len(y) - 3).models} == {3}
        assert lf.bootstrap(model.fit(y), y, n_resamples=4).radius < 0.5

    def test_weak_factors(self, rule, shape):
        model = lf.FactorModel(1, method="cov", n_weak=rule).fit(strong_panel(*shape))
        both = np.hstack([model.loadings_, model.weak_loadings_])
        np.testing.assert_allclose(both.T @ both, np.eye(3), atol=1e-10)


@pytest.mark.filterwarnings("ignore::lagfactor.RankWarning")
@pytest.mark.parametrize("rule", NEW_RULES)
@pytest.mark.parametrize("method", METHODS)
def test_tiny_panels(rule, method):
    for n, p in itertools.product((4, 5, 9, 24, 40), (1, 2, 3, 4, 7, 30)):
        model = lf.FactorModel(rule, method=method, n_weak=rule).fit(rng(n * p).normal(size=(n, p)))
        both = np.hstack([model.loadings_, model.weak_loadings_])
        np.testing.assert_allclose(both.T @ both, np.eye(both.shape[1]), atol=1e-7)
