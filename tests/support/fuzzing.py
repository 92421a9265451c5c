"""Feeds damaged files to every reader, and what they accept to the search: fuzzing.py SECONDS FOLDER [SEED].

`make fuzz` runs it under AddressSanitizer. Only InputError and OptionError may come out.
"""

import contextlib
import logging
import os
import random
import sys
import time
import warnings
from pathlib import Path

from fuzz_targets import TARGETS
from helpers import stream

import lmtools

SIGNS = " |\t|\n|\r|\0|0|-|.|e|1e308|1e-320|-inf|nan|99|-99|9007199254740992|é|\ufeff|#0|#1|##"
WORDS = r"<s> </s> <unk> <UNK> <eps> <backoff> <interpolate> \end\ \2-grams: \5-grams:"
BYTES = [b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\x80\x7f", b"\x01\0\0\0", b"a " * 70, b"x" * 70_000, b"9" * 40]
PIECES = [piece.encode() for piece in SIGNS.split("|") + WORDS.split()] + BYTES


def damaged(sample, rng):
    data = bytearray(sample)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 5])):
        at, kind = rng.randrange(len(data) + 1), rng.randrange(7)
        piece, lines = rng.choice(PIECES), data.split(b"\n")
        if kind == 0:
            data[at : at + 1] = bytes([rng.choice([rng.randrange(256), rng.randrange(8), rng.randrange(48, 58)])])
        elif kind == 1:
            data[at : at + rng.choice([0, len(piece)])] = piece
        elif kind == 2:
            del data[at : at + rng.choice([1, 4, 30, len(data)])]
        elif kind == 3:
            fields = data.replace(b"\t", b" ").replace(b"\n", b" \n").split(b" ")
            fields[rng.randrange(len(fields))] = rng.choice([piece, rng.choice(fields)])
            data = bytearray(b" ".join(fields))
        else:
            line = lines.pop(rng.randrange(len(lines)))
            for _ in range(kind - 4):
                lines.insert(rng.randrange(len(lines) + 1), line)
            data = bytearray(b"\n".join(lines))
    return bytes(data)


def trial(seed, folder=None):
    rng = random.Random(seed)
    name = rng.choice(list(TARGETS))
    samples, use = TARGETS[name]
    data = damaged(rng.choice(samples), rng)
    if folder:
        (folder / "last-input").write_bytes(data), (folder / "last-seed").write_text(f"{seed} {name}\n")
    with contextlib.suppress(lmtools.InputError, lmtools.OptionError, FileNotFoundError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        use(stream(data), rng)
        return True
    return False


def main(seconds, folder, first="0"):
    logging.disable()
    # A kernel that cannot raise only prints a failed bounds check.
    sys.unraisablehook = lambda fault: (sys.__unraisablehook__(fault), os.abort())
    Path(folder).mkdir(parents=True, exist_ok=True)
    print(f"kernels from {Path(lmtools.__file__).parent}; a crash leaves its seed and input in {folder}")
    seed, accepted, deadline = int(first), 0, time.monotonic() + float(seconds)
    while time.monotonic() < deadline:
        accepted += trial(seed, Path(folder))
        seed += 1
    print(f"{seed - int(first)} inputs, {accepted} accepted, no fault")


if __name__ == "__main__":
    main(*sys.argv[1:])
