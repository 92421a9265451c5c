"""The output of `score`."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from lmtools.error_rates.alignment import Pair, align, align_for_display
from lmtools.error_rates.rates import ErrorRate
from lmtools.error_rates.scoring import UNITS, Scoring, TokenPairs
from lmtools.errors import log
from lmtools.files.scripts import width_of
from lmtools.transcripts.transcript import WordsById

_SIDES = ("reference", "hypothesis")
_FEWEST_TO_TEST = 6  # n utterances give a p of at least 2 / 2ⁿ


def error_rate_lines(
    reference: WordsById,
    systems: Sequence[WordsById],
    names: Sequence[str],
    scoring: Scoring,
    aligned: bool,
    confusions: int | None,
    as_json: bool,
    width: float,
) -> Iterator[str]:
    paired = [scoring.paired(reference, each) for each in systems]
    shared = [key for key in reference if all(key in each for each in paired)]  # a paired test needs the same ones
    results = [scoring.rate({key: each[key] for key in shared}) for each in paired]
    alignments = {key: align_for_display(*paired[0][key], scoring.sclite) for key in shared if aligned}
    p_value = results[0].p_value(results[1]) if len(results) > 1 else None
    if p_value is not None and len(shared) < _FEWEST_TO_TEST:
        log.warning(f"the test cannot find any difference in {len(shared)} utterance(s); it needs {_FEWEST_TO_TEST}")
    commonest = _commonest({key: paired[0][key] for key in shared}, scoring.sclite, confusions) if confusions else {}
    if as_json:
        summary = _figures(results[0]) | ({"confusions": commonest} if confusions else {})
        if p_value is not None:
            summary["compare"] = {**_figures(results[1]), "p_value": p_value}
        yield json.dumps({**summary, "alignments": alignments} if aligned else summary, ensure_ascii=False)
        return
    for key, pairs in alignments.items():
        yield from _alignment_lines(key, pairs, width)
    for name, result in zip(names, results, strict=True):
        for kind, part in (("", result), ("B-", result.listed), ("U-", result.unlisted)):
            if part:
                yield f"{name}: " * (len(results) > 1) + kind + _summary(part, scoring.unit, scoring.sclite)
    if p_value is not None:
        yield _verdict(p_value)
        if results[0].listed and results[1].listed:
            yield f"on listed words, {_verdict(results[0].listed.p_value(results[1].listed))}"
    for kind, rows in commonest.items():
        yield from ["", f"{kind}:"] * bool(rows)
        for row in rows:
            yield f"{row['count']:7}  " + " -> ".join(_shown(row[side]) for side in _SIDES if side in row)


def _verdict(p_value: float) -> str:
    verdict = "significant" if p_value < 0.05 else "not significant"
    return f"p = {p_value:.4f} (paired permutation test, two-sided): {verdict} at 0.05"


def _commonest(pairs: TokenPairs, sclite: bool, most: int) -> dict[str, list[dict[str, Any]]]:
    counts = Counter(pair for each in pairs.values() for pair in align(*each, sclite) if pair[0] != pair[1])
    rows: dict[str, list[dict[str, Any]]] = {"substitutions": [], "deletions": [], "insertions": []}
    for pair, count in counts.most_common():
        kind = "substitutions" if all(pair) else "deletions" if pair[0] else "insertions"
        rows[kind].append({**{side: token for side, token in zip(_SIDES, pair, strict=True) if token}, "count": count})
    return {kind: each[:most] for kind, each in rows.items()}


def _shown(token: str | None) -> str:
    return "␣" if token == " " else token or "***"


def _figures(result: ErrorRate) -> dict[str, object]:
    names = ("rate", "errors", "substitutions", "deletions", "insertions", "reference_length")
    interval = result.interval()
    return {
        **{name: getattr(result, name) for name in names},
        "interval": None if math.isnan(interval[0]) else interval,
        **{name: _figures(part) for name in ("listed", "unlisted") if (part := getattr(result, name))},
    }


def _summary(result: ErrorRate, unit: str, sclite: bool) -> str:
    low, high = result.interval()
    interval = "" if math.isnan(low) else f"95% interval {low:.1f} to {high:.1f}; "
    return (
        f"{UNITS[unit][0]} {'undefined' if result.rate is None else f'{result.rate:.2f}%'} "
        f"({result.errors} / {result.reference_length}: {result.substitutions} substitutions, "
        f"{result.deletions} deletions, {result.insertions} insertions; "
        f"{interval}{'sclite' if sclite else 'unit'} costs)"
    )


def _alignment_lines(key: str, pairs: Sequence[Pair], width: float) -> Iterator[str]:
    labels = ("REF:", "HYP:", "    ")
    blocks, used = [[labels]], 4
    for left, right in pairs:
        column = _shown(left), _shown(right), "" if left == right else "I" if not left else "S" if right else "D"
        size = 1 + max(map(width_of, column))
        if used > 4 and used + size > width:
            blocks.append([labels])
            used = 4
        blocks[-1].append(column)
        used += size
    yield f"id:  {key}"
    for columns, row in product(blocks, range(3)):
        cells = (column[row] + " " * (max(map(width_of, column)) - width_of(column[row])) for column in columns)
        yield " ".join(cells).rstrip(" ")
    yield ""
