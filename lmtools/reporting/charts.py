"""Which charts a study gets, as plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lmtools.reporting.study import PARTS, Study, describe, grouped, shown, varying
from lmtools.reporting.tsv import AXES, Row

MOST_SERIES = 8  # as many as can be told apart in grey

NAMES = {
    "alpha": "LM scale α",
    "gamma": "acoustic scale γ",
    "beam": "beam (nats)",
    "beam_size": "beam size",
    "penalty": "word penalty (nats)",
    "max_active": "max-active",
    "unknown_cost": "cost of an unknown word (nats)",
    "mix_weight": "share of the second model",
    "wer": "WER (%)",
    "aan": "AAN (active nodes per frame)",
    "rtf": "real-time factor",
    "order": "n-gram order",
    "size": "training size",
    "active": "active nodes",
}

Points = list[tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    slug: str
    title: str
    x: str
    y: str
    panels: dict[str, dict[str, Points]]  # by title, then by series
    joined: bool = True


def _chart(rows: Sequence[Row], x: str, y: str, factors: Sequence[str], joined: bool = True) -> Iterator[Chart]:
    """Factors become series while those stay few, and panels after that. Scatter plots merge the rest."""
    rows = [row for row in rows if isinstance(row.get(x), float) and y in row]
    series: list[str] = []
    facets: list[str] = []
    for name in sorted(varying(rows, [name for name in factors if name != x]), key=lambda name: name != "method"):
        if name not in PARTS and len(grouped(rows, [*series, name])) <= MOST_SERIES:
            series.append(name)
        elif joined or name in PARTS:
            facets.append(name)
    panels = {
        describe(facets, facet): {
            describe(series, key): sorted((float(row[x]), float(row[y])) for row in line)
            for key, line in grouped(panel, series).items()
        }
        for facet, panel in grouped(rows, facets).items()
    }
    if len(rows) > 1:
        title = f"{NAMES.get(y, y)} against {NAMES.get(x, x)}"
        yield Chart(f"{y}-{x}", title[0].upper() + title[1:], x, y, panels, joined)


def charts_of(study: Study) -> Iterator[Chart]:
    for axis in AXES:
        for figure in ("wer", "aan"):
            yield from _chart(study.along(axis), axis, figure, study.factors)
    reported = study.reported()
    for factor in varying(reported, ["order", "size"]):
        for figure in ("perplexity", "wer"):
            yield from _chart(reported, factor, figure, study.factors)
    yield from _chart(reported, "perplexity", "wer", study.factors, joined=False)
    for cost in ("aan", "rtf"):
        yield from _chart(study.decoded, cost, "wer", study.factors, joined=False)
    if study.traces:
        lines = {name: [(float(r["frame"]), float(r["active"])) for r in rows] for name, rows in study.traces.items()}
        ids = ", ".join(dict.fromkeys(shown(rows[0]["id"]) for rows in study.traces.values()))
        yield Chart("active-frame", f"Active nodes over time in {ids}", "frame", "active", {"": lines})
