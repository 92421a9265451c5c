"""What a smoothing method is given, and the table of methods."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from lmtools.base.arrays import Array
from lmtools.counts.cut_off import Removed
from lmtools.errors import OptionError
from lmtools.ngrams.storage import Readable, blocks_of
from lmtools.ngrams.trie import Span

Value = float | tuple[float, ...]


@dataclass(frozen=True)
class Order:
    """The statistics of all the n-grams of one order."""

    n: int
    counts: Readable
    vocabulary_size: int  # |V|: without <s>
    warn: Callable[[str], None]
    removed: Removed | None = None  # by a cut-off, before the counts were read

    def counts_of_counts(self, up_to: int) -> Array:
        """n_r at index r."""
        n_r = np.zeros(up_to + 2, np.int64)
        for where in blocks_of(len(self.counts)):
            counts = np.minimum(self.counts[where], up_to + 1)
            whole = counts.astype(np.int64)
            n_r += np.bincount(whole * (whole == counts), minlength=up_to + 2)
        if self.removed:
            gone = np.rint(self.removed.counts_of_counts[: up_to + 1]).astype(np.int64)
            n_r[: len(gone)] += gone
        return n_r[:-1]

    def total(self) -> float:
        total = math.fsum(self.counts[where].sum() for where in blocks_of(len(self.counts)))
        return total + self.removed.total if self.removed else total


@dataclass(frozen=True)
class Block:
    """Some whole histories. Each array has an entry for each of their n-grams."""

    span: Span
    c: Array
    lower: Callable[[], Array]  # p(w|h') of the finished lower order, for methods that are fitted
    removed: Removed | None = None

    @cached_property
    def totals(self) -> Array:
        """C for each history."""
        return self.with_removed(self.span.sums(self.c))

    def with_removed(self, sums: Array) -> Array:
        """Adds what each history lost to an earlier cut-off."""
        return sums + self.removed.occurrences[self.span.histories] if self.removed else sums

    @cached_property
    def C(self) -> Array:
        """The sum of the counts after the n-gram's history. A history without any has 1."""
        return self.span.spread(np.where(self.totals > 0, self.totals, 1))

    @cached_property
    def T(self) -> Array:
        """The number of words seen after the n-gram's history."""
        seen = self.span.sums(self.c > 0)
        if self.removed:
            seen += self.removed.types(self.removed.occurrences[self.span.histories])
        return self.span.spread(seen)


# What each n-gram of a block keeps of its count.
Keep = Callable[[Block], Array]


@dataclass(frozen=True)
class Parameter:
    """Values lie in (0, `most`]. Tuning searches from `search[0]` to `search[1]`."""

    default: Value | None
    most: float
    search: tuple[float, float] | None = None
    whole: bool = False
    may_be_zero: bool = False

    @property
    def size(self) -> int:
        return len(self.default) if isinstance(self.default, tuple) else 1


@dataclass(frozen=True)
class Method:
    name: str
    prepare: Callable[..., Keep]  # from an Order and the parameters
    scheme: str
    parameters: Mapping[str, Parameter]
    adjusted: bool  # works on Kneser-Ney's adjusted counts, unigrams included
    fitted: bool  # fits an interpolated model, so it needs the lower order and refuses to back off
    fractional: bool

    @property
    def summary(self) -> str:
        return (self.prepare.__doc__ or "").splitlines()[0]

    def per_order(self, given: Mapping[str, float | Sequence[float]], order: int) -> dict[str, list[Value | None]]:
        """The value of each parameter at each order from 1 on."""
        for name in given.keys() - self.parameters.keys():
            known = ", ".join(self.parameters) or "none"
            raise OptionError(f"{self.name} has no parameter '{name}'; it has {known}")
        return {
            name: _per_order(name, parameter, given[name], order) if name in given else [parameter.default] * order
            for name, parameter in self.parameters.items()
        }


def _per_order(name: str, parameter: Parameter, given: float | Sequence[float], order: int) -> list[Value | None]:
    numbers = [float(number) for number in np.ravel(given)]
    least = "0 or more" if parameter.may_be_zero else "above 0"
    for number in numbers:
        if not (0 < number <= parameter.most or (number == 0 and parameter.may_be_zero)):
            raise OptionError(f"{name} must be {least} and at most {parameter.most:g}, not {number:g}")
        if parameter.whole and not number.is_integer():
            raise OptionError(f"{name} must be a whole number, not {number:g}")
    size = parameter.size
    if len(numbers) not in (size, size * order):
        raise OptionError(
            f"{name} takes {size} value(s), or {size} for each order from 1 to {order}, not {len(numbers)}"
        )
    values: list[Value | None] = [
        tuple(numbers[at : at + size]) if size > 1 else int(numbers[at]) if parameter.whole else numbers[at]
        for at in range(0, len(numbers), size)
    ]
    return values * (order // len(values))


METHODS: dict[str, Method] = {}
ALIASES = {"good-turing": "katz"}

Prepare = TypeVar("Prepare", bound=Callable[..., Keep])


def method(
    name: str,
    scheme: str,
    *,
    adjusted: bool = False,
    fitted: bool = False,
    fractional: bool = False,
    **parameters: Parameter,
) -> Callable[[Prepare], Prepare]:
    """Registers a method under its name and default scheme."""

    def register(prepare: Prepare) -> Prepare:
        METHODS[name] = Method(name, prepare, scheme, parameters, adjusted, fitted, fractional)
        return prepare

    return register
