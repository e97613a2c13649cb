"""Rules for the rank. benchmarks/studies.py measures their rates precisely."""

import numpy as np
import pytest

import lagfactor as lf
from lagfactor import _core
from support import METHODS, NOISES, panel

rng = np.random.default_rng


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
