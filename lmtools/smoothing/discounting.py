"""Applies a method to counts, with the rules that hold for every method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lmtools.base.arrays import Array
from lmtools.counts.counts import Counts, removed_counts, table_and_name
from lmtools.counts.cut_off import Removed, shortfall
from lmtools.counts.from_text import check_order
from lmtools.errors import InputError, OptionError, log
from lmtools.kernels.printing import round_as_printed
from lmtools.ngrams.storage import Column, Computed, Readable, blocks_of, entry, first_where, in_memory
from lmtools.ngrams.tables import BACKOFF, INTERPOLATE, NgramTable, positive, without_words
from lmtools.ngrams.trie import Span, Trie
from lmtools.smoothing.discounted import DiscountedCounts
from lmtools.smoothing.methods import method_named, witten_bell
from lmtools.smoothing.registry import Block, Keep, Method, Order, Value
from lmtools.smoothing.schemes import lower_order, probabilities_of

Params = Mapping[str, float | Sequence[float]]
PerOrder = Mapping[str, Sequence[Value | None]]

_SCHEMES = {"backoff": BACKOFF, "interpolate": INTERPOLATE}


@dataclass(frozen=True)
class Smoothing:
    """A method, a scheme and cut-offs, checked against each other."""

    method: Method
    scheme: int
    cutoffs: tuple[float, ...]

    @staticmethod
    def of(method: str, scheme: str | None, cutoff: float | Sequence[float], order: int) -> "Smoothing":
        entry = method_named(method)
        scheme = scheme or entry.scheme
        if scheme not in _SCHEMES:
            raise OptionError(f"the scheme is backoff or interpolate, not '{scheme}'")
        if entry.fitted and scheme == "backoff":
            raise OptionError(f"{entry.name} fits an interpolated model, so it cannot use the scheme backoff")
        cutoffs = tuple(float(value) for value in np.ravel(cutoff))
        if not 1 <= len(cutoffs) <= order or not all(value >= 0 for value in cutoffs):
            raise OptionError(f"give from 1 to {order} cut-offs, for the orders from 1 on, none below 0")
        return Smoothing(entry, _SCHEMES[scheme], cutoffs)

    def cutoff(self, order: int) -> float:
        return self.cutoffs[min(order, len(self.cutoffs)) - 1]


@dataclass
class Events:
    """What a method sees. `counts` may be adjusted ones; cut-offs look at `raw`."""

    trie: Trie
    raw: Sequence[Readable]
    counts: Sequence[Readable]
    dropped: Array  # the words that the unigram cut-off removes
    removed: Mapping[int, Removed] = field(default_factory=dict)  # from each order, before the counts were read

    @property
    def vocabulary_size(self) -> int:
        return int((~self.dropped).sum()) - 1

    def selected(self, trie: Trie, masks: Sequence[Array]) -> "Events":
        """Only the n-grams in the masks. `trie` is this one's, in memory."""
        raw, counts = (trie.select_values(list(map(in_memory, each)), masks) for each in (self.raw, self.counts))
        removed = {
            order: replace(gone, occurrences=in_memory(gone.occurrences)[masks[order - 1]])
            for order, gone in self.removed.items()
        }
        return Events(trie.selected(masks), raw, counts, self.dropped, removed)


def discount(
    counts: Counts,
    method: str = "modified-kneser-ney",
    *,
    scheme: str | None = None,
    params: Params | None = None,
    cutoff: float | Sequence[float] = 0,
    order: int | None = None,
) -> DiscountedCounts:
    """Splits each history's counts into what its n-grams keep and a reserve.

    A parameter has one value, or one for each order from 1 on. `cutoff` drops the n-grams whose
    count is at most its order's value; the last value serves the higher orders.
    """
    order = counts.order if order is None else order
    smoothing = Smoothing.of(method, scheme, cutoff, order)
    per_order = smoothing.method.per_order(params or {}, order)
    events = events_of(counts, smoothing, order)
    table = apply(events, smoothing, prepare(events, smoothing.method, per_order, log.warning))
    if events.dropped.any():
        table = without_words(table, events.dropped)
    return DiscountedCounts(table)


def events_of(counts: Counts, smoothing: Smoothing, order: int) -> Events:
    check_order(order)
    table, name = table_and_name(counts)
    if order > counts.order:
        log.warning(f"{name} has no {order}-grams; falling back to order {counts.order}")
    table = table.truncated(min(order, counts.order))
    trie, raw, vocabulary = table.trie, table.values, table.trie.vocabulary
    raw[1] = unigrams = in_memory(raw[1]).copy()
    unigrams[vocabulary.bos] = 0  # never an event
    if not smoothing.method.fractional:
        for n in trie.orders:
            node = first_where(raw[n], lambda values: values != np.floor(values))
            if node is not None:
                raise InputError(
                    f"{name}: the count of '{trie.spell(n, node)}' is fractional, and "
                    f"{smoothing.method.name} needs whole counts; use witten-bell, absolute or linear"
                )
    dropped = (unigrams > 0) & (unigrams <= smoothing.cutoff(1))
    dropped[[vocabulary.bos, vocabulary.eos, vocabulary.unk]] = False
    removed = {n: gone for n, gone in removed_counts(counts).items() if n <= trie.order}
    if removed:
        orders = ", ".join(f"{n}-grams" for n in removed)
        log.info(f"{name}: some {orders} were cut off; their counts join the reserves of their histories")
    return Events(trie, raw, _adjusted(table, name, removed) if smoothing.method.adjusted else raw, dropped, removed)


def _adjusted(table: NgramTable, name: str, removed: Mapping[int, Removed]) -> list[Readable]:
    """Below the top order, the number of distinct words seen before an n-gram, unless it starts with <s>."""
    trie, raw = table.trie, table.values
    result: list[Readable] = list(raw)
    from_bos = slice(trie.vocabulary.bos, trie.vocabulary.bos + 1)
    unknown = None
    for order in range(1, trie.order):
        neighbours = trie.workspace.zeros(trie.size(order), np.int32)
        trie.into_suffixes(order + 1, np.add, neighbours, positive(raw[order + 1]))
        result[order] = _adjusted_column(raw[order], neighbours, from_bos)
        lacking = _adjusted_column(raw[order], neighbours, from_bos, np.nan)
        if unknown is None and (node := first_where(lacking, np.isnan)) is not None:
            unknown = trie.spell(order, node)
        if order + 1 in removed:
            _add_removed_neighbours(table, order, removed[order + 1], neighbours, from_bos)
        bounds = trie.first[order]
        from_bos = slice(int(entry(bounds, from_bos.start)), int(entry(bounds, from_bos.stop)))
    if unknown:
        log.warning(
            f"{name}: no word is seen before '{unknown}', so longer n-grams were cut off; falling back to a "
            "guess at the left neighbours. Kneser-Ney is exact only on full counts: use --cutoff instead"
        )
    return result


def _add_removed_neighbours(
    table: NgramTable, order: int, removed: Removed, neighbours: Column, from_bos: slice
) -> None:
    trie = table.trie
    preceded = trie.workspace.zeros(trie.size(order), np.float64)
    trie.into_suffixes(order + 1, np.add, preceded, table.values[order + 1])
    preceded[from_bos] = table.values[order][from_bos]
    for where in blocks_of(len(neighbours)):
        more = removed.types(shortfall(table.values[order][where], preceded[where]))
        neighbours[where] = np.minimum(neighbours[where] + more, len(trie.vocabulary)).astype(np.int32)


def _adjusted_column(raw: Column, neighbours: Column, from_bos: slice, lacking: float = 1) -> Readable:
    def compute(where: slice) -> Array:
        counts = neighbours[where].astype(np.float64)
        if not counts.all():
            given = raw[where]
            counts[(counts == 0) & (given > 0)] = lacking
            initial = slice(max(from_bos.start - where.start, 0), max(from_bos.stop - where.start, 0))
            counts[initial] = given[initial]
        return counts

    return Computed(len(raw), compute)


def prepare(events: Events, method: Method, params: PerOrder, warn: Callable[[str], None]) -> list[Keep]:
    """The method's rule for each order from 1 on."""
    return [prepare_order(events, method, params, n, warn) for n in events.trie.orders]


def prepare_order(events: Events, method: Method, params: PerOrder, n: int, warn: Callable[[str], None]) -> Keep:
    order = Order(
        n, events.counts[n], events.vocabulary_size, lambda text: warn(f"order {n}: {text}"), events.removed.get(n)
    )
    if n == 1 and not method.adjusted:
        return witten_bell(order)
    return method.prepare(order, **{name: values[n - 1] for name, values in params.items()})


def apply(events: Events, smoothing: Smoothing, rules: Sequence[Keep]) -> NgramTable:
    trie = events.trie
    table = NgramTable(trie, [np.zeros(1)])
    finished = None
    for order, keep in enumerate(rules, 1):
        lower = lower_order(trie, order, finished, events.vocabulary_size)
        _discount_order(events, smoothing, keep, lower, table)
        if smoothing.method.fitted and order < trie.order:
            finished = probabilities_of(table, order, lower)
    return table


def _discount_order(events: Events, smoothing: Smoothing, keep: Keep, lower: Readable, table: NgramTable) -> None:
    """Adds the next order to the table."""
    trie, order = events.trie, len(table.values)
    table.values.append(trie.workspace.zeros(trie.size(order), np.float64))
    table.reserves.append(trie.workspace.zeros(trie.size(order - 1), np.float64))
    table.schemes.append(trie.workspace.zeros(trie.size(order - 1), np.int8))

    def discount_span(span: Span) -> None:
        block = Block(span, events.counts[order][span.ngrams], lambda: lower[span.ngrams], events.removed.get(order))
        kept = keep(block)
        reserves = block.with_removed(span.sums(block.c - kept))
        stingy = (reserves <= 0) & (block.totals > 0)
        cutoff = smoothing.cutoff(order)
        if stingy.any():
            # No history has an empty reserve: add-one stands in.
            members = np.flatnonzero(span.spread(stingy))
            totals = block.totals[span.owner[members]]
            kept[members] = block.c[members] * totals / (totals + 1)
        if cutoff:
            kept[events.dropped if order == 1 else events.raw[order][span.ngrams] <= cutoff] = 0
        if cutoff or stingy.any():
            reserves = block.with_removed(span.sums(block.c - kept))
        sizes = np.diff(span.first)
        schemes = (sizes > 0) * np.int8(smoothing.scheme if order > 1 else INTERPOLATE)
        if sizes.max() >= events.vocabulary_size:
            schemes[span.sums(kept > 0) >= events.vocabulary_size] = INTERPOLATE
        round_as_printed(kept)
        round_as_printed(reserves)
        table.values[order][span.ngrams] = kept
        table.reserves[order - 1][span.histories] = reserves
        table.schemes[order - 1][span.histories] = schemes

    trie.workspace.run(discount_span, trie.spans(order))
