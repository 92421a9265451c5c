"""transformers' own classes for pyctcdecode, on the stand-in and the real wav2vec2."""

import json
from pathlib import Path

from helpers import sh, write
from neural import WAV2VEC2, real

from fst.compat import pyctcdecode

SCRIPT = """
import json, sys
import fst.compat
fst.compat.register()
import numpy as np, soundfile, transformers as t
from pyctcdecode import BeamSearchDecoderCTC, build_ctcdecoder

name, folder, key = sys.argv[1:]
plain = t.AutoProcessor.from_pretrained(name)
vocab = plain.tokenizer.get_vocab()
decoder = build_ctcdecoder(sorted(vocab, key=vocab.get), "lm.bin", alpha=0.9)
t.Wav2Vec2ProcessorWithLM(plain.feature_extractor, plain.tokenizer, decoder).save_pretrained("saved")
loaded = BeamSearchDecoderCTC.load_from_dir("saved")
processor = t.Wav2Vec2ProcessorWithLM(plain.feature_extractor, plain.tokenizer, loaded)
logits = np.load(f"{folder}/wav2vec2/{key}.npy").astype("f4")
batch = processor.batch_decode(np.stack([logits, logits]), beta=1.0, output_word_offsets=True)
pipeline = t.pipeline(
    "automatic-speech-recognition", name, feature_extractor=plain.feature_extractor, decoder=processor.decoder
)
heard = pipeline(soundfile.read(sys.stdin.readline().strip(), dtype="float32")[0], return_timestamps="word")
settings = processor.language_model.alpha, processor.language_model.beta
print(json.dumps([batch.text, batch.word_offsets[0], heard, settings, plain.decode(logits.argmax(axis=1))]))
"""


@real
def test_the_processor_and_the_pipeline(data):
    folder, key = data / "earnings", "sample_000002"
    sh(f"estimate {folder}/lm-train.txt | compile-arpa -o lm.bin")
    output = sh(f"ls {folder}/audio/{key}.* | python {write('script.py', SCRIPT)} {WAV2VEC2} {folder} {key}")
    texts, offsets, heard, settings, alone = json.loads(output)
    assert texts == [heard["text"]] * 2 and texts[0].startswith("you also saw") and texts[0] != alone.lower()
    assert [each["word"] for each in offsets] == [each["text"] for each in heard["chunks"]] == texts[0].split()
    assert settings == [0.9, 1.0]


def test_a_decoder_from_the_hub(monkeypatch):
    asked = {}
    pyctcdecode.build_ctcdecoder(["", "a"]).save_to_dir(Path.cwd())
    monkeypatch.setattr("huggingface_hub.snapshot_download", lambda name, **options: asked.update(options) or ".")
    assert pyctcdecode.BeamSearchDecoderCTC.load_from_hf_hub("some/model", revision="v2").decode([[0.1, 0.9]]) == "a"
    assert asked == {"cache_dir": None, "revision": "v2", "allow_patterns": ["alphabet.json", "language_model/*"]}
