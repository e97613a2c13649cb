"""NumPy arrays on their way into and out of the core."""

import gc

import numpy as np
import pytest

from lagfactor import _core

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "columns with gaps": lambda a: np.asfortranarray(np.vstack([a, a + 1]))[: len(a)],
    "every other": lambda a: np.asfortranarray(np.repeat(a, 2, axis=0))[::2],
    "backwards": lambda a: np.asfortranarray(a[:, ::-1])[:, ::-1],
    "big-endian": lambda a: a.astype(">f8", order="F"),
    "integers": lambda a: a.astype(np.int64, order="F"),
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("shape", [(6, 3), (6, 1), (1, 3)])
def test_any_layout_gives_the_same_numbers(layout, shape):
    v = np.random.default_rng(0).integers(-9, 9, shape).astype(float)
    np.testing.assert_array_equal(_core.lagged_times(np.eye(len(v)), layout(v), [0], 1), v)
    square = v @ v.T + np.eye(len(v))
    np.testing.assert_allclose(
        _core.nested_eigenvalues(layout(square))[:, -1], np.linalg.eigvalsh(square)[::-1]
    )


@pytest.mark.parametrize("wrong", [None, "text", 1.0, np.ones((2, 2, 2)), np.ones((5, 2))])
def test_what_is_no_vector_is_refused(wrong):
    with pytest.raises(TypeError):
        _core.arma_grid(wrong, 0)


def test_a_member_is_read_only_and_outlives_its_owner():
    y = np.random.default_rng(0).normal(size=(60, 8))
    [(scaling, survey)] = _core.survey_panels([y], False, _core.Plan("wauto", [1], 5, 5), 1)
    spectra = survey.sandwich.spectra
    expected = spectra.copy()
    del survey
    gc.collect()
    _core.survey_panels([y[::-1] ** 2], False, _core.Plan("wauto", [1], 5, 5), 1)
    assert not spectra.flags.writeable and scaling.mean.flags.writeable
    np.testing.assert_array_equal(spectra, expected)
