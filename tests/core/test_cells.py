"""The core's tokenizer, against Python's float and csv."""

import csv

import numpy as np
import pytest

from lagfactor import _core
from support import rng


def read(lines, width, verbatim=(), decimal=".", separator=",", threads=1):
    sizes = np.array([len(line.encode()) for line in lines])
    stops, text = np.cumsum(sizes + 1) - 1, "\n".join(lines).encode()
    found = _core.read_cells(
        text, stops - sizes, stops, width, separator, decimal, ["", "NA"], list(verbatim), True, threads
    )
    if isinstance(found, int):
        return found
    return found[0], {j: np.array([*words, None])[codes].tolist() for j, codes, words in found[1]}


@pytest.mark.parametrize("style", ["{!r}", "{:.5f}", "{:+.14e}", "{:.25E}", "{:.0f}", '"{:g}"', " {:.15g} "])
def test_numbers_are_rounded_as_python_rounds_them(style):
    values = (
        rng(0).normal(size=3000)
        * 10.0 ** np.r_[rng(1).integers(-30, 30, 2500), rng(2).integers(-325, 40, 500)]
    )
    cells = [style.format(value) for value in values.tolist()] + [
        "1e999",
        "-0",
        ".5",
        "5.",
        "9007199254740993",
    ]
    expected = [float(cell.strip('"')) for cell in cells]
    for decimal in ".,":
        numbers, words = read([cell.replace(".", decimal) for cell in cells], 1, (), decimal, ";")
        assert numbers[:, 0].tolist() == expected and not words


def test_what_is_not_a_plain_number_is_a_word():
    cells = ["1e", "1e+", "-", ".", "1.2.3", "0x10", "1 2", "5%", "inf", "1_0", "+-1", "\u00e9", "9" * 200]
    numbers, words = read([*cells, "NA", "", "7"], 1)
    assert np.isnan(numbers[:-1]).all() and words == {0: [*cells, None, None, None]}


def test_quotation_marks_are_read_as_csv_reads_them():
    for letters in rng(0).choice(list('a,"" '), size=(3000, 7)):
        line = "".join(letters)
        expected = next(csv.reader([line, "unclosed"], skipinitialspace=True))
        found = read([line], 8, range(8))
        if "unclosed" in expected[-1]:
            assert found == 0
        else:
            assert [found[1][j][0] for j in range(8)] == expected + [None] * (8 - len(expected))


def test_threads_share_the_rows():
    labels = [f"s{j % 7}" if j < 60_000 else f"t{j}" for j in range(140_000)]
    lines = [f"{label},{'x' if t == 99_999 else t}" for t, label in enumerate(labels)]
    for threads in (1, 3):
        numbers, words = read(lines, 2, [0], threads=threads)
        assert words[0] == labels and words[1] == [None] * 99_999 + ["x"] + [None] * 40_000
        assert np.nansum(numbers) == sum(range(140_000)) - 99_999
