"""The recipes of docs/from-r.md, against results recorded from tensorTS and HDTSA."""

import numpy as np
import pytest

import lagfactor as lf
from tensor_data import r_cases, r_input


def signs(ours, theirs):
    return np.sign(np.sum(ours * theirs, axis=0))


def test_tenfm_est():
    for case in r_cases("tenfm_est"):
        x, args = r_input(case["input"]), case["args"]
        model = lf.TensorFactorModel(
            args["r"],
            method=args["method"].lower(),
            lags=args["h0"],
            center=False,
            iterate=args["iter"],
            max_iter=max(1, (case["niter"] - 1) // len(args["r"])),
            tol=0,
        ).fit(x[::-1])
        factors = model.transform(x[:3])
        for mode, (ours, theirs) in enumerate(zip(model.loadings_, case["Q"], strict=True)):
            np.testing.assert_allclose(ours * signs(ours, theirs), theirs, atol=1e-9)
            factors = np.moveaxis(np.moveaxis(factors, mode + 1, -1) * signs(ours, theirs), -1, mode + 1)
        np.testing.assert_allclose(factors, case["Ft_head"], atol=1e-7, rtol=0)
        assert 1 - model.explained_variance_ratio_ == pytest.approx(case["fnorm_resid"], abs=1e-10)


@pytest.mark.parametrize("center", [False, True])
def test_tenfm_rank(center):
    for case in r_cases("tenfm_rank"):
        args = case["args"]
        model = lf.TensorFactorModel(
            args["rank"].lower(),
            method=args["method"].lower(),
            lags=args["h0"],
            iterate=args["iter"],
            center=center,
        )
        assert list(model.fit(r_input(case["input"])[::-1]).n_factors_) == case["factor_num"]


def test_cp_mts():
    pairs = 0
    for case in r_cases("cp_refined"):
        y = r_input(case["input"])
        model = lf.CPFactorModel(case["args"].get("Rank", {}).get("d", "ratio")).fit(y)
        assert model.n_factors_ == case["Rank"]["d"]
        results = [*model.loadings_, model.transform(y[:3])]
        for ours, theirs in zip(results, (case["A"], case["B"], case["f_head"]), strict=True):
            np.testing.assert_allclose(ours * signs(ours, theirs), theirs, atol=1e-7, rtol=0)
        pairs += model.n_pairs_
    assert pairs
