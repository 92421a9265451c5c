"""python -m benchmarks WORK [PART…]"""

import logging
import os
import platform
import re
import sys
from pathlib import Path

from benchmarks import (
    adapting,
    alignment,
    estimation,
    fitting,
    grammars,
    graphs,
    lattices,
    memory,
    networks,
    pronouncing,
    querying,
    rescoring,
    search,
    spelling,
    text,
    wav2vec2,
    whisper,
    whisper_recordings,
)
from benchmarks.measuring import Bench, Skipped, note

PARTS = {
    "estimation": estimation.against_kenlm,
    "scale": estimation.at_scale,
    "memory": memory.usual_size,
    "memory-large": memory.ten_times,
    "querying": querying.against_kenlm,
    "predicting": adapting.predicting_and_sampling,
    "mixing": adapting.mixing,
    "networks": networks.against_kaldi,
    "graphs": graphs.usual_size,
    "graphs-large": graphs.ten_times,
    "vosk": graphs.in_vosk,
    "pronouncing": pronouncing.against_phonetisaurus,
    "pronouncing-fit": pronouncing.fit,
    "new-words": pronouncing.rare_words,
    "normalizing": text.normalizing,
    "nemo": text.against_nemo,
    "restoring": text.restoring,
    "restoring-fit": text.fit,
    "search": search.against_peers,
    "hmm": search.against_pocketsphinx,
    "spelling": spelling.against_peers,
    "wav2vec2": wav2vec2.against_peers,
    "alpha": wav2vec2.automatic_alpha,
    "alpha-fit": fitting.alpha,
    "confidence": wav2vec2.confidences,
    "confidence-fit": fitting.confidences,
    "confidence-fit-hmm": fitting.hmm_confidences,
    "audio": wav2vec2.speed,
    "hour": wav2vec2.memory_of_an_hour,
    "whisper": whisper.against_peers,
    "whisper-lists": whisper.lists,
    "whisper-fit": whisper.fit,
    "whisper-base": whisper.larger_model,
    "whisper-noise": whisper.without_speech,
    "whisper-time": whisper.speed,
    "whisper-joined": whisper_recordings.joined_clips,
    "whisper-clips": whisper_recordings.single_clips,
    "whisper-silence": whisper_recordings.without_speech,
    "whisper-confidence": whisper_recordings.fit_confidence,
    "lattices": lattices.against_peers,
    "rescoring": rescoring.against_kaldi,
    "second-pass": rescoring.after_unigrams,
    "neural-lm": rescoring.neural_lm,
    "neural-lm-fit": rescoring.fit_neural_lm,
    "grammars": grammars.rejection,
    "alignment": alignment.against_pocketsphinx,
    "subtitles": alignment.to_subtitles,
    "help": estimation.start_up,
}


def main(work: str, *parts: str) -> None:
    logging.disable()
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{cpu[1] if cpu else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in parts or PARTS:
        print(f"\n## {part}\n", flush=True)
        with Bench.open(Path(work)) as bench:
            try:
                PARTS[part](bench)
            except Skipped as reason:
                note("skipped", str(reason))


if __name__ == "__main__":
    main(*sys.argv[1:])
