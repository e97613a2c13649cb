"""Naming series by the columns that identify them."""

import re
import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from ..data.panel import Array
from ..runtime.notes import name_some
from .table import Account, Table, Words

# Names under which even numbers are labels; and names that suggest as much.
ID_NAME = re.compile(r"(?:\w*_)?(?:id|code|permno|gvkey|series|ticker|station)", re.I)
LIKELY_ID = re.compile(
    rf"{ID_NAME.pattern}|.*[ .](?:id|code|name)|\w*(?:(?-i:ID|Id)|name|_key|_nbr)|symbol|variable|item|store"
    r"|dept|firm|company|entity|unit|sku|product|fips|zip|cusip|isin|country|region|state|city|geo|site"
    r"|sensor|asset|indicator|key",
    re.I,
)
ABOUT_VALUE = re.compile(r"(?:.*[ _.])?(?:flags?|status|(?:foot)?notes?|comments?)(?:[ _.].*)?", re.I)


def combine(*columns: Array) -> tuple[Array, int]:
    """Return a code for each distinct combination of codes, and how many there are."""
    key, count = columns[0], int(columns[0].max()) + 1
    for codes in columns[1:]:
        key, distinct = pd.factorize(key * (int(codes.max()) + 1) + codes)
        count = len(distinct)
    return key, count


def first_rows(codes: Array) -> Array:
    """Return a row for each code: the first that holds it."""
    rows = np.empty(int(codes.max()) + 1, dtype=int)
    rows[codes[::-1]] = np.arange(len(codes))[::-1]
    return rows


def count_pairs(first: Array, second: Array) -> int:
    """Count the distinct pairs of codes."""
    size = int(second.max()) + 1
    if (cells := (int(first.max()) + 1) * size) > 20 * len(first):
        return combine(first, second)[1]
    seen = np.zeros(cells, dtype=bool)
    seen[first * size + second] = True
    return int(np.count_nonzero(seen))


def given_key(table: Table) -> list[int]:
    """Return the columns that the user named as identifiers."""
    return [table.position("id_columns", column) for column in table.options.id_columns or ()]


def shortest_key(table: Table, candidates: list[int], within: Array) -> list[int]:
    """Return few columns that tell apart as many of the rows that share a code in `within` as all can."""
    varying = [j for j in candidates if len(table.words(j).distinct) > 1]
    if len(varying) < 2:
        return varying or candidates[:1]

    def told_apart(columns: list[int]) -> int:
        return count_pairs(within, combine(*(table.words(j).codes for j in columns))[0])

    most = told_apart(varying)
    if alone := [j for j in varying if told_apart([j]) == most]:
        return [min(alone, key=lambda j: ("" in table.words(j).distinct, len(table.words(j).distinct)))]
    for j in varying[::-1]:
        if len(varying) > 1 and told_apart([k for k in varying if k != j]) == most:
            varying.remove(j)
    return varying


def series_of(table: Table, key: list[int]) -> Words:
    """Return each row's series, named by its labels."""
    columns = [table.words(j) for j in key]
    codes, _ = combine(*(column.codes for column in columns))
    rows = first_rows(codes)
    labels = zip(*(column.distinct[column.codes[rows]] for column in columns), strict=True)
    return Words(codes, np.array(["_".join(filter(None, parts)) for parts in labels], dtype=object))


def merge_spellings(series: Words, periods: Array, account: Account) -> Words:
    """Join labels that differ only by case, spacing or Unicode form, unless both have some period."""
    groups = defaultdict(list)
    for code, name in enumerate(series.distinct):
        groups[" ".join(unicodedata.normalize("NFKC", name).casefold().split())].append(code)
    alike = [codes for codes in groups.values() if len(codes) > 1]
    if not alike:
        return series
    sizes, target = np.bincount(series.codes), np.arange(len(series.distinct))
    for codes in alike:
        target[codes] = max(codes, key=sizes.__getitem__)
    own = first_rows(combine(series.codes, periods)[0])  # one row for each series and period
    shared = combine(target[series.codes[own]], periods[own])[0]
    clashing = set(target[series.codes[own][np.bincount(shared)[shared] > 1]].tolist())
    joined, apart = list[str](), list[str]()
    for codes in alike:
        clashes = target[codes[0]] in clashing
        (apart if clashes else joined).append(" and ".join(map(ascii, series.distinct[codes][:3])))
        if clashes:
            target[codes] = codes
    differ = "labels that differ only by letter case, spacing or Unicode form"
    if joined:
        account.warn(f"Merged {differ}: {name_some(joined, 4)}.")
    if apart:
        account.warn(f"Kept apart {differ}, since they share dates: {name_some(apart, 4)}.")
    codes, kept = pd.factorize(target[series.codes])
    return Words(codes, series.distinct[kept])
