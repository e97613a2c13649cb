"""The pieces of a web page. All text from the user passes through `escape`."""

import base64
import io
from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd

_MAX_ROWS = 2000  # of a table


def paragraph(text: str) -> str:
    """Return a paragraph."""
    return f"<p>{escape(text)}</p>"


def html_table(table: pd.DataFrame, style: str = "{:g}", classes: str | None = None) -> str:
    """Return a table that scrolls."""
    shown = table.rename_axis(index=None, columns=None)
    html = shown.to_html(
        border=0, escape=True, float_format=style.format, classes=classes, max_rows=_MAX_ROWS
    )
    return f'<div class="table">{html}</div>'


def folded(title: str, table: pd.DataFrame, style: str) -> str:
    """Return a table that opens on a click."""
    return f"<details><summary>{escape(title)}</summary>{html_table(table, style)}</details>"


def picture(description: str, height: float, *draw: Callable[[Any], Any]) -> str:
    """Return some plots side by side, as an image inside the page."""
    from matplotlib.figure import Figure  # after `plot`, whose import explains a missing matplotlib

    figure, image = Figure(figsize=(9.5, height), layout="constrained"), io.BytesIO()
    for position, paint in enumerate(draw, start=1):
        paint(figure.add_subplot(1, len(draw), position))
    figure.savefig(image, format="png", dpi=150)
    return (
        f'<img alt="{escape(description)}" '
        f'src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'
    )
