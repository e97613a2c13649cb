"""Each kernel against NumPy or LAPACK, on every instruction set."""

import numpy as np
import pytest
from scipy.linalg import eigh

import public_data
from lagfactor import _core
from support import panel, standardized

pytestmark = pytest.mark.usefixtures("instruction_set")
rng = np.random.default_rng


def with_spectrum(values, seed=0):
    basis = np.linalg.qr(rng(seed).normal(size=(len(values), len(values))))[0]
    matrix = basis * values @ basis.T
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("shape", [(1, 2), (5, 3), (17, 33), (64, 257), (130, 1100), (450, 70), (1100, 45)])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-13), (True, 3e-5)])
def test_gram(shape, order, single, tolerance):
    y = np.asarray(rng(1).normal(3, 2, shape), order=order)
    scaling = _core.Scaling(y, False, 2)
    np.testing.assert_allclose(scaling.mean, y.mean(0), rtol=1e-12)
    np.testing.assert_allclose(scaling.deviation, y.std(0), rtol=1e-11)
    z = (y - y.mean(0)) * scaling.unit
    np.testing.assert_allclose(_core.time_gram(y, scaling, single, 2), z @ z.T, atol=tolerance * shape[1])


@pytest.mark.parametrize(
    ("n", "p", "width", "lags"), [(9, 4, 1, [0, 8]), (700, 37, 15, [1, 2]), (900, 20, 41, [300])]
)
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_lagged_products(n, p, width, lags, dtype):
    y, v = rng(2).normal(size=(n, p)).astype(dtype), rng(3).normal(size=(p, width))
    exact = y.astype(float)
    expected = np.hstack([exact[k:].T @ exact[: n - k] @ v for k in lags])
    for layout in (y, np.asfortranarray(y), np.repeat(y, 2, axis=1)[:, ::2]):
        np.testing.assert_allclose(_core.lagged_times(layout, v, lags, 2), expected, atol=1e-10)


@pytest.mark.parametrize(
    "values", [[2.0], np.arange(15.0), np.ones(9), [1e10, *np.ones(14)], [5, 5, 0, 0, 0], np.arange(40.0)]
)
def test_nested_eigenvalues(values):
    for matrix in (with_spectrum(np.array(values, float)), np.diag(values).astype(float)):
        found = _core.nested_eigenvalues(matrix)
        for q in range(1, len(matrix) + 1):
            expected = np.linalg.eigvalsh(matrix[:q, :q])[::-1]
            np.testing.assert_allclose(found[:q, q - 1], expected, atol=1e-14 * np.sum(values))


BULK = np.sort(rng(4).uniform(0.2, 1, 300))[::-1]
SPECTRA = {
    "plain": np.r_[50, 20, 9, BULK],
    "repeated leaders": np.r_[9, 9, 9, 4, 4, BULK],
    "repeated in the bulk": np.r_[9, BULK[:13], BULK[12:]],
    "all doubled": np.repeat(BULK[:150], 2),
    "clustered": np.r_[5 + 1e-9 * np.arange(6), 1 + 1e-13 * np.arange(4), BULK],
    "steep": np.r_[1e10, BULK],
    "graded": 0.3 ** np.arange(100.0),
    "low rank": np.r_[7, 3, 1, np.zeros(200)],
    "identity": np.ones(120),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_eigenpairs_on_hard_spectra(name):
    matrix = with_spectrum(SPECTRA[name])
    expected = eigh(matrix, eigvals_only=True)[::-1][: min(15, np.count_nonzero(SPECTRA[name]))]
    values, vectors = _core.leading_eigenpairs(matrix, 15, True, 2)
    allowed = 1e-10 * expected + 1e-14 * expected[0]
    assert (np.abs(values - expected) <= allowed).all()
    assert (np.linalg.norm(matrix @ vectors - vectors * values, axis=0) <= allowed).all()
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(values)), atol=1e-9)


@pytest.mark.parametrize("name", ["plain", "steep", "low rank"])
def test_lanczos_needs_no_fall_back(name):
    assert _core.leading_eigenpairs(with_spectrum(SPECTRA[name]), 15, False, 2) is not None


@pytest.mark.parametrize("position", range(14))
def test_lanczos_never_returns_with_a_repeat_missed(position):
    # Many draws, since the hard case is rare: round-off has brought in the copy, but only in part.
    for seed in range(12):
        bulk = np.sort(rng([position, seed]).uniform(0.2, 1, 120))[::-1]
        values = np.r_[bulk[: position + 1], bulk[position:]]
        found = _core.leading_eigenpairs(with_spectrum(values, seed), 15, False, 1)
        assert found is None or np.allclose(found[0], values[:15], rtol=1e-10)


def assert_refined(y, found):
    gram = y.T @ y
    (values, vectors), (expected, directions) = found, eigh(gram)
    np.testing.assert_allclose(values, expected[::-1][:15], rtol=1e-10)
    # The tolerance is on the part that can turn a vector: round-off along far eigenvalues does no harm.
    residuals = directions.T @ (gram @ vectors - vectors * values) / values
    assert np.linalg.norm(residuals[-100:], axis=0).max() < 1.1e-10
    assert np.linalg.norm(residuals, axis=0).max() < 1.1e-10 * max(1, len(gram) / 100) ** 0.5


def test_refinement_reaches_double_precision():
    y = panel(500, 333)
    assert_refined(y, _core.refined_eigenpairs(y, 15, 2))


@pytest.mark.parametrize("load", [public_data.fredmd, public_data.sp500_returns])
def test_refinement_on_real_panels(load):
    y = standardized(load())
    assert_refined(y, _core.refined_eigenpairs(y, 15, 2))


@pytest.mark.parametrize("name", SPECTRA)
def test_refinement_is_right_or_declines(name):
    y = with_spectrum(np.sqrt(SPECTRA[name]))
    found = _core.refined_eigenpairs(y, 15, 2)
    if name in ("steep", "graded", "low rank"):
        assert found is None
    elif found is not None:
        assert_refined(y, found)


@pytest.mark.parametrize("copies", [2, 3, 4, 5, 7])
@pytest.mark.parametrize("position", [0, 6, 12])
def test_refinement_never_returns_with_a_repeat_missed(copies, position):
    values = np.r_[BULK[:position], np.full(copies, BULK[position]), BULK[position + 1 :]]
    y = with_spectrum(np.sqrt(values), seed=copies)
    found = _core.refined_eigenpairs(y, 15, 1)
    assert found is not None or copies > 2
    if found is not None:
        assert_refined(y, found)
