"""Options that several network commands have."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from fst.limits import NBEST_LIMIT
from lmtools.commands.base import keep_freed_memory
from lmtools.commands.options import FILE, encoding, jobs, mixing, output, scheduler, share_and_parts, together
from lmtools.commands.timed_options import cue_limits, format_option
from lmtools.errors import OptionError

if TYPE_CHECKING:
    pass

words = click.option(
    "--words", type=FILE, metavar="TABLE", help="The word table, Kaldi's words.txt, of an FST without one."
)
phones = click.option(
    "--phones", type=FILE, metavar="TABLE", help="The phone table, Kaldi's phones.txt, of an FST without one."
)
key = click.option("--key", metavar="KEY", help="Use only this member of a FAR archive.")
network_files = together(words, phones, key, encoding, output)


def _for_torch(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    if name:
        keep_freed_memory()
    return name


def hf_model(text: str, required: bool = False) -> Callable[[Any], Any]:
    return click.option("--hf-model", metavar="NAME", required=required, callback=_for_torch, help=text)


boost = click.option(
    "--boost",
    type=FILE,
    metavar="FILE",
    help="Lines of `word... [bonus]`, in nats.  [default bonus: 4; 40 with --hmm; with Whisper, by the word]",
)
g2p = click.option(
    "--g2p",
    type=FILE,
    metavar="MODEL",
    help="Pronounce the words that the lexicon lacks by this model of pairs. `auto` learns one from the lexicon.",
)
kaldi_hmms = together(
    click.option("--tree", type=FILE, metavar="FILE", help="Kaldi's tree.  [default: the one beside MDL]"),
    click.option(
        "--self-loop-scale", type=float, metavar="X", help="As mkgraph's.  [default: 1 for a chain model, else 0.1]"
    ),
    click.option("--transition-scale", type=float, default=1.0, show_default=True, metavar="X", help="As mkgraph's."),
)
best_of = click.option(
    "--best-of",
    type=FILE,
    metavar="TSV",
    help="Take the settings that are not given from the best row of this table of `sweep`.",
)
second_pass = together(
    click.option(
        "--old-lm",
        type=FILE,
        metavar="MODEL",
        help="The model or G whose costs are taken out of the lattices first. Those of a static network need it.",
    ),
    click.option(
        "--hf-lm", metavar="NAME", callback=_for_torch, help="Rescore the best word sequences with this causal LM."
    ),
    click.option("--hf-lm-weight", type=float, metavar="X", help="Its share of the LM cost.  [default: 0.6]"),
    click.option("--mbr", is_flag=True, help="Give the words with the fewest expected errors, not the best path."),
    click.option("--lang", type=FILE, metavar="FOLDER", help="Kaldi's lang or graph folder, for its lattices' tables."),
)
device = click.option(
    "--device", metavar="NAME", help="Where torch runs the model, such as cuda:1.  [default: the best]"
)
running = together(
    device,
    click.option(
        "--language",
        metavar="CODE",
        help="Whisper's language, or `each` to follow changes; or the adapter of an MMS model.  [default: found once]",
    ),
)
acoustics = together(
    hf_model("Run this Hugging Face model: a folder, or a name on the hub."),
    running,
    click.option("--hmm", metavar="MODEL", help="An arc is an HMM of this Sphinx model: a folder, or en-us."),
    click.option("--ctc", type=FILE, metavar="TOKENS", help="An arc is a CTC token of this table."),
    click.option("--blank", metavar="TOKEN", help="The blank, or its column.  [default: by the table]"),
    click.option("--boundary", metavar="TOKEN", help="The token between words.  [default: by the table]"),
    click.option(
        "--scores",
        type=click.Choice(["auto", "log", "prob", "logits"]),
        default="auto",
        show_default=True,
        help="What the scores are.",
    ),
)


def channel(text: str) -> int | str:
    if not (text == "each" or text.isdecimal()):
        raise ValueError(f"'{text}' is neither a number from 0 on nor `each`")
    return text if text == "each" else int(text)


listing = together(
    click.option(
        "--track", type=click.IntRange(0), metavar="N", help="The audio stream, from 0.  [default: as a player picks]"
    ),
    click.option(
        "--channel",
        type=channel,
        metavar="N|each",
        help="The channel, from 0. With `each`, a channel is an utterance ID-N.  [default: their mean]",
    ),
    click.option(
        "--segments", type=FILE, metavar="FILE", help="Cut INPUT into these lines of `id recording start end`."
    ),
    click.option("--allow-commands", is_flag=True, help="Run the lines of an scp file that end in |."),
)
resume = click.option(
    "--resume", is_flag=True, help="With -o: keep what is finished, so that the same command goes on after a kill."
)


def frame_shift(text: str) -> Callable[[Any], Any]:
    return click.option("--frame-shift", type=click.FloatRange(0, 3600, min_open=True), metavar="SECONDS", help=text)


cutting = together(
    frame_shift("The time from frame to frame.  [default: the model's; 0.02 with --ctc; else 0.01]"), listing
)


def timed_formats(own: list[str], text: str, more: tuple[str, ...] = ()) -> Callable[[Any], Any]:
    """The first of a command's `own` formats is the default."""
    return together(
        format_option(own, ["srt", "vtt", "textgrid", *more], text),
        click.option(
            "--clock",
            type=click.Choice(["utterance", "recording"]),
            default="utterance",
            show_default=True,
            help="With segments: whose id and times CTM, subtitles and TextGrid have.",
        ),
        cue_limits,
    )


class LatticeTarget(str):
    """The file's name, without Kaldi's `ark:` in front."""

    format_name = "far"


def _lattice_target(_: click.Context, __: click.Parameter, name: str | None) -> LatticeTarget | None:
    specifier = re.fullmatch(r"((?:[a-z]{1,3}, ?)*(?:ark|scp)(?:, ?[a-z]+)*):(.*)", name or "", re.DOTALL)
    if not specifier:
        return None if name is None else LatticeTarget(name)
    flags, target = specifier[1].replace(" ", "").split(","), LatticeTarget(specifier[2].strip())
    if "scp" in flags or not target or target.startswith("|"):
        raise click.BadParameter("give ark:FILE or ark,t:FILE; a FILE that ends in .gz is compressed, and - is stdout")
    target.format_name = "ark,t" if "t" in flags else "ark"
    return target


def transcribing(usual_beam: str) -> Callable[[Any], Any]:
    """What `decode` and `rescore` write. `Transcription.popped` takes these options."""
    return together(
        click.option(
            "--nbest",
            type=click.IntRange(1, NBEST_LIMIT),
            default=1,
            show_default=True,
            metavar="N",
            help="Print up to N distinct word sequences.",
        ),
        timed_formats(
            ["text", "ctm", "jsonl"],
            "Transcripts, word times, JSON lines with costs, subtitles, a TextGrid, or lattices in HTK's format.",
            ("slf",),
        ),
        click.option(
            "--confidence", is_flag=True, help="Give each word a confidence from 0 to 1, in CTM or JSON lines."
        ),
        click.option(
            "--lattices",
            type=FILE,
            metavar="FILE",
            callback=_lattice_target,
            help="Also write lattices: a FAR, or with ark:FILE or ark,t:FILE Kaldi's archive.",
        ),
        click.option("--write-words", type=FILE, metavar="FILE", help="Write the table of that archive's words."),
        click.option(
            "--lattice-beam",
            type=click.FloatRange(0),
            metavar="X",
            help=f"Keep the word sequences this many nats behind the best.  [default: {usual_beam}]",
        ),
    )


def searching(number: Callable[[str], Any], scale: Callable[[str], Any], metavar: str) -> Callable[[Any], Any]:
    """The options of `decode` and `sweep`, which differ in what a number can be, and what alpha can."""

    def setting(name: str, text: str) -> Callable[[Any], Any]:
        return click.option(name, type=number, metavar=metavar, help=text)

    return together(
        acoustics,
        click.option("--kaldi", type=FILE, metavar="MDL", help="An arc is a transition id of this final.mdl."),
        click.option("--symbols", is_flag=True, help="An arc is a symbol. INPUT has lines of `id symbol...`."),
        click.option(
            "--alpha",
            type=scale,
            metavar=metavar,
            help="The scale of LM costs; with CTC, `auto` chooses it for each utterance.  "
            "[default: 10 with --hmm; with Whisper 0.2, or 0.3 with --background; "
            "if a model's words are spelled, auto with --hf-model and 0.4 with --ctc; else 1]",
        ),
        setting("--gamma", "The scale of acoustic costs.  [default: 0.1 for a Kaldi GMM, else 1]"),
        setting("--penalty", "A cost for each word, in nats.  [default: -1 if words are spelled, else 0]"),
        setting("--beam", "Drop paths this many nats behind the best, after scaling.  [default: by topology]"),
        setting("--beam-factor", "The beam as a ratio of probabilities: beam = -ln(factor)."),
        setting("--max-active", "Keep at most this many nodes a frame; 0 for all.  [default: by topology]"),
        click.option("--lm", type=FILE, metavar="MODEL", help="Apply this model during the search, to a --loop NET."),
        mixing(number, metavar),
        boost,
        click.option(
            "--lexicon",
            type=FILE,
            metavar="FILE",
            help="For a model or JSGF as NET: pronounce, rather than spell.  [default with --hmm en-us: CMUdict]",
        ),
        g2p,
        click.option("--closed", is_flag=True, help="If NET is a model: spell only its words."),
        setting("--unknown-cost", "Nats for a word outside the model, on top of its spelling.  [default: 4]"),
        click.option(
            "--lm-unit",
            type=click.Choice(["word", "token", "nemo"]),
            default="word",
            show_default=True,
            help="If NET is a model: its words are words, the CTC model's tokens, or those as NeMo writes them.",
        ),
        setting("--beam-size", "The hypotheses that Whisper keeps.  [default: 4]"),
        click.option("--prompt", metavar="TEXT", help="Text that Whisper takes as what came before."),
        click.option("--background", type=FILE, metavar="MODEL", help="With Whisper: weigh NET against this model."),
        cutting,
        jobs,
        scheduler,
        network_files,
    )


def pop_grid(options: dict[str, Any]) -> dict[str, list[Any]]:
    """Takes the search settings that were given out of a command's options, each as a list."""
    from lmtools.reporting.tsv import AXES

    weights, options["mix_parts"] = options["mix_weight"], ()
    if len(weights) > 1:
        if any(isinstance(each, list) and len(each) > 1 for each in weights):
            raise OptionError("a list for --mix-weight is of the share of all of --mix; give it once")
        numbers = [each[0] if isinstance(each, list) else each for each in weights]
        options["mix_weight"], options["mix_parts"] = share_and_parts(options["mix"], numbers)
    else:
        options["mix_weight"] = weights[0] if weights else None
    values = {name: options.pop(name, None) for name in (*AXES, "beam_factor")}
    grid = {name: value if isinstance(value, list) else [value] for name, value in values.items() if value is not None}
    if "beam_factor" in grid:
        from fst.search.settings import beam_of_factor

        if "beam" in grid:
            raise OptionError("give --beam or --beam-factor, not both")
        grid["beam"] = list(map(beam_of_factor, grid.pop("beam_factor")))
    return grid
