"""A report as one HTML page, or as Markdown."""

import html
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from lmtools.errors import OptionError
from lmtools.files.inputs import Source
from lmtools.files.outputs import Target, open_output, replaced_together, write_lines
from lmtools.reporting.charts import Chart, charts_of
from lmtools.reporting.drawing import draw
from lmtools.reporting.grids import Grid, Rank, grids_of
from lmtools.reporting.study import read_study

_NOTE = (
    "Bold marks the lowest value: of its column among systems, and of its row in a table by setting. "
    "It gets a star only if it has no equal and, for a WER, if its 95% interval overlaps no other."
)
_HTML_CELLS = {Rank.OTHER: "<td>", Rank.UNSETTLED: '<td class="lowest">', Rank.BEST: '<td class="best">★ '}
_MARKDOWN_CELLS = {Rank.OTHER: "{}", Rank.UNSETTLED: "**{}**", Rank.BEST: "★ **{}**"}
_CSS = """
body { font: 15px/1.4 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #111 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
th { border-bottom: 2px solid #111; position: sticky; top: 0; background: #fff }
td.best, td.lowest { font-weight: bold }
td.best { background: #e6e6e6 }
h2 + p { margin-top: -.6rem; color: #444 }
div { overflow: auto; max-height: 40rem; width: fit-content; max-width: 100% }
section { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)); grid-auto-flow: dense;
  gap: 1.5rem 2rem }
figure { margin: 0; break-inside: avoid }
figure.wide { grid-column: 1 / -1 }
figcaption { font-weight: bold }
svg { max-width: 100%; height: auto }
@media print { div { max-height: none } }
"""


def write_report(
    tables: Sequence[Source],
    target: Target = "-",
    *,
    format: str | None = None,
    title: str = "Results",
    images: str | os.PathLike[str] | None = None,
    image_format: str = "png",
    encoding: str | None = None,
) -> None:
    """Writes tables and plots of sweep tables and traces, as "html" or "markdown".

    `images` is a folder that also gets each plot as a file. Markdown links to those.
    """
    path = Path(target) if isinstance(target, str | os.PathLike) and target != "-" else None
    format = format or ("markdown" if path and path.suffix == ".md" else "html")
    if format not in ("html", "markdown") or image_format not in ("png", "svg"):
        raise OptionError("the format is html or markdown, and that of the images png or svg")
    study = read_study(tables, encoding)
    charts, grids = list(charts_of(study)), list(grids_of(study))
    if format == "markdown" and path and images is None:
        images = path.with_name(f"{path.stem}-images")
    links = {}
    with replaced_together():
        for chart in charts if images is not None else ():
            file = Path(images or ".", f"{chart.slug}.{image_format}")
            file.parent.mkdir(parents=True, exist_ok=True)
            with open_output(file) as output:
                output.write(draw(chart, image_format))
            links[chart.title] = quote(os.path.relpath(file, path.parent if path else "."))
        write_lines(target, _html(title, grids, charts) if format == "html" else _markdown(title, grids, links))


def _html(title: str, grids: list[Grid], charts: list[Chart]) -> Iterator[str]:
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{html.escape(title)}</title><style>{_CSS}</style></head><body>"
    yield f"<h1>{html.escape(title)}</h1><p>{_NOTE}</p>"
    for grid in grids:
        yield f"<h2>{html.escape(grid.title)}</h2><p>{html.escape(grid.caption)}</p><div><table>"
        yield "<tr>" + "".join(f"<th>{html.escape(name)}</th>" for name in grid.header) + "</tr>"
        for row in grid.rows:
            cells = (_HTML_CELLS[rank] + html.escape(text) for text, rank in row)
            yield f"<tr>{'</td>'.join(cells)}</td></tr>"
        yield "</table></div>"
    yield "<h2>Plots</h2><section>" * bool(charts)
    for chart in charts:
        image = draw(chart, "svg").decode()
        yield '<figure class="wide">' if len(chart.panels) > 1 else "<figure>"
        yield f"<figcaption>{html.escape(chart.title)}</figcaption>"
        yield re.sub(r' xmlns(:xlink)?="[^"]*"', "", image[image.index("<svg") :], count=2) + "</figure>"
    yield "</section>" * bool(charts) + "</body></html>"


def _markdown(title: str, grids: list[Grid], links: dict[str, str]) -> Iterator[str]:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]|$~])", r"\\\1", html.escape(text, quote=False))

    yield f"# {plain(title)}\n\n{_NOTE}"
    for grid in grids:
        yield from (f"\n{line}" for line in (f"## {plain(grid.title)}", plain(grid.caption)) if line)
        yield f"\n| {' | '.join(map(plain, grid.header))} |\n|{' --- |' * len(grid.header)}"
        for row in grid.rows:
            yield f"| {' | '.join(_MARKDOWN_CELLS[rank].format(plain(text)) for text, rank in row)} |"
    for name, link in links.items():
        yield f"\n## {plain(name)}\n\n![{plain(name)}]({link})"
