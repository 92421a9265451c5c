"""Draws a chart. Series differ in marker and dash as well as in colour, so they can be read in grey."""

import io
import math
import warnings
from typing import Any

from lmtools.errors import require
from lmtools.reporting.charts import NAMES, Chart

_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#882255", "#997700", "#555555", "#332288")
_MARKERS = "os^vDxP*"
_DASHES = ("-", "--", "-.", ":")
_LOG_SCALED = ("aan", "rtf", "active", "size", "gamma", "perplexity")
# Labels are the user's text, never TeX. A fixed salt gives the same bytes each time.
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "lmtools", "font.size": 9}


def draw(chart: Chart, image_format: str) -> bytes:
    matplotlib, figures = require("matplotlib", "plot"), require("matplotlib.figure", "plot")
    count = len(chart.panels)
    columns = next((n for n in (5, 4, 3) if count % n == 0), min(count, 4))
    rows = math.ceil(count / columns)
    size = (6.5, 4.2) if count == 1 else (max(2.5 * columns, 8), 2.4 * rows + 1)
    names = list(dict.fromkeys(name for panel in chart.panels.values() for name in panel))
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = figures.Figure(figsize=size, layout="constrained")
        # Perplexities of different corpora have nothing in common.
        shared = {"sharex": chart.x != "perplexity", "sharey": chart.y != "perplexity"}
        grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
        handles = {}
        for axes, (title, panel) in zip(grid, chart.panels.items(), strict=False):
            for name, points in panel.items():
                style = _style(names.index(name), chart.joined, len(points))
                (handles[name],) = axes.plot(*zip(*points, strict=True), **style)
            axes.set_title(title, fontsize=9)
            axes.grid(color="#dddddd", linewidth=0.6)
            _scale(axes, "x", chart.x, [x for points in panel.values() for x, _ in points])
            _scale(axes, "y", chart.y, [y for points in panel.values() for _, y in points])
        for axes in grid[count:]:
            axes.set_visible(False)
        figure.supxlabel(NAMES.get(chart.x, chart.x), fontsize=10)
        figure.supylabel(NAMES.get(chart.y, chart.y), fontsize=10)
        if any(names):
            legend = figure.legend(
                handles.values(), ["x"] * len(handles), loc="outside upper center", ncols=3 + (count > 2), frameon=False
            )
            for text, name in zip(legend.get_texts(), handles, strict=True):
                text.set_text(name)  # given directly, a name that starts with _ would be left out
        image = io.BytesIO()
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"] if image_format == "svg" else ["Software"])
        figure.savefig(image, format=image_format, dpi=110, metadata=metadata)
    return image.getvalue()


def _style(index: int, joined: bool, points: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)] if points < 40 or not joined else "",
        "linestyle": _DASHES[index % len(_DASHES)] if joined else "",
        "markerfacecolor": "none",
        "markersize": 5,
        "linewidth": 1.1,
    }


def _scale(axes: Any, side: str, column: str, values: list[float]) -> None:
    ticker, axis = require("matplotlib.ticker", "plot"), getattr(axes, f"{side}axis")
    if column == "order":
        axis.set_major_locator(ticker.MaxNLocator(integer=True))
    elif column in _LOG_SCALED and 0 < 8 * min(values) < max(values):
        getattr(axes, f"set_{side}scale")("log")
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if max(values) < 100 * min(values) else (1,)))
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axis.set_minor_formatter(ticker.NullFormatter())
