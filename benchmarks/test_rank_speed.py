"""What the rank rules cost, as multiples of a plain fit."""

import pytest

import lagfactor as lf
from timing import SHAPES, in_turn, make_panel, milliseconds, ratio


@pytest.mark.parametrize(("n", "p"), SHAPES)
def test_rank_rules(record, n, p):
    y = make_panel(n, p)
    rules = ("ratio", "edge", "growth", "adaptive")
    fits = {rule: lambda rule=rule: lf.FactorModel(rule).fit(y) for rule in rules}
    times = in_turn(fits)
    row = {"n x p": f"{n} x {p}", "plain fit, ms": milliseconds(times["ratio"])}
    row |= {rule: ratio(times[rule], times["ratio"]) for rule in rules[1:]}
    record("rank rule cost", row, fits["adaptive"])
