"""Sorts the rows of result tables into systems, and finds out which columns tell them apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lmtools.errors import InputError
from lmtools.files.inputs import Source, name_of
from lmtools.reporting.tsv import AUTO, AXES, COSTS, FIGURES, LISTED, Row, Value, best_row, read_table

_MEASURED = (*FIGURES, *LISTED, *COSTS, "perplexity")
_TRACE = ("id", "frame", "active")
PARTS = ("corpus", "set")  # labels whose rows are never compared with each other
_ALWAYS_FACTORS = ("order", "size")

Key = tuple[Value, ...]


def grouped(rows: Iterable[Row], names: Sequence[str]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(name, "") for name in names), []).append(row)
    return groups


def varying(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    return [name for name in names if len(grouped(rows, [name])) > 1]


def shown(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def describe(names: Sequence[str], key: Key) -> str:
    parts = (
        value if isinstance(value, str) else f"{name} {shown(value)}" for name, value in zip(names, key, strict=True)
    )
    return ", ".join(part for part in parts if part)


@dataclass(frozen=True)
class Study:
    """A system is the rows that agree in all factors: labels such as method, order and set."""

    rows: list[Row]
    factors: list[str]
    attributes: list[str]  # numeric labels that only describe a system, such as its states
    traces: dict[str, list[Row]]

    @property
    def decoded(self) -> list[Row]:
        return [row for row in self.rows if "wer" in row]

    def summaries(self) -> list[Row]:
        """A row for each system: its best point."""
        systems = grouped(self.rows, self.factors).values()
        return [
            best_row([row for row in rows if "wer" in row]) if any("wer" in row for row in rows) else rows[0]
            for rows in systems
        ]

    def reported(self) -> list[Row]:
        """The summaries on test data, if the rows are labelled with a set."""
        rows = self.summaries()
        return [row for row in rows if row.get("set") == "test"] or rows

    def along(self, axis: str) -> list[Row]:
        """For the systems in which this setting varies, the best row at each of its values."""
        rows: list[Row] = []
        for system in grouped([row for row in self.decoded if axis in row], self.factors).values():
            # The default beam follows alpha and gamma, and is then no axis of its own.
            others = [name for name in AXES if name != axis and not (name == "beam" and axis in ("alpha", "gamma"))]
            if any(varying(line, [axis]) for line in grouped(system, others).values()):
                rows += map(best_row, grouped(system, [axis]).values())
        return rows


def read_study(sources: Sequence[Source], encoding: str | None) -> Study:
    rows: list[Row] = []
    traces: dict[str, list[Row]] = {}
    origins: list[str] = []
    stems = [Path(name_of(source)).stem for source in sources]
    for source, stem in zip(sources, stems, strict=True):
        table, name = read_table(source, encoding), stem if stems.count(stem) == 1 else name_of(source)
        for number, row in enumerate(table, 1):
            if row.get("alpha") == AUTO:  # it has no place on an axis, so it is a system of its own
                row["scaling"] = f"{row.pop('alpha')} α"
            for column in (*AXES, *_MEASURED, *_TRACE[1:]):
                if isinstance(row.get(column), str):
                    raise InputError(f"{name_of(source)}:{number + 1}: {column} must be a number, not '{row[column]}'")
        if all(tuple(row) == _TRACE for row in table):
            traces[name] = [row for row in table if row["id"] == table[0]["id"]]
        elif all("wer" in row or "perplexity" in row for row in table):
            rows += table
            origins += [name] * len(table)
        else:
            raise InputError(f"{name_of(source)}: expected a column wer or perplexity, as `sweep` writes")
    labels = [name for name in dict.fromkeys(name for row in rows for name in row) if name not in (*AXES, *_MEASURED)]
    factors = [
        name for name in labels if name in _ALWAYS_FACTORS or any(isinstance(row.get(name), str) for row in rows)
    ]
    for row, origin in zip(rows, origins, strict=True):
        row["table"] = row.get("table", origin)
    for name in [*labels, "table"]:
        if len(grouped(rows, [*factors, *AXES, name])) > len(grouped(rows, [*factors, *AXES])):
            factors.append(name)
    return Study(rows, varying(rows, factors), [name for name in labels if name not in factors], traces)
