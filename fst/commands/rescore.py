import os
from typing import Any

import click

from fst.commands import options as shared
from lmtools.commands import options as usual
from lmtools.commands.base import command


@command(
    "rescore",
    "decode small.bin audio/ --hf-model facebook/wav2vec2-base-960h --format slf | rescore big.bin",
    "rescore new.arpa lat.1.gz --old-lm lang/G.fst --lang lang --kaldi final.mdl --format ctm",
)
@click.argument("model", type=usual.FILE)
@click.argument("source", metavar="[LATTICES]", type=usual.FILE, default="-")
@shared.transcribing("all")
@click.option("--oracle", type=usual.FILE, metavar="REF", help="Give the path that is nearest to this reference.")
@shared.best_of
@click.option("--alpha", type=float, metavar="X", help="The scale of LM costs.  [default: the lattice's; Kaldi's: 1]")
@click.option(
    "--gamma", type=float, metavar="X", help="The scale of acoustic costs.  [default: the lattice's; Kaldi's: 0.1]"
)
@click.option("--penalty", type=float, metavar="X", help="A cost for each word, in nats.  [default: the lattice's]")
@click.option(
    "--unknown-cost",
    type=float,
    metavar="X",
    help="Nats for a word outside MODEL, on top of its spelling.  [default: the lattice's; without one, it is <unk>]",
)
@usual.mixing(float)
@shared.boost
@shared.second_pass
@shared.device
@shared.words
@click.option("--kaldi", type=usual.FILE, metavar="MDL", help="The final.mdl of Kaldi's lattices, for word times.")
@click.option("--phones", type=usual.FILE, metavar="TABLE", help="With it: phones.txt or word_boundary.int.")
@shared.frame_shift("The time from frame to frame in Kaldi's lattices.  [default: 0.03 for a chain model, else 0.01]")
@click.option("--allow-commands", is_flag=True, help="Run a name such as 'ark:gunzip -c lat.gz |'.")
@usual.jobs
@usual.encoding
@usual.output
def main(source: str, oracle: str | None, best_of: str | None, jobs: int | None, output: str, **options: Any) -> None:
    """Find the best words in lattices, with another LM or other scales.

    MODEL takes the place of the lattices' LM; `none` keeps it. LATTICES is HTK's SLF, Kaldi's archive, a FAR, a folder
    of .slf files, or one of Kaldi's decoding folders. The output is as that of `decode`, so this also converts and
    prunes lattices.

    Scales that are not given are each lattice's own. If words were spelled, --hf-lm raises that alpha toward 1.2, and
    takes the penalty toward 0.
    """
    from fst.commands.transcription import Transcription
    from fst.tasks.batch import Batch
    from fst.tasks.grids import Grid
    from fst.tasks.rescoring import Rescoring
    from lmtools.errors import OptionError, log

    if source == "-" and _holds_lattices(options["model"]):
        raise OptionError(f"{options['model']} has lattices; put a model or `none` before it")
    transcription = Transcription.popped(options, output, always_has_lattices=True)
    if oracle and (options["mbr"] or transcription.nbest > 1):
        raise OptionError("--oracle gives one path, and goes with neither --mbr nor --nbest")
    axes, task = shared.pop_grid(options), Rescoring(**options)
    (settings,) = Grid.of(axes, best_of, task.defaults).settings(task.defaults)
    settings, batch = transcription.asked_of(settings), Batch()
    reference = None
    if oracle:
        from fst.tasks.reference import Reference
        from lmtools.error_rates.scoring import Scoring
        from lmtools.transcripts.transcript_file import TranscriptFile

        reference = Reference(TranscriptFile.read(oracle, task.encoding), None, None, False, Scoring())
    listed = task.listed(batch, source, settings.acoustic_scale)
    if (first := listed.first) and transcription.has_times:
        if not first.frames:
            log.warning("these lattices have no times")
        elif first.is_kaldis and not task.reader.has_word_positions:
            log.warning("word times are rough; they need --kaldi, and --lang or --phones with word positions")
    if first and options["model"] == "none" and not (task.hf_lm or first.arcs["lm"].any()):
        log.info("these lattices have no LM costs; a model in place of `none` would give better words")
    transcription.write(task.run(batch, listed, [settings], jobs, reference), task.reader.table)
    batch.check("rescored", transcription.totals.utterances)


def _holds_lattices(path: str) -> bool:
    from lmtools.files.inputs import open_bytes
    from lmtools.files.kinds import Kind, kind_of

    if path.endswith(".slf"):
        return True
    if not os.path.isfile(path):
        return path != "none" and os.path.isdir(path)
    with open_bytes(path) as stream:
        return kind_of(stream.head) is Kind.LATTICES
