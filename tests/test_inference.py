"""The rank test, diagnostics and uncertainty. benchmarks/studies.py measures their rates precisely."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

import lagfactor as lf
from lagfactor import _core
from support import METHODS, frame, panel

rng = np.random.default_rng


def changing_volatility(seed, shape):
    return rng(seed).normal(size=shape) * np.exp(
        lfilter([0.2], [1, -0.97], rng(seed + 999).normal(size=(shape[0], 1)), axis=0)
    )


NOISES = {
    "normal": lambda seed, shape: rng(seed).normal(size=shape),
    "t3": lambda seed, shape: rng(seed).standard_t(3, shape),
    "skewed": lambda seed, shape: rng(seed).exponential(size=shape),
    "volatile": changing_volatility,
}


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
    assert table.shape == (5, 4)
    for (rule, method), rank in table.stack().items():
        assert rank == lf.FactorModel(rule, method=method, lags=3).fit(y).n_factors_


@pytest.mark.parametrize("noise", NOISES)
def test_the_white_noise_test_keeps_its_size(noise):
    tests = [
        lf.diagnostics.white_noise_test(NOISES[noise](seed, (80, 120)), n_resamples=99) for seed in range(100)
    ]
    assert 0.08 <= np.mean([test.p_value <= 0.2 for test in tests]) <= 0.32


def test_the_white_noise_test_has_power():
    noise = rng(0).normal(size=(200, 100))
    one_series = np.column_stack([noise, lfilter([1], [1, -0.7], rng(1).normal(size=200))])
    for y, part in (
        (panel(), "common"),
        (lfilter([1, 0.1], [1], noise, axis=0), "own"),
        (one_series, "single"),
    ):
        test = lf.diagnostics.white_noise_test(y)
        assert test.p_value < 0.02 and test.table.p_value[part] < 0.01


def test_the_white_noise_test_forms_nothing_of_size_p_squared():
    y = rng(0).normal(size=(60, 40_000))
    tracemalloc.start()
    lf.diagnostics.white_noise_test(y, n_resamples=49)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * y.nbytes


def test_hills_estimator():
    worked = lf.diagnostics.tail_index(np.exp([0.0, 4, 1, 2, 0.5]), k=2)
    assert worked.index == pytest.approx(2 / ((4 - 1) + (2 - 1)))
    intervals = [lf.diagnostics.tail_index(1 + rng(seed).pareto(3, 900)).interval for seed in range(200)]
    assert 0.92 <= np.mean([low < 3 < high for low, high in intervals]) < 1


def test_suggested_lags():
    shocks, noise = rng(0).normal(size=(600, 3)), rng(1).normal(size=(600, 30))
    for weights, expected in (([1, 0.9], 1), ([1, 0, 0, 0, 0.9], (4,))):
        y = lfilter(weights, [1], shocks, axis=0) @ rng(2).normal(size=(3, 30)) + noise
        assert lf.diagnostics.suggest_lags(y).lags == expected
    assert not lf.diagnostics.suggest_lags(noise).dependent


def test_levels_are_told_from_changes():
    y = frame().diff().dropna()
    assert lf.diagnostics.nonstationary_series(
        y.assign(s3=np.arange(199.0), s5=(y.s5 + 1).cumsum(), s7=1.0)
    ) == ["s3", "s5"]


def test_standard_errors_match_the_spread_of_loadings():
    truth = np.linalg.qr(rng(0).normal(size=(20, 1)))[0]
    fits, errors = [], []
    for seed in range(200):
        noise = rng(seed).normal(size=(400, 21))
        y = 3 * lfilter([1], [1, -0.7], noise[:, :1], axis=0) @ truth.T + noise[:, 1:] * np.linspace(
            0.5, 1.5, 20
        )
        model = lf.FactorModel(1, lags=1, q=3, standardize=False).fit(y)
        fits.append(model.loadings_ * np.sign(model.loadings_.T @ truth))
        errors.append(lf.loading_standard_errors(model, y).to_numpy())
    np.testing.assert_allclose(np.mean(errors, axis=0), np.std(fits, axis=0), rtol=0.2)


def test_the_bootstrap_radius_is_near_the_true_error():
    y, truth = lf.simulate.uniform(400, 60)
    model = lf.FactorModel(standardize=False).fit(y)
    result = lf.bootstrap(model, y, n_resamples=60)
    assert 0.7 < result.radius / lf.subspace_distance(model.loadings_, truth) < 2
    assert result.rank_shares.idxmax() == 3 and result.radius == lf.bootstrap(model, y, n_resamples=60).radius
    assert (
        0.6 < np.median(result.standard_errors / lf.loading_standard_errors(model, y, rotation=False)) < 1.6
    )
    with pytest.raises(ValueError, match="fitted to 400"):
        lf.bootstrap(model, y[:99])
