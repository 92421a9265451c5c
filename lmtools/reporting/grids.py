"""The tables of a report, as plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from lmtools.reporting.charts import NAMES
from lmtools.reporting.study import PARTS, Study, describe, grouped, shown, varying
from lmtools.reporting.tsv import AXES, Row, Value

_LOWER_IS_BETTER = ("perplexity", "wer", "aan", "rtf")
_HEADINGS = {"alpha": "α", "gamma": "γ", "wer": "WER (%)", "aan": "AAN", "rtf": "RTF"}


class Rank(Enum):
    OTHER = auto()
    UNSETTLED = auto()  # the lowest, but the next may be as good
    BEST = auto()


Cell = tuple[str, Rank]


@dataclass(frozen=True)
class Grid:
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]


def grids_of(study: Study) -> Iterator[Grid]:
    parts = [name for name in PARTS if name in study.factors]
    factors = [name for name in study.factors if name not in parts]
    summaries = grouped(study.summaries(), parts)
    for key in sorted(summaries, key=lambda key: "test" not in key):
        title = ", ".join(filter(None, ["Best point of each system", describe(parts, key)]))
        searched = grouped(study.decoded, parts).get(key, [])
        caption = _sizes(summaries[key], []) + _best_over("row", searched, study.factors)
        yield Grid(title, caption.strip(), *_summary(summaries[key], factors, study.attributes))
    for axis in AXES:
        if rows := study.along(axis):
            caption = _sizes(rows, varying(rows, parts)) + _best_over("cell", study.decoded, [*study.factors, axis])
            yield Grid(f"WER (%) by {NAMES[axis]}", caption.strip(), *_pivot(rows, axis, varying(rows, study.factors)))


def _sizes(rows: Sequence[Row], parts: Sequence[str]) -> str:
    sizes = []
    for key, part in grouped([row for row in rows if "reference_length" in row], parts).items():
        low, high = (f"{extreme(float(row['reference_length']) for row in part):,.0f}" for extreme in (min, max))
        sizes.append((low if low == high else f"{low} to {high}") + f" ({describe(parts, key)})" * bool(parts))
    return f"Reference words (or characters) scored: {'; '.join(sizes)}. " * bool(sizes)


def _best_over(what: str, rows: Sequence[Row], fixed: Sequence[str]) -> str:
    groups = grouped(rows, fixed).values()
    names = [NAMES[name] for name in AXES if any(varying(group, [name]) for group in groups)]
    return f"Each {what} is the best over the values tried of {', '.join(names)}." * bool(names)


def _ranks(rows: Sequence[Row], name: str) -> list[Rank]:
    """An error rate wins only if its interval ends below those of the others."""
    rivals = sorted((row for row in rows if name in row and name in _LOWER_IS_BETTER), key=lambda row: row[name])
    if len(rivals) < 2:
        return [Rank.OTHER] * len(rows)
    best, *others = rivals
    settled = best[name] != others[0][name]
    if name == "wer" and ("wer_high" in best or "reference_length" in best):
        # A sweep of one utterance has no interval.
        settled &= all(float(best.get("wer_high", "inf")) < float(row.get("wer_low", row["wer"])) for row in others)
    rank = Rank.BEST if settled else Rank.UNSETTLED
    return [rank if row.get(name) == best[name] else Rank.OTHER for row in rows]


def _text(name: str, value: Value) -> str:
    return f"{value:.2f}" if name in ("wer", "perplexity") and not isinstance(value, str) else shown(value)


def _summary(rows: Sequence[Row], factors: list[str], attributes: list[str]) -> tuple[list[str], list[list[Cell]]]:
    rows = [
        {**row, "95% interval": f"{row['wer_low']:.1f} to {row['wer_high']:.1f}"}
        if {"wer_low", "wer_high"} <= row.keys()
        else row
        for row in rows
    ]
    settings = [name for name in AXES if name == "alpha" or varying(rows, [name])]
    wanted = [*factors, *attributes, "perplexity", *settings, "wer", "95% interval", "aan", "rtf"]
    names = [name for name in wanted if any(name in row for row in rows)]
    ranks = {name: _ranks(rows, name) for name in names}
    cells = [[(_text(name, row.get(name, "")), ranks[name][at]) for name in names] for at, row in enumerate(rows)]
    return [_HEADINGS.get(name, name) for name in names], cells


def _pivot(rows: Sequence[Row], axis: str, factors: list[str]) -> tuple[list[str], list[list[Cell]]]:
    values = sorted({float(row[axis]) for row in rows})
    cells = []
    for key, system in grouped(rows, factors).items():
        ranked = zip(system, _ranks(system, "wer"), strict=True)
        rates = {row[axis]: (_text("wer", row["wer"]), rank) for row, rank in ranked}
        cells.append([*((shown(part), Rank.OTHER) for part in key), *(rates.get(v, ("", Rank.OTHER)) for v in values)])
    return [*factors, *(f"{_HEADINGS.get(axis, axis)} = {shown(value)}" for value in values)], cells
