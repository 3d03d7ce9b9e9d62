"""Pieces of HTML. All text passes through `escape`."""

import base64
import importlib.resources
import importlib.util
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from unsat_fenicsx.errors import AnalysisError

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
"""The browser may fetch nothing."""


def document(title: str, body: Iterable[str], data: Mapping[str, Any]) -> str:
    """One file that holds its style, its scripts, and the `data` that they draw."""
    # With no "<" in it, the data cannot end its element.
    packed = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = [_plotly(), *map(_asset, ("curves.js", "surface.js", "fields.js"))]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title>\n<style>{_asset('page.css')}</style>",
            f"<main>\n<h1>{escape(title)}</h1>",
            *body,
            f'</main>\n<script type="application/json" id="data">{packed}</script>',
            *(f"<script>{script}</script>" for script in scripts if any(data.values())),
            "</html>\n",
        ]
    )


def _asset(name: str) -> str:
    return (importlib.resources.files(__package__) / "assets" / name).read_text("utf-8")


def _plotly() -> str:
    """The script that comes with Plotly's Python package, which itself is slow to import."""
    package = importlib.util.find_spec("plotly")
    if not package or not package.origin:
        raise AnalysisError("the report needs Plotly; run pip install plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = line("th", header) + "".join(line("td", row) for row in rows)
    return f'<div class="sheet"><table>{body}</table></div>'


def tiles(facts: Iterable[tuple[str, str, str]]) -> str:
    """From triples of name, value and remark."""
    each = "<div><dt>{}</dt><dd>{} <small>{}</small></dd></div>"
    return "<dl>" + "".join(each.format(*map(escape, fact)) for fact in facts) + "</dl>"


def picture(caption: str, png: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'<figure><img alt="{escape(caption)}" src="{source}"></figure>'


def labelled(name: str, unit: str) -> str:
    """Such as "inflow [m³]", as plain text."""
    return f"{name} [{unit.replace('^3', '³').replace('^2', '²')}]"


def figures(value: float) -> str:
    """A number to four figures, as plain text; a dash for none."""
    return "–" if value != value else f"{float(f'{value:.4g}') + 0.0:g}".replace("-", "−")
