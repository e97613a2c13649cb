"""Each benchmark adds one row to a table; run.py writes the tables into the docs."""

from collections.abc import Callable
from typing import Any

import pytest


@pytest.fixture
def record(benchmark: Any) -> Callable[..., None]:
    """Keep a row of paired results beside pytest-benchmark's own timing of our side."""

    def keep(
        table: str, row: dict[str, Any], ours: Callable[[], Any] = lambda: None, rounds: int = 1
    ) -> None:
        benchmark.group = table
        benchmark.extra_info.update(row=list(row.items()))
        benchmark.pedantic(ours, rounds=rounds)

    return keep
