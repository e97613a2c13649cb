"""The randomized solver's accuracy, beside the exact one's on the same panels."""

import warnings

import lagfactor as lf
from studies import Rng, rate
from tables import Rows, publish

SOLVERS = ("exact", "randomized")


def scores(rng: Rng, n: int, p: int, strength: float) -> list[float]:
    y, truth = lf.simulate.uniform(n, p, strength, random_state=rng)
    models = [lf.FactorModel(standardize=False, solver=solver) for solver in SOLVERS]
    hits = [model.fit(y).n_factors_ == 3 for model in models]
    fits = (
        model if hit else model.set_params(n_factors=3).fit(y)
        for model, hit in zip(models, hits, strict=True)
    )
    return [*(lf.subspace_distance(fit.loadings_, truth) for fit in fits), *hits]


def randomized_accuracy() -> Rows:
    titles = [f"{score}, {solver}" for score in ("distance", "hit rate") for solver in SOLVERS]
    for n, p, runs in ((300, 900, 200), (900, 400, 200), (1000, 2000, 100)):
        for strength in (0.5, 0.75):
            found = dict(zip(titles, (f"{x:.3f}" for x in rate(scores, runs, n, p, strength)), strict=True))
            yield {"n x p": f"{n} x {p}", "strength": strength, "runs": runs, **found}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    publish("randomized accuracy", randomized_accuracy())
