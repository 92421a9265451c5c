"""A grid of settings, and the best point in a table of one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from fst.recognition.settings import RecognizerSettings, SomeSettings, check_ranges
from lmtools.errors import InputError, OptionError, log
from lmtools.files.inputs import Source, name_of
from lmtools.reporting.tsv import AUTO, AXES, Row, Value, best_row, cell, read_table

_MOST_POINTS = 10_000


@dataclass(frozen=True)
class Grid:
    """The values of each axis that was given; the others keep the topology's default."""

    values: Mapping[str, Sequence[Value]]

    def __post_init__(self) -> None:
        """A bad value is refused before any file is read."""
        if not 0 < math.prod(map(len, self.values.values())) <= _MOST_POINTS:
            raise OptionError(f"the grid has no point, or more than {_MOST_POINTS} points")
        for name, values in self.values.items():
            for value in values:
                check_ranges({name: value})

    @staticmethod
    def of(given: Mapping[str, Sequence[Value]], best_of: Source | None, defaults: RecognizerSettings) -> "Grid":
        """What is not given comes from the best row of a table, as far as it has a meaning here."""
        best = best_point(best_of) if best_of else {}
        if best_of and "mix_weight" in best and "mix_weight" not in defaults.axes:
            log.warning(f"{name_of(best_of)}: its best point is that of a mixture; is --mix missing?")
        if best.get("alpha") == [AUTO] and not defaults.takes_auto_alpha:
            del best["alpha"]  # it was each lattice's own
        return Grid({**{name: value for name, value in best.items() if name in defaults.axes}, **given})

    def settings(self, defaults: SomeSettings) -> list[SomeSettings]:
        points = (dict(zip(self.values, point, strict=True)) for point in product(*self.values.values()))
        return [defaults.given(**point) for point in points]

    def edges(self, best: Row, rows: Sequence[Row]) -> list[str]:
        """An α that ties with the best counts too, since errors fall by steps. A wider beam that ties is no gain."""
        found = {name: {best[name]} for name in self.values}
        if "alpha" in found and best["wer"]:
            found["alpha"] = {row["alpha"] for row in rows if row["wer"] == best["wer"]}
        axes = {name: set(values) - {AUTO} for name, values in self.values.items()}
        return [name for name, values in axes.items() if len(values) > 1 and found[name] & {min(values), max(values)}]


def announce_best(rows: Sequence[Row], grid: Grid) -> None:
    best = best_row(rows)
    where = " ".join(f"--{name.replace('_', '-')} {cell(best[name])}" for name in AXES if name in best)
    nodes = f", AAN {best['aan']:.0f}" if best["aan"] else ""
    log.info(f"best: {where} (WER {best['wer']:.2f}%{nodes})")
    if edges := grid.edges(best, rows):
        log.warning(f"the best point is on the edge of the grid in {', '.join(edges)}; extend the grid there")


def best_point(table: Source) -> dict[str, list[Value]]:
    rows = read_table(table)
    numbers = (row | {"alpha": 0.0} if row.get("alpha") == AUTO else row for row in rows)
    if not all(isinstance(row.get(name), float) for row in numbers for name in ("alpha", "wer", "aan")):
        raise InputError(f"{name_of(table)}: this is not a table that `sweep` wrote")
    return {name: [value] for name, value in best_row(rows).items() if name in AXES}
