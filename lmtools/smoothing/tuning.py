"""Chooses a method's parameters for the lowest perplexity on held-out text."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.progress import tracked
from lmtools.counts.counts import Counts
from lmtools.errors import OptionError, log
from lmtools.files.inputs import Source
from lmtools.files.running_text import TextFormat
from lmtools.models.perplexity import score_tokens
from lmtools.ngrams.corpus import read_all_tokens
from lmtools.smoothing.discounting import Events, Params, Smoothing, apply, events_of, prepare_order
from lmtools.smoothing.registry import Keep, Parameter, Value
from lmtools.smoothing.to_model import unpruned_model

_ROUNDS = 4
_GOLDEN = (math.sqrt(5) - 1) / 2


def tune(
    counts: Counts,
    method: str,
    text: Source,
    *,
    scheme: str | None = None,
    params: Params | None = None,
    cutoff: float | Sequence[float] = 0,
    order: int | None = None,
    unit: str = "word",
    encoding: str | None = None,
    bad_lines: str = "error",
    field: str | None = None,
) -> dict[str, list[float]]:
    """Parameters to pass to `discount`, found by coordinate descent. Those in `params` stay as given.

    Each order gets its own value, but for the five scales of katz-hist, which all orders share.
    """
    order = counts.order if order is None else order
    smoothing, given = Smoothing.of(method, scheme, cutoff, order), params or {}
    values = smoothing.method.per_order(given, order)
    free = {name: p for name, p in smoothing.method.parameters.items() if p.search and name not in given}
    if not free:
        raise OptionError(f"{method} has no parameter left to tune; --list-methods shows who has any")
    events = events_of(counts, smoothing, order)
    tokens = read_all_tokens(text, events.trie.vocabulary, TextFormat(unit, encoding, bad_lines, field))
    tokens[events.dropped[tokens]] = events.trie.vocabulary.unk
    objective = _Objective(events, smoothing, tokens)
    best = objective(values)
    orders = range(0 if smoothing.method.adjusted else 1, events.trie.order)
    for _ in range(_ROUNDS):
        before = best
        for name, where, component in tracked(list(_coordinates(free, orders)), "tuning", "parameter"):
            best = _improve(objective, values, free[name], name, where, component, best)
        if before - best < 1e-5 * before:
            break
    log.debug(f"held-out perplexity {best:.6g}")
    result = {name: [float(number) for number in np.ravel(value)] for name, value in given.items()}
    for name, parameter in free.items():
        # Orders that do not use the parameter repeat a neighbour's value.
        used = [values[name][n] or parameter.default or 0.5 for n in orders] or [parameter.default or 0.5]
        per_order = used[:1] * orders.start + used + used[-1:] * order
        result[name] = np.ravel(per_order[: 1 if parameter.size > 1 else order]).astype(float).tolist()
    return result


def format_params(params: dict[str, list[float]]) -> str:
    return " ".join(f"--param {name}={','.join(f'{v:g}' for v in values)}" for name, values in params.items())


def _coordinates(free: dict[str, Parameter], orders: range) -> Iterator[tuple[str, Sequence[int], int]]:
    for name, parameter in free.items():
        if parameter.size > 1:
            yield from ((name, orders, component) for component in range(parameter.size) if orders)
        else:
            yield from ((name, [order], 0) for order in orders)


def _improve(
    objective: "_Objective",
    values: dict[str, list[Value | None]],
    parameter: Parameter,
    name: str,
    orders: Sequence[int],
    component: int,
    best: float,
) -> float:
    """Moves one number in `values` to its best place, and returns the perplexity there."""

    def with_number(number: float) -> list[Value | None]:
        changed = list(values[name])
        for order in orders:
            old = changed[order]
            changed[order] = (*old[:component], number, *old[component + 1 :]) if isinstance(old, tuple) else number
        return changed

    found, number = _minimize(lambda x: objective({**values, name: with_number(x)}), parameter)
    # A default that is computed from the counts has no number to print, so it is always replaced.
    if found < best or values[name][orders[0]] is None:
        values[name], best = with_number(number), found
    return best


def _minimize(function: Callable[[float], float], parameter: Parameter) -> tuple[float, float]:
    """The lowest value and its place: every whole number, or a golden-section search on a log scale."""
    assert parameter.search
    if parameter.whole:
        return min((function(k), k) for k in range(int(parameter.search[0]), int(parameter.search[1]) + 1))

    def probe(x: float) -> tuple[float, float]:
        number = float(f"{math.exp(x):.3g}")
        return function(number), number

    low, high = map(math.log, parameter.search)
    inner = [high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)]
    left, right = map(probe, inner)
    while high - low > 0.01:
        # Values that a method refuses are infinite. On a tie, move toward the default, which it accepts.
        toward_left = not isinstance(parameter.default, float) or parameter.default < right[1]
        if left[0] < right[0] or (left[0] == right[0] and toward_left):
            high, inner, right = inner[1], [inner[1] - _GOLDEN * (inner[1] - low), inner[0]], left
            left = probe(inner[0])
        else:
            low, inner, left = inner[0], [inner[1], inner[0] + _GOLDEN * (high - inner[0])], right
            right = probe(inner[1])
    return min(left, right)


class _Objective:
    """Held-out perplexity. Statistics come from all counts, but only the histories in the text are smoothed."""

    def __init__(self, events: Events, smoothing: Smoothing, tokens: Array) -> None:
        self.events, self.smoothing, self.tokens = events, smoothing, tokens
        self.visited = _visited(events, tokens)
        self._rules: dict[tuple[object, ...], Keep] = {}

    def __call__(self, values: dict[str, list[Value | None]]) -> float:
        rules = []
        for n in self.events.trie.orders:
            key = (n, *(per_order[n - 1] for per_order in values.values()))
            if key not in self._rules:
                try:
                    self._rules[key] = prepare_order(self.events, self.smoothing.method, values, n, log.debug)
                except OptionError:
                    return math.inf
            rules.append(self._rules[key])
        model = unpruned_model(apply(self.visited, self.smoothing, rules), self.events.vocabulary_size)
        return score_tokens(model.query, self.tokens).ppl or math.inf


def _visited(events: Events, tokens: Array) -> Events:
    """The histories that occur in the text, with all the n-grams that follow them."""
    trie = events.trie.loaded()
    masks = [np.ones(1, bool), np.ones(trie.size(1), bool)]
    nodes = tokens
    for order in range(2, trie.order + 1):
        histories = np.r_[-1, nodes[:-1]]
        occurs = np.zeros(trie.size(order - 1), bool)
        occurs[histories[histories >= 0]] = True
        masks.append(trie.inherited(order, occurs)[:])
        nodes = trie.find(order, histories, tokens)[:]
    return events.selected(trie, masks)
