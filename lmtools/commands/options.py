"""Options that several commands have, so that a flag means the same everywhere."""

import os
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from lmtools.commands.base import repeated
from lmtools.errors import InputError, OptionError, log

if TYPE_CHECKING:
    from lmtools.files.running_text import TextFormat
    from lmtools.models.model import Model

Function = TypeVar("Function", bound=Callable[..., Any])

# Left for the library to open, so that a missing file is bad input and not bad usage.
FILE = click.Path(allow_dash=True, readable=False)


def together(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def size(text: str) -> int:
    match = re.fullmatch(r"(\d+\.?\d*)([KMGT]?)(I?B)?", str(text).upper())
    result = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if result < 1024:
        raise ValueError(f"'{text}' is not a size of at least 1K, such as 500M or 4G")
    return result


def numbers(text: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise OptionError(f"'{text}' is not a list of numbers, such as 0,0,1") from None


def cutoffs(text: str) -> list[float]:
    if re.fullmatch(r"0\d+", text):
        log.warning(f"--cutoff {text} is the one number {int(text)}; one for each order is --cutoff {','.join(text)}")
    return numbers(text)


def point_out_lmplz_habits(texts: tuple[str, ...], output: str, cutoff: str = "") -> None:
    """lmplz takes the order as -o 5, and cut-offs as separate arguments."""
    if re.fullmatch(r"\d", output):
        log.warning(f"-o {output} writes a file named {output}; the order is -n {output}, or --order")
    if cutoff and (strays := [text for text in texts if text.isdigit() and not os.path.exists(text)]):
        raise InputError(f"{strays[0]}: no such file; cut-offs take commas: --cutoff {','.join([cutoff, *strays])}")


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ValueError(f"'{text}' is not NAME=VALUE")
    return name, value


def _parameter(text: str) -> tuple[str, list[float]]:
    name, values = assignment(text)
    return name, numbers(values)


def pop_text_format(given: dict[str, Any]) -> "TextFormat":
    """Takes the options that describe running text out of a command's."""
    from lmtools.files.running_text import TextFormat

    return TextFormat(*(given.pop(name, None) for name in ("unit", "encoding", "bad_lines", "field")))


def budget(memory: int | None, shares: int = 1) -> int:
    """Of each of so many models that are read."""
    from lmtools.ngrams.storage import default_memory

    return (memory or default_memory()) // shares


def share_and_parts(mix: Sequence[str], weights: Sequence[float]) -> tuple[float | None, Sequence[float]]:
    """The share of all the models of --mix, and that of each if each has a --mix-weight."""
    if len(weights) > 1 and len(mix) > 1:
        if len(weights) != len(mix) or sum(weights) > 1 + 1e-9:
            raise OptionError("give --mix-weight once, or once for each --mix, with a sum of at most 1")
        return min(sum(weights), 1), weights
    if len(weights) > 1:
        log.warning(repeated("--mix-weight"))
    return weights[-1] if weights else None, ()


def read_mixed(model: str, mix: Sequence[str], weights: Sequence[float], encoding: str | None) -> "Model":
    from lmtools.models.mixture import with_share
    from lmtools.models.reading import read_model

    shares = share_and_parts(mix, weights)
    first, *others = (read_model(path, encoding=encoding) for path in (model, *mix))
    return with_share(first, others, *shares)


def _list_methods(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not ctx.resilient_parsing:
        from lmtools.smoothing.methods import describe_methods

        click.echo("\n".join(describe_methods()))
        ctx.exit()


output = click.option(
    "-o",
    "--output",
    type=FILE,
    default="-",
    metavar="FILE",
    help="Write FILE, whole or not at all, in place of stdout. A suffix .gz, .bz2, .xz or .zst compresses.",
)
encoding = click.option(
    "--encoding", metavar="NAME", help="Encoding of text input that is not UTF-8, such as latin-1 or gb18030."
)
unit = click.option(
    "--unit", type=click.Choice(["word", "char"]), default="word", show_default=True, help="What a token is."
)
bad_lines = click.option(
    "--bad-lines",
    type=click.Choice(["error", "skip"]),
    default="error",
    show_default=True,
    help="What to do with a line of text that has a damaged character, a NUL or a misplaced <s>.",
)
field = click.option("--field", metavar="NAME", help="The text is JSON lines. Each line of this field is a sentence.")
running_text = together(unit, bad_lines, field)


def memory_option(default: str) -> Callable[[Any], Any]:
    text = f"Beyond SIZE, such as 4G, work from files in TMPDIR.  [default: {default}]"
    return click.option("--memory", type=size, metavar="SIZE", help=text)


memory = memory_option("half of the memory")
jobs = click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="Threads to use.  [default: the cores, up to 8]"
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the dask.distributed cluster at ADDRESS, such as tcp://host:8786."
)


def mixing(weight: Any = click.FloatRange(0, 1), metavar: str = "X") -> Callable[[Any], Any]:  # noqa: B008
    return together(
        click.option(
            "--mix", type=FILE, multiple=True, metavar="MODEL", help="Mix in this model at each query. May be repeated."
        ),
        click.option(
            "--mix-weight",
            type=weight,
            multiple=True,
            metavar=metavar,
            help="The share of all of --mix, from 0 to 1; or give one for each.  [default: equal shares]",
        ),
    )


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

counting = together(
    click.argument("texts", metavar="[TEXT]...", type=FILE, nargs=-1),
    click.option("-n", "--order", type=int, default=3, show_default=True, metavar="N", help="The longest n-gram."),
    click.option("--vocab", type=FILE, metavar="FILE", help="The words to keep. All others become <unk>."),
)
smoothing = together(
    click.option(
        "-m", "--method", default="modified-kneser-ney", show_default=True, metavar="NAME", help="The smoothing method."
    ),
    click.option(
        "--scheme",
        type=click.Choice(["backoff", "interpolate"]),
        help="Who gets a history's reserve: unseen words only, or all.  [default: the method's]",
    ),
    click.option(
        "--param",
        "params",
        type=_parameter,
        multiple=True,
        metavar="NAME=V[,V...]",
        callback=lambda _ctx, _param, pairs: dict(pairs),
        help="Set b, l, d, tau, k, delta or scales: one value, or one for each order from 1 on.",
    ),
    click.option(
        "--cutoff",
        default="0",
        metavar="C[,C...]",
        help="Drop n-grams seen at most C times, by order from 1 on. The last C repeats.",
    ),
    click.option(
        "--tune",
        type=FILE,
        metavar="TEXT",
        help="Choose the parameters that give TEXT the lowest perplexity, and print them on stderr.",
    ),
    click.option(
        "--list-methods",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list_methods,
        help="List the methods with their default scheme, parameters and formula.",
    ),
)
