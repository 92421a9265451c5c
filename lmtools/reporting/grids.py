"""The tables of a report, as plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lmtools.reporting.charts import NAMES
from lmtools.reporting.study import PARTS, Study, describe, grouped, shown, varying
from lmtools.reporting.tsv import AXES, Row, Value

_LOWER_IS_BETTER = ("perplexity", "wer", "aan", "rtf")
_HEADINGS = {"alpha": "α", "gamma": "γ", "wer": "WER (%)", "aan": "AAN", "rtf": "RTF"}

Cell = tuple[str, bool]  # its text, and whether it is the best


@dataclass(frozen=True)
class Grid:
    title: str
    header: list[str]
    rows: list[list[Cell]]


def grids_of(study: Study) -> Iterator[Grid]:
    parts = [name for name in PARTS if name in study.factors]
    factors = [name for name in study.factors if name not in parts]
    summaries = grouped(study.summaries(), parts)
    for key in sorted(summaries, key=lambda key: "test" not in key):
        title = ", ".join(filter(None, ["Best point of each system", describe(parts, key)]))
        yield _summary(title, summaries[key], factors, study.attributes)
    for axis in AXES:
        if rows := study.along(axis):
            yield _pivot(rows, axis, varying(rows, study.factors))


def _text(name: str, value: Value) -> str:
    return f"{value:.2f}" if name in ("wer", "perplexity") and not isinstance(value, str) else shown(value)


def _summary(title: str, rows: Sequence[Row], factors: list[str], attributes: list[str]) -> Grid:
    rows = [
        {**row, "95% interval": f"{row['wer_low']:.1f} to {row['wer_high']:.1f}"}
        if {"wer_low", "wer_high"} <= row.keys()
        else row
        for row in rows
    ]
    settings = [name for name in AXES if name == "alpha" or varying(rows, [name])]
    wanted = [*factors, *attributes, "perplexity", *settings, "wer", "95% interval", "aan", "rtf"]
    names = [name for name in wanted if any(name in row for row in rows)]
    best = {name: min(float(row[name]) for row in rows if name in row) for name in names if name in _LOWER_IS_BETTER}
    cells = [[(_text(name, row.get(name, "")), row.get(name, "") == best.get(name)) for name in names] for row in rows]
    return Grid(title, [_HEADINGS.get(name, name) for name in names], cells)


def _pivot(rows: Sequence[Row], axis: str, factors: list[str]) -> Grid:
    values = sorted({float(row[axis]) for row in rows})
    cells = []
    for key, system in grouped(rows, factors).items():
        rates = {row[axis]: row["wer"] for row in system}
        line = [(_text("wer", rates.get(value, "")), rates.get(value) == min(rates.values())) for value in values]
        cells.append([*((shown(part), False) for part in key), *line])
    header = [*factors, *(f"{_HEADINGS.get(axis, axis)} = {shown(value)}" for value in values)]
    return Grid(f"WER (%) by {NAMES[axis]}", header, cells)
