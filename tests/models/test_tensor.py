import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import lagfactor as lf
import oracle
import public_data
from tensor_data import tensor_series


def unfold(y, mode):
    return np.moveaxis(y, mode + 1, 1).reshape(len(y), y.shape[mode + 1], -1)


@pytest.mark.parametrize(("method", "q"), [("wauto", 5), ("topup", None)])
@pytest.mark.parametrize(
    ("n", "sizes", "ranks"),
    [(150, (9, 7), (2, 3)), (25, (30, 12), (3, 2)), (80, (4, 6, 5), (1, 2, 2)), (90, (12,), (2,))],
)
def test_equals_the_oracle(method, q, n, sizes, ranks):
    y = tensor_series(n, sizes, ranks)[0]
    model = lf.TensorFactorModel(ranks, method=method, lags=[1, 3]).fit(y)
    for mode, rank in enumerate(ranks):
        assert (
            oracle.distance(model.loadings_[mode], oracle.matrix_rows(unfold(y, mode), rank, (1, 3), q))
            < 1e-8
        )


def test_tipup_equals_its_definition():
    y = tensor_series(70, (5, 6, 4), (2, 2, 1))[0]
    model = lf.TensorFactorModel(2, method="tipup").fit(y)
    for mode in range(3):
        z = unfold(y - y.mean(0), mode)
        terms = [np.einsum("tai,tbi->ab", z[k:], z[:-k]) / (70 - k) for k in (1, 2)]
        assert (
            oracle.distance(model.loadings_[mode], oracle.eig(sum(t @ t.T for t in terms))[1][:, :2]) < 1e-8
        )


@pytest.mark.parametrize("method", ["wauto", "topup", "tipup"])
@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_ranks_by_ratio_at_any_scale(method, noise):
    y = tensor_series(300, (16, 12), (2, 3), noise=noise)[0]
    assert {lf.TensorFactorModel(method=method).fit(y * unit).n_factors_ for unit in (1, 1e-150, 1e150)} == {
        (2, 3)
    }


@pytest.mark.parametrize("method", ["wauto", "topup", "tipup"])
@pytest.mark.parametrize(
    "kind", ["noisy", "vector", "small slice", "mean slice", "constant slice", "nearly full"]
)
@pytest.mark.filterwarnings("ignore::lagfactor.DataWarning", "ignore::lagfactor.RankWarning")
def test_tiny_trailing_eigenvalues_do_not_decide_the_rank(method, kind):
    sizes, ranks, noise = {
        "noisy": ((10, 10), (1, 1), 1.5),
        "vector": ((12,), (2,), 1.0),
        "nearly full": ((4, 3), (3, 2), 0.0),
    }.get(kind, ((8, 8), (2, 2), 0.3))
    hits = 0
    for seed in range(8):
        y = tensor_series(200, sizes, ranks, seed, noise)[0]
        if kind.endswith("slice"):
            y[:, 0] = {"small slice": y[:, 0] / 100, "mean slice": y[:, 1:].mean(1).round(2)}.get(kind, 7.0)
        hits += lf.TensorFactorModel(method=method).fit(y).n_factors_ == ranks
    assert hits >= 7


@pytest.mark.parametrize("method", ["wauto", "topup"])
def test_iterating_helps_in_heavy_noise(method):
    y, truth = tensor_series(150, (10, 10, 10), (2, 2, 2), noise=4.0)
    once, iterated = (lf.TensorFactorModel(2, method=method, iterate=flag).fit(y) for flag in (False, True))
    assert iterated.converged_ and iterated.n_iter_ > 1
    errors = [sum(map(lf.subspace_distance, model.loadings_, truth)) for model in (once, iterated)]
    assert errors[1] < 0.8 * errors[0]
    with pytest.warns(ConvergenceWarning):
        assert not iterated.set_params(max_iter=1).fit(y).converged_


def test_transform_and_back():
    y = 5 + tensor_series(60, (6, 5, 4), (2, 2, 1), noise=0.0)[0]
    model = lf.TensorFactorModel((2, 2, 1))
    np.testing.assert_allclose(model.fit(y).inverse_transform(model.transform(y)), y, atol=1e-9)
    assert model.explained_variance_ratio_ == pytest.approx(1) and "rank 2" in model.summary()


def test_large_modes_form_no_square_of_all_cells():
    y, truth = tensor_series(20, (300, 300), (2, 2))  # that square would be 65 GB
    assert lf.subspace_distance(lf.TensorFactorModel(2, method="topup").fit(y).loadings_[0], truth[0]) < 0.2


def test_bad_input():
    y = tensor_series(30, (4, 3), (1, 1))[0]
    for options, message in (
        ({"n_factors": (1, 4)}, "at most 3"),
        ({"n_factors": (1,)}, "2 modes"),
        ({"lags": 29}, "at least 31"),
    ):
        with pytest.raises(ValueError, match=message):
            lf.TensorFactorModel(**options).fit(y)
    y[7, 2, 1] = np.nan
    with pytest.raises(ValueError, match=r"Cell \(2, 1\).*row 7"):
        lf.TensorFactorModel().fit(y)


def test_fama_french_portfolios():
    table = lf.read_panel(public_data.path("100_Portfolios_10x10_first_table.csv"), na_values=[-99.99])
    y = table.dropna().to_numpy().reshape(-1, 10, 10)
    assert (
        oracle.distance(lf.TensorFactorModel((2, 2)).fit(y).loadings_[0], oracle.matrix_rows(y, 2, q=5))
        < 1e-8
    )


@pytest.mark.parametrize("method", ["wauto", "topup", "tipup"])
def test_fama_french_ranks(method):
    table = lf.read_panel(public_data.path("100_Portfolios_10x10_first_table.csv"), na_values=[-99.99])
    model, cube = lf.TensorFactorModel(method=method), table.loc["1978-07":].to_numpy().reshape(-1, 10, 10)
    assert model.fit(cube[:252]).n_factors_ == (1, 1)  # as R's tensorTS
    assert all(max(model.fit(cube[start : start + 120]).n_factors_) <= 3 for start in range(0, 133, 12))


def test_electricity_prices():
    y = (
        lf.read_panel(public_data.path("new_england_electricity_prices.csv.gz"))
        .to_numpy()
        .reshape(-1, 7, 24, 8)
    )
    model = lf.TensorFactorModel(iterate=True).fit(y)
    assert model.converged_ and model.explained_variance_ratio_ > 0.5
    hours = lf.TensorFactorModel(2).fit(y).loadings_[1]
    assert oracle.distance(hours, oracle.matrix_rows(unfold(y, 1), 2, q=5)) < 1e-8
