"""The options that change an error count, which `score` and `sweep` share."""

from collections.abc import Callable
from typing import Any

import click

from lmtools.commands.options import together, unit


def scoring(missing: str | None) -> Callable[[Any], Any]:
    """`missing` is the default of --missing."""
    return together(
        unit,
        click.option("--sclite", is_flag=True, help="Align with sclite's costs: substitution 4, the others 3."),
        click.option(
            "--layout",
            type=click.Choice(["kaldi", "trn", "plain", "stm"]),
            help="Lines are `id word...`, `word... (id)`, words alone, or STM against CTM.  "
            "[default: told from the files]",
        ),
        click.option(
            "--missing",
            type=click.Choice(["error", "empty", "skip"]),
            default=missing,
            show_default=True,
            help="What to make of an utterance that has no hypothesis." + "  [default: skip it]" * (not missing),
        ),
        click.option("--ignore-case", is_flag=True, help="Fold letter case, in ids too, as sclite does by default."),
        click.option("--normalize", is_flag=True, help="Compare words in Unicode's form NFC."),
        click.option(
            "--strip-punctuation", is_flag=True, help="Drop punctuation, but for apostrophes and hyphens inside words."
        ),
        click.option(
            "--optional-words", is_flag=True, help="A word in parentheses may be left out, as with sclite's -D."
        ),
    )
