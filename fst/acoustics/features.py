"""Audio to the features of a Sphinx model. PocketSphinx supplies the cepstra."""

import contextlib
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fst.acoustics.score_kinds import as_array
from fst.acoustics.sphinx_model import SphinxModel
from lmtools.base.arrays import Array
from lmtools.errors import InputError, log, require

_MOST_CHANNELS = 16


class FrontEnd:
    def __init__(self, model: SphinxModel) -> None:
        self._model = model
        self._lock = threading.Lock()
        self._decoder: Any = None
        self._low_rates: set[int] = set()
        self._log_folder, self._process = Path(), 0
        self.rate = int(float(model.settings.get("samprate", 16000)))
        self.size = int(model.settings.get("ncep", 13))

    def features(self, samples: Array, rate: int) -> Array:
        mono = _mono(as_array(samples))
        if not np.isfinite(mono).all():
            raise InputError("a sample is NaN or infinite")
        if np.abs(mono).max(initial=0) > 8 * 32768:
            raise InputError("float samples must lie from -1 to 1; divide them by 32768")
        if rate < self.rate and rate not in self._low_rates:
            self._low_rates.add(rate)
            log.warning(f"audio at {rate} Hz lacks frequencies that this {self.rate} Hz model uses; expect more errors")
        if rate != self.rate and len(mono):
            mono = require("soxr", "audio").resample(mono, rate, self.rate)
        cepstra = self._cepstra(np.clip(np.rint(mono), -32768, 32767).astype(np.int16))
        if not len(cepstra):
            return np.empty((0, 3 * self.size), np.float32)
        # Digital silence has c0 < 0, and would pull the mean away from the speech.
        voiced = cepstra[cepstra[:, 0] >= 0]
        if len(voiced) and self._model.settings.get("cmn") != "none":
            cepstra -= voiced.mean(axis=0)
        padded = np.pad(cepstra, ((3, 3), (0, 0)), "edge")

        def at(shift: int) -> Array:
            return padded[3 + shift : 3 + shift + len(cepstra)]

        return np.hstack([cepstra, at(2) - at(-2), (at(3) - at(-1)) - (at(1) - at(-3))])

    def _cepstra(self, samples: Array) -> Array:
        """The library gives cepstra away only by logging them to a folder while it searches."""
        if not len(samples):
            return np.empty((0, self.size), np.float32)
        with self._lock:
            if self._process != os.getpid():  # a forked process needs a folder of its own
                self._log_folder = Path(tempfile.gettempdir(), f"lmtools-{os.urandom(8).hex()}")
                self._decoder, self._process = None, os.getpid()
        with self._lock, _folder(self._log_folder) as folder:
            try:
                decoder = self._decoder = self._decoder or self._new_decoder()
                decoder.reinit_feat()  # or the noise estimate of the last utterance lingers
                decoder.start_utt()
                decoder.process_raw(samples.tobytes(), no_search=True, full_utt=True)
                decoder.end_utt()
                (log,) = folder.iterdir()
                return np.fromfile(log, ">f4", offset=4).astype(np.float32).reshape(-1, self.size)
            except (RuntimeError, ValueError, LookupError) as error:
                self._decoder = None  # it may be within an utterance
                if isinstance(error, InputError):
                    raise
                raise InputError(
                    f"{self._model.folder}: PocketSphinx cannot make features with this model ({error}); "
                    "check its feat.params and noisedict"
                ) from None

    def _new_decoder(self) -> Any:
        decoder = require("pocketsphinx", "audio").Decoder(
            hmm=str(self._model.folder),
            lm=None,
            dict=None,
            pl_window=0,
            topn=1,
            ds=64,
            dither=False,
            loglevel="FATAL",
            mfclogdir=str(self._log_folder),
        )
        decoder.add_word("pause", "SIL")
        decoder.add_fsg("idle", decoder.create_fsg("idle", 0, 1, [(0, 1, 1.0, "pause")]))
        decoder.activate_search("idle")
        return decoder


def _mono(samples: Array) -> Array:
    """On the scale of 16 bits. soundfile gives a column for each channel, and torchaudio and librosa a row."""
    if samples.ndim not in (1, 2) or samples.dtype.kind not in "fiu":
        raise InputError(f"expected samples, or samples by channels, not {samples.dtype} of the shape {samples.shape}")
    if samples.dtype.kind == "u":
        raise InputError("unsigned samples have no agreed zero; give signed integers, or floats from -1 to 1")
    # Python's own integers become 64 bits wide, which no recording is.
    scale = 32768.0 if samples.dtype.kind != "i" else 2.0 ** (16 - 8 * samples.itemsize) if samples.itemsize < 8 else 1
    if samples.ndim == 2:
        samples = samples.mean(axis=0 if 0 < len(samples) <= _MOST_CHANNELS < samples.shape[1] else 1)
    return samples.astype(np.float32) * np.float32(scale)


@contextlib.contextmanager
def _folder(path: Path) -> Iterator[Path]:
    """The library takes the folder's name once, but the folder need exist only during an utterance."""
    path.mkdir(mode=0o700)
    try:
        yield path
    finally:
        shutil.rmtree(path)
