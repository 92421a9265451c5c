"""Writes the files that the examples in the docs name, into the current folder."""

import json
import string
from pathlib import Path

import numpy as np
import soundfile
from helpers import LEXICON, TEXT, estimate, random_text, write, written
from networks import said, spelled

words = sorted(set(TEXT.split()))
for seed, name in enumerate(["train.txt", "more.txt", "dev.txt", "test.txt"]):
    write(name, random_text(seed, 200, words))
write("lexicon.txt", LEXICON), write("vocab.txt", "\n".join(words)), write("boost.txt", "cat 3\n")

soundfile.write("u1.wav", np.random.default_rng(0).normal(0, 0.01, 8000), 16000)
for name in ("wav.scp", "dev.scp", "test.scp"):
    write(name, "u1 u1.wav\n")
for name in ("ref.txt", "dev.ref", "test.ref"):
    write(name, "u1 the cat\n")

tokens = ["<pad>", "|", *string.ascii_uppercase]
write(
    "vocab.json", json.dumps({token: column for column, token in enumerate(tokens)}, sort_keys=True)
)  # as Hugging Face
Path("logits").mkdir()
np.save("logits/u1.npy", spelled("THE|CAT", tokens) + 20)
np.save("talk.npy", said([*"THE|CAT|SAT|", *["<pad>"] * 20, *"IN|FORTY|TWO|WAYS"], tokens))
write("base.arpa", written(estimate(TEXT, 3, "witten-bell")))
write(
    "words.txt",
    "".join(f"{word} {label}\n" for label, word in enumerate(["<eps>", *words, "<unk>", "#0", "<s>", "</s>"])),
)
np.save("name.npy", said("THE|SORB", tokens, [(4, "Z", 0.7)]))
