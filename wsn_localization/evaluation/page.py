"""The parts of a self-contained HTML page. Each takes plain text, and escapes it."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator
from html import escape

from matplotlib import style
from matplotlib.figure import Figure

from wsn_localization.evaluation import plots, tables

_STYLE = """
body { margin: 0 auto; max-width: 62rem; padding: 2rem 1rem 4rem; background: #fff; color: #24292f;
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", sans-serif; }
h1 { margin: 0; font-size: 1.7rem; overflow-wrap: anywhere; }
h2 { margin: 2.2rem 0 .5rem; font-size: 1.15rem; }
p { margin: .3rem 0; color: #57606a; }
img { display: block; width: 100%; margin: .6rem 0; }
.cards { display: flex; flex-wrap: wrap; gap: .7rem; margin: 1.2rem 0; }
.card { flex: 1 1 6.5rem; padding: .6rem .9rem; border-radius: 8px; background: #f3f5f8;
  color: #57606a; font-size: .85rem; }
.card b { display: block; color: #24292f; font-size: 1.45rem; }
.warning { padding: .45rem .8rem; border-left: 4px solid #d97706; background: #fff8e6;
  color: #24292f; }
.table { max-height: 34rem; overflow: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #e6e9ed; text-align: left; }
th { position: sticky; top: 0; background: #f3f5f8; font-weight: 600; }
.number { text-align: right; white-space: nowrap; }
"""


def render(title: str, sections: Iterator[str]) -> str:
    """The sections draw their pictures as they are taken, and so in our style."""
    with style.context("default"):  # a user's matplotlibrc may ask for LaTeX
        body = "\n".join(sections)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{escape(title)}</h1>\n{body}\n</body>\n</html>\n"
    )


def cards(figures: Iterable[tuple[str, str]]) -> str:
    each = (
        f'<div class="card"><b>{escape(value)}</b>{escape(label)}</div>' for value, label in figures
    )
    return f'<div class="cards">{"".join(each)}</div>'


def warning(text: str) -> str:
    return f'<p class="warning">{escape(text)}</p>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def picture(figure: Figure, description: str) -> str:
    data = base64.b64encode(plots.png(figure)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def table(content: tables.Table) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        kinds = (' class="number"' * numeric for numeric in content.numeric)
        pairs = zip(kinds, cells, strict=True)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(cell)}</{tag}>' for kind, cell in pairs)}</tr>"

    if not content.rows:
        return ""
    rows = "\n".join([row("th", content.header), *(row("td", cells) for cells in content.rows)])
    return f'<h2>{escape(content.title)}</h2>\n<div class="table"><table>\n{rows}\n</table></div>'
