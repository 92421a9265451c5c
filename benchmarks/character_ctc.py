"""Character CTC against pyctcdecode and flashlight-text, on the utterance in pyctcdecode's tests."""

import json
import os
import string
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import fst
import lmtools
from benchmarks.measuring import Bench, note, timed

TOKENS = [" ", *string.ascii_lowercase, "'", ""]
BEAM, HYPOTHESES = 18, 100

Decode = Callable[[np.ndarray], str]


def _pyctcdecode(arpa: str, words: list[str]) -> Decode:
    from pyctcdecode import build_ctcdecoder

    return build_ctcdecoder(TOKENS, arpa, words, alpha=1, beta=0).decode


def _flashlight(arpa: str, words: list[str]) -> Decode:
    from flashlight.lib.text import decoder as fl
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    lm, trie = KenLM(arpa, Dictionary([*words, "<unk>"])), fl.Trie(len(TOKENS), 0)
    for index, word in enumerate(words):
        trie.insert([*map(TOKENS.index, word), 0], index, lm.score(lm.start(False), index)[1])
    trie.smear(fl.SmearingMode.MAX)
    options = fl.LexiconDecoderOptions(
        HYPOTHESES, len(TOKENS), BEAM, np.log(10), 0, -np.inf, 0, False, fl.CriterionType.CTC
    )
    decoder = fl.LexiconDecoder(options, trie, lm, 0, len(TOKENS) - 1, len(words), [], False)
    return lambda scores: " ".join(
        words[i] for i in decoder.decode(scores.ctypes.data, *scores.shape)[0].words if i >= 0
    )


def against_character_decoders(bench: Bench) -> None:
    sample = Path(os.environ["LMTOOLS_DATA"], "peers/pyctcdecode_libri_logits.json")
    scores = np.array(json.loads(sample.read_text()), np.float32)
    (bench.folder / "tokens.json").write_text(json.dumps(TOKENS))
    bench.run("compose-lexicon tokens.json G.fst --spell --loop | optimize-net > letters.fst")
    model = lmtools.read_arpa(bench.folder / "lm.arpa")
    network = fst.read_network(bench.folder / "letters.fst")
    decoder = fst.Decoder(network, fst.Ctc(TOKENS), lm=model, beam=BEAM, max_active=HYPOTHESES)
    ours, text = min(timed(lambda: decoder.decode(scores).text) for _ in range(10))
    words = [word for word in model.words if set(word) <= set(TOKENS)]
    for name, build in (("pyctcdecode", _pyctcdecode), ("flashlight-text", _flashlight)):
        try:
            decode = build(str(bench.folder / "lm.arpa"), words)
        except (ImportError, NameError):  # pyctcdecode fails with the second if kenlm is missing
            note("character CTC", f"{1000 * ours:.1f} ms", name, "does not install")
            continue
        theirs, their_text = min(timed(partial(decode, scores)) for _ in range(10))
        difference = lmtools.error_rate({"u": text.split()}, {"u": their_text.split()})
        same = f"{difference.errors} of {difference.reference_length} words differ"
        task = f"character CTC, one utterance, {HYPOTHESES} hypotheses: {same}"
        note(task, f"{1000 * ours:.1f} ms", name, f"{1000 * theirs:.1f} ms", ours / theirs)
