"""Text to a model in one call."""

from collections.abc import Iterable, Sequence
from typing import Any

from lmtools.counts.counts import Counts, count
from lmtools.counts.from_text import check_order
from lmtools.errors import log
from lmtools.files.inputs import Source
from lmtools.files.running_text import TextFormat
from lmtools.files.sentences import Text
from lmtools.models.model import Model
from lmtools.smoothing import tuning
from lmtools.smoothing.discounted import DiscountedCounts
from lmtools.smoothing.discounting import Params, Smoothing, discount
from lmtools.smoothing.to_model import build_model


def tune_and_discount(
    counts: Counts, *, tune: Source | None, params: Params | None, text_format: TextFormat, **settings: Any
) -> DiscountedCounts:
    """`discount`, with parameters that are tuned first if there is a held-out text."""
    if tune is not None:
        params = tuning.tune(counts, text=tune, params=params, **vars(text_format), **settings)
        log.info(f"tuned: {tuning.format_params(params)}")
    return discount(counts, params=params, **settings)


def estimate(
    texts: Text,
    order: int = 3,
    method: str = "modified-kneser-ney",
    *,
    scheme: str | None = None,
    params: Params | None = None,
    cutoff: float | Sequence[float] = 0,
    tune: Source | None = None,
    vocab: Iterable[str] | None = None,
    unit: str = "word",
    encoding: str | None = None,
    bad_lines: str = "error",
    field: str | None = None,
    memory: int | None = None,
    jobs: int | None = None,
) -> Model:
    """`count`, `tune` if there is a held-out text, `discount` and `build_model` in turn."""
    # Bad settings are refused before a long count, not after it.
    check_order(order)
    Smoothing.of(method, scheme, cutoff, order).method.per_order(params or {}, order)
    text_format = TextFormat(unit, encoding, bad_lines, field)
    counts = count(texts, order, vocab=vocab, **vars(text_format), memory=memory, jobs=jobs)
    settings = {"method": method, "scheme": scheme, "cutoff": cutoff, "order": order}
    discounted = tune_and_discount(counts, tune=tune, params=params, text_format=text_format, **settings)
    del counts
    return build_model(discounted)
