"""The output of `score`."""

import json
import math
import unicodedata
from collections.abc import Iterator, Sequence

from lmtools.error_rates.alignment import Pair, align
from lmtools.error_rates.rates import ErrorRate, Scoring
from lmtools.transcripts.timed import Transcripts


def error_rate_lines(
    reference: Transcripts,
    systems: Sequence[Transcripts],
    names: Sequence[str],
    scoring: Scoring,
    aligned: bool,
    as_json: bool,
) -> Iterator[str]:
    paired = [scoring.paired(reference, each) for each in systems]
    shared = [key for key in reference if all(key in each for each in paired)]  # a paired test needs the same ones
    results = [scoring.rate({key: each[key] for key in shared}) for each in paired]
    alignments = {key: align(*paired[0][key], scoring.sclite) for key in shared if aligned}
    p_value = results[0].p_value(results[1]) if len(results) > 1 else None
    if as_json:
        summary = _figures(results[0])
        if p_value is not None:
            summary["compare"] = {**_figures(results[1]), "p_value": p_value}
        yield json.dumps({**summary, "alignments": alignments} if aligned else summary, ensure_ascii=False)
        return
    for key, pairs in alignments.items():
        yield from _alignment_lines(key, pairs)
    for name, result in zip(names, results, strict=True):
        yield f"{name}: " * (len(results) > 1) + _summary(result, scoring.unit, scoring.sclite)
    if p_value is not None:
        verdict = "significant" if p_value < 0.05 else "not significant"
        yield f"p = {p_value:.4f} (paired permutation test, two-sided): {verdict} at 0.05"


def _figures(result: ErrorRate) -> dict[str, object]:
    names = ("rate", "errors", "substitutions", "deletions", "insertions", "reference_length")
    interval = result.interval()
    return {
        **{name: getattr(result, name) for name in names},
        "interval": None if math.isnan(interval[0]) else interval,
    }


def _summary(result: ErrorRate, unit: str, sclite: bool) -> str:
    low, high = result.interval()
    interval = "" if math.isnan(low) else f"95% interval {low:.1f} to {high:.1f}; "
    return (
        f"{'WER' if unit == 'word' else 'CER'} {'undefined' if result.rate is None else f'{result.rate:.2f}%'} "
        f"({result.errors} / {result.reference_length}: {result.substitutions} substitutions, "
        f"{result.deletions} deletions, {result.insertions} insertions; "
        f"{interval}{'sclite' if sclite else 'unit'} costs)"
    )


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _alignment_lines(key: str, pairs: Sequence[Pair]) -> Iterator[str]:
    columns = [
        (left or "***", right or "***", "" if left == right else "I" if not left else "S" if right else "D")
        for left, right in pairs
    ]
    yield f"id:  {key}"
    for row, label in enumerate(("REF:", "HYP:", "    ")):
        cells = (column[row] + " " * (max(map(_width, column)) - _width(column[row])) for column in columns)
        yield " ".join([label, *cells]).rstrip(" ")
    yield ""
