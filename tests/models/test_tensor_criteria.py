import math

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import lagfactor as lf
import oracle
import tensor_baseline as plain
from tensor_data import tensor_series

SHAPES = [(90, (12, 9), (3, 2)), (40, (7, 10, 6), (2, 3, 1)), (150, (13,), (2,)), (130, (40, 45), (4, 2))]


@pytest.mark.parametrize("method", ["tipup", "topup"])
@pytest.mark.parametrize("iterate", [False, True])
@pytest.mark.parametrize("rule", ["ic", "er"])
def test_equals_dense_numpy(method, iterate, rule):
    for seed, shape in enumerate(SHAPES):
        y, lags = 2 * tensor_series(*shape, seed, noise=1 + seed % 2)[0], 1 + seed % 2
        model = lf.TensorFactorModel(rule, method=method, lags=lags, iterate=iterate, n_threads=1 + seed).fit(
            y
        )
        expected, explained = plain.tucker(y, method, lags, iterate, rule)
        assert model.explained_variance_ratio_ == pytest.approx(explained)
        assert model.n_factors_ == tuple(a.shape[1] for a in expected) == tuple(model.rank_path_[-1])
        assert max(map(oracle.distance, model.loadings_, expected)) < 1e-7


def test_iterating_corrects_the_criterion():
    y = 2 * tensor_series(200, (20, 20), (2, 3), noise=2.0)[0]
    model = lf.TensorFactorModel("ic", method="topup", lags=1, iterate=True).fit(y)
    assert tuple(model.rank_path_[0]) != model.n_factors_ == (2, 3) and model.converged_
    assert "rank 3 (by ic)" in model.summary() and "Ranks by pass" in model.summary()
    with pytest.warns(ConvergenceWarning, match="ranks had not settled"):
        assert not model.set_params(max_iter=2, tol=1).fit(y).converged_


def test_the_five_penalties():
    n, d, size, seen = 60, 48, 12, set()
    y = tensor_series(n, (size, 4), (3, 2), noise=2.0)[0]
    a, b, c = math.log(d * n / (d + n)), math.log(d), math.log(size)
    prices = [a / n, b / n, a / n + a / d, b / n + b / d, c / n + c / d]
    offsets = np.array([0, 1, 1 / 144, 1 / 144 + 1 / 16, 1 / 12 + 1 / 4]) * (d / n) ** 2
    for unit in np.geomspace(0.5, 4, 10):
        e = plain.mode_spectra(unit * (y - y.mean(axis=0)), [0], "tipup", 1)[0][0]
        for penalty, (price, offset) in enumerate(zip(prices, offsets, strict=True), 1):
            ic, er = (
                lf.TensorFactorModel(rule, method="tipup", lags=1, penalty=penalty).fit(unit * y)
                for rule in ("ic", "er")
            )
            assert ic.n_factors_[0] == 1 + np.argmin([e[j:].sum() / d**2 + j * price for j in range(1, 5)])
            np.testing.assert_allclose(er.ratios_[0], (e[:4] + offset) / (e[1:5] + offset))
            seen.add(ic.n_factors_[0])
    assert len(seen) > 2


def test_units_matter_unless_standardised():
    y = 2 * tensor_series(300, (15, 12), (2, 2))[0]
    for unit, expected in ((1e-150, (1, 1)), (1, (2, 2))):
        assert lf.TensorFactorModel("ic").fit(y * unit).n_factors_ == expected
    with pytest.warns(lf.RankWarning, match="depends on the units"):
        assert lf.TensorFactorModel("ic").fit(y * 1e150).n_factors_ == (5, 4)
    model = lf.TensorFactorModel("ic", standardize=True)
    assert len({model.fit(y * unit).n_factors_ for unit in (1e-150, 1, 1e150)}) == 1


def test_rules_mix_and_save(tmp_path):
    y = 8 * tensor_series(200, (9, 8, 1, 2), (2, 2, 1, 1), noise=0.3)[0]
    model = lf.TensorFactorModel(("ic", 3, "er", "ic"), iterate=True).fit(y)
    assert model.n_factors_ == (2, 3, 1, 1)
    given = lf.TensorFactorModel(model.n_factors_, iterate=True).fit(y)
    np.testing.assert_array_equal(model.loadings_[0], given.loadings_[0])
    model.save(tmp_path / "model")
    assert lf.load(tmp_path / "model").summary() == model.summary()


@pytest.mark.parametrize("method", ["tipup", "topup"])
def test_without_centring(method):
    y = tensor_series(80, (6, 5), (2, 2))[0] + np.arange(30).reshape(6, 5) / 10
    model = lf.TensorFactorModel(2, method=method, center=False).fit(y)
    for ours, (_, vectors) in zip(model.loadings_, plain.mode_spectra(y, [0, 1], method, 2), strict=True):
        assert oracle.distance(ours, vectors[:, :2]) < 1e-9
    np.testing.assert_allclose(model.transform(y), model.loadings_[0].T @ y @ model.loadings_[1])


def test_contradictions():
    y = tensor_series(30, (4, 3), (1, 1))[0]
    for options, message in (({"center": False}, "needs method"), ({"penalty": 6}, "from 1 to 5")):
        with pytest.raises(ValueError, match=message):
            lf.TensorFactorModel(**options).fit(y)
