"""The largest files that are read."""

MAX_BYTES = 10**9  # of a file's content, once decompressed
MAX_SERIES = 500_000
MAX_CELLS = 5 * 10**8  # of a sheet, a typed file, or a table made wide


def check_bytes(size: int) -> None:
    """Refuse too much content."""
    _check(size, MAX_BYTES, "bytes")


def check_line(size: int) -> None:
    """Refuse a line too long for the columns allowed."""
    _check(size, 40 * MAX_SERIES, "bytes in one line")


def check_shape(n_rows: int, n_columns: int, when: str = "") -> None:
    """Refuse too many columns or cells."""
    _check(n_columns, MAX_SERIES, f"columns{when}")
    _check(int(n_rows) * int(n_columns), MAX_CELLS, f"cells{when}")


def _check(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(
            f"it has at least {size:,} {unit}, and the limit is {limit:,}. "
            "Save it as .npy, which is read in place whatever its size."
        )
